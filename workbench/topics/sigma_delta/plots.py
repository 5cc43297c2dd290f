"""An estimator's error over two of its factors."""

from collections.abc import Callable, Mapping
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import FixedTicker

from workbench.core.soc.estimator import is_logarithmic
from workbench.core.soc.factor_map import FactorGrid
from workbench.ui.plots import style
from workbench.ui.plots.glyphs import grid
from workbench.ui.plots.lines import following


def factor_figure(
    found: FactorGrid,
    labels: Mapping[str, str],
    marked: hv.streams.Pipe | None = None,
    clicked: Callable[[float, float], None] | None = None,
) -> hv.Layout:
    """The RMSE over two factors, beside the chatter and convergence time of every pair.

    A Pipe of two factors marks them on the map, and `clicked` is told of clicks on it.
    """
    x, y = (hv.Dimension(name, label=labels[name]) for name in (found.x_name, found.y_name))
    error = hv.Dimension("rmse", label="RMSE (points)")
    points = np.maximum(100 * np.nan_to_num(found.rmse, nan=1.0), 0.01)
    scale = {
        "cmap": "viridis_r",
        "logz": True,
        "clim": (float(points.min()), float(min(max(30, 2 * points.min()), 100))),
    }
    shared = {"default_tools": [], "tools": [*style.TOOLS, "hover"], "backend": "bokeh"}
    ticks = [tick for tick in (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30) if tick >= points.min()]
    bar = {
        "width": 12,
        "background_fill_alpha": 0,
        "title_text_font_style": "normal",
        "ticker": FixedTicker(ticks=ticks),
    }
    edges = [_edges(values) for values in (found.x, found.y)]
    heat = hv.QuadMesh((*edges, points), [x, y], error).opts(
        colorbar=True, clabel=error.label, cformatter="%g", colorbar_opts=bar, line_alpha=0, **scale, **shared
    )
    if clicked is not None:
        hv.streams.Tap(source=heat).add_subscriber(lambda x, y: None if x is None else clicked(x, y))
    left: Any = hv.Overlay([heat] if marked is None else [heat, _ring(marked, x, y)])
    left = left.opts(
        **style.frame(
            340,
            logx=is_logarithmic(found.x[0], found.x[-1]),
            logy=is_logarithmic(found.y[0], found.y[-1]),
            show_grid=False,
            padding=0,
            xlim=tuple(edges[0][[0, -1]]),
            ylim=tuple(edges[1][[0, -1]]),
        )
    )

    settled = np.isfinite(found.convergence_s)
    factors = [values[settled] for values in np.meshgrid(found.x, found.y)]
    trade = hv.Points(
        (
            np.maximum(found.convergence_s[settled], 1),
            np.maximum(100 * found.chatter[settled], 1e-4),
            points[settled],
            *factors,
        ),
        [
            hv.Dimension("convergence", label="Within 5 points after (s)"),
            hv.Dimension("chatter", label="Chatter (points RMS)"),
        ],
        [error, x, y],
    )
    right = trade.opts(
        **style.frame(340, logx=bool(settled.any()), logy=bool(settled.any())) | shared, color="rmse", size=5, **scale
    )
    return grid([left, right], 2)


def _ring(place: hv.streams.Pipe, x: hv.Dimension, y: hv.Dimension) -> hv.Points:
    def move(handles: Any, data: tuple[float, float]) -> None:
        handles["source"].data = {x.name: [data[0]], y.name: [data[1]]}

    look = {"size": 13, "fill_alpha": 0, "line_color": style.VERMILION, "line_width": 3, "default_tools": []}
    return hv.Points([place.data], [x, y]).opts(hooks=[following(place, move)], backend="bokeh", **look)


def _edges(centres: np.ndarray) -> np.ndarray:
    if not is_logarithmic(centres[0], centres[-1]):
        half_step = (centres[1] - centres[0]) / 2
        return np.r_[centres - half_step, centres[-1] + half_step]
    half_step = np.sqrt(centres[1] / centres[0])
    return np.r_[centres / half_step, centres[-1] * half_step]
