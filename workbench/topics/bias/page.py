"""`/bias`: what the circuit gets wrong, and what correcting it gains."""

import pandas as pd
import panel_material_ui as mui

from workbench.core.bias.interface import INPUTS
from workbench.topics.bias.model import Bias
from workbench.topics.bias.other_circuit import OtherCircuit, circuit_name, other_settings
from workbench.topics.bias.plots import soc_trials_figure, voltage_trials_figure
from workbench.topics.bias.surface_plot import surface_figure
from workbench.topics.bias.trials import BiasTrials
from workbench.topics.cell.base_page import CellBasedPage
from workbench.topics.cell.script import bias_arguments, cell_code, fit_code, revision_code
from workbench.topics.cell.workspace import CellWorkspace, Retraining
from workbench.topics.data.script import call, keywords, script
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.parts import WIDE, Chart, Tabs, Text, card, csv_download, folded, job_status, row, stack
from workbench.ui.plots.live import Drawing
from workbench.ui.surface_view import SurfaceView

_LEAD = "The surface is what the circuit gets wrong. Where its 95 % sheets part, the training drives say little."
_SEEN = "Here each drive is left out of the bias model alone. The circuit has seen it, and so errs less."
_TRAINING = ("training", "inputs", "gp_mean")
_LEARNING = ("as_published", *_TRAINING)
_PROCESS = ("length_scale", "noise_v")


class BiasPage(CellBasedPage):
    route, title, group = "bias", "Model bias", "Model"
    teaser = (
        "Learn its bias",
        "What the circuit gets wrong on drive cycles, how sure that is, and what correcting it gains.",
        "See the surface",
    )

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__(workspace, workspace.model("bias", Bias))
        self.trials = workspace.model("bias-trials", BiasTrials)
        self.other = workspace.model("bias-circuits", OtherCircuit)
        self.lay_out(self._controls(), self._content())
        # Fed only while the page is on show, since validation is too slow to run unseen.
        self.follow(
            workspace, ["cell", "entries"], lambda: self.model.param.update(cell=workspace.cell, data=workspace.entries)
        )
        self.follow(self.model, ["result"], self._draw_surface)
        self.follow(self.other, ["result"], self._draw_surfaces)
        self.follow(self.trials, ["result", "busy"], self._draw_trials)
        self.follow(self.trials.stages["validating"], ["value"], self._draw_validation)

    def keep(self) -> None:
        """Put the bias model on show into the cell, for every page."""
        learned, retraining = self.trials.stages["learning"].value, self._retraining()
        if learned is not None:
            self.model.regressors.pop(self.model.kind, None)
            self.model.given = {
                name: value for name, value in self.model.given.items() if name not in (*_LEARNING, *_PROCESS)
            }
            self.workspace.adopt(learned, retraining)

    def script(self) -> str:
        lines, shown = [cell_code(self.workspace)], self.model.result
        if shown is not None:
            own = self._retraining()
            if len(self.model.drives) > 1:
                arguments = bias_arguments(self.model.drives, [own.kind], own.settings)
                lines += [call("validation = wb.cross_validate", arguments), "print(validation.table)"]
            lines += [revision_code(own)] * (not shown.is_cells_own)
            axes = [repr(shown.grid.x_name), repr(shown.grid.y_name), *keywords(shown.held)]
            if (other := self.other.result) is not None:
                settings = other_settings(shown.recipe.cell, self.workspace.fit_choices.settings)
                learning = bias_arguments(own.drives, own.kind, other.recipe.settings, "other")
                lines += [fit_code(self.workspace, settings, "other"), call("other = wb.learn_bias", learning)]
                lines.append(f"other.bias({shown.kind!r}).plot_surface({', '.join(axes)})")
            lines.append(f"cell.bias({shown.kind!r}).plot_surface({', '.join(axes)})")
        return script(*lines)

    def _retraining(self) -> Retraining:
        recipe, bias = self.model.result.recipe, self.model.result.model
        kind = bias.regression.regressor if hasattr(bias, "regression") else recipe.kind.name
        return Retraining(kind, recipe.drives, recipe.settings)

    def _controls(self) -> list[object]:
        self._keep = mui.Button(label="Keep it in the cell", size="small", on_click=lambda _: self.keep(), **WIDE)
        self._back = text_button("Undo", lambda: self.model.reset(*_LEARNING, *_PROCESS))
        return [
            self.control("kind"),
            stack(self.control("as_published"), self.control(self.other.param.side_by_side), gap=0),
            *map(self.control, _PROCESS),
            row(self._keep, self._back),
            stack(Text(markup.section("Surface")), *map(self.control, ("x", "y", *INPUTS)), gap=16),
            self.control(self.trials.param.test),
            folded("Training", *map(self.control, _TRAINING), collapsed=False),
        ]

    def _content(self) -> list[object]:
        validating = self.trials.stages["validating"]
        self._notes, self._gains, self._test_notes, self._table, self._table_notes = (Text() for _ in range(5))
        self._surface, self._other_surface = SurfaceView(), SurfaceView()
        self._verdict, self._other_verdict = Text(), Text()
        self._other_side = stack(self._other_verdict, self._other_surface, gap=4, min_width=0)
        self._uncertainty, self._voltage, self._soc = Chart(), Chart(), Chart()
        self._sides = row(stack(self._verdict, self._surface, gap=4, min_width=0), gap=16)
        self._sides.styles = self._sides.styles | {"align-items": "start"}
        grid = csv_download("Grid", lambda: self.model.result.table, "bias.csv")
        self._shape = stack(
            card(
                "The bias",
                job_status(*self.other.required_jobs),
                self._sides,
                hint="Its mean lies between the 95 % sheets.\nDrag to turn it.",
                actions=(grid,),
            ),
            card(
                "How sure it is",
                self._uncertainty,
                hint="Dots are training points. The slices are at three values of the Y axis.",
            ),
        )
        self._before_after = card(
            "Before and after, on the test drive",
            self._test_notes,
            self._gains,
            Tabs({"Voltage": self._voltage, "SOC": self._soc}),
            hint="Down to 20 % SOC. The voltage runs free, and SOC starts from a guess 20 points off.",
            actions=(csv_download("Data", self._trials_table, "before-and-after.csv"),),
        )
        self._table_download = csv_download("Table", lambda: validating.value.table, "cross-validation.csv")
        self._validation = card(
            "Cross-validation",
            job_status(validating),
            self._table_notes,
            self._table,
            hint="Each drive is left out in turn, and the model is learned and tuned on the others.",
            actions=(self._table_download,),
        )
        testing = job_status(*self.trials.required_jobs)
        return [self.status(), self._shape, self._notes, testing, self._before_after, self._validation]

    def _draw_surface(self) -> None:
        shown, cell = self.model.result, self.workspace.cell
        self.introduce(_LEAD, cell is not None and cell.simulated)
        self._shape.visible = self._validation.visible = shown is not None
        self._notes.write(markup.warnings(shown.drive_notes if shown else ()))
        self._back.disabled = shown is not None and shown.is_cells_own
        self.trials.param.update(shown=shown, drives=self.model.drives)
        self._draw_validation()
        workspace = self.workspace
        self.other.param.update(shown=shown, entries=workspace.entries, fit_settings=workspace.fit_choices.settings)
        self._draw_surfaces()
        self._uncertainty.follow(self.model.drawing())

    def _draw_surfaces(self) -> None:
        shown, other = self.model.result, self.other.result
        if shown is None:
            return
        sides = ((shown, self._verdict, self._surface), (other, self._other_verdict, self._other_surface))
        for bias, verdict, view in sides[: 2 if other else 1]:
            name = markup.section(f"Of {circuit_name(bias.recipe.cell)}")
            name += markup.small(_SEEN) * (bias.recipe.cell.model.from_drives and not bias.is_cells_own)
            note = bias.notes[-1]
            facts_say_it = (bias.gain or 0) > 0 and note.level != "warning"
            verdict.write(name + markup.facts(bias.facts(), quiet=True) + markup.notes([] if facts_say_it else [note]))
            view.draw(surface_figure(bias.grid, other and (other if bias is shown else shown).grid))
        if (other is not None) != (self._other_side in self._sides):
            self._sides.objects = [self._sides[0], *[self._other_side] * (other is not None)]

    def _draw_trials(self) -> None:
        found = self.trials.result
        self._keep.disabled, self._before_after.visible = (
            self.trials.stages["learning"].value is None,
            found is not None,
        )
        if found is None:
            return
        before, after = found.trials
        gains = {
            "Drive": after.drive.samples.name,
            "Voltage RMSE": f"{1000 * before.voltage_rmse_v:.1f} → {1000 * after.voltage_rmse_v:.1f} mV",
            "Voltage band holds": f"{100 * after.voltage_coverage:.0f} %",
            "SOC RMSE": f"{100 * before.score.rmse:.2f} → {100 * after.score.rmse:.2f} points",
        }
        self._gains.write(markup.facts(gains))
        self._test_notes.write(markup.warnings(found.notes))
        layout = (found.entry, after.kind, len(after.drive.samples))
        self._voltage.follow(Drawing(voltage_trials_figure, found.trials, layout))
        self._soc.follow(Drawing(soc_trials_figure, found.trials, layout))

    def _draw_validation(self) -> None:
        found = self.trials.stages["validating"].value
        self._table_download.visible = found is not None
        too_few = markup.small("This needs two or more drive cycles.") * (len(self.model.drives) < 2)
        self._table.write(markup.table(found.readable()) if found else too_few)
        self._table_notes.write(markup.notes(found.notes if found else ()))

    def _trials_table(self) -> pd.DataFrame:
        before, after = self.trials.result.trials
        samples = before.drive.samples
        table = {
            "test_time_second": samples.time_s,
            "voltage_volt": samples.voltage_v,
            "reference_soc": before.drive.soc,
        }
        for name, one in (("circuit", before), ("corrected", after)):
            table |= {f"{name}_voltage_volt": one.voltage_v, f"{name}_soc": one.estimate.soc}
        return pd.DataFrame(table)


PAGES = (BiasPage,)
