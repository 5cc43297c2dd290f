"""Cycles over life."""

from collections.abc import Mapping, Sequence
from functools import partial

import holoviews as hv
import numpy as np
import pandas as pd

from workbench.core.health.life import Cycle
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axis, limits
from workbench.ui.plots.marks import SHADE, Marks, Scale, Sheet, marks_figure

_MOST_CURVES, _CURVE_POINTS = 40, 300
_MOST_NAMED = 6


def cycles_figure(table: pd.DataFrame | hv.streams.Pipe, shown: Mapping[str, tuple[str, int]]) -> hv.Layout:
    """`shown` has each column's label and scale."""
    return marks_figure(partial(_over_cycles, shown), table, min(len(shown), 2))


def voltage_figure(cycles: Sequence[Cycle] | hv.streams.Pipe) -> hv.Layout:
    return marks_figure(lambda own: [_curves(own, direction) for direction in ("charge", "discharge")], cycles, 2)


def _over_cycles(shown: Mapping[str, tuple[str, int]], table: pd.DataFrame) -> list[Sheet]:
    cells, sheets = list(table.groupby("cell", sort=False)), list[Sheet]()
    for column, (label, scale) in shown.items():
        marks, tips = [], (("Cell", "@cell"), ("Cycle", "@x{0}"), (label, "@y{0.000}"))
        for k, (name, own) in enumerate(cells):
            colour, is_reference = style.CELL_COLOURS[k % len(style.CELL_COLOURS)], own["kind"] == "reference"
            ring = {"size": 9, "fill_alpha": 0, "line_width": 1.6}
            for rows, look in ((own[~is_reference], {"size": 4}), (own[is_reference], ring)):
                data = {"x": rows["cycle_count"].to_numpy(), "y": scale * rows[column].to_numpy()}
                named = not sheets and look is not ring and len(cells) <= _MOST_NAMED
                data["cell"] = rows["cell"].tolist()
                marks.append(Marks("scatter", data, {"color": colour, **look}, str(name) * named, tips))
        values = scale * table[column].dropna().to_numpy()
        # A first cycle's efficiency may be anything, and would flatten the rest.
        usual = np.quantile(values, [0.03, 0.97]) if "efficiency" in column and len(values) > 10 else values
        x = Axis("cycle", "Cycle", limits(table["cycle_count"].to_numpy(float), margin=0.02))
        sheets.append(Sheet(x, Axis(column, label, limits(usual, margin=0.1)), marks, height=280))
    return sheets


def _curves(cycles: Sequence[Cycle], direction: str) -> Sheet:
    own = [cycle for cycle in cycles if direction in cycle.slowest]
    own, xs, ys = own[:: len(own) // _MOST_CURVES + 1], [], []
    for samples in (cycle.slowest[direction] for cycle in own):
        moved_ah = np.r_[0, np.cumsum(np.abs(samples.current_a[1:]) * np.diff(samples.time_s))] / 3600
        rows = np.unique(np.linspace(0, len(samples) - 1, _CURVE_POINTS).astype(int))
        xs.append(moved_ah[rows])
        ys.append(samples.voltage_v[rows])
    numbers, label = [cycle.number for cycle in own], f"{direction.capitalize()} (Ah)"
    tips = (("Cycle", "@shade"), (label, "$x{0.000}"), ("Voltage (V)", "$y{0.000}"))
    lines = Marks(
        "multi_line", {"xs": xs, "ys": ys, "shade": numbers}, {"line_color": SHADE, "line_width": 1.3}, "", tips
    )
    x, y = Axis(direction, label, limits(*xs, margin=0.02)), Axis("voltage", "Voltage (V)", limits(*ys))
    return Sheet(x, y, [lines], Scale("Cycle", *limits(numbers, margin=0)), 320)
