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
from workbench.ui.plots.glyphs import add_glyph, add_hover, add_legend, empty_axes, grid
from workbench.ui.plots.live import on_its_document

Data = TypeVar("Data")


def figure(build: Callable[[Data], Sequence[Axes]], source: Data | hv.streams.Pipe, columns: int = 1) -> hv.Layout:
    """The axes that `build` makes of some data. Given a Pipe of such data, they follow it and keep their zoom."""
    feed = _Feed(build(source.data if isinstance(source, hv.streams.Pipe) else source))
    if isinstance(source, hv.streams.Pipe):
        source.add_subscriber(lambda data: feed.show(build(data)))
    panels = [_panel(axes, feed.axes, partial(feed.attach, k)) for k, axes in enumerate(feed.axes)]
    long = {axes.x.name: k for k, axes in enumerate(feed.axes) if any(len(one.x) > one.points for one in axes.lines)}
    for name, k in long.items():
        hv.streams.RangeX(source=panels[k]).add_subscriber(partial(feed.zoom, name))
    return grid(panels, columns)


def _layers(lines: Sequence[Line]) -> list[tuple[str, Line]]:
    """Bands lie under every line."""
    bands = [("band", line) for line in lines if line.band is not None]
    return bands + [(kind, line) for line in lines for kind in ("curve", "dots")[: 1 + line.dots]]


def _limited(axis: Axis, values: Sequence[Array]) -> Axis:
    if None not in axis.limits:
        return axis
    found = 10 ** np.array(limits(*(np.log10(one[one > 0]) for one in values))) if axis.log else limits(*values)
    low, high = (float(auto if given is None else given) for given, auto in zip(axis.limits, found, strict=True))
    return replace(axis, limits=(low, high))


def _panel(axes: Axes, every: Sequence[Axes], draw: Callable[[Any], None]) -> hv.Curve:
    def sharing(side: str) -> list[Line]:
        return [line for one in every if getattr(one, side).name == getattr(axes, side).name for line in one.lines]

    x = _limited(axes.x, [line.x for line in sharing("x")])
    y = _limited(axes.y, [values for line in sharing("y") for values in (line.y, *(line.band or ()))])
    return empty_axes(x, y, axes.height, draw, xlabel=None if axes.x_labelled else "")


def _data(axes: Axes, kind: str, line: Line) -> dict[str, Array]:
    if kind == "band" and line.band is not None:
        return {"x": np.r_[line.x, line.x[::-1]], "y": np.r_[line.band[0], line.band[1][::-1]]}
    return {axes.x.name: line.x, axes.y.name: line.y}


def _draw(figure: Any, axes: Axes) -> None:
    by_label: dict[str, list[Any]] = {}
    for kind, line in _layers([line.thinned() for line in axes.lines]):
        along: dict[str, Any] = {"x": axes.x.name, "y": axes.y.name, "color": line.colour}
        glyphs: dict[str, tuple[str, dict[str, Any]]] = {
            "band": ("Patch", {"x": "x", "y": "y", "color": line.colour, "fill_alpha": 0.18, "line_alpha": 0}),
            "dots": ("Scatter", along | {"size": 5}),
            "curve": ("Line", along | {"line_width": line.width, "line_dash": "dashed" if line.dashed else "solid"}),
        }
        glyph, look = glyphs[kind]
        by_label.setdefault(line.label, []).append(drawn := add_glyph(figure, glyph, _data(axes, kind, line), look))
        drawn.name = None if kind == "band" else line.label
    tips = [("", "$name"), (axes.x.label, f"@{axes.x.name}{{0.[000]}}"), (axes.y.label, f"@{axes.y.name}{{0.[0000]}}")]
    add_hover(figure, [drawn for drawn in figure.renderers if drawn.name is not None], tips)
    add_legend(figure, by_label if axes.legend else {})


def _same_points(before: Line, after: Line) -> bool:
    return np.array_equal([before.x, before.y], [after.x, after.y]) and np.array_equal(
        before.band or (), after.band or ()
    )


class _Feed:
    """Holds the full data. It refers to plots only weakly, since HoloViews' option store refers to it."""

    def __init__(self, axes: Sequence[Axes]) -> None:
        self.axes = axes
        self._ranges: dict[str, tuple[float, float] | None] = {}
        self._plots: list[weakref.WeakSet[Any]] = [weakref.WeakSet() for _ in axes]

    def attach(self, k: int, plot: Any) -> None:
        self._plots[k].add(plot)
        self._ranges.clear()
        _draw(plot.state, self.axes[k])
        if self.axes[k].rescaled:
            self._write(k, plot, self.axes[k].lines)

    def show(self, axes: Sequence[Axes]) -> None:
        before, self.axes = self.axes, axes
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
        for drawn, (kind, whole) in zip(plot.state.renderers, _layers(axes.lines), strict=True):
            if whole not in unchanged:
                drawn.data_source.data = _data(axes, kind, whole.thinned(self._ranges.get(axes.x.name)))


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
