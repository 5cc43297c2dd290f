"""Any of our figures redrawn for print, from the Bokeh model that shows it: so it has the zoom that is on screen."""

import io
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh import models
from bokeh.models.annotations import ColorBar, Legend
from matplotlib import colors, rc_context
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator

FORMATS = ("svg", "png", "pdf")

_WIDTH_IN, _PIXELS_AN_INCH, _DPI, _POINTS_A_PIXEL = 7.2, 125, 300, 0.6  # two columns of a journal
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "text.parse_math": False,  # labels hold users' names
}
_MARKERS = {"x": "x", "cross": "+", "square": "s", "triangle": "^", "diamond": "D"}
_STYLING = threading.Lock()  # Matplotlib's settings are global
_LEGEND_LETTERS = 120  # that fit across the page


def paper_bytes(model: Any, kind: str) -> bytes:
    """Of a Bokeh plot, or a layout of them."""
    placed = _placed(model)
    rows, columns = (1 + max(place[k] for _, *place in placed) for k in (0, 1))
    heights = [max(plot.height or 300 for plot, row, _ in placed if row == k) / _PIXELS_AN_INCH for k in range(rows)]

    def draw(figure: Figure) -> None:
        grid = figure.add_gridspec(rows, columns, height_ratios=heights)
        for plot, row, column in placed:
            _draw_plot(figure, figure.add_subplot(grid[row, column]), plot)

    return _saved(draw, sum(heights) + 0.3, kind)


def surface_bytes(plotly_figure: dict[str, Any], kind: str) -> bytes:
    def draw(figure: Figure) -> None:
        axes: Any = figure.add_subplot(projection="3d")
        for k, trace in enumerate(plotly_figure["data"]):
            look = {"color": "grey", "alpha": 0.2} if k else {"cmap": "viridis"}
            axes.plot_surface(*np.meshgrid(trace["x"], trace["y"]), np.asarray(trace["z"]), linewidth=0, **look)
        axes.set(**{f"{name}label": plotly_figure["layout"]["scene"][f"{name}axis"]["title"]["text"] for name in "xyz"})
        axes.set_box_aspect((1.5, 1.5, 0.85), zoom=0.9)

    return _saved(draw, 4.5, kind)


def _saved(draw: Callable[[Figure], None], height_in: float, kind: str) -> bytes:
    with _STYLING, rc_context(_STYLE):
        draw(figure := Figure((_WIDTH_IN, height_in), layout="constrained"))
        figure.savefig(stream := io.BytesIO(), format=kind, dpi=_DPI)
    return stream.getvalue()


def _placed(model: Any) -> list[tuple[Any, int, int]]:
    if isinstance(model, models.Plot):
        return [(model, 0, 0)]
    placed: list[tuple[Any, int, int]] = []
    for child in getattr(model, "children", ()):
        below = 1 + max((row for _, row, _ in placed), default=-1)
        inner, top, left = child[:3] if isinstance(child, tuple) else (child, below, 0)
        placed += [(plot, top + row, left + column) for plot, row, column in _placed(inner)]
    return placed


def _draw_plot(figure: Figure, axes: Any, plot: Any) -> None:
    handles = {}
    for order, renderer in enumerate(one for one in plot.renderers if one.visible and hasattr(one, "glyph")):
        handles[renderer] = _Glyph(renderer, plot).draw(axes, order)
    for name, sides in (("x", plot.below), ("y", plot.left)):
        _draw_axis(axes, name, plot, next((one for one in sides if isinstance(one, models.Axis)), None))
    if any(grid.grid_line_color for grid in plot.select({"type": models.Grid})):
        axes.grid(alpha=0.2, linewidth=0.5)
    axes.set_axisbelow(True)
    entries = {}
    for legend in plot.select({"type": Legend}):
        for item in legend.items if legend.visible else ():
            drawn = [handles[one] for one in item.renderers if handles.get(one) is not None]
            if drawn and hasattr(item.label, "value"):
                entries[item.label.value] = tuple(drawn)
    if entries:
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.1, "frameon": False}
        letters = _LEGEND_LETTERS // axes.get_subplotspec().get_gridspec().ncols
        columns = min(max(letters // (max(map(len, entries)) + 6), 1), 5)
        axes.legend(entries.values(), entries.keys(), ncols=columns, columnspacing=1.2, handlelength=1.6, **above)
    for bar in plot.select({"type": ColorBar}):
        ticks = list(bar.ticker.ticks) if isinstance(bar.ticker, models.FixedTicker) else None
        key = figure.colorbar(
            _mappable(bar.color_mapper), ax=axes, label=bar.title or "", aspect=30, format="%g", ticks=ticks
        )
        key.outline.set_visible(False)
        key.minorticks_off()  # their labels are mathtext, which is not parsed here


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


def _mappable(mapper: Any, values: Any = None) -> ScalarMappable:
    palette = colors.ListedColormap(list(mapper.palette))
    scale = (colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize)(mapper.low, mapper.high)
    if values is not None:
        scale.autoscale_None(np.ma.masked_invalid(values))
    return ScalarMappable(scale, palette)


class _Glyph:
    def __init__(self, renderer: Any, plot: Any) -> None:
        self._glyph, self._data, self._plot = renderer.glyph, dict(renderer.data_source.data), plot

    def draw(self, axes: Any, order: int) -> Any:
        """Gives what stands for it in a legend."""
        glyph, kind = self._glyph, type(self._glyph).__name__
        if not len(next(iter(self._data.values()), ())):
            return None
        if kind == "Image":
            x, y, width, height = (np.ravel(self._get(name))[0] for name in ("x", "y", "dw", "dh"))
            shades = _mappable(glyph.color_mapper, values := self._get("image")[0])
            look = {"origin": "lower", "aspect": "auto", "cmap": shades.cmap, "norm": shades.norm, "zorder": order}
            axes.imshow(values, extent=(x, x + width, y, y + height), **look)
            return None
        edge, width = self._colours("line"), _POINTS_A_PIXEL * float(np.ravel(self._get("line_width"))[0])
        stroke: dict[str, Any] = {
            "linewidth": width,
            "linestyle": "--" if self._get("line_dash") not in ([], "solid") else "-",
        }
        if kind in ("Line", "MultiLine", "Segment"):
            axes.add_collection(LineCollection(self._outlines(kind), colors=edge, zorder=order, **stroke))
            return Line2D([], [], color=edge[0], **stroke)
        fill = self._colours("fill")
        if kind == "Scatter":
            marker, size = (
                _MARKERS.get(str(getattr(glyph.marker, "value", glyph.marker)), "o"),
                _POINTS_A_PIXEL * np.asarray(self._get("size")),
            )
            paint = {"c": edge} if marker in "x+" else {"facecolors": fill, "edgecolors": edge}
            return axes.scatter(
                self._at("x"), self._at("y"), size**2, marker=marker, linewidths=width, zorder=order, **paint
            )
        axes.add_collection(
            PolyCollection(self._outlines(kind), facecolors=fill, edgecolors=edge, zorder=order, **stroke)
        )
        return Patch(facecolor=fill[0], edgecolor=edge[0], **stroke)

    def _outlines(self, kind: str) -> Any:
        if kind in ("Line", "Patch"):
            return [np.column_stack([self._at("x"), self._at("y")])]
        if kind in ("MultiLine", "Patches"):
            return [np.column_stack(pair) for pair in zip(self._get("xs"), self._get("ys"), strict=True)]
        if kind == "Segment":
            return np.stack([np.column_stack([self._at(f"x{end}"), self._at(f"y{end}")]) for end in "01"], axis=1)
        if kind == "Quad":
            left, right, bottom, top = map(self._get, ("left", "right", "bottom", "top"))
        elif kind == "Rect":
            left, right = (self._at("x") + side * np.asarray(self._get("width")) for side in (-0.5, 0.5))
            bottom, top = (self._at("y") + side * np.asarray(self._get("height")) for side in (-0.5, 0.5))
        else:
            raise NotImplementedError(f"a {kind} cannot be drawn for print")
        corners = ((left, bottom), (right, bottom), (right, top), (left, top))
        return np.stack([np.column_stack(np.broadcast_arrays(*corner)) for corner in corners], axis=1)

    def _get(self, name: str) -> Any:
        """A property's one value, or the column that it names."""
        value = getattr(self._glyph, name)
        if isinstance(value, str):
            return self._data.get(value, value)
        spec = (
            value
            if isinstance(value, dict)
            else {key: getattr(value, key) for key in ("field", "value") if hasattr(value, key)}
        )
        return self._data[spec["field"]] if "field" in spec else spec.get("value", value)

    def _at(self, name: str) -> np.ndarray:
        shown = getattr(self._plot, f"{name[0]}_range")
        if isinstance(shown, models.FactorRange):
            return np.array([list(shown.factors).index(one) + 0.5 for one in self._get(name)])
        return np.asarray(self._get(name), dtype=float)

    def _colours(self, part: str) -> np.ndarray:
        values, spec = self._get(f"{part}_color"), getattr(self._glyph, f"{part}_color")
        mapper = spec.get("transform") if isinstance(spec, dict) else getattr(spec, "transform", None)
        if isinstance(mapper, models.ContinuousColorMapper):
            found = _mappable(mapper, values).to_rgba(np.ma.masked_invalid(np.asarray(values, dtype=float)))
        else:
            found = colors.to_rgba_array(
                "#00000000" if values is None else values if isinstance(values, str) else list(values)
            )
        return np.column_stack([found[:, :3], found[:, 3] * np.ravel(self._get(f"{part}_alpha"))[0]])
