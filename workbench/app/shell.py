"""The shell that makes the pages one app."""

import re
import secrets
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as mui
import param
from panel.custom import JSComponent
from panel.util import edit_readonly

from workbench.app.routes import PAGES
from workbench.app.studies_page import StudiesPage
from workbench.app.visits import Lab, Visit, Work
from workbench.io.saved.project import Project
from workbench.topics.cell.workspace import example_state
from workbench.ui import markup
from workbench.ui.event_loop import EventLoop
from workbench.ui.job import Job
from workbench.ui.page import Page
from workbench.ui.panel_internals import answer_early_input
from workbench.ui.parts import Chart, Text, job_status, stack
from workbench.ui.theme import ASSETS, STYLESHEET, THEME

STUDIES = "studies"
TITLES = {route: page.title for route, page in PAGES.items()} | {STUDIES: StudiesPage.title}

_COOKIE, _THEME_COOKIE = "workbench_visitor", "workbench_theme"
_NOTE_MARGIN = (12, 18, 0, 18)
_STAYS_IN_VIEW = {"position": "sticky", "top": "0", "z-index": "10", "backdrop-filter": "blur(24px)"}
_UNKEPT = (
    "Your changes are not being kept: {}. They will be lost if the server stops, so download what you need, and tell "
    "whoever runs it. This message goes once they are safe."
)


class Navigation(JSComponent):
    route = param.String()
    pages = param.Dict()
    groups = param.Dict()
    visitor_cookie = param.String()
    theme_cookie = param.String()
    user = param.String()
    study = param.String()
    reloads = param.Integer()

    _esm = (ASSETS / "navigation.js").read_text(encoding="utf-8")


def app(route: str = "", lab: Lab | None = None) -> mui.Page:
    """The whole app, opened at one page: on the study that the address names, or on the visitor's own work."""
    shell, logo = _Shell(route, lab or _usual_lab()), ASSETS / "logo.svg"
    page = mui.Page(
        title="Battery Workbench",
        logo=logo,
        favicon=logo,
        meta_apple_touch_icon=str(logo),
        header=[shell.navigation],
        main=[shell.body],
        theme_config=THEME,
        dark_theme="dark" in (pn.config.theme, pn.state.cookies.get(_THEME_COOKIE)),
        sx={"& .main": {"backgroundColor": "background.default"}},
    )

    def remember_theme(_: object) -> None:
        shell.navigation.theme_cookie = f"{_THEME_COOKIE}={'dark' if page.dark_theme else 'light'}"

    page.param.watch(remember_theme, "dark_theme")
    # Or every page would follow one busy light for the whole server, and each blink would walk all their models.
    with edit_readonly(page):
        page.busy = False
    return page


class _Shell:
    def __init__(self, route: str, lab: Lab) -> None:
        self._lab, self._on_event_loop = lab, EventLoop()
        answer_early_input(pn.state.curdoc)
        token, self._user = pn.state.cookies.get(_COOKIE, ""), str(pn.state.user or "")
        token = token if re.fullmatch(r"[\w-]{32}", token) else secrets.token_urlsafe(24)
        self._visitor = f"{token}/{self._user}"  # two people may log in from one browser
        study = (pn.state.session_args.get("study") or [b""])[0].decode(errors="replace")
        self.navigation = Navigation(
            route=route,
            pages=TITLES,
            groups={route: page.group for route, page in PAGES.items()},
            visitor_cookie=f"{_COOKIE}={token}",
            user=self._user,
            stylesheets=[STYLESHEET],
            margin=0,
        )
        self.body = pn.Column(sizing_mode="stretch_width", margin=0)
        self._pages: dict[str, Page] = {}
        self._unfinished: set[str] = set()
        if work := lab.at_hand(self._visitor, study):
            self._begin(work)
        else:
            opening, way_back = Job(self._on_event_loop), Text()
            opening.param.watch(lambda _: way_back.write('<a href="./studies?study=">Go to the studies</a>'), "error")
            self.body.append(stack(job_status(opening), way_back, margin=(24, 18)))
            opening.start(lambda progress: lab.opened(self._visitor, study, progress), self._begin)

    def _begin(self, work: Work) -> None:
        visit = self._visit = Visit(self._lab, self._visitor, self._user, work, self._on_event_loop)
        pn.state.on_session_destroyed(lambda _: self._close())
        visit.param.watch(lambda _: self.navigation.param.update(study=visit.study), "work")
        self.navigation.param.watch(lambda _: self._on_event_loop(self._show), "route")
        self._notes = [_unkept_banner(visit), *[Text(markup.notes(work.notes), margin=_NOTE_MARGIN)] * bool(work.notes)]
        self._show()

    def _show(self) -> None:
        current = self.navigation.route if self.navigation.route in TITLES else ""
        if current != STUDIES:
            self._visit.workspace.page = current
        for name, page in self._pages.items():
            if name != current:
                page.pause()
        if current not in self._pages:
            own = (
                StudiesPage(self._visit, self._reload) if current == STUDIES else PAGES[current](self._visit.workspace)
            )
            self._pages[current] = own
            # Until it is whole: a change made while the browser is still loading would be lost on the way.
            own.pause()
            self._unfinished.add(current)
            later = own.take_later_plots()
            self._on_event_loop(lambda: self._add_plots(current, later))
        if current not in self._unfinished:
            self._pages[current].resume()
        # The others are taken out, not hidden: the browser would lay every one of them out again at each change.
        if (layout := self._pages[current].__panel__()) not in self.body:
            self.body.objects = [*self._notes, layout]

    def _add_plots(self, route: str, later: list[tuple[Chart, Any]]) -> None:
        """From the top down, each made in a thread while the others are looked at."""
        if not later:
            self._unfinished.discard(route)
            return self._show()
        (chart, figure), job = later[0], Job(self._on_event_loop)

        def add(_: object) -> None:
            chart.object = figure
            self._add_plots(route, later[1:])

        job.param.watch(add, "error")
        return job.start(lambda _: chart.render_ahead(figure), add)

    def _close(self) -> None:
        self._visit.workspace.close()
        for page in self._pages.values():
            page.release()

    def _reload(self) -> None:
        self.navigation.reloads += 1


def _unkept_banner(visit: Visit) -> Text:
    banner = Text(margin=_NOTE_MARGIN, styles=_STAYS_IN_VIEW)

    def show(why: str) -> None:
        banner.write(markup.notes([], error=why and _UNKEPT.format(why)))

    param.bind(show, visit.param.why_unkept, watch=True)
    show(visit.why_unkept)
    return banner


@cache
def _usual_lab() -> Lab:
    return Lab(Project(), example_state())
