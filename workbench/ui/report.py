"""Pages as one HTML file that opens offline, and their figures as files for print."""

import io
import logging
import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime
from html import escape
from string import Template
from typing import Any, NamedTuple

import holoviews as hv
import pandas as pd
import panel as pn
from bokeh.embed import components
from bokeh.models import Toolbar
from bokeh.resources import Resources

from workbench.errors import Note
from workbench.ui import markup
from workbench.ui.parts import CARD, Chart, Tabs, Text
from workbench.ui.surface_view import SurfaceView
from workbench.ui.theme import ASSETS, STYLESHEET
from workbench.version import __version__

_TEMPLATE = Template((ASSETS / "report.html").read_text(encoding="utf-8"))
_APP_ONLY = re.compile(r'</?a\b[^>]*>|<span class="app-only">[^<]*</span>')


class Chapter(NamedTuple):
    """What a report takes of a page."""

    content: pn.Column
    settings: list[tuple[str, str]]
    script: str
    inputs: list[dict[str, Any]]


def report_bytes(chapters: Sequence[Chapter], title: str, note: str = "") -> bytes:
    models: list[Any] = []
    surfaces: list[str] = []

    def html_of(part: Any) -> str:
        if isinstance(part, Chart):
            models.append(hv.render(part.object, backend="bokeh"))
            return f"\0{len(models) - 1}\0"
        if isinstance(part, SurfaceView):
            from plotly.io import to_html

            surfaces.append(
                to_html(part.figure, {"displaylogo": False}, include_plotlyjs=not surfaces, full_html=False)
            )
            return surfaces[-1]
        return part if isinstance(part, str) else _APP_ONLY.sub("", part.object).replace("\0", "")

    sections = [f"<article>{''.join(map(html_of, _shown(one.content)))}{_settings(one)}</article>" for one in chapters]
    for toolbar in (one for model in models for one in model.select({"type": Toolbar})):
        toolbar.logo = None
    logging.getLogger("bokeh.embed.util").setLevel(logging.ERROR)  # it warns that a zoom cannot fetch more samples
    script, places = components(models) if models else ("", ())
    body = re.sub(r"\0(\d+)\0", lambda found: places[int(found[1])], "".join(sections))
    return _TEMPLATE.substitute(
        title=escape(title),
        made=escape(
            f"{note} Made on {datetime.now().astimezone():%Y-%m-%d %H:%M %Z} by Battery Workbench {__version__}."
        ),
        style=STYLESHEET.replace(":host", "body"),
        bokeh=Resources("inline", components=["bokeh"]).render_js(),
        body=body + _inputs(chapters),
        script=script,
    ).encode()


def figures_zip(chapter: Chapter) -> bytes:
    """Each as SVG and PNG, as it is zoomed on screen."""
    from workbench.ui.plots.paper import figure_bytes, paper_figure, surface_paper_figure

    def drawn(part: Any) -> Any:
        if isinstance(part, Chart):
            return paper_figure(part.on_screen() or hv.render(part.object, backend="bokeh"))
        return surface_paper_figure(part.figure)

    figures = [part for part in _shown(chapter.content) if isinstance(part, Chart | SurfaceView)]
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, figure in enumerate(map(drawn, figures), 1):
            for kind in ("svg", "png"):
                archive.writestr(f"figure-{number}.{kind}", figure_bytes(figure, kind))
    return stream.getvalue()


def _shown(part: Any) -> Iterator[Any]:
    """Its text and figures in reading order, with the HTML that opens and closes each card and row."""
    owner = getattr(part, "owner", None)
    if isinstance(owner, Tabs):
        for name, tab in owner.tabs.items():
            if inner := [found for child in tab for found in _shown(child)]:
                yield from (markup.section(name), *inner)
    elif isinstance(owner, SurfaceView):
        yield from [owner] if owner.figure else []
    elif not getattr(part, "visible", True):
        return
    elif isinstance(part, Text | Chart):
        yield from [] if part.object is None else [part]
    elif isinstance(part, pn.Column | pn.Row) and (inner := [found for child in part for found in _shown(child)]):
        yield from ("<section>", *inner, "</section>") if CARD in part.css_classes else inner


def _settings(chapter: Chapter) -> str:
    frame = pd.DataFrame(chapter.settings, columns=["Setting", "Value"])
    table = markup.table(frame, scrolls=False) * bool(chapter.settings)
    code = f"<pre>{escape(chapter.script)}</pre>"
    return f"<section>{markup.subheading('Settings')}{table}{markup.section('As Python')}{code}</section>"


def _inputs(chapters: Sequence[Chapter]) -> str:
    """Each once, however many pages use it."""
    inputs = {(one["name"], one["sha256"]): one for chapter in chapters for one in chapter.inputs}.values()
    if not inputs:
        return ""
    table = pd.DataFrame(
        [(one["name"], one["role"], one["sha256"]) for one in inputs], columns=["Name", "Role", "SHA-256"]
    )
    notes = [
        Note.saved({**note, "text": f"{one['name']}: {note['text']}"}) for one in inputs for note in one["import_notes"]
    ]
    return (
        f"<article><h1>Inputs</h1><section>{markup.table(table, len(table))}{markup.notes(notes)}</section></article>"
    )
