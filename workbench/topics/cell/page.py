"""`/cell`: the OCV, the tables and the fits, and tuning them by hand."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as mui

from workbench.core.cell.fitting.fit import CellFit, FitSettings
from workbench.core.cell.fitting.trace import VoltageTrace
from workbench.core.population.mean_cell import label_of, shown_as
from workbench.core.progress import Progress, silent
from workbench.io.saved.cell_file import cell_bytes
from workbench.topics.cell.base_page import CellBasedPage
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.fitting import with_training
from workbench.topics.cell.model import Circuit
from workbench.topics.cell.own_tables import OwnTables
from workbench.topics.cell.parameters import Parameters
from workbench.topics.cell.pinned_fit import PINNED, PINNED_FILE, PRESENT, PinnedFit
from workbench.topics.cell.plots import trace_figure
from workbench.topics.cell.script import cell_code
from workbench.topics.cell.workspace import CellWorkspace, fit_inputs_of
from workbench.topics.data.entries import Entry
from workbench.topics.data.script import call, keywords, reading, script
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.parts import WIDE, Chart, Text, card, csv_download, download, folded, row, stack
from workbench.ui.stage import SLOW


class CellPage(CellBasedPage):
    route, title, group = "cell", "Cell model", "Model"
    teaser = (
        "Check the cell model",
        "The OCV and the RC tables with their errors, to check and to tune by hand.",
        "See the fit",
    )

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__(workspace, workspace.model("circuit", Circuit, data=workspace.param.entries))
        self._pinned = PinnedFit(workspace)
        self.lay_out(self._controls(), self._content())
        self._refit = workspace.new_stage(SLOW)
        self.follow(workspace, ["cell", "circuit_so_far"], self._draw)
        self.follow(self._refit, ["value"], self._draw_fits)
        self.follow(self.model, ["result", "edited"], self._draw_tuning)
        self.follow(self._pinned.comparing, ["value"], self._pinned.draw)
        self.follow(workspace, ["pinned", "cell"], self._compare)
        self.follow(self.model, ["result"], self._compare)
        self.follow(self._temperature, ["value"], self._draw_tables)
        self.follow(self._trace_choice, ["value"], self._draw_trace)

    @classmethod
    def prepare(cls, workspace: CellWorkspace) -> None:
        workspace.cell.training = _training(workspace.cell, workspace.entries, workspace.fit_choices.settings, silent)

    @property
    def _cell(self) -> Any:
        return self.workspace.cell or self.workspace.circuit_so_far

    def script(self) -> str:
        model = self.model
        arguments = ["cell=cell", *keywords(model.scales)]
        if model.entry is not None:
            arguments += [f"data={reading(model.entry)}", *keywords({"reference_soc0": model.reference_soc0})]
        circuit = call("circuit = wb.models.Circuit", arguments)
        lines = [cell_code(self.workspace, unedited=True), circuit, "print(circuit.edited.table)"]
        lines.append(f"print(cell.parameters({', '.join(keywords({'temperature_celsius': self._shown_celsius}))}))")
        if self._pinned.comparing.value is not None:
            lines += self._comparison_code()
        return script(*lines, "circuit.plot()")

    def _comparison_code(self) -> list[str]:
        model, edit = self.model, self.workspace.edit
        present = (
            "cell" if edit is None else f"wb.models.Circuit({', '.join(['cell=cell', *keywords(edit.scales)])}).edited"
        )
        arguments = [f"{{{PINNED!r}: {PINNED_FILE!r}, {PRESENT!r}: {present}}}"]
        if model.entry is not None:
            arguments += [reading(model.entry), *keywords({"soc0": model.reference_soc0})]
        comparison = call("comparison = wb.compare_cells", arguments)
        return [f"# Download the pinned model as {PINNED_FILE} first.", comparison, "print(comparison.errors)"]

    @property
    def _shown_celsius(self) -> float | None:
        return self._temperature.value.celsius if self._temperature.visible and self._temperature.value else None

    def _compare(self) -> None:
        entry = self.model.entry
        self._pinned.compare(self.workspace.cell, entry and entry.recording, self.model.reference_soc0)

    def _controls(self) -> list[object]:
        model, choices = self.model, self.workspace.fit_choices.param
        circuit, rc_pairs, *rare = (self.control(choices[name]) for name in choices if name != "name")
        self._fit_controls = stack(circuit, rc_pairs, folded("More settings", *rare), gap=18)
        self._keep = mui.Button(label="Keep as the cell", size="small", **WIDE)
        self._keep.on_click(lambda _: self.workspace.keep_edit(model.scales))
        self._back = text_button("Back to the fit", self._go_back)
        scales = stack(*map(self.control, model.scale_knobs), gap=4)
        by_hand = folded("Tune by hand", scales, row(self._keep, self._back), collapsed=False)
        self._save = download(
            "Download the model",
            lambda: cell_bytes(self.workspace.cell.record),
            "cell.json",
            variant="outlined",
            **WIDE,
        )
        self._own_tables = OwnTables(self.workspace)
        return [self._fit_controls, self._pinned.buttons, by_hand, self._save, self._own_tables.layout]

    def _content(self) -> list[object]:
        self._facts, self._warnings, self._remarks, self._numbers, self._errors, self._tuning_notes = (
            Text() for _ in range(6)
        )
        self._parameter_table, self._correlations = Text(), Text()
        self._ocv, self._tables, self._trace, self._voltage = Chart(), Chart(), Chart(), Chart()
        self._temperature = mui.Select(label="Temperature", size="small", margin=0, width=130)
        self._trace_choice = mui.Select(label="Show", size="small", margin=0, width=380)
        start = self.true_start()
        start.param.update(sizing_mode=None, width=170)
        choosers = (self.control("recording", sizing_mode=None, width=270), start)
        self._tuning = card(
            "Along a recording",
            self._voltage,
            self._errors,
            self._tuning_notes,
            hint="The model runs free along this recording.\nIt follows the sliders.",
            actions=(*choosers, csv_download("Data", lambda: self.model.result.table, "voltage.csv")),
        )
        self._fits = card(
            "Fit and residual",
            self._trace,
            hint="A good fit leaves only noise. These are training errors.",
            actions=(self._trace_choice, csv_download("Data", self._trace_table, "fit.csv")),
        )
        self._results = stack(
            self._facts,
            self._warnings,
            self._pinned.card,
            self._tuning,
            card(
                "Open-circuit voltage",
                self._ocv,
                hint="Where the slope is small, voltage says little about SOC.",
                actions=(csv_download("Table", self._ocv_table, "ocv.csv"),),
            ),
            self._fits,
            card(
                "Circuit against SOC",
                self._tables,
                folded("The numbers, with standard errors", self._numbers),
                hint="Shading is the 95 % interval.",
                actions=(self._temperature, csv_download("Table", lambda: self._cell.table, "circuit.csv")),
            ),
            card(
                "Parameters for a paper",
                self._parameter_table,
                folded("Their correlations", self._correlations),
                actions=(csv_download("Table", lambda: self._shown_parameters().joined(), "parameters.csv"),),
            ),
            self._remarks,
        )
        return [self.status(), self._results]

    def _go_back(self) -> None:
        self.model.reset(*self.model.scale_knobs)
        if self.workspace.edit is not None:
            self.workspace.keep_edit({})

    def _draw(self) -> None:
        cell, given, edit = self._cell, self.workspace.cell_file, self.workspace.edit
        self.model.cell = edit.unedited if edit else cell
        self._results.visible, self._save.disabled, self._fit_controls.visible = (
            cell is not None,
            self.workspace.cell is None,
            not given,
        )
        lead = "Check that the residuals are small and the tables smooth: every estimator rests on this model."
        if given:
            lead = f"Opened from {given}. To fit a model here, drop a slow test on the Data page."
        self.introduce(lead, cell is not None and cell.simulated)
        if cell is None:
            return
        self._facts.write(markup.facts(cell.facts()))
        self._warnings.write(markup.warnings(cell.notes))
        self._remarks.write(markup.notes(note for note in cell.notes if note.level == "info"))
        self._numbers.write(markup.table(_readable(cell.table)))
        self._ocv.draw(cell.plot, "ocv")
        temperatures = {f"{one.celsius:.0f} °C": one for one in cell.model.circuits}
        self._temperature.param.update(options=temperatures, value=cell.model.circuit, visible=len(temperatures) > 1)
        if cell.training is None and not given and not cell.edited:  # it was fitted ahead, and saved without them
            self._refit.ask(_training, cell, self.workspace.entries, self.workspace.fit_choices.settings)
        else:
            self._refit.drop()
        self._draw_fits()
        self._draw_tuning()

    def _draw_fits(self) -> None:
        training = self._cell and (self._refit.value or self._cell.training)
        self._fits.visible = training is not None
        if training is not None:
            self._cell.training = training
            traces, several = training.traces, len(training.pulse_tests) > 1
            before = self._trace_choice.value  # after a refit, the same test or level stays on show
            middle = min(traces, key=lambda trace: _distance(trace, before))
            self._trace_choice.param.update(options={_label(trace, several): trace for trace in traces}, value=middle)

    def _draw_tuning(self) -> None:
        model, edit = self.model, self.workspace.edit
        is_ready = model.edited is not None and self.workspace.cell is not None
        self._keep.disabled = not is_ready or model.scales == (edit.scales if edit else {})
        self._back.disabled, self._tuning.visible = not (model.scales or edit), model.entry is not None
        if model.result is not None:
            self._voltage.follow(model.drawing())
            self._errors.write(markup.facts(model.result.facts(), quiet=True))
            self._tuning_notes.write(markup.warnings(model.result.notes))

    def _draw_tables(self) -> None:
        if self._cell is not None:
            self._tables.draw(self._cell.plot, "tables", temperature_celsius=self._temperature.value.celsius)
            self._draw_parameters()

    def _draw_parameters(self) -> None:
        found = self._shown_parameters()
        table = markup.table(found.readable(), scrolls=False)
        self._parameter_table.write(markup.small(f"These are {found.where}.") + table + markup.notes(found.notes))
        correlation = found.correlation.round(2).rename(index=label_of, columns=label_of)
        self._correlations.write(markup.table(correlation.reset_index(names="")))

    def _shown_parameters(self) -> Parameters:
        return self._cell.parameters(temperature_celsius=self._shown_celsius)

    def _draw_trace(self) -> None:
        if self._trace_choice.value is not None:
            self._trace.draw(trace_figure, self._trace_choice.value)

    def _trace_table(self) -> pd.DataFrame:
        trace: Any = self._trace_choice.value
        table = {
            "test_time_second": trace.samples.time_s,
            "current_ampere": trace.samples.current_a,
            "voltage_volt": trace.samples.voltage_v,
            "model_voltage_volt": trace.model_v,
        }
        return pd.DataFrame(table)

    def _ocv_table(self) -> pd.DataFrame:
        soc = np.linspace(0, 1, 201)
        branches = {f"{name}_ocv_volt": self._cell.ocv(soc, name) for name in ("discharge", "mean", "charge")}
        return pd.DataFrame({"soc": soc.round(3), **branches})


def _training(cell: Cell, entries: Sequence[Entry], settings: FitSettings, _: Progress) -> CellFit | None:
    return with_training(cell, fit_inputs_of(entries), settings).training


def _distance(trace: VoltageTrace, before: Any) -> tuple[bool, float]:
    if before is None:
        return trace.role != "pulse", abs(trace.soc - 0.5)
    return trace.samples.name != before.samples.name, abs(trace.soc - before.soc)


def _label(trace: VoltageTrace, name_pulse_test: bool) -> str:
    pulses = f"Pulses at {100 * trace.soc:.0f} % SOC" + f" in {trace.samples.name}" * name_pulse_test
    return f"{pulses if trace.role == 'pulse' else trace.samples.name}: {1000 * trace.rmse_v:.1f} mV RMSE"


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    shown = {"SOC (%)": [f"{100 * soc:.1f}" for soc in table["soc"]]}
    if table["temperature_celsius"].nunique() > 1:
        shown["Temperature (°C)"] = [f"{celsius:.0f}" for celsius in table["temperature_celsius"]]
    for name, error_name in zip(table.columns[2::2], table.columns[3::2], strict=True):
        label, scale = shown_as(name)
        shown[label] = [
            f"{scale * value:.2f}" + ("" if np.isnan(error) else f" ± {scale * error:.2g}")
            for value, error in zip(table[name], table[error_name], strict=True)
        ]
    return pd.DataFrame(shown)


PAGES = (CellPage,)
