"""The bias in three dimensions. Only this figure needs Plotly."""

from typing import Any

import panel as pn

from workbench.core.arrays import Z_95
from workbench.core.bias.interface import INPUTS
from workbench.core.bias.surface import Surface
from workbench.topics.bias.plots import input_label
from workbench.ui.plots import style
from workbench.ui.plots.axes import limits


def shared_range_mv(*surfaces: Surface) -> tuple[float, float]:
    """For surfaces that are to be compared."""
    return limits(*(1000 * (one.mean_v + side * Z_95 * one.std_v) for one in surfaces for side in (-1, 1)))


def surface_figure(surface: Surface, range_mv: tuple[float, float] | None = None) -> dict[str, Any]:
    """The mean between its 95 % sheets, as Plotly data. The camera stays put while the axes stay the same."""
    x, y = (
        values * INPUTS[name].shown_scale for name, values in ((surface.x_name, surface.x), (surface.y_name, surface.y))
    )
    labels = (input_label(surface.x_name), input_label(surface.y_name), "Bias (mV)")
    values = "".join(f"{label}: %{{{axis}:.3g}}<br>" for label, axis in zip(labels, "xyz", strict=True))
    shared = {"type": "surface", "x": x, "y": y, "hovertemplate": values, "showscale": False, "showlegend": False}
    half_width_v = Z_95 * surface.std_v
    traces = [
        shared
        | {"name": name, "z": 1000 * (surface.mean_v + side * half_width_v), "opacity": 0.25 if side else 1.0}
        | {"colorscale": [[0, style.GREY], [1, style.GREY]] if side else "Viridis"}
        for name, side in (("Mean", 0), ("95 % low", -1), ("95 % high", 1))
    ]
    look = {"gridcolor": "#A9B1BE", "zeroline": False, "showbackground": False, "showspikes": False}
    layout: dict[str, Any] = {
        "height": style.SURFACE_HEIGHT,
        "margin": dict.fromkeys("lrtb", 0),
        "title": {"text": surface.caption, "font": {"size": 13}, "x": 0, "y": 0.98},
        "paper_bgcolor": "rgba(0, 0, 0, 0)",
        "font": {"family": "Roboto, sans-serif", "size": 12, "color": style.GREY},
        "uirevision": f"{surface.x_name} {surface.y_name}",
        "scene": {
            **{f"{axis}axis": {"title": {"text": label}, **look} for axis, label in zip("xyz", labels, strict=True)},
            "aspectmode": "manual",
            "aspectratio": {"x": 1.5, "y": 1.5, "z": 0.85},
            "camera": {"eye": {"x": 1.4, "y": -1.6, "z": 0.6}, "center": {"x": 0, "y": 0, "z": -0.32}},
        },
    }
    if range_mv is not None:
        layout["scene"]["zaxis"]["range"] = list(range_mv)
        layout["scene"]["aspectratio"] = {"x": 1.1, "y": 1.1, "z": 0.8}  # each of the two has half the width
        layout["uirevision"] += " beside another"
    return {"data": traces, "layout": layout}


def notebook_surface(surface: Surface) -> pn.pane.Plotly:
    pn.extension("plotly", inline=True)
    return pn.pane.Plotly(surface_figure(surface), config=style.SURFACE_CONFIG, sizing_mode="stretch_width")
