"""`/cv`: the constant-voltage current, and health over life."""

from typing import Any

import pandas as pd

from workbench.core.health.one_feature import FEATURE_LABELS
from workbench.io.saved.soh_file import soh_bytes
from workbench.topics.data.script import script
from workbench.topics.data.workspace import Workspace
from workbench.topics.health.base_page import AgeingPage, ageing_model
from workbench.topics.health.cv_plots import FIT_LOOKS
from workbench.topics.health.model import FEATURES, Cv
from workbench.topics.health.soh import score_table
from workbench.topics.health.soh_plots import health_figure
from workbench.ui import markup
from workbench.ui.parts import Chart, Text, card, csv_download, download, folded, job_status, stack

_LEAD = "As a cell ages, the current of its constant-voltage phase dies away more slowly.\nStep through the cycles."
_FIT_COLUMNS = {"fast_a": "I₁ (A)", "tau1_s": "τ₁ (s)", "slow_a": "I₂ (A)", "tau2_s": "τ₂ (s)"}


class CvPage(AgeingPage):
    route, title, group = "cv", "CV current", "Health"
    teaser = (
        "Read state of health",
        "Capacity over life from the shape of a charge, with a band, even from the CV phase alone.",
        "See the cells age",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, ageing_model(workspace, "cv", Cv, health_model=workspace.param.health_model))
        self._learning, self._comparing = self.model.stages["learning"], self.model.stages["comparing"]
        more = folded("Maps and capacity", *map(self.control, ("form", "reference", "nominal_ah")))
        controls = [self.control("cycle", as_slider=True), self.control("fit"), self.control("method")]
        controls += [self.control("as_published"), more]
        self.lay_out([self.choosers(), *controls, self.own_files()], self._content())
        self.follow(self.model, ["result"], self._draw_fits)
        self.follow(self._comparing, ["value"], self._draw_features)
        self.follow(self._learning, ["value"], self._draw_health)

    @classmethod
    def prepare(cls, workspace: Workspace) -> None:
        ageing_model(workspace, "cv", Cv)

    def inputs(self) -> list[dict[str, Any]]:
        return [test.provenance() for test in self.model.cells.tests]

    def script(self) -> str:
        model, saved, health = self.model, self.workspace.health_model, self._learning.value
        if model.test is None:
            return script()
        tests, options = model.cells.tests, f"nominal_ah={model.nominal!r}, form={model.form!r}"
        shown, method = f"cells[{tests.index(model.test)}]", model.regressors.get(model.method, model.method)
        lines = ["cells = [", *(f"    {self.test_code(test)}," for test in tests), "]"]
        lines += [f"fits = {shown}.cv_fits({model.cycle})", "print(fits.table)"]
        if model.reference is not None:
            arguments = f"{options}, features={list(FEATURES)!r}, reference={model.reference!r}"
            lines.append(f"print(wb.compare_features(cells, {arguments}).rmse)")
        lines.append(
            f"model = wb.load_soh({saved.name!r})"
            if saved
            else f"model = wb.fit_soh(cells, {options}, method={method!r})"
        )
        plot = "model.plot()" if health and health.model.left_out else f"model.predict({shown}).plot()"
        return script(*lines, "print(model.validation)", plot)

    def _content(self) -> list[object]:
        model = self.model
        self._fit_title, self._fit_notes, self._fit_table, self._fit_chart = Text(), Text(), Text(), Chart()
        self._feature_table, self._feature_notes, self._feature_chart = Text(), Text(), Chart()
        self._health_facts, self._health_notes, self._health_table, self._health_chart = Text(), Text(), Text(), Chart()
        self._health_title = Text()
        self._fit_body = stack(self._fit_chart, self._fit_table)
        self._feature_body = stack(self._feature_chart, self._feature_table, self._feature_notes)
        self._health_body = stack(self._health_facts, self._health_chart, self._health_table, self._health_notes)
        self._fit_saves = (
            csv_download("Current", lambda: model.result.table, "cv-current.csv"),
            csv_download("Fits", lambda: model.result.fits.table.reset_index(), "cv-fits.csv"),
        )
        self._feature_save = csv_download("Table", lambda: self._comparing.value.table, "cv-features.csv")
        self._health_saves = (
            csv_download("Table", self._health_frame, "health.csv"),
            download("Model", lambda: soh_bytes(self._learning.value.model.record), "soh.json"),
        )
        self._cards = stack(
            card(self._fit_title, self._fit_notes, self._fit_body, actions=self._fit_saves),
            card(self._health_title, job_status(self._learning), self._health_body, actions=self._health_saves),
            card(
                "Features against capacity",
                job_status(self._comparing),
                self._feature_body,
                hint="The map is fitted to the reference cell, and tested on the others.",
                actions=(self._feature_save,),
            ),
        )
        return [self.status(), self._cards]

    def _draw_fits(self) -> None:
        model, test = self.model, self.model.test
        self.introduce(_LEAD, any(test.simulated for test in model.cells.tests))
        self._cards.visible = model.result is not None
        if model.result is None or test is None:
            return
        found, charge = model.result.fits, test.cycle(model.cycle).charged()
        hint = f"A {charge.protocol} charge, with {len(charge.cv):,} points in {charge.cv.duration_s:,.0f} s of CV."
        self._fit_title.write(markup.subheading(f"Cycle {model.cycle} of {test.name}", hint))
        self._fit_notes.write(markup.notes(found.notes))
        self._fit_body.visible = len(found.time_s) > 0
        for button in self._fit_saves:
            button.visible = bool(found.fits)
        table = found.table
        shown = table[list(_FIT_COLUMNS)].rename(columns=_FIT_COLUMNS).map(lambda value: float(f"{value:.3g}"))
        shown["RMSE (mA)"], shown["Time (ms)"] = (
            (1000 * table[name]).astype(float).round(1) for name in ("rmse_a", "run_s")
        )
        shown.insert(0, "Fit", [FIT_LOOKS[name][0] for name in table.index])
        self._fit_table.write(markup.table(shown) if found.fits else "")
        self._fit_chart.follow(model.drawing())

    def _draw_features(self) -> None:
        found = self._comparing.value
        self._feature_body.visible = self._feature_save.visible = found is not None
        if found is None:
            return
        others = found.rmse.drop(found.reference)
        table = {
            "Feature": [FEATURE_LABELS[name] for name in found.rmse],
            "Correlation on the reference": found.correlation.loc[found.reference].round(3).to_numpy(),
            "RMSE on the reference (%)": (100 * found.rmse.loc[found.reference]).round(2).to_numpy(),
            "RMSE on the others (%)": (100 * others.mean()).round(2).to_numpy(),
        }
        self._feature_table.write(markup.table(pd.DataFrame(table)))
        self._feature_notes.write(markup.notes(found.notes))
        self._feature_chart.draw(found.plot)

    def _draw_health(self) -> None:
        found = self._learning.value
        self._health_body.visible = found is not None
        saved = self.workspace.health_model
        source = saved.name if saved else "a model that was trained without it"
        own = " It keeps its own nominal capacity." * bool(saved)
        self._health_title.write(markup.subheading("Health over life", f"Each cell is estimated by {source}.{own}"))
        for button in self._health_saves:
            button.visible = found is not None and bool(found.results)
        if found is None:
            return
        self._health_facts.write(markup.facts(found.model.facts()))
        self._health_notes.write(markup.notes(found.notes))
        validated = {score.cell: score for score in found.model.record.validation if found.model.left_out}
        scores = score_table([validated.get(one.test.name) or one.score for one in found.results if one.score])
        table = {
            "Cell": scores["cell"],
            "Cycles": scores["cycles"],
            "RMSE (%)": (100 * scores["rmse"]).round(2),
            "A constant's (%)": (100 * scores["constant_rmse"]).round(2),
            "A line's (%)": (100 * scores["line_rmse"]).round(2),
            "The band holds (%)": (100 * scores["coverage"]).astype(float).round(),
            "Its width (%)": (100 * scores["band_width"]).astype(float).round(1),
        }
        self._health_table.write(markup.table(pd.DataFrame(table)) if len(scores) else "")
        cells = [(result.test.life, result.estimates) for result in found.results]
        self._health_chart.draw(lambda: health_figure(cells, found.model.nominal_ah) if cells else None)

    def _health_frame(self) -> pd.DataFrame:
        results = self._learning.value.results
        tables = {one.test.name: one.table.assign(measured_ah=one.test.life.capacity_ah) for one in results}
        return pd.concat(tables, names=["cell"]).reset_index("cell")


PAGES = (CvPage,)
