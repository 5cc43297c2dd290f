"""Points, paths and regions on a set of axes, kept in step with new data as the lines of `lines.py` are."""

import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, TypeVar

import holoviews as hv
import numpy as np
from bokeh.models import LinearColorMapper
from bokeh.models.annotations import ColorBar
from bokeh.palettes import Viridis256
from panel.io import unlocked

from workbench.ui.plots.axes import Axis
from workbench.ui.plots.elements import dimension, overlay, styled
from workbench.ui.plots.glyphs import add_glyph, add_hover, add_legend, empty_axes, grid, is_for_a_page
from workbench.ui.plots.live import on_its_document
from workbench.ui.plots.style import GREY, as_text

Data = TypeVar("Data")

SHADE = {"field": "shade"}  # as a colour: by the column "shade", on the sheet's scale
_GLYPHS = {
    "scatter": ("Scatter", ("x", "y")),
    "multi_line": ("MultiLine", ("xs", "ys")),
    "patches": ("Patches", ("xs", "ys")),
    "rect": ("Rect", ("x", "y", "width", "height")),
}


@dataclass(frozen=True, eq=False)
class Marks:
    """One Bokeh glyph. `data` has its coordinates, and whatever `look` and `tips` name."""

    glyph: Literal["scatter", "multi_line", "patches", "rect"]
    data: Mapping[str, Any]
    look: Mapping[str, Any]
    label: str = ""
    tips: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class Scale:
    label: str
    low: float
    high: float
    palette: Sequence[str] = field(default=Viridis256[:235])  # without the yellow that is lost on white


@dataclass(frozen=True, eq=False)
class Sheet:
    x: Axis
    y: Axis
    marks: Sequence[Marks]
    scale: Scale | None = None
    height: int = 300
    title: str = ""


def marks_figure(
    build: Callable[[Data], Sequence[Sheet]],
    source: Data | hv.streams.Pipe,
    columns: int = 1,
    clicked: Callable[[float, float], None] | None = None,
) -> hv.Layout:
    """The sheets that `build` makes of some data, or of a Pipe's. `clicked` is for the first."""
    feed = _Feed(build(source.data if isinstance(source, hv.streams.Pipe) else source))
    if isinstance(source, hv.streams.Pipe):
        source.add_subscriber(lambda data: feed.show(build(data)))
    panels: list[Any] = []
    for k, sheet in enumerate(feed.sheets):
        if is_for_a_page():
            look = {"shared_axes": False, "title": as_text(sheet.title)}
            panels.append(empty_axes(sheet.x, sheet.y, sheet.height, partial(feed.draw, k), **look))
        elif isinstance(source, hv.streams.Pipe):
            panels.append(hv.DynamicMap(lambda data, k=k: _overlay(feed, k, columns, is_live=True), streams=[source]))
        else:
            panels.append(_overlay(feed, k, columns, is_live=False))
    if clicked is not None:
        hv.streams.Tap(source=panels[0]).add_subscriber(lambda x, y: None if x is None else clicked(x, y))
    return grid(panels, columns)


def _overlay(feed: "_Feed", k: int, columns: int, is_live: bool) -> hv.Overlay:
    sheet, elements = feed.sheets[k], list[Any]()
    for marks in sheet.marks:
        look = {name: "shade" if one is SHADE else one for name, one in marks.look.items()}
        if sheet.scale is not None and SHADE in marks.look.values():
            look |= {"cmap": list(sheet.scale.palette), "clim": (sheet.scale.low, sheet.scale.high)}
            look |= {"colorbar": True, "clabel": sheet.scale.label}
        if len(element := _element(marks, sheet, is_live)) or is_live or not elements:
            elements.append(styled(element, look, partial(feed.attach, k, marks.tips)))
    whole = overlay(elements, sheet.x, sheet.y, sheet.height, legend=True, columns=columns, title=sheet.title)
    return whole.opts(shared_axes=False, backend="bokeh")


def _element(marks: Marks, sheet: Sheet, is_live: bool) -> Any:
    """A live figure's elements must keep their kinds, whatever the number of lines."""
    data, x, y, label = marks.data, dimension(sheet.x, "x"), dimension(sheet.y, "y"), as_text(marks.label)
    more = [name for name in data if name not in _GLYPHS[marks.glyph][1]]
    if marks.glyph == "scatter":
        return hv.Scatter({name: np.asarray(values) for name, values in data.items()}, x, [y, *more], label=label)
    if marks.glyph == "rect":
        centre, half = np.array([data["x"], data["y"]]), np.array([data["width"], data["height"]]) / 2
        columns = (*(centre - half), *(centre + half), *centre, *(data[name] for name in more))
        corners = [dimension(sheet.x, "x0"), dimension(sheet.y, "y0"), "x1", "y1"]
        return hv.Rectangles(columns, corners, ["x", "y", *more], label=label)
    paths = [
        {"x": np.asarray(xs), "y": np.asarray(ys), **{name: data[name][row] for name in more}}
        for row, (xs, ys) in enumerate(zip(data["xs"], data["ys"], strict=True))
        if len(xs)
    ]
    if marks.glyph == "multi_line" and len(paths) == 1 and not (more or is_live):
        return hv.Curve(paths[0], x, y, label=label)
    kind = hv.Polygons if marks.glyph == "patches" else hv.Contours if more else hv.Path
    return kind(paths, [x, y], more, label=label)


class _Feed:
    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        self._plots: list[weakref.WeakSet[Any]] = [weakref.WeakSet() for _ in sheets]

    def attach(self, k: int, tips: Sequence[tuple[str, str]], plot: Any) -> None:
        """HoloViews has drawn one element, and keeps its data up to date. Its axes are left to do."""
        self._plots[k].add(plot)
        if tips:
            add_hover(plot.state, [plot.handles["glyph_renderer"]], tips)

    def draw(self, k: int, plot: Any) -> None:
        self._plots[k].add(plot)
        sheet, figure, by_label = self.sheets[k], plot.state, {}
        mapper = (
            None if sheet.scale is None else LinearColorMapper(palette=list(sheet.scale.palette), nan_color="#00000000")
        )
        for marks in sheet.marks:
            glyph, columns = _GLYPHS[marks.glyph]
            look = {name: {**SHADE, "transform": mapper} if one is SHADE else one for name, one in marks.look.items()}
            by_label[marks.label] = [add_glyph(figure, glyph, marks.data, {name: name for name in columns} | look)]
            if marks.tips:
                add_hover(figure, by_label[marks.label], marks.tips)
        add_legend(figure, by_label, room=30 if len(self.sheets) > 1 else 200)
        if sheet.scale is not None and mapper is not None:
            text: dict[str, Any] = {
                "title_text_font_style": "normal",
                "title_text_color": GREY,
                "major_label_text_color": GREY,
            }
            bar = ColorBar(color_mapper=mapper, title=sheet.scale.label, width=10, background_fill_alpha=0, **text)
            figure.add_layout(bar, "right")
        figure.min_border_bottom = 58  # room between rows
        plot.handles["shades"] = mapper
        self._write(plot, sheet, sheet, {})

    def show(self, sheets: Sequence[Sheet]) -> None:
        before, self.sheets = self.sheets, sheets
        for plots, old, new in zip(self._plots, before, sheets, strict=True):
            changed = {k: marks for k, marks in enumerate(new.marks) if not _same(old.marks[k].data, marks.data)}
            for plot in list(plots):
                with unlocked():
                    on_its_document(plot, partial(self._write, plot, old, new, changed))
                plot.push()

    @staticmethod
    def _write(plot: Any, old: Sheet, new: Sheet, changed: Mapping[int, Marks]) -> None:
        figure = plot.state
        if "shades" in plot.handles:  # its glyphs are ours
            for k, marks in changed.items():
                figure.renderers[k].data_source.data = dict(marks.data)
            if new.scale is not None:
                plot.handles["shades"].update(low=new.scale.low, high=new.scale.high)
        if new.title != old.title:
            figure.title.text = as_text(new.title)
        for shown, label, was, now in (
            (figure.x_range, figure.xaxis, old.x, new.x),
            (figure.y_range, figure.yaxis, old.y, new.y),
        ):
            label.axis_label = as_text(now.label)
            # A zoom is kept until the data no longer suits the limits that it was made within.
            if was is now or (was.name != now.name or _far_apart(was, now)):
                shown.update(start=now.limits[0], end=now.limits[1], reset_start=now.limits[0], reset_end=now.limits[1])


def _far_apart(was: Axis, now: Axis) -> bool:
    old, new = np.array(was.limits, dtype=float), np.array(now.limits, dtype=float)
    return bool(np.abs(new - old).max() > 0.04 * np.ptp(old))


def _same(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one[name] is other[name] for name in one)
