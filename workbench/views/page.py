"""What every page has: a heading with one sentence, a few controls, and its content."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param
from panel.viewable import Viewer

from workbench.api.inputs import provenance_of
from workbench.models.session import Session
from workbench.views.notebook import mimebundle
from workbench.views.parts import Chart, Text, copy_as_python, row, slow_download, stack
from workbench.views.report import figures_zip, report_bytes

CONTROLS_WIDTH = 272
_FOLLOWS_SCROLL = {
    "position": "sticky",
    "top": "12px",
    "max-height": "calc(100vh - 96px)",
    "overflow": "hidden auto",
    "padding-top": "8px",
}


class Page(Viewer):
    """Displays on its own in a notebook. In the app it redraws only while it is the page on show."""

    title: ClassVar[str]

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.workspace = session, session.workspace
        self.heading = Text()
        self._on_show = True
        self._overdue: dict[Callable[[], None], None] = {}
        self._layout: Any = None

    def lay_out(self, controls: Iterable[Any], content: Iterable[Any], script: Callable[[], str]) -> None:
        self.script = script
        self.controls = stack(*controls, gap=18, sizing_mode=None, width=CONTROLS_WIDTH)
        self.controls.styles = self.controls.styles | _FOLLOWS_SCROLL
        actions = row(*self.downloads(), copy_as_python(script), sizing_mode=None, align="start")
        self.content = stack(row(self.heading, actions, gap=16), *content, min_width=0)
        self._layout = pn.Row(
            self.controls, self.content, styles={"gap": "24px"}, sizing_mode="stretch_width", margin=(12, 18)
        )

    def downloads(self) -> list[Any]:
        name = self.title.lower().replace(" ", "-").replace("/", "")
        report = partial(report_bytes, [self], self.title)
        return [
            slow_download("Report", report, f"{name}.html"),
            slow_download("Figures", partial(figures_zip, self), f"{name}-figures.zip"),
        ]

    def inputs(self) -> list[dict[str, Any]]:
        """The provenance of what the page rests on."""
        entries, cell = self.workspace.entries, self.workspace.cell
        loaded = [provenance_of(one.recording, one.role) for one in entries if one.recording and one.role != "ageing"]
        return [*(cell.provenance["inputs"] if cell else ()), *loaded]

    def finish(self) -> None:
        """Draw whatever was put off until it is looked at."""

    def follow(self, source: param.Parameterized, names: list[str], redraw: Callable[[], None]) -> None:
        """Call `redraw` now, and whenever those parameters change."""

        def changed(*_: object) -> None:
            if self._on_show:
                with pn.io.hold():
                    redraw()
            else:
                self._overdue[redraw] = None

        source.param.watch(changed, names)
        redraw()

    def pause(self) -> None:
        """Put off redrawing until `resume`."""
        self._on_show = False

    def first_plot_first(self) -> Callable[[], None]:
        """Take the other plots off the page until the function given back is called, so that it opens sooner."""
        later = [(chart, chart.object) for chart in self._layout.select(Chart) if chart.object is not None][1:]
        for chart, _ in later:
            chart.object = None

        def put_back() -> None:
            for chart, figure in later:
                chart.object = figure

        return put_back

    def release(self) -> None:
        for chart in self._layout.select(Chart):
            chart.release()

    def resume(self) -> None:
        self._on_show = True
        while self._overdue:
            redraw = next(iter(self._overdue))
            del self._overdue[redraw]
            redraw()

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return mimebundle(self._create_view(), include, exclude)

    def __panel__(self) -> Any:
        return self._layout
