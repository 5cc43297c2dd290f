"""One look for every figure. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

import re
from collections.abc import Collection
from importlib import import_module
from typing import Any

from bokeh.models import CustomJSTicker, CustomJSTickFormatter, HoverTool, LogTicker

BLUE, ORANGE, GREEN, PINK, SKY, VERMILION = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
WINE, OLIVE, INDIGO = "#A8336B", "#999933", "#7A68C9"  # after Paul Tol's muted scheme, for when Okabe and Ito's run out
TEAL, BROWN, PURPLE = "#44AA99", "#A6761D", "#AA4499"
GREY = "#7B8494"  # reads on a light page and on a dark one

MEASURED, MODEL, REFERENCE = GREY, BLUE, GREY
CHARGE, DISCHARGE = VERMILION, BLUE
CELL_COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY, INDIGO, BROWN, TEAL, WINE)
PAIR_COLOURS = (GREEN, PINK, ORANGE)
METHOD_COLOURS = {
    "coulomb": ORANGE,
    "ekf": PINK,
    "ekf-polynomial": SKY,
    "ekf-gp": GREEN,
    "ukf": TEAL,
    "particle": BROWN,
    "joint": PURPLE,
    "bank": BLUE,
    "ekf-ocv-r": OLIVE,
    "sigma-delta-1": WINE,
    "sigma-delta-2": INDIGO,
    "sigma-delta": VERMILION,
}
STEP_COLOURS = {"rest": GREY, "cc": BLUE, "cv": ORANGE, "pulse": VERMILION, "dynamic": GREEN}

TOOLS = ["box_zoom", "pan", "xwheel_zoom", "reset", "save"]
SURFACE_HEIGHT = 440
SURFACE_CONFIG = {
    "displaylogo": False,
    "responsive": True,
    "modeBarButtonsToRemove": ["sendChartToCloud", "sendDataToCloud"],
}

_LEGEND_COLUMNS = 5
_FONT = "Roboto, Helvetica, Arial, sans-serif"
# Text follows JupyterLab's light or dark theme. Elsewhere that variable is not set, and has no effect.
_JUPYTER_TEXT = {f"--bk-{part}-label-text-color": "var(--jp-ui-font-color1)" for part in ("axis", "major")}
_LEGEND_TEXT = ".bk-label { color: var(--jp-ui-font-color1, inherit) !important; }"


def method_colour(name: str, among: Collection[str]) -> str:
    """A method that is not ours takes a colour that none of the others on its plot has."""
    taken = {METHOD_COLOURS.get(other) for other in among}
    spare = [colour for colour in (GREEN, VERMILION, INDIGO, BROWN, TEAL, WINE, OLIVE) if colour not in taken] or [
        "#4D4D4D"
    ]
    guests = [other for other in among if other not in METHOD_COLOURS]
    return METHOD_COLOURS.get(name) or spare[guests.index(name) % len(spare)]


def load_matplotlib_back_end() -> None:
    """Only a back end that is loaded takes options."""
    import_module("holoviews.plotting.mpl")


def as_text(name: str) -> str:
    """A user's name for a label, where Bokeh would take some marks as the start of a formula."""
    return re.sub(r"(\$)(?=\$)|(\\)(?=[\[(])", lambda found: found[0] + "\u200b", name)


_LOG_TICKS = """
const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b), decades = Math.log10(high / low)
if (!(low > 0 && decades > 0 && decades < 600)) return []
const ticks = []
if (decades < 1) {
  const size = 10 ** Math.floor(Math.log10((high - low) / 5))
  const step = size * [1, 2, 5, 10].find((times) => (high - low) / (size * times) <= 6)
  for (let k = 0; k < 8; k++) ticks.push((Math.ceil(low / step) + k) * step)
} else {
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += Math.ceil(decades / 7))
    for (const times of decades < 2.7 ? [1, 2, 5] : [1]) ticks.push(times * 10 ** power)
}
return ticks.filter((tick) => low <= tick && tick <= high)
"""


def frame(height: int, **more: Any) -> dict[str, Any]:
    """The options that every set of axes shares."""
    return {
        "responsive": True,
        "height": height,
        "show_grid": True,
        "title": "",
        "default_tools": [],
        "active_tools": ["box_zoom"],
        "fontsize": {"legend": "9pt"},
        "hooks": [_polish],
        **more,
    }


def _polish(plot: Any, _: Any) -> None:
    figure = plot.state
    figure.update(outline_line_alpha=0, min_border_left=68, min_border_right=12, min_border_top=8)
    figure.output_backend = "canvas"  # thinned lines need no WebGL, which crawls on a machine with no graphics card
    figure.update(background_fill_alpha=0, border_fill_alpha=0, styles=_JUPYTER_TEXT)
    if figure.title is not None:
        figure.title.update(text_font=_FONT, text_font_size="13px", text_font_style="normal", text_color=GREY)
    for grid in figure.grid:
        grid.update(grid_line_color=GREY, grid_line_alpha=0.16)
    for axis in figure.axis:
        axis.update(axis_line_alpha=0.35, major_tick_line_alpha=0.35, minor_tick_line_alpha=0, major_tick_in=0)
        axis.update(axis_label_text_font=_FONT, axis_label_text_font_size="13px", axis_label_text_font_style="normal")
        axis.update(major_label_text_font=_FONT, major_label_text_font_size="12px")
        if isinstance(axis.ticker, LogTicker):
            _tick_by_ratio(figure, axis)
    for legend in figure.legend:
        legend.update(
            border_line_alpha=0, background_fill_alpha=0, click_policy="hide", margin=0, padding=2, spacing=14
        )
        legend.update(label_text_font=_FONT, stylesheets=[_LEGEND_TEXT])
        if legend in figure.above:  # else the user has placed it
            legend.location = "top_left"
        if len(legend.items) > _LEGEND_COLUMNS + 1:
            legend.update(ncols=_LEGEND_COLUMNS, spacing=4)
    for hover in (tool for tool in figure.tools if isinstance(tool, HoverTool)):
        hover.visible = False  # always on, so it needs no button


def _tick_by_ratio(figure: Any, axis: Any) -> None:
    """Under two decades, Bokeh spaces a log axis's ticks evenly, which leaves most of its length with none."""
    ticker = CustomJSTicker(major_code=_LOG_TICKS)
    for grid in figure.grid:
        if grid.ticker is axis.ticker:
            grid.ticker = ticker
    axis.update(ticker=ticker, formatter=CustomJSTickFormatter(code="return String(+tick.toPrecision(6))"))
