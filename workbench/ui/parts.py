"""The pieces that pages are laid out from."""

import asyncio
import io
import weakref
from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import pandas as pd
import panel as pn
import panel_material_ui as mui
import param
from bokeh.models import BoxZoomTool, Toolbar, ToolProxy
from panel.custom import JSComponent
from panel.viewable import Viewer

from workbench.errors import Note
from workbench.io.table_files import csv_bytes
from workbench.ui import markup
from workbench.ui.job import Job
from workbench.ui.panel_internals import HookedPane
from workbench.ui.plots.glyphs import for_a_page
from workbench.ui.plots.live import Drawing, LiveFigure
from workbench.ui.theme import ASSETS, STYLESHEET

CARD = "workbench-card"
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0}
_PAUSED = Note.warning("Cancelled. Any results below are those of your earlier choices.")


class Text(pn.pane.HTML):
    """Shows HTML made by `markup`, and takes no room while it has none."""

    def __init__(self, html: str = "", **options: Any) -> None:
        super().__init__(html, stylesheets=[STYLESHEET], visible=bool(html), disable_math=True, **(WIDE | options))

    def write(self, html: str) -> None:
        self.param.update(object=html, visible=bool(html))


def stack(*parts: Any, gap: int = 14, **options: Any) -> pn.Column:
    return pn.Column(*parts, styles={"gap": f"{gap}px"}, **(WIDE | options))


def row(*parts: Any, gap: int = 8, **options: Any) -> pn.Row:
    return pn.Row(*parts, styles={"gap": f"{gap}px", "align-items": "center"}, **(WIDE | options))


def card(title: Text | str, *body: Any, actions: tuple[Any, ...] = (), hint: str = "") -> pn.Column:
    head = Text(markup.subheading(title, hint)) if isinstance(title, str) else title
    styles = {
        "background": "var(--mui-palette-background-paper, transparent)",
        "border": "1px solid rgba(123, 132, 148, 0.25)",
        "border-radius": "8px",
        "padding": "12px 16px",
        "gap": "8px",
    }
    return pn.Column(
        row(head, *(_centred(action) for action in actions)), *body, styles=styles, css_classes=[CARD], **WIDE
    )


def folded(title: str, *body: Any, collapsed: bool = True) -> mui.Card:
    """For what most people never need."""
    look = {
        "& .MuiCardHeader-root": {"p": "5px 12px", "position": "relative"},
        "& .MuiCardHeader-action svg": {"color": "text.secondary"},
        # The arrow's button covers the whole heading, so that a click on the title opens it too.
        "& .MuiCardHeader-action button": {"position": "static", "transform": "none"},
        "& .MuiCardHeader-action button::before": {"content": '""', "position": "absolute", "inset": 0, "zIndex": 1},
        "& .MuiCardHeader-action button[aria-expanded=true] svg": {"transform": "rotate(180deg)"},
    }
    content: Any = stack(*body, gap=18, margin=(6, 0, 0, 0))
    box: Any = stack() if collapsed else content
    fold = mui.Card(
        box, name=title, header=Text(escape(title)), collapsed=collapsed, variant="outlined", sx=look, **WIDE
    )
    if collapsed:  # each control takes time to send and to draw, so these wait until they are wanted
        fold.param.watch(lambda _: box.param.update(objects=[content]), "collapsed")
    return fold


class Tabs(Viewer):
    """Each tab is sent to the browser when first opened. Bokeh's layout trips over plots inside Material's tabs."""

    def __init__(self, tabs: Mapping[str, Any]) -> None:
        super().__init__()
        self.tabs = {name: stack(content) for name, content in tabs.items()}
        self.switch = mui.RadioButtonGroup(
            options=list(tabs), variant="outlined", size="small", margin=(4, 0), sx={"whiteSpace": "nowrap"}
        )
        self._layout = stack(self.switch, gap=8)
        vars(self._layout)["owner"] = self  # for a report, which shows every tab
        self.switch.param.watch(self._open, "value")
        self._open()

    def _open(self, *_: object) -> None:
        for name, tab in self.tabs.items():
            tab.visible = name == self.switch.value
            if tab.visible and tab not in self._layout:
                self._layout.append(tab)

    def __panel__(self) -> pn.Column:
        return self._layout


class Chart(HookedPane):
    def __init__(self) -> None:
        super().__init__(linked_axes=False, **WIDE)
        self.on_screen: Callable[[], Any] = lambda: None  # its Bokeh model, with the visitor's zoom
        self._live = LiveFigure()

    def follow(self, drawing: Drawing | None) -> None:
        """With nothing to draw it keeps the last figure, to be hidden with its card."""
        with for_a_page():
            is_new = drawing is not None and self._live.show(drawing)
        if is_new:
            self.object = self._live.figure

    def draw(self, figure: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Make a figure that does not follow its data, and show it."""
        with for_a_page():
            made = figure(*arguments, **keywords)
        self.object = made

    def rendered(self, model: Any) -> None:
        for toolbar in model.select({"type": Toolbar}):
            toolbar.logo = None
            toolbar.active_drag = next((tool for tool in toolbar.tools if _zooms(tool)), "auto")
        self.on_screen = weakref.ref(model)


def _zooms(tool: Any) -> bool:
    return isinstance(tool.tools[0] if isinstance(tool, ToolProxy) else tool, BoxZoomTool)


def download(label: str, content: Callable[[], bytes], filename: str = "", **options: Any) -> mui.FileDownload:
    look = {"variant": "text", "margin": 0} | options
    return mui.FileDownload(
        callback=lambda: io.BytesIO(content()), filename=filename or "download", label=label, **look
    )


def csv_download(label: str, table: Callable[[], pd.DataFrame], filename: str) -> mui.FileDownload:
    return download(label, lambda: csv_bytes(table()), filename)


def slow_download(label: str, content: Callable[[], bytes], filename: str, **options: Any) -> mui.FileDownload:
    """Made off the event loop, so that other visitors are not held up."""

    async def made() -> io.BytesIO:
        return io.BytesIO(await asyncio.get_running_loop().run_in_executor(None, content))

    return mui.FileDownload(callback=made, filename=filename, label=label, **{"variant": "text", "margin": 0} | options)


def job_status(*jobs: Job) -> pn.Column:
    """Of the first of these jobs that is not idle: its progress and a way to cancel it, or its error."""

    def current() -> Job:
        return next((job for job in jobs if job.running or job.paused or job.error), jobs[0])

    words, bar = Text(), mui.LinearProgress(variant="determinate", value=0, **WIDE)
    button = mui.Button(variant="text", size="small", margin=0, align="center")
    button.on_click(lambda _: current().resume() if current().paused else current().pause())
    status = stack(row(stack(words, bar, gap=4), button))

    def update(*_: object) -> None:
        # Showing or hiding anything makes the browser lay the page out again, which would hold up a moving slider.
        job = current()
        if is_shown := bool((job.running and job.activity) or job.paused or job.error):
            stopped = markup.notes([_PAUSED] * job.paused, job.error)
            words.write(markup.small(job.activity) if job.running else stopped)
            bar.param.update(value=min(max(round(100 * job.fraction), 0), 100), visible=job.running)
            button.param.update(label="Go on" if job.paused else "Cancel", visible=not job.error)
        status.visible = is_shown

    for job in jobs:
        job.param.watch(update, ["running", "paused", "fraction", "activity", "error"])
    update()
    return status


class CodeBox(JSComponent):
    code = param.String()

    _esm = (ASSETS / "code.js").read_text(encoding="utf-8")


def copy_as_python(script: Callable[[], str]) -> pn.Row:
    code = CodeBox(stylesheets=[STYLESHEET], **WIDE)
    hint = Text(markup.small("This reproduces what the page shows. Run it in the folder that holds your files."))
    dialog = mui.Dialog(
        stack(hint, code),
        title="Copy as Python",
        width_option="md",
        show_close_button=True,
        close_on_click=True,
        margin=0,
    )

    def show(_: object) -> None:
        code.code, dialog.open = script(), True

    button = mui.Button(label="Copy as Python", variant="outlined", margin=0, width=150, on_click=show)
    return pn.Row(button, dialog, margin=0, align="center", width=150, sizing_mode=None)


def _centred(part: Any) -> Any:
    part.align = "center"
    return part
