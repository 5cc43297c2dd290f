"""`/cell`: the OCV, the tables and the fits."""

from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as mui

from workbench.api.cell import Cell
from workbench.core.cell.fit_result import CIRCUITS
from workbench.core.cell.mean_cell import shown_as
from workbench.core.cell.model import MAX_RC_PAIRS
from workbench.core.cell.trace import VoltageTrace
from workbench.errors import FitError
from workbench.io.cell_file import cell_bytes
from workbench.io.tables import csv_bytes
from workbench.models.scripts import cell_script
from workbench.models.session import Session
from workbench.views import markup
from workbench.views.controls import Choice, Control, Percent
from workbench.views.fit_status import fit_status
from workbench.views.page import Page
from workbench.views.parts import WIDE, Chart, Text, card, download, folded, stack


class CellPage(Page):
    title = "Cell model"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._settings = self._setting_controls()
        self._facts, self._warnings, self._remarks, self._numbers = Text(), Text(), Text(), Text()
        self._ocv, self._tables, self._trace = Chart(), Chart(), Chart()
        self._row = 0
        self._temperature = Choice("Temperature", {}, self._draw_tables, sizing_mode=None, width=130)
        self._trace_choice = Choice("Show", {}, self._draw_trace, sizing_mode=None, width=380)
        self._fits = card(
            "Fit and residual",
            self._trace,
            hint="A good fit leaves only noise. These are training errors.",
            actions=(self._trace_choice.widget, download("Data", self._trace_csv, "fit.csv")),
        )
        self._results = stack(
            self._facts,
            self._warnings,
            card(
                "Open-circuit voltage",
                self._ocv,
                hint="Where the slope is small, voltage says little about SOC.",
                actions=(download("Table", self._ocv_csv, "ocv.csv"),),
            ),
            self._fits,
            card(
                "Circuit against SOC",
                self._tables,
                folded("The numbers, with standard errors", self._numbers),
                hint="Shading is the 95 % interval.",
                actions=(
                    self._temperature.widget,
                    download("Table", lambda: csv_bytes(self._cell.table), "circuit.csv"),
                ),
            ),
            self._remarks,
        )
        self._save = download(
            "Download the model",
            lambda: cell_bytes(self._cell.record),
            "cell.json",
            variant="contained",
            size="medium",
            **WIDE,
        )
        circuit, rc_pairs, hysteresis, *rare = self._settings.values()
        self.lay_out(
            [circuit, rc_pairs, hysteresis, folded("More settings", *rare), self._save],
            [fit_status(self.workspace), self._results],
            lambda: cell_script(self.workspace),
        )
        self.follow(self.workspace, ["cell"], self._draw)

    @property
    def _cell(self) -> Cell:
        assert self.workspace.cell is not None
        return self.workspace.cell

    def _setting_controls(self) -> dict[str, Control]:
        def setter(name: str) -> Any:
            def change(value: object) -> None:
                try:
                    self.workspace.configure(**{name: value})
                except FitError as error:
                    self._settings[name].widget.param.update(error_state=True, helper_text=str(error))

            return change

        return {
            "circuit": Choice(
                "Fit",
                CIRCUITS,
                setter("circuit"),
                "Global: smooth curves, with diffusion and Butler-Volmer kinetics. Level by level: a linear circuit.",
            ),
            "rc_pairs": Choice(
                "RC pairs",
                {None: "Automatic"} | {count: str(count) for count in range(MAX_RC_PAIRS + 1)},
                setter("rc_pairs"),
                "More pairs follow the pulses more closely, until the data can no longer tell them apart.",
            ),
            "hysteresis": Choice(
                "Hysteresis",
                {None: "Automatic", True: "On", False: "Off"},
                setter("hysteresis"),
                "One state between the charge and discharge OCV. Automatic: on where the two lie apart.",
            ),
            "ocv_form": Choice(
                "OCV curve",
                {"spline": "Monotone spline", "quartic": "Quartic (Liu 2020)"},
                setter("ocv_form"),
                "The quartic has five numbers, and misses the knees by tens of millivolts.",
            ),
            "ocv_from_rests": Control(
                mui.Switch(label="Let the other tests move the OCV", size="small", **WIDE),
                setter("ocv_from_rests"),
            ),
            "coulombic_efficiency": Percent(
                "Coulombic efficiency (%)",
                setter("coulombic_efficiency"),
                "The share of the charge put in that is stored. Empty: from the slow test.",
            ),
        }

    def _draw(self) -> None:
        cell, given = self.workspace.cell, self.workspace.cell_file
        settings = vars(self.workspace.settings)
        if cell and given:
            settings = settings | {"circuit": "levels"} | cell.provenance.get("settings", {})
        for name, control in self._settings.items():
            control.display(settings[name], disabled=bool(given))
        self._results.visible, self._save.disabled = cell is not None, cell is None
        lead = "Check that the residuals are small and the tables smooth: every estimator rests on this model."
        if given:
            lead = f"Opened from {given}. To fit a model here, drop a slow test on the Data page."
        self.heading.write(markup.heading(self.title, lead, cell is not None and cell.simulated))
        if cell is None:
            return
        self._facts.write(markup.facts(cell.facts()))
        self._warnings.write(markup.notes(note for note in cell.notes if note.level == "warning"))
        self._remarks.write(markup.notes(note for note in cell.notes if note.level == "info"))
        self._numbers.write(markup.table(_readable(cell.table)))
        self._ocv.object = cell.plot("ocv")
        self._temperature.widget.visible = bool(cell.model.other_circuits)
        if cell.model.other_circuits:
            options = {circuit.celsius: f"{circuit.celsius:.0f} °C" for circuit in cell.model.circuits}
            self._temperature.offer(options, cell.model.circuit.celsius)
        self._draw_tables(None)
        self._fits.visible = cell.training is not None
        if cell.training is not None:
            traces = cell.training.traces
            several = len(cell.training.pulse_tests) > 1
            row = min(range(len(traces)), key=lambda k: (traces[k].role != "pulse", abs(traces[k].soc - 0.5)))
            self._trace_choice.offer({k: _label(trace, several) for k, trace in enumerate(traces)}, row)
            self._draw_trace(row)

    def _draw_tables(self, celsius: float | None) -> None:
        self._tables.object = self._cell.plot("tables", temperature_celsius=celsius)

    def _draw_trace(self, row: int) -> None:
        self._row = row
        self._trace.object = self._cell.plot("fit", row)

    def _trace_csv(self) -> bytes:
        assert self._cell.training is not None
        trace = self._cell.training.traces[self._row]
        table = {
            "test_time_second": trace.samples.time_s,
            "current_ampere": trace.samples.current_a,
            "voltage_volt": trace.samples.voltage_v,
            "model_voltage_volt": trace.model_v,
        }
        return csv_bytes(pd.DataFrame(table))

    def _ocv_csv(self) -> bytes:
        soc = np.linspace(0, 1, 201)
        branches = {f"{name}_ocv_volt": self._cell.ocv(soc, name) for name in ("discharge", "mean", "charge")}
        return csv_bytes(pd.DataFrame({"soc": soc.round(3), **branches}))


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
