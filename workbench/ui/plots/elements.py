"""Ordinary HoloViews elements, which hold their data and carry our look for both Bokeh and Matplotlib."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import holoviews as hv

from workbench.ui.plots.axes import Axis
from workbench.ui.plots.style import TOOLS, as_text, frame, load_matplotlib_back_end

_POINTS_A_PIXEL = 0.75
_PRINT_WIDTH_PIXELS = 900
_MARKERS = {"cross": "+", "circle": "o"}


def dimension(axis: Axis, name: str | None = None) -> hv.Dimension:
    return hv.Dimension(name or axis.name, label=as_text(axis.label))


def styled(element: Any, look: Mapping[str, Any], drawn: Callable[[Any], None]) -> Any:
    """`look` is in Bokeh's terms. `drawn` is given each Bokeh plot that is made of the element, once."""

    def once(plot: Any, _: Any) -> None:
        if not plot.handles.get("drawn"):
            plot.handles["drawn"] = True
            drawn(plot)

    load_matplotlib_back_end()
    element = element.opts(**look, hooks=[once], backend="bokeh")
    return element.opts(**_for_matplotlib(element, look), backend="matplotlib")


def overlay(
    elements: Sequence[Any], x: Axis, y: Axis, height: int, *, legend: bool, columns: int, title: str = "", **more: Any
) -> hv.Overlay:
    """The first element has the axes' options too, since an overlay loses its own when more is laid over it."""
    axes = {"xlim": x.limits, "ylim": y.limits, "logx": x.log, "logy": y.log, **more}
    axes |= {"yticks": None if y.ticks is None else list(y.ticks), "show_grid": True}
    title = title.replace("{", "{{").replace("}", "}}")
    on_screen = frame(height, **axes, tools=TOOLS, title=as_text(title))
    in_print = axes | {"aspect": _PRINT_WIDTH_PIXELS / columns / height, "title": title}
    for element in elements:
        for backend in ("bokeh", "matplotlib"):
            element.opts(show_legend=legend and bool(element.label), backend=backend)
    for first in elements[:1]:
        first.opts(**{name: one for name, one in on_screen.items() if name != "hooks"}, backend="bokeh")
        first.opts(**in_print, backend="matplotlib")
    whole = hv.Overlay(elements).opts(**on_screen, show_legend=legend, legend_position="top", backend="bokeh")
    return whole.opts(**in_print, show_legend=legend, backend="matplotlib")


def _for_matplotlib(element: Any, look: Mapping[str, Any]) -> dict[str, Any]:
    from matplotlib.colors import ListedColormap, to_rgba_array

    colour = next((look[name] for name in ("color", "fill_color", "line_color") if look.get(name)), None)
    is_hollow, width = (
        look.get("fill_alpha") == 0 or look.get("fill_color", "") is None,
        _POINTS_A_PIXEL * look.get("line_width", 1),
    )
    found = {name: look[name] for name in ("cmap", "clim", "colorbar", "clabel") if name in look}
    if "cmap" in found:  # as they look on white, since `alpha` replaces their transparency
        shades = to_rgba_array(found["cmap"])
        found["cmap"] = ListedColormap(1 - shades[:, 3:] * (1 - shades[:, :3]))
    found["alpha"] = look.get("alpha") or look.get("fill_alpha") or look.get("line_alpha") or 1.0
    if isinstance(element, hv.Scatter):
        marker = look.get("marker", "circle")
        found |= {"s": (_POINTS_A_PIXEL * look.get("size", 4)) ** 2, "marker": _MARKERS.get(marker, marker)}
        return found | ({"facecolors": "none", "edgecolors": colour} if is_hollow else {"color": colour})
    found |= {"linewidth": width, "linestyle": "--" if look.get("line_dash") == "dashed" else "-"}
    if isinstance(element, hv.Area | hv.Polygons | hv.Rectangles):
        if is_hollow:
            return found | {"color": colour, "hooks": [lambda plot, _: plot.handles["artist"].set_facecolor("none")]}
        return found | {"color": colour, "linewidth": 0} | ({} if colour == "shade" else {"facecolor": colour})
    return found | {"color": colour}
