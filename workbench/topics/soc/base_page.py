"""What the pages share that run SOC estimators: their controls, their plot and their scores."""

from typing import Any

import panel as pn
import param

from workbench.core.faults import Faults
from workbench.io.summary import duration
from workbench.topics.cell.base_page import CellBasedPage
from workbench.topics.cell.script import cell_code, changed_fields
from workbench.topics.data.script import call, reading, script
from workbench.topics.soc.model import FAULTS, Estimation
from workbench.topics.soc.plug_in import PlugIn, installed
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.knobs import in_words, title_of
from workbench.ui.parts import Chart, Text, card, csv_download, stack


class EstimationPage(CellBasedPage):
    model: Estimation

    def fault_controls(self, leaving_out: tuple[str, ...] = ()) -> list[Any]:
        faults = (name for name in self.model.knobs if name in FAULTS and name not in leaving_out)
        return [*map(self.control, faults), text_button("No faults", lambda: setattr(self.model, "faults", None))]

    def setting_controls(self, of_kind: type = param.Parameter, but: type | tuple[()] = ()) -> pn.Column:
        """Those of whichever method is chosen."""
        model, box, made = self.model, stack(gap=18), dict[tuple[str, str], Any]()

        def fill() -> None:
            knobs: list[Any] = [model.param[name] for name in model.setting_knobs.values()]
            knobs = [one for one in knobs if isinstance(one, of_kind) and not isinstance(one, but)]
            wanted = [(one.name, title_of(one)) for one in knobs]
            made.update({key: self.control(key[0]) for key in wanted if key not in made})
            if (controls := [made[key] for key in wanted]) != box.objects:
                box.objects = controls

        self.follow(model, ["result", "error"], fill)
        return box

    def reset_button(self) -> Any:
        def reset() -> None:
            if knobs := self.model.setting_knobs:
                self.model.reset(*knobs.values())

        return text_button("Back to the fit's values", reset)

    def result_cards(self) -> pn.Column:
        model = self.model
        notes, scores, title, health, chart = Text(), Text(), Text(), Text(), Chart()
        estimates = csv_download("Estimates", lambda: model.comparison.table, "soc.csv")
        cards = stack(
            card(title, chart, health, actions=(estimates,)),
            notes,
            card(
                "Errors against the reference",
                scores,
                hint=f"After the first {duration(model.SETTLING_S)}. An honest band holds 95 % of the time.",
                actions=(csv_download("Scores", lambda: model.comparison.scores, "scores.csv"),),
            ),
        )

        def draw() -> None:
            found, cards.visible = model.comparison, model.result is not None
            if model.result is not None:
                chart.follow(model.drawing())
                notes.write(markup.warnings(found.notes))
                scores.write(markup.table(found.readable_scores(cost=True), scrolls=False))
                health.write("".join(markup.facts(one.health_facts()) for one in found.results.values()))
                start = f"{100 * found.reference[0]:.1f} %"
                hint = f"The reference is the Coulomb count from {start}. Shading is the 95 % band."
                title.write(markup.subheading(found.recording.name, f"{hint} {self._changes_in_words()}"))

        self.follow(model, ["result"], draw)
        return cards

    def script(self) -> str:
        model = self.model
        if model.result is None or model.entry is None:
            return script()
        methods = [model.methods[name] for name in model.comparison.results]
        arguments = [
            "cell",
            reading(model.entry),
            f"soc0={model.soc0:.6g}",
            f"methods=[{', '.join(map(_named, methods))}]",
        ]
        published = {model.runs_as_published(method) for method in methods if method.PUBLISHED} == {True}
        by_method = model.settings_by_method if published else {one.name: model.settings_of(one) for one in methods}
        if settings := {name: one for name, one in by_method.items() if one and name in model.comparison.results}:
            arguments.append(f"settings={settings!r}")
        if published:
            arguments.append("as_published=True")
        if "bias" in model.given and any(method.any_bias for method in methods):
            arguments.append(f"bias={model.bias!r}")
        if model.reference_soc0 is not None:
            arguments.append(f"reference_soc0={model.reference_soc0!r}")
        if model.faults != Faults():
            arguments.append(f"faults=wb.Faults({', '.join(changed_fields(model.faults))})")
        if model.SETTLING_S != Estimation.SETTLING_S:
            arguments.append(f"settling_s={model.SETTLING_S!r}")
        comparison = call("comparison = wb.compare_soc", arguments)
        return script(cell_code(self.workspace), comparison, "print(comparison.scores)", "comparison.plot()")

    def _changes_in_words(self) -> str:
        """What shapes the result from behind a fold, or from another method's settings."""
        model = self.model
        sizes: list[Any] = [
            model.param[name]
            for name in FAULTS
            if getattr(Faults, name) == 0 and name != "seed" and getattr(model, name)
        ]
        faults = ", ".join(f"{title_of(one).lower()} {in_words(one, getattr(model, one.name))}" for one in sizes)
        results = model.comparison.results
        changed = ", ".join(
            results[name].label for name, one in model.settings_by_method.items() if one and name in results
        )
        return f"Sensor faults: {faults}. " * bool(faults) + f"Set by hand: {changed}." * bool(changed)


def _named(method: Any) -> str:
    """A class that was given in a notebook is there for the script too."""
    return method.__name__ if issubclass(method, PlugIn) and method.name not in installed() else repr(method.name)
