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
from workbench.ui.plots.glyphs import add_glyph, add_hover, add_legend, empty_axes, grid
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
    panels = []
    for k, sheet in enumerate(feed.sheets):
        panels.append(empty_axes(sheet.x, sheet.y, sheet.height, partial(feed.attach, k), shared_axes=False))
    if clicked is not None:
        hv.streams.Tap(source=panels[0]).add_subscriber(lambda x, y: None if x is None else clicked(x, y))
    return grid(panels, columns)


class _Feed:
    def __init__(self, sheets: Sequence[Sheet]) -> None:
        self.sheets = sheets
        self._plots: list[weakref.WeakSet[Any]] = [weakref.WeakSet() for _ in sheets]

    def attach(self, k: int, plot: Any) -> None:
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
        for k, marks in changed.items():
            plot.state.renderers[k].data_source.data = dict(marks.data)
        if new.scale is not None:
            plot.handles["shades"].update(low=new.scale.low, high=new.scale.high)
        figure = plot.state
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
