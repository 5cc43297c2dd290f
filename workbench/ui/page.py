"""What every page has: a heading with one sentence, a few controls, and its content."""

from collections.abc import Callable, Iterable
from typing import Any, ClassVar

import panel as pn
import param
from panel.viewable import Viewer

from workbench.ui import markup
from workbench.ui.controls import control
from workbench.ui.knobs import in_words, is_shown, title_of
from workbench.ui.panel_internals import mimebundle, release
from workbench.ui.parts import Chart, Text, copy_as_python, row, slow_download, stack
from workbench.ui.report import Chapter, figures_zip, report_bytes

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

    route: ClassVar[str]
    title: ClassVar[str]
    group: ClassVar[str] = ""  # in the navigation
    teaser: ClassVar[tuple[str, str, str]]  # its card on the home page: a title, a sentence and an invitation

    def __init__(self, model: Any = None) -> None:
        super().__init__()
        self.model = model
        self.heading = Text()
        self._parameters: list[Any] = []
        self._on_show = True
        self._overdue: dict[Callable[[], None], None] = {}
        self._layout: Any = None

    @classmethod
    def prepare(cls, workspace: Any) -> None:
        """Work out, before any visitor comes, what it will show of the bundled examples."""

    def lay_out(self, controls: Iterable[Any], content: Iterable[Any]) -> None:
        side = stack(*controls, gap=18, sizing_mode=None, width=CONTROLS_WIDTH)
        side.styles = side.styles | _FOLLOWS_SCROLL
        actions = row(*self.downloads(), copy_as_python(self.script), sizing_mode=None, align="start")
        self.content = stack(row(self.heading, actions, gap=16), *content, min_width=0)
        self._layout = pn.Row(side, self.content, styles={"gap": "24px"}, sizing_mode="stretch_width", margin=(12, 18))

    def control(self, knob: Any, **look: Any) -> Any:
        """For one of the model's knobs by name, or any parameter. A report lists its value."""
        parameter = self.model.param[knob] if isinstance(knob, str) else knob
        self._parameters.append(parameter)
        return control(parameter, **look)

    def introduce(self, lead: str, simulated: bool = False) -> None:
        self.heading.write(markup.heading(self.title, lead, simulated))

    def script(self) -> str:
        """The Python that reproduces what it shows."""
        raise NotImplementedError

    def inputs(self) -> list[dict[str, Any]]:
        """The provenance of what it rests on."""
        raise NotImplementedError

    def finish(self) -> None:
        """Draw whatever was put off until it is looked at."""

    def chapter(self) -> Chapter:
        self.finish()
        shown = [one for one in dict.fromkeys(self._parameters) if is_shown(one)]
        settings = [(title_of(one), in_words(one, getattr(one.owner, one.name))) for one in shown]
        return Chapter(self.content, settings, self.script(), self.inputs())

    def downloads(self) -> list[Any]:
        name = self.title.lower().replace(" ", "-").replace("/", "")
        return [
            slow_download("Report", lambda: report_bytes([self.chapter()], self.title), f"{name}.html"),
            slow_download("Figures", lambda: figures_zip(self.chapter()), f"{name}-figures.zip"),
        ]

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

    def resume(self) -> None:
        self._on_show = True
        while self._overdue:
            redraw = next(iter(self._overdue))
            del self._overdue[redraw]
            redraw()

    def take_later_plots(self) -> list[tuple[Chart, Any]]:
        """Take all plots but the first off the page, so that it opens sooner. Each comes with its figure."""
        later = [(chart, chart.object) for chart in self._layout.select(Chart) if chart.object is not None][1:]
        for chart, _ in later:
            chart.object = None
        return later

    def release(self) -> None:
        for chart in self._layout.select(Chart):
            release(chart)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        return mimebundle(self, include, exclude)

    def __panel__(self) -> Any:
        return self._layout
