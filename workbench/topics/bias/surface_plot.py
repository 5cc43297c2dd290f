"""The bias in three dimensions. Only this figure needs Plotly."""

from typing import Any

import numpy as np
import panel as pn

from workbench.core.arrays import Z_95
from workbench.core.bias.interface import INPUTS
from workbench.core.bias.surface import Surface
from workbench.topics.bias.plots import input_label
from workbench.ui.plots import style
from workbench.ui.plots.axes import limits


def bias_range_mv(*surfaces: Surface) -> tuple[float, float]:
    """Of the means and most of their bands. A band's flare at the knee would flatten all the rest."""
    edges = []
    for surface in surfaces:
        half_width_v = Z_95 * np.minimum(surface.std_v, np.quantile(surface.std_v, 0.8))
        edges += [surface.mean_v - half_width_v, surface.mean_v + half_width_v]
    return limits(*(1000 * edge for edge in edges))


def surface_figure(surface: Surface, beside: Surface | None = None) -> dict[str, Any]:
    """The mean between its 95 % sheets, as Plotly data. The camera stays put while the axes stay the same."""
    x, y = (
        values * INPUTS[name].shown_scale for name, values in ((surface.x_name, surface.x), (surface.y_name, surface.y))
    )
    labels = (input_label(surface.x_name), input_label(surface.y_name), "Bias (mV)")
    values = "".join(f"{label}: %{{{axis}:.3g}}<br>" for label, axis in zip(labels, "xyz", strict=True))
    shared = {"type": "surface", "x": x, "y": y, "hovertemplate": values, "showscale": False, "showlegend": False}
    half_width_v = Z_95 * surface.std_v
    traces: list[dict[str, Any]] = [
        shared
        | {"name": name, "z": 1000 * (surface.mean_v + side * half_width_v), "opacity": 0.25 if side else 1.0}
        | {"colorscale": [[0, style.GREY], [1, style.GREY]] if side else "Viridis"}
        for name, side in (("Mean", 0), ("95 % low", -1), ("95 % high", 1))
    ]
    low, high = bias_range_mv(surface, *[beside] if beside else [])
    is_cut = any(trace["z"].min() < low or trace["z"].max() > high for trace in traces)
    look = {"gridcolor": "#A9B1BE", "zeroline": False, "showbackground": False, "showspikes": False}
    layout: dict[str, Any] = {
        "height": style.SURFACE_HEIGHT,
        "margin": dict.fromkeys("lrtb", 0),
        "title": {
            "text": surface.caption + ". The band runs off the scale" * is_cut,
            "font": {"size": 13},
            "x": 0,
            "y": 0.98,
        },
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
    layout["scene"]["zaxis"]["range"] = [low, high]
    if beside is not None:
        layout["scene"]["aspectratio"] = {"x": 1.1, "y": 1.1, "z": 0.8}  # each of the two has half the width
        layout["uirevision"] += " beside another"
    return {"data": traces, "layout": layout}


def notebook_surface(surface: Surface) -> pn.pane.Plotly:
    pn.extension("plotly", inline=True)
    return pn.pane.Plotly(surface_figure(surface), config=style.SURFACE_CONFIG, sizing_mode="stretch_width")
