"""`/ica`: incremental capacity on fixed support vectors."""

from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as mui

from workbench.core.health.invariance import shared_vectors
from workbench.errors import FitError, Note
from workbench.topics.data.script import keywords, script
from workbench.topics.data.workspace import Workspace
from workbench.topics.health.base_page import AgeingPage, ageing_model
from workbench.topics.ica.model import SVR_SETTINGS, WINDOW_KNOBS, Ica
from workbench.topics.ica.plane_model import PlaneMapper
from workbench.topics.ica.plane_plot import PlaneView, plane_figure
from workbench.topics.ica.plots import life_figure, regression_figure
from workbench.topics.ica.svr import svr_of
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.parts import Chart, Text, card, csv_download, folded, job_status, row, stack
from workbench.ui.plots.live import Drawing

_LEAD = "A few support vectors give a smooth dQ/dV, whose peaks move as the cell ages.\nMove σ, ε and w."


class IcaPage(AgeingPage):
    route, title, group = "ica", "dQ/dV", "Health"
    teaser = (
        "Read the peaks",
        "Smooth dQ/dV curves from a few support vectors, with their peaks followed over life.",
        "See the peaks",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, ageing_model(workspace, "ica", Ica))
        self._mapper = workspace.model("plane", PlaneMapper)
        self._following = self._mapper.stages["following"]
        self._choose = text_button("Choose them for me", lambda: self.model.reset(*SVR_SETTINGS), variant="outlined")
        plane = folded("In the plane", *map(self.control, ("p1", "p2", "tolerance_v")))
        self.lay_out(
            [
                self.choosers(),
                self.control("direction"),
                *map(self.control, ("as_published", *WINDOW_KNOBS, *SVR_SETTINGS)),
                self._choose,
                plane,
                self.own_files(),
            ],
            self._content(),
        )
        self.follow(self.model, ["result"], self._draw_fit)
        self.follow(self._following, ["value"], self._draw_life)
        self.follow(self._mapper, ["result", "busy"], self._draw_plane)

    @classmethod
    def prepare(cls, workspace: Workspace) -> None:
        workspace.model("plane", PlaneMapper, ica=ageing_model(workspace, "ica", Ica).result.whole)

    def inputs(self) -> list[dict[str, Any]]:
        return [test.provenance()] if (test := self.model.test) else []

    def script(self) -> str:
        model = self.model
        if model.test is None:
            return script()
        given = keywords({name: getattr(model, name) for name in SVR_SETTINGS if not self._choose.disabled})
        given += keywords({"direction": model.direction})
        if model.as_published:
            given += keywords({"window": (model.window_start, model.window_end), "points": model.points})
        plane = [repr(self._mapper.view), *keywords({"tolerance_v": model.tolerance_v, "point": (model.p1, model.p2)})]
        ica = f"ica = {self.test_code(model.test)}.ica({', '.join(given)})"
        lines, fit = [ica, "print(ica.peaks)"], "ica"
        if self._mapper.has_own_fit:
            own = keywords({"as_published": True, "epsilon_v": self._mapper.epsilon_v, "direction": model.direction})
            lines.append(f"in_window = {self.test_code(model.test)}.ica({', '.join(own)})")
            fit = "in_window"
        return script(*lines, f"{fit}.svr.plot_plane({', '.join(plane)})", "ica.plot()")

    def _content(self) -> list[object]:
        self._fit_facts, self._notes, self._plane_facts = Text(), Text(), Text()
        self._fit, self._curves, self._vectors, self._plane = (Chart() for _ in range(4))
        knobs = self._mapper.param
        choices = (self.control(knobs[name], sizing_mode=None, width=220) for name in ("fit", "view"))
        self._verdict = Text()
        self._fit_card = card(
            "The first sweep", self._fit_facts, self._fit, hint="Its vectors serve every later cycle."
        )
        self._plane_body = stack(self._verdict, self._plane, self._plane_facts)
        self._life_cards = stack(
            card(
                "Where the vectors hold",
                row(*choices, self.control(knobs.epsilon_v), gap=16),
                job_status(*(self._mapper.stages[name] for name in ("windowing", "mapping"))),
                self._plane_body,
                hint="Each point is an aged voltage p₂V² + p₁V + p₀.\nClick one to see its curve and vectors.",
                actions=(self._saving("Cycles", "table"),),
            ),
            card(
                "Over life",
                self._curves,
                self._notes,
                hint="Each curve is one least-squares fit on those vectors.",
                actions=(self._saving("Curves", "curves"), self._saving("Peaks", "peaks")),
            ),
            card(
                "Support vectors over life",
                self._vectors,
                hint="Where a new linear program puts them, for each cycle.",
                actions=(self._saving("Vectors", "vectors"),),
            ),
        )
        return [self.status(), self._fit_card, job_status(self._following), self._life_cards]

    def _saving(self, label: str, table: str) -> mui.FileDownload:
        return csv_download(label, lambda: getattr(self.model.result, table), f"ic-{label.lower()}.csv")

    def _draw_fit(self) -> None:
        found = self.model.result
        self.introduce(_LEAD, found is not None and found.simulated)
        self._fit_card.visible, self._choose.disabled = (
            found is not None,
            not self.model.given.keys() & set(SVR_SETTINGS),
        )
        self._mapper.ica = found and found.whole
        if found is None:
            self._life_cards.visible = False
            return
        svr = svr_of(found.reference)
        self._fit_facts.write(markup.facts(svr.facts(), quiet=True))
        self._fit.follow(Drawing(regression_figure, svr.regression))
        self._draw_plane()

    def _draw_life(self) -> None:
        if (ica := self._following.value) is not None:
            self._life_cards.visible = True
            self._notes.write(markup.notes(ica.notes))
            self._curves.follow(Drawing(partial(life_figure, sheets=("ic", "peaks", "dv", "voltage")), ica.life))
            self._vectors.follow(Drawing(partial(life_figure, sheets=("vectors",)), ica.life))

    def _draw_plane(self) -> None:
        plane, found = self._mapper.result, self.model.result
        self._plane_body.visible = plane is not None or any(job.running for job in self._mapper.required_jobs)
        if plane is None or found is None:
            return
        if not self._mapper.has_own_fit and plane.invariance is not found.reference.invariance:
            return  # it is of the fit before
        try:
            shown = PlaneView.at(plane, found.tolerance_v, found.point)
        except FitError as error:
            self._verdict.write(markup.notes([], str(error)))
            return
        invariance, measured = plane.invariance, plane.measured[:, :2]
        facts = {
            "Strict region": f"{100 * invariance.strict_share:.3g} % of the square ±10",
            "Monotone wedge": f"{100 * invariance.wedge_share:.3g} %",
            "Cycles in the strict region": f"{invariance.is_strict(measured).sum()} of {len(measured)}",
            "Vectors in both fits, of those in either": f"{shared_vectors(invariance.fit, shown.fit):.0%}",
        }
        self._plane_facts.write(markup.facts(facts, quiet=True))
        point = f"p₁ {found.point[0]:.4g}, p₂ {found.point[1]:.4g}"
        self._verdict.write(markup.notes([Note(f"{point}: {' '.join(shown.verdict)}")]))
        self._plane.follow(Drawing(partial(plane_figure, clicked=self._click), shown))

    def _click(self, x: float, y: float) -> None:
        if self._mapper.result is None:  # the last plane stays on show while the next is mapped
            return
        p1, p2 = np.clip(self._mapper.result.window.points(np.array([x, y]))[0], *self.model.param.p1.bounds).tolist()
        self.model.param.update(p1=p1, p2=p2)


PAGES = (IcaPage,)
