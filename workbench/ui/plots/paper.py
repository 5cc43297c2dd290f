"""Any of our figures redrawn for print, from the Bokeh model that shows it: so it has the zoom that is on screen."""

import io
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from html import unescape
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.annotations import Annotation, BoxAnnotation, ColorBar, Legend, Slope, Span, Title, Whisker
from bokeh.models.widgets import Div
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from workbench.ui.plots.paper_glyphs import POINTS_A_PIXEL, Glyph, line_style, mappable, unprintable

FORMATS = ("svg", "png", "pdf")
TWO_COLUMNS_IN = 7.2  # of a journal

_PIXELS_AN_INCH, _DPI = 125, 300
_NARROWEST_PANEL_IN = 1.7  # panels that would be narrower go under one another
_AXIS_MARGIN_IN = 0.45  # for the ticks and the label of the y axis
_FONT_SIZE = 8
_STYLE: Any = {
    "font.size": _FONT_SIZE,
    "legend.fontsize": 7,
    "axes.titlesize": _FONT_SIZE,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,  # labels hold users' names
}
_STYLING = threading.Lock()  # Matplotlib's settings are global
_LEGEND_LETTERS_AN_INCH, _LEGEND_ROW_POINTS = 16.7, 11


def paper_figure(model: Any, width_in: float = TWO_COLUMNS_IN) -> Figure:
    """Of a Bokeh plot, or a layout of them. The text is the same size at any width."""
    placed = _placed(model)
    if width_in / (1 + max(column for *_, column in placed)) < _NARROWEST_PANEL_IN:
        placed = [(plot, row, 0) for row, (plot, *_) in enumerate(placed)]
    rows, columns = (1 + max(place[k] for _, *place in placed) for k in (0, 1))
    heights = [max(plot.height or 300 for plot, row, _ in placed if row == k) / _PIXELS_AN_INCH for k in range(rows)]
    with _styled():
        figure = Figure((width_in, sum(heights) + 0.3), layout="constrained")
        grid = figure.add_gridspec(rows, columns, height_ratios=heights, wspace=0.05)
        for plot, row, column in placed:
            _draw_plot(
                figure, axes := figure.add_subplot(grid[row, column]), plot, width_in / columns - _AXIS_MARGIN_IN
            )
            if row == rows - 1 and not axes.get_xlabel():  # it was taken from a stack that is labelled below it
                axes.set_xlabel(_label_of_range(plot.x_range))
        for heading in model.select({"type": Div}):
            if text := unescape(re.sub(r"<[^>]*>", "", heading.text)):
                figure.suptitle(text, fontsize=_FONT_SIZE + 1)
    return figure


def surface_paper_figure(plotly_figure: dict[str, Any], width_in: float = TWO_COLUMNS_IN) -> Figure:
    layout = plotly_figure["layout"]
    low, high = layout["scene"]["zaxis"]["range"]
    with _styled():
        figure = Figure((width_in, max(0.625 * width_in, 3.0)), layout="constrained")
        axes: Any = figure.add_subplot(projection="3d")
        for k, trace in enumerate(plotly_figure["data"]):
            look = {"color": "grey", "alpha": 0.2} if k else {"cmap": "viridis"}
            z = np.where((low <= trace["z"]) & (trace["z"] <= high), trace["z"], np.nan)
            axes.plot_surface(*np.meshgrid(trace["x"], trace["y"]), z, linewidth=0, **look)
        axes.set_zlim(low, high)
        axes.set(**{f"{name}label": layout["scene"][f"{name}axis"]["title"]["text"] for name in "xyz"})
        axes.set_title(unescape(layout.get("title", {}).get("text", "")), wrap=True)
        axes.set_box_aspect((1.5, 1.5, 0.85), zoom=0.9 if width_in > 5 else 0.8)
        axes.locator_params(nbins=5)
        axes.tick_params(labelsize=_FONT_SIZE)
    return figure


def figure_bytes(figure: Figure, kind: str, dpi: int = _DPI) -> bytes:
    with _styled():
        figure.savefig(stream := io.BytesIO(), format=kind, dpi=dpi)
    return stream.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with _STYLING, rc_context(_STYLE):
        yield


def _placed(model: Any) -> list[tuple[Any, int, int]]:
    if isinstance(model, models.Plot):
        return [(model, 0, 0)]
    placed: list[tuple[Any, int, int]] = []
    for child in getattr(model, "children", ()):
        below = 1 + max((row for _, row, _ in placed), default=-1)
        inner, top, left = child[:3] if isinstance(child, tuple) else (child, below, 0)
        placed += [(plot, top + row, left + column) for plot, row, column in _placed(inner)]
    return placed


def _draw_plot(figure: Figure, axes: Any, plot: Any, width_in: float) -> None:
    handles = {}
    for order, renderer in enumerate(one for one in plot.renderers if one.visible and hasattr(one, "glyph")):
        handles[renderer] = Glyph(renderer, plot).draw(axes, order)
    for annotation in (*plot.center, *plot.renderers):
        _draw_annotation(axes, annotation)
    for name, sides in (("x", plot.below), ("y", plot.left)):
        _draw_axis(axes, name, plot, next((one for one in sides if isinstance(one, models.Axis)), None))
    if any(grid.grid_line_color for grid in plot.select({"type": models.Grid})):
        axes.grid(alpha=0.2, linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=_FONT_SIZE)  # for ticks that are made after our style has ended
    legend_rows = _draw_legend(axes, plot, handles, width_in)
    if plot.title is not None and plot.title.text:
        axes.set_title(plot.title.text, loc="left", pad=4 + _LEGEND_ROW_POINTS * legend_rows, wrap=True)
    for bar in plot.select({"type": ColorBar}):
        ticks = list(bar.ticker.ticks) if isinstance(bar.ticker, models.FixedTicker) else None
        key = figure.colorbar(
            mappable(bar.color_mapper), ax=axes, label=bar.title or "", aspect=30, format="%g", ticks=ticks
        )
        key.outline.set_visible(False)
        key.minorticks_off()  # their labels are mathtext, which is not parsed here


def _draw_annotation(axes: Any, one: Any) -> None:
    """Of those that a user may lay over a plot."""
    if isinstance(one, Span):
        stroke = {"color": one.line_color, "linewidth": POINTS_A_PIXEL * one.line_width}
        rule = axes.axhline if one.dimension == "width" else axes.axvline
        rule(one.location, linestyle=line_style(one.line_dash), zorder=100, **stroke)
    elif isinstance(one, Slope):
        axes.axline((0, one.y_intercept), slope=one.gradient, color=one.line_color, zorder=100)
    elif isinstance(one, BoxAnnotation):
        is_upright = isinstance(one.left, int | float)
        shade, edges = (axes.axvspan, (one.left, one.right)) if is_upright else (axes.axhspan, (one.bottom, one.top))
        shade(*edges, color=one.fill_color, alpha=one.fill_alpha, linewidth=0)
    elif isinstance(one, Whisker):
        source: Any = one.source
        base, lower, upper = (source.data[name] for name in ("base", "lower", "upper"))
        (axes.vlines if one.dimension == "height" else axes.hlines)(base, lower, upper, color=one.line_color, lw=0.8)
    elif isinstance(one, Annotation) and not isinstance(one, Legend | ColorBar | Title):
        raise unprintable(type(one).__name__)


def _draw_legend(axes: Any, plot: Any, handles: dict[Any, Any], width_in: float) -> int:
    """Above the axes. Gives its number of rows."""
    entries = {}
    for legend in plot.select({"type": Legend}):
        for item in legend.items if legend.visible else ():
            drawn = [handles[one] for one in item.renderers if handles.get(one) is not None]
            if drawn and hasattr(item.label, "value"):
                entries[item.label.value] = tuple(drawn)
                drawn[-1].set_label(item.label.value)
    if not entries:
        return 0
    if inside := next((one for one in plot.center if isinstance(one, Legend)), None):
        place = str(inside.location).replace("top", "upper").replace("bottom", "lower").replace("_", " ")
        axes.legend(entries.values(), entries.keys(), loc=place, frameon=False)
        return 0
    above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1, "frameon": False}
    columns = min(max(int(_LEGEND_LETTERS_AN_INCH * width_in) // (max(map(len, entries)) + 6), 1), 5)
    axes.legend(entries.values(), entries.keys(), ncols=columns, columnspacing=1.2, handlelength=1.6, **above)
    return -(-len(entries) // columns)


def _label_of_range(shown: Any) -> str:
    """HoloViews tags a range with the name, label and unit of its dimension."""
    tag = shown.tags
    while tag and not isinstance(tag[0], str):
        tag = tag[0]
    return str(tag[1] if len(tag) > 2 else tag[0] if tag else "")


def _draw_axis(axes: Any, name: str, plot: Any, axis: Any) -> None:
    shown, own = getattr(plot, f"{name}_range"), getattr(axes, f"{name}axis")
    if isinstance(getattr(plot, f"{name}_scale"), models.LogScale):
        axes.set(**{f"{name}scale": "log"})
        own.set_major_formatter("{x:g}")
        own.set_minor_formatter("")
    if axis is None or not axis.visible:
        own.set_visible(False)
    elif isinstance(shown, models.FactorRange):
        own.set_ticks(np.arange(len(shown.factors)) + 0.5, shown.factors)
    elif isinstance(axis.ticker, models.FixedTicker):
        labels = [axis.major_label_overrides.get(tick, f"{tick:g}") for tick in axis.ticker.ticks]
        own.set_ticks(list(axis.ticker.ticks), labels)
    own.set_label_text(axis.axis_label or "" if axis else "")
    limits = (0, len(shown.factors)) if isinstance(shown, models.FactorRange) else (shown.start, shown.end)
    if np.isfinite(np.array(limits, dtype=float)).all() and limits[0] != limits[1]:
        axes.set(**{f"{name}lim": limits})
    else:
        axes.autoscale(axis=name)
    if own.get_scale() == "log" and np.ptp(np.log10(own.get_view_interval())) < 2:
        own.set_major_locator(LogLocator(subs=(1, 2, 5)))
