"""`/sigma-delta`: tuning a comparator loop, and taking it to a microcontroller."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as mui
import param

from workbench.io.exports import export
from workbench.io.saved.cell_file import CellRecord, cell_bytes
from workbench.topics.cell.workspace import CellWorkspace, fit_inputs_of
from workbench.topics.sigma_delta.model import SigmaDelta
from workbench.topics.sigma_delta.plots import factor_figure
from workbench.topics.sigma_delta.tuner import FactorMapper, Run, Tuning, auto_tuned
from workbench.topics.soc.base_page import EstimationPage
from workbench.topics.soc.plots import signals_figure
from workbench.ui import markup
from workbench.ui.parts import WIDE, Chart, Text, card, csv_download, download, folded, job_status, row, stack
from workbench.ui.plots.live import Drawing

_LEAD = "A faster loop converges sooner, and chatters more.\nMove the factors and the noise to see it."
_TO_BEGIN_WITH: dict[str, Any] = {"compare": ["ekf", "ekf-ocv-r"], "voltage_noise_v": 0.1, "current_noise_a": 0.1}
_NOISE = ("voltage_noise_v", "current_noise_a")


class SigmaDeltaPage(EstimationPage):
    route, title, group = "sigma-delta", "Sigma-delta", "Charge"
    teaser = (
        "Take it to a chip",
        "Tune a comparator loop under heavy sensor noise, and export it with the EKF as C.",
        "Tune the loop",
    )

    def __init__(self, workspace: CellWorkspace) -> None:
        inputs = {"cell": workspace.param.cell, "data": workspace.param.entries}
        super().__init__(workspace, workspace.model("sigma-delta", SigmaDelta, **inputs, **_TO_BEGIN_WITH))
        self._mapper, self._tuning_job = workspace.model("factor-map", FactorMapper), workspace.new_job()
        self.tuning: Tuning | None = None
        self.lay_out(self._controls(), self._content())
        self.follow(self.model, ["result"], self._draw)
        self.follow(self._mapper, ["result"], self._draw_map)
        self.follow(workspace, ["cell"], self._draw_export)

    def auto_tune(self) -> None:
        others = [one for one in self.workspace.entries if one.role == "drive" and one is not self.model.entry]
        if (run := Run.of(self.model)) is not None:
            self._tuning_job.start(partial(auto_tuned, run, fit_inputs_of(others)), self._apply)

    def _controls(self) -> list[object]:
        tune = mui.Button(label="Auto-tune", description="Auto-tune on other data, under these faults.", **WIDE)
        tune.on_click(lambda _: self.auto_tune())
        switches = self.setting_controls(param.Boolean)
        improvements = folded("Improvements", switches)
        self.follow(switches, ["objects"], lambda: setattr(improvements, "visible", bool(switches.objects)))
        more = folded("Recording and guess", self.control("recording"), self.true_start(), self.control("soc0"))
        return [
            stack(self.control("method"), self.control("as_published"), gap=4),
            stack(self.setting_controls(but=param.Boolean), improvements, self.reset_button()),
            *map(self.control, _NOISE),
            tune,
            stack(folded("More faults", *self.fault_controls(_NOISE)), more, gap=8),
        ]

    def _content(self) -> list[object]:
        self._signals, self._map, self._tuned, self._left_out = Chart(), Chart(), Text(), Text()
        self._map_box = stack(self._map)  # Panel fails to hide a chart that has been drawn
        axes = (self.control(self._mapper.param[axis], sizing_mode=None, width=110) for axis in "xy")
        self._map_download = csv_download("Table", lambda: self._mapper.result.table, "factor-map.csv")
        exports = row(
            download("C code", lambda: export(self._as_set(), "c").zipped(), "soc-c99.zip", variant="contained"),
            download(
                "PyBaMM parameters", lambda: export(self._as_set(), "pybamm").zipped(), "pybamm.zip", variant="outlined"
            ),
            download(
                "The model, with these factors", lambda: cell_bytes(self._as_set()), "cell.json", variant="outlined"
            ),
        )
        self._inside = card(
            "Inside the loop",
            self._signals,
            hint="The share of ones is the SOC.",
            actions=(csv_download("Data", self._signals_table, "signals.csv"),),
        )
        self._rest = stack(
            card(
                "Over the factors",
                job_status(*self._mapper.required_jobs),
                self._map_box,
                hint="The map is scored on this recording, so its best point flatters.\nClick it to set the factors.",
                actions=(*axes, self._map_download),
            ),
            self._inside,
            card(
                "Export",
                exports,
                self._left_out,
                hint="C99 with no allocation: the filter bank, the EKF, and all three loops as they are set here.",
            ),
        )
        return [self.status(), job_status(self._tuning_job), self._tuned, self.result_cards(), self._rest]

    def _as_set(self) -> CellRecord:
        """The cell with the settings on the page in place of those that the fit tuned."""
        cell = self.workspace.cell
        for method in cell.methods:
            if settings := self.model.settings_of(self.model.methods[method]):
                cell = cell.with_settings(method, settings)
        return cell.record

    def _draw(self) -> None:
        result, run = self.model.result, Run.of(self.model)
        self.introduce(_LEAD, result is not None and result.recording.simulated)
        self._rest.visible, self._mapper.run = result is not None, run
        if self.tuning is not None and self.tuning.run != run:
            self.tuning = None
            self._tuned.write("")
        if result is not None:
            self._inside.visible = has_bits = "bit" in (result.estimate.signals or {})
            self._signals.follow(
                Drawing(signals_figure, result.estimate, (result.method, result.recording)) if has_bits else None
            )
            self._draw_map()

    def _draw_map(self) -> None:
        found, result = self._mapper.result, self.model.result
        is_current = found is not None and result is not None and found.method == result.method
        self._map_box.visible = self._map_download.visible = is_current
        if is_current:
            names = (found.grid.x_name, found.grid.y_name)
            figure = partial(
                factor_figure,
                found.grid,
                found.labels,
                clicked=lambda *at: self._set(dict(zip(names, at, strict=True))),
            )
            self._map.follow(Drawing(figure, tuple(result.settings[name] for name in names), found))

    def _draw_export(self) -> None:
        cell = self.workspace.cell
        self._tuning_job.cancel()
        self._left_out.write(
            markup.small("The C leaves out: " + " ".join(export(cell.record, "c").left_out)) if cell else ""
        )

    def _set(self, factors: dict[str, float]) -> None:
        model, values = self.model, {}
        for name, value in factors.items():
            low, high = model.methods[model.method].SETTINGS[name].bounds
            values[model.setting_knobs[name]] = min(max(float(f"{value:.3g}"), low), high)
        model.param.update(values)

    def _apply(self, found: Tuning) -> None:
        if found.run.method.name != self.model.method:
            return
        self._set(found.factors)
        now = Run.of(self.model)
        if now is not None and replace(now, settings=found.run.settings) == found.run:
            self.tuning, settings = replace(found, run=now), found.run.method.SETTINGS
            factors = ", ".join(f"{settings[name].label} {value:g}" for name, value in found.factors.items())
            change = f"{100 * found.before.rmse:.2f} → {100 * found.after.rmse:.2f} points"
            self._tuned.write(
                markup.facts({f"Tuned on {found.trained_on}": factors, f"Held-out RMSE, on {found.tested_on}": change})
            )

    def _signals_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.model.result.estimate.signals).rename_axis("second").reset_index()


PAGES = (SigmaDeltaPage,)
