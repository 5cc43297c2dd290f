"""For the app's pages: empty HoloViews axes, and Bokeh glyphs put straight onto them.

An element for each line takes HoloViews 15 ms to redraw, and longer to draw: too slow for a page or a slider.
Everywhere else the same figures are made of ordinary elements, by `elements.py`.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import holoviews as hv
from bokeh import models
from bokeh.models.annotations import Legend, LegendItem
from bokeh.models.renderers import GlyphRenderer

from workbench.ui.plots.axes import Axis
from workbench.ui.plots.style import TOOLS, as_text, frame, load_matplotlib_back_end

_FOR_A_PAGE = ContextVar("for_a_page", default=False)


@contextmanager
def for_a_page() -> Iterator[None]:
    """Figures that are made within this take the quick way."""
    token = _FOR_A_PAGE.set(True)
    try:
        yield
    finally:
        _FOR_A_PAGE.reset(token)


def is_for_a_page() -> bool:
    return _FOR_A_PAGE.get()


def empty_axes(x: Axis, y: Axis, height: int, draw: Callable[[Any], None], **options: Any) -> hv.Curve:
    """`draw` is given each HoloViews plot that is made of them, once."""

    def once(plot: Any, _: Any) -> None:
        if not plot.handles.get("drawn"):
            plot.handles["drawn"], plot.state.renderers = True, []
            draw(plot)

    look = frame(height, xlim=x.limits, ylim=y.limits, logx=x.log, logy=y.log, **options)
    look["hooks"].insert(0, once)
    dimensions = (hv.Dimension(axis.name, label=as_text(axis.label)) for axis in (x, y))
    ticks = None if y.ticks is None else list(y.ticks)
    return hv.Curve([], *dimensions).opts(**look, yticks=ticks, tools=TOOLS, backend="bokeh")


def add_glyph(figure: Any, kind: str, data: Mapping[str, Any], look: Mapping[str, Any]) -> Any:
    """`look` has the glyph's properties, with `color` and `alpha` for both its line and its fill."""
    glyph = getattr(models, kind)
    both = {f"{part}_{name}": look[name] for part in ("line", "fill") for name in ("color", "alpha") if name in look}
    known = {name: value for name, value in {**both, **look}.items() if name in glyph.properties()}
    renderer = GlyphRenderer(data_source=models.ColumnDataSource(dict(data)), glyph=glyph(**known))
    figure.renderers.append(renderer)
    return renderer


def add_hover(figure: Any, renderers: Sequence[Any], tips: Sequence[tuple[str, str]]) -> None:
    figure.add_tools(models.HoverTool(renderers=list(renderers), tooltips=list(tips)))


def add_legend(figure: Any, renderers: Mapping[str, Sequence[Any]], room: int = 200) -> None:
    """Labels of more than `room` letters in all take two rows."""
    if items := [
        LegendItem(label={"value": as_text(label)}, renderers=list(drawn))
        for label, drawn in renderers.items()
        if label
    ]:
        rows = 1 + (sum(map(len, renderers)) > room)
        legend = Legend(orientation="horizontal", nrows=rows, label_text_font_size="12px")
        legend.update(items=items)
        figure.add_layout(legend, "above")


def grid(panels: Sequence[Any], columns: int = 1) -> hv.Layout:
    layout = hv.Layout(panels).cols(columns)
    if not is_for_a_page():
        load_matplotlib_back_end()
        spacing = {"tight": True} if columns == 1 else {"hspace": 0.8, "vspace": 0.35}  # with room for a colour bar
        layout = layout.opts(sublabel_format="", fig_inches=7.2 / columns, title="", **spacing, backend="matplotlib")
    return layout.opts(sizing_mode="stretch_width", toolbar="right", title="", backend="bokeh")
