"""Capacity over life."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from workbench.core.health.interface import Estimates, Life
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axis, limits
from workbench.ui.plots.marks import Marks, Sheet, marks_figure

MOST_CELLS = 12
_TIPS = (("Cycle", "@x{0}"), ("Health (%)", "@y{0.0}"))


def health_figure(cells: Sequence[tuple[Life, Estimates]], nominal_ah: float) -> hv.Layout:
    """A panel for each cell. Of more than a dozen, one panel of the estimates against what was measured."""
    if len(cells) > MOST_CELLS:
        return marks_figure(list, [_parity(cells, nominal_ah)])
    seen = [100 * one for life, found in cells for one in (life.capacity_ah / nominal_ah, found.health)]
    widest = np.nanmedian(np.concatenate([100 * found.half_width for _, found in cells]))
    low, high = limits(*seen)
    y = Axis("health", f"Health (% of {nominal_ah:g} Ah)", (low - widest, high + widest))
    return marks_figure(list, [_over_life(life, found, nominal_ah, y) for life, found in cells], min(len(cells), 2))


def _over_life(life: Life, found: Estimates, nominal_ah: float, y: Axis) -> Sheet:
    cycles = np.array([cycle.number for cycle in life.cycles], dtype=float)
    order = np.argsort(cycles)
    rows = order[np.isfinite(found.health[order])]
    at, health, half = cycles[rows], 100 * found.health[rows], 100 * found.half_width[rows]
    odd = np.isin(at, list(found.abnormal))
    band = {"xs": [np.r_[at, at[::-1]]], "ys": [np.r_[health - half, (health + half)[::-1]]]}
    measured = {"x": cycles, "y": 100 * life.capacity_ah / nominal_ah}
    marks = [
        Marks("patches", band, {"color": style.MODEL, "fill_alpha": 0.18, "line_alpha": 0.2}, "95 % band"),
        Marks("multi_line", {"xs": [at], "ys": [health]}, {"color": style.MODEL, "line_width": 1.6}, "Estimate"),
        Marks("scatter", {"x": at, "y": health}, {"color": style.MODEL, "size": 3}, tips=_TIPS),
    ]
    if np.isfinite(life.capacity_ah).any():
        marks.append(Marks("scatter", measured, {"color": style.MEASURED, "size": 5}, "Measured", _TIPS))
    if odd.any():
        look = {"color": style.VERMILION, "marker": "x", "size": 9, "line_width": 2}
        marks.append(Marks("scatter", {"x": at[odd], "y": health[odd]}, look, "Abnormal"))
    return Sheet(Axis("cycle", f"Cycle of {life.name}", limits(cycles, margin=0.02)), y, marks, height=260)


def _parity(cells: Sequence[tuple[Life, Estimates]], nominal_ah: float) -> Sheet:
    x = np.concatenate([100 * life.capacity_ah / nominal_ah for life, _ in cells])
    y, half = (100 * np.concatenate([getattr(found, name) for _, found in cells]) for name in ("health", "half_width"))
    names = np.repeat([life.name for life, _ in cells], [len(life.cycles) for life, _ in cells])
    known, span = np.isfinite(x + y), limits(x, y)
    x, y, half = x[known], y[known], half[known]
    bars = {"xs": list(np.column_stack([x, x])), "ys": list(np.column_stack([y - half, y + half]))}
    tips = (("Cell", "@cell"), ("Measured", "@x{0.0}"), ("Estimate", "@y{0.0}"))
    marks = [
        Marks("multi_line", {"xs": [span], "ys": [span]}, {"color": style.GREY, "line_dash": "dashed"}),
        Marks("multi_line", bars, {"color": style.MODEL, "line_alpha": 0.3}, "95 % band"),
        Marks("scatter", {"x": x, "y": y, "cell": names[known].tolist()}, {"color": style.MODEL}, "Estimate", tips),
    ]
    return Sheet(Axis("measured", "Measured health (%)", span), Axis("health", "Estimate (%)", span), marks, height=380)
