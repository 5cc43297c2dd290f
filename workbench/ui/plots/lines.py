"""Axes of lines, kept in step with new data and with the zoom by writing straight into their data sources."""

import weakref
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import holoviews as hv
import numpy as np
from panel.io import unlocked

from workbench.core.arrays import Array
from workbench.ui.plots.axes import Axes, Axis, Line, limits
from workbench.ui.plots.elements import dimension, overlay, styled
from workbench.ui.plots.glyphs import add_glyph, add_hover, add_legend, empty_axes, grid, is_for_a_page
from workbench.ui.plots.live import on_its_document
from workbench.ui.plots.style import as_text

Data = TypeVar("Data")

_GLYPHS = {"band": "Patch", "curve": "Line", "dots": "Scatter"}
_ELEMENTS = {"band": hv.Area, "curve": hv.Curve, "dots": hv.Scatter}


def figure(build: Callable[[Data], Sequence[Axes]], source: Data | hv.streams.Pipe, columns: int = 1) -> hv.Layout:
    """The axes that `build` makes of some data. Given a Pipe of such data, they follow it and keep their zoom."""
    feed = _Feed(build(source.data if isinstance(source, hv.streams.Pipe) else source))
    if isinstance(source, hv.streams.Pipe):
        source.add_subscriber(lambda data: feed.show(build(data)))
    panels = [_panel(feed, k, columns) for k in range(len(feed.axes))]
    long = {axes.x.name: k for k, axes in enumerate(feed.axes) if any(len(one.x) > one.points for one in axes.lines)}
    for name, k in long.items():
        first = panels[k].get(0) if isinstance(panels[k], hv.Overlay) else panels[k]
        hv.streams.RangeX(source=first).add_subscriber(partial(feed.zoom, name))
    return grid(panels, columns)


def _layers(lines: Sequence[Line]) -> list[tuple[str, Line]]:
    """Bands lie under every line."""
    bands = [("band", line) for line in lines if line.band is not None]
    return bands + [(kind, line) for line in lines for kind in ["curve"] * bool(line.width) + ["dots"] * line.dots]


def _limited(axis: Axis, values: Sequence[Array]) -> Axis:
    if None not in axis.limits:
        return axis
    found = 10 ** np.array(limits(*(np.log10(one[one > 0]) for one in values))) if axis.log else limits(*values)
    low, high = (float(auto if given is None else given) for given, auto in zip(axis.limits, found, strict=True))
    return replace(axis, limits=(low, high))


def _panel(feed: "_Feed", k: int, columns: int) -> hv.Curve | hv.Overlay:
    axes = feed.axes[k]

    def sharing(side: str) -> list[Line]:
        name = getattr(axes, side).name
        return [line for one in feed.axes if getattr(one, side).name == name for line in one.lines]

    x = _limited(axes.x, [line.x for line in sharing("x")])
    y = _limited(axes.y, [values for line in sharing("y") for values in (line.y, *(line.band or ()))])
    xlabel = None if axes.x_labelled else ""
    if is_for_a_page() or not axes.lines:
        return empty_axes(x, y, axes.height, partial(feed.draw, k), xlabel=xlabel, title=as_text(axes.title))
    elements = []
    for layer, (kind, line) in enumerate(_layers(axes.lines)):
        values = [dimension(y), *[f"{y.name}_high"] * (kind == "band")]
        element = _ELEMENTS[kind](
            _columns(axes, kind, line), dimension(x), values, label=as_text(line.label), datatype=["dictionary"]
        )
        elements.append(styled(element, _look(kind, line), partial(feed.attach, k, layer)))
        feed.columns[k, layer] = element.data
    return overlay(elements, x, y, axes.height, legend=axes.legend, columns=columns, title=axes.title, xlabel=xlabel)


def _columns(axes: Axes, kind: str, line: Line) -> dict[str, Array]:
    """As an element holds them."""
    if kind == "band" and line.band is not None:
        return {axes.x.name: line.x, axes.y.name: line.band[0], f"{axes.y.name}_high": line.band[1]}
    return {axes.x.name: line.x, axes.y.name: line.y}


def _source_data(axes: Axes, kind: str, line: Line) -> dict[str, Array]:
    """As a glyph takes them."""
    if kind == "band" and line.band is not None:
        return {"x": np.r_[line.x, line.x[::-1]], "y": np.r_[line.band[0], line.band[1][::-1]]}
    return _columns(axes, kind, line)


def _look(kind: str, line: Line) -> dict[str, Any]:
    if kind == "curve":
        return {"color": line.colour, "line_width": line.width, "line_dash": "dashed" if line.dashed else "solid"}
    return {"color": line.colour} | ({"fill_alpha": 0.18, "line_alpha": 0} if kind == "band" else {"size": 5})


def _add_tips(figure: Any, axes: Axes, renderers: Sequence[Any]) -> None:
    tips = [("", "$name"), (axes.x.label, f"@{axes.x.name}{{0.[000]}}"), (axes.y.label, f"@{axes.y.name}{{0.[0000]}}")]
    add_hover(figure, renderers, tips)


def _draw(figure: Any, axes: Axes) -> None:
    by_label: dict[str, list[Any]] = {}
    for kind, line in _layers([line.thinned() for line in axes.lines]):
        along = {"x": "x", "y": "y"} if kind == "band" else {"x": axes.x.name, "y": axes.y.name}
        drawn = add_glyph(figure, _GLYPHS[kind], _source_data(axes, kind, line), along | _look(kind, line))
        drawn.name = None if kind == "band" else line.label
        by_label.setdefault(line.label, []).append(drawn)
    _add_tips(figure, axes, [drawn for drawn in figure.renderers if drawn.name is not None])
    add_legend(figure, by_label if axes.legend else {})


def _same_points(before: Line, after: Line) -> bool:
    return np.array_equal([before.x, before.y], [after.x, after.y]) and np.array_equal(
        before.band or (), after.band or ()
    )


class _Feed:
    """Holds the full data. It refers to plots only weakly, since HoloViews' option store refers to it."""

    def __init__(self, axes: Sequence[Axes]) -> None:
        self.axes = axes
        self.columns: dict[tuple[int, int], dict[str, Array]] = {}  # of each panel's elements, by layer
        self._ranges: dict[str, tuple[float, float] | None] = {}
        self._plots: list[weakref.WeakSet[Any]] = [weakref.WeakSet() for _ in axes]

    def draw(self, k: int, plot: Any) -> None:
        self._plots[k].add(plot)
        self._ranges.clear()
        _draw(plot.state, self.axes[k])
        plot.handles["layers"] = dict(enumerate(plot.state.renderers))
        if self.axes[k].rescaled:
            self._write(k, plot, self.axes[k].lines)

    def attach(self, k: int, layer: int, plot: Any) -> None:
        """HoloViews has drawn one element whole. Only what can be seen of it need reach the browser."""
        if plot.current_frame.data is not self.columns[k, layer]:  # the user has sliced or changed it
            return
        self._plots[k].add(plot)
        self._ranges.clear()
        drawn, (kind, line) = plot.handles["glyph_renderer"], _layers(self.axes[k].lines)[layer]
        plot.handles["layers"] = {layer: drawn}
        if kind != "band":
            drawn.name = line.label
            _add_tips(plot.state, self.axes[k], [drawn])
        if len(line.x) > line.points:
            drawn.data_source.data = _source_data(self.axes[k], kind, line.thinned())

    def show(self, axes: Sequence[Axes]) -> None:
        before, self.axes = self.axes, axes
        for (k, layer), columns in self.columns.items():
            columns.update(_columns(axes[k], *_layers(axes[k].lines)[layer]))
        pairs = (pair for old, new in zip(before, axes, strict=True) for pair in zip(old.lines, new.lines, strict=True))
        if moved := [k for k, one in enumerate(axes) if one.rescaled and one.x.limits != before[k].x.limits]:
            self._ranges.clear()
        for plot in (plot for k in moved for plot in list(self._plots[k])):
            low, high = axes[moved[0]].x.limits
            with unlocked():
                on_its_document(
                    plot, partial(plot.state.x_range.update, start=low, end=high, reset_start=low, reset_end=high)
                )
        self._redraw(range(len(axes)), [new for old, new in pairs if _same_points(old, new)])

    def zoom(self, name: str, x_range: tuple[float, float] | None) -> None:
        sharing = [k for k, axes in enumerate(self.axes) if axes.x.name == name]
        if (
            x_range is not None
            and None not in x_range
            and x_range != self._ranges.get(name, self.axes[sharing[0]].x.limits)
        ):
            self._ranges[name] = x_range
            self._redraw(sharing)

    def _redraw(self, which: Iterable[int], unchanged: Collection[Line] = ()) -> None:
        plots = [(k, plot) for k in which for plot in list(self._plots[k])]
        with unlocked():
            for k, plot in plots:
                on_its_document(plot, partial(self._write, k, plot, unchanged))
        for _, plot in plots[-1:]:
            plot.push()  # in a notebook

    def _write(self, k: int, plot: Any, unchanged: Collection[Line] = ()) -> None:
        axes = self.axes[k]
        if axes.rescaled:
            plot.state.y_range.update(start=axes.y.limits[0], end=axes.y.limits[1])
        if axes.title:
            plot.state.title.text = as_text(axes.title)
        layers = _layers(axes.lines)
        for layer, drawn in plot.handles["layers"].items():
            kind, whole = layers[layer]
            if whole not in unchanged:
                drawn.data_source.data = _source_data(axes, kind, whole.thinned(self._ranges.get(axes.x.name)))


def following(pipe: hv.streams.Pipe, write: Callable[[Any, Any], None]) -> Callable[[Any, Any], None]:
    """A hook for one element, which has `write(its Bokeh handles, data)` called with whatever comes down the pipe."""
    plots: weakref.WeakSet[Any] = weakref.WeakSet()

    def update(data: Any) -> None:
        for plot in list(plots):
            with unlocked():
                on_its_document(plot, partial(write, plot.handles, data))
            plot.push()

    pipe.add_subscriber(update)
    return lambda plot, _: plots.add(plot)
