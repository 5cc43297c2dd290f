"""`/simulate`: what-if runs, rate capability and power limits."""

import pandas as pd

from workbench.io.summary import duration
from workbench.topics.cell.base_page import CellBasedPage
from workbench.topics.cell.script import cell_code
from workbench.topics.cell.workspace import CellWorkspace
from workbench.topics.data.script import call, keywords, reading, script
from workbench.topics.simulation.model import Simulation
from workbench.topics.simulation.plots import is_map, limits_figure, rates_figure
from workbench.topics.simulation.result import Run
from workbench.ui import markup
from workbench.ui.parts import Chart, Text, card, csv_download, folded, job_status, stack
from workbench.ui.plots.live import Drawing

_LEAD = "See how long the cell lasts, and how warm it gets.\nEdit the protocol, or move the C-rate and the temperature."
_RATES = "Full discharges of one cell, from 0.1C (dark) to 5C (light). Open rings go beyond what was measured."
_LIMITS = "The largest power that one rested cell can hold for the length of the pulse."


def simulation_model(workspace: CellWorkspace) -> Simulation:
    return workspace.model("simulate", Simulation, cell=workspace.param.cell, data=workspace.param.entries)


class SimulatePage(CellBasedPage):
    route, title, group = "simulate", "What if", "Model"
    teaser = (
        "Ask what if",
        "Run a protocol or a power profile on the fitted cell, and see its rate capability and power limits.",
        "Try a protocol",
    )

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__(workspace, simulation_model(workspace))
        model, control = self.model, self.control
        self._facts, self._notes, self._steps, self._limit_notes = Text(), Text(), Text(), Text()
        self._run, self._rates, self._limits = Chart(), Chart(), Chart()
        run, rates, limits = (
            (csv_download("Table", lambda name=name: getattr(model, name).table, file),)  # type: ignore[misc]
            for name, file in (("result", "run.csv"), ("rates", "rates.csv"), ("limits", "limits.csv"))
        )
        self._run_card = card("The run", self._facts, self._run, self._notes, self._steps, actions=run)
        self._cell_cards = stack(
            card("Rate capability and Ragone curve", self._rates, hint=_RATES, actions=rates),
            card("Power limits", self._limits, self._limit_notes, hint=_LIMITS, actions=limits),
        )
        bounds = ("seconds", "min_voltage_v", "max_voltage_v", "max_discharge_a", "max_charge_a")
        folds = (folded("Pack", control("series"), control("parallel")), folded("Limits", *map(control, bounds)))
        main = map(control, ("load", "protocol", "c_rate", "celsius", "soc0", "overlay", "recording"))
        self.lay_out(
            [*main, self.true_start(), stack(*folds, gap=8)],
            [self.status(), self._run_card, job_status(model.stages["limiting"]), self._cell_cards],
        )
        self.follow(model, ["result"], self._draw_run)
        self.follow(model, ["rates", "limits", "cell"], self._draw_cell)

    def script(self) -> str:
        model = self.model

        def given(*names: str) -> list[str]:
            return keywords({name: getattr(model, name) for name in names if getattr(model, name) is not None})

        lines = [f"measured = {reading(model.entry)}"] if model.measured else []
        load, soc0, cells = repr(model.steps), model.soc0, model.series * model.parallel
        if model.load == "recording" and model.start is not None:
            power = f"{cells} * " * (cells > 1) + "rows.current_ampere * rows.voltage_volt"
            lines += ["rows = measured.table", f"profile = rows[['test_time_second']].assign(power_watt={power})"]
            load, soc0 = "profile", model.start.soc
        voltages = ("min_voltage_v", "max_voltage_v")
        return script(
            cell_code(self.workspace),
            *lines,
            call("run = wb.simulate", ["cell", load, f"{soc0!r}", *given("celsius", "series", "parallel", *voltages)]),
            call("rates = wb.rate_capability", ["cell", *given("celsius", "min_voltage_v")]),
            call("limits = wb.power_limits", ["cell", *given("seconds", *voltages, "max_discharge_a", "max_charge_a")]),
            "print(run.steps)",
            f"run.plot({'measured' * bool(model.measured)})",
        )

    def _draw_run(self) -> None:
        run = self.model.result
        self.introduce(_LEAD, run is not None and run.cell.simulated)
        self._run_card.visible = run is not None
        if run is not None:
            self._facts.write(markup.facts(run.facts()))
            self._run.follow(self.model.drawing())
            self._notes.write(markup.notes(run.notes))
            self._steps.write(markup.table(_readable(run)) if len(run.step_texts) > 1 else "")

    def _draw_cell(self) -> None:
        rates, limits = self.model.rates, self.model.limits
        self._cell_cards.visible = self.model.cell is not None
        self._rates.follow(rates and Drawing(rates_figure, rates.curves))
        self._limits.follow(limits and Drawing(limits_figure, limits.table, is_map(limits.table)))
        if limits is not None:
            self._limit_notes.write(markup.notes(limits.notes))


def _readable(run: Run) -> pd.DataFrame:
    steps = run.steps.assign(
        duration_s=lambda table: table["duration_s"].map(duration), end_soc=lambda table: 100 * table["end_soc"]
    )
    labels = ("Step", "Time", "Delivered (Ah)", "Delivered (Wh)", "Heat (Wh)", "Ends at (V)", "Ends at SOC (%)")
    return steps.round({"discharge_ah": 3, "discharge_wh": 2, "heat_wh": 2, "end_voltage_v": 3, "end_soc": 1}).set_axis(
        labels, axis="columns"
    )


PAGES = (SimulatePage,)
