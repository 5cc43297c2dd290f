"""`/population`: how cells differ, and what that does to SOC."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import param

from workbench.core.bias.surface import extent
from workbench.core.population import monte_carlo
from workbench.core.progress import Progress
from workbench.errors import Note
from workbench.io.saved.kinds import POPULATION, saved_kind
from workbench.io.saved.population_file import population_bytes
from workbench.topics.bias.surface_plot import surface_figure
from workbench.topics.data.script import call, keywords, reading, script
from workbench.topics.data.workspace import Workspace
from workbench.topics.population import tables
from workbench.topics.population.cohort import SISTERS, sister_tests
from workbench.topics.population.fan import SocFan
from workbench.topics.population.model import RUN_SETTINGS, Population
from workbench.ui import markup
from workbench.ui.controls import Menu, control, text_button
from workbench.ui.drop_zone import DropZone
from workbench.ui.knobs import Knob
from workbench.ui.page import Page
from workbench.ui.parts import Chart, Tabs, Text, card, csv_download, download, folded, job_status, stack
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import SLOW
from workbench.ui.surface_view import SurfaceView

_LEAD = "The fan is the SOC of a cell that was never fitted. See if it holds the reference, and what makes it wide."
_OWN_CELLS = (
    "Saved cells, or each cell's slow test, pulse test and drives, with its label in every name: A_slow.csv, "
    "A_drive.csv, B_slow.csv. A saved population opens too."
)
_SOC, _CELLS, _BIAS = "SOC fan", "Parameters", "Bias surface"
_NO_DRIVE = Note("To see the fan, drop drive cycles here, or load one on the Data page.")
_NO_SURFACE = Note("The surface is learned from tests. Drop a drive cycle of each cell.")
_SLOW = "current_250s_a"


class _Cut(param.Parameterized):
    """Where the bias surface's third input is held."""

    current_250s_a = Knob(0.0, "Current over 250 s", "A", bounds=(-1, 1), doc="How fast SOC has been changing.")


def _budget(fan: SocFan, progress: Progress) -> pd.DataFrame:
    return fan.budget(progress=progress)


class PopulationPage(Page):
    route, title, group = "population", "Population", "Charge"
    teaser = (
        "Allow for other cells",
        "See how cells of one type differ, and get SOC with a band for one that was never fitted.",
        "See the fan",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(
            workspace.model("population", Population, cells=workspace.param.population_files, data=workspace.entries)
        )
        self.workspace, self._budgeting = workspace, workspace.new_stage(SLOW)
        self._drawn: SocFan | None = None
        self._undrawn: dict[str, Callable[[], None]] = {}
        self.lay_out(self._controls(), self._content())
        # Fed only while the page is on show, since a run is too slow to make unseen.
        self.follow(workspace, ["entries"], lambda: self.model.param.update(data=workspace.entries))
        self.follow(workspace, ["population_files"], self._draw_files)
        self.follow(self.model, ["population"], self._draw_population)
        self.follow(self.model, ["result", "busy"], self._draw_fan)
        self.follow(self._budgeting, ["value"], self._draw_budget)
        self.follow(self._tabs.switch, ["value"], self._draw_open_tab)
        self.follow(self._cut, [_SLOW], self._draw_surface)

    @classmethod
    def prepare(cls, workspace: Workspace) -> None:
        workspace.new_stage(SLOW).ask(_budget, workspace.model("population", Population).result)

    def inputs(self) -> list[dict[str, Any]]:
        population, fan = self.model.population, self.model.result
        return [
            *(population.provenance["inputs"] if population else ()),
            *([fan.recording.provenance("test")] if fan else ()),
        ]

    def script(self) -> str:
        model, trial, fan = self.model, self.model.trial, self.model.result
        if model.cohort is None:
            return script()
        lines = [*self._population_code(), "print(population.table)"]
        if trial is not None and fan is not None:
            others = "population" if trial.left_out is None else f"population.without({trial.left_out!r})"
            chosen = {
                "soc0": fan.soc0,
                "method": fan.method,
                "settings": {name: getattr(model, name) for name in RUN_SETTINGS},
            }
            truth = {"reference_soc0": trial.start_soc, "reference_capacity_ah": trial.capacity_ah}
            arguments = [reading(trial.entry), *keywords(chosen | truth)]
            lines += [call(f"fan = {others}.estimate_soc", arguments), "print(fan.score, fan.budget())", "fan.plot()"]
        return script(*lines)

    def finish(self) -> None:
        while self._undrawn:
            self._undrawn.popitem()[1]()

    def _population_code(self) -> list[str]:
        model, files = self.model, self.workspace.population_files
        if saved := next((path for path in files if saved_kind(path) is POPULATION), None):
            return [f"population = wb.load_population({saved.name!r})"]
        lines = [f"cells = {[path.name for path in files]!r}"]
        if not files:
            lines = [f"data = wb.dataset({SISTERS!r})", "cells = {}"]
            for name, labels in sister_tests().items():
                tests = ", ".join(f"{role!r}: data.path({label!r})" for role, label in labels.items())
                lines.append(f"cells[{name!r}] = {{{tests}}}")
        choices = keywords(
            {"model": model.model, "distribution": model.distribution, "drive_soc": model.cohort.drive_soc}
        )
        return [*lines, call("population = wb.fit_population", ["cells", *choices])]

    def _controls(self) -> list[object]:
        self._files, self._again = Text(), text_button("Start again", self._start_again)
        self._remove = Menu("Remove", "Choose a file", self.remove, sizing_mode="stretch_width")
        zone = DropZone(self.workspace.files, self.upload)
        own = stack(Text(markup.section("Your own cells")), zone, self._files, self._remove.widget, gap=8)
        main = map(self.control, ("drive", "soc0", "as_published", "model", "distribution", "method"))
        return [
            *main,
            folded("Sensors and runs", *map(self.control, RUN_SETTINGS)),
            own,
            self.control("drive_soc"),
            self._again,
        ]

    def upload(self, files: Sequence[tuple[str, Path]]) -> None:
        """They join those dropped before, so cells can be added one at a time."""
        kept = (self.workspace.files.keep(*file) for file in files)
        self.workspace.population_files = tuple(dict.fromkeys([*self.workspace.population_files, *kept]))

    def remove(self, file: Path) -> None:
        self.workspace.population_files = tuple(one for one in self.workspace.population_files if one != file)

    def _start_again(self) -> None:
        self.workspace.population_files = ()
        self.model.reset("drive_soc", "drive")

    def _content(self) -> list[object]:
        model = self.model
        self._fan_title, self._gains, self._fan_notes, self._no_drive, self._shares = (Text() for _ in range(5))
        self._notes, self._table, self._cells, self._correlations, self._no_surface = (Text() for _ in range(5))
        self._fan, self._voltage, self._sources, self._distributions = (Chart() for _ in range(4))
        self._surface, self._surface_facts, self._cut = SurfaceView(), Text(), _Cut()
        held = control(self._cut.param[_SLOW])
        held.max_width = 320
        self._fan_card = card(
            self._fan_title,
            self._gains,
            self._fan_notes,
            Tabs({"SOC": self._fan, "Voltage": self._voltage}),
            actions=(
                csv_download("SOC", lambda: model.result.table, "soc.csv"),
                csv_download("Voltage", lambda: model.result.voltages, "voltage.csv"),
            ),
        )
        self._budget_card = card(
            "Error budget",
            self._shares,
            self._sources,
            hint="The standard deviation from each source on its own, and its share of the variance, after 10 min.",
            actions=(csv_download("Budget", lambda: self._budgeting.value.reset_index(), "error-budget.csv"),),
        )
        self._parameter_card = card(
            "How the cells differ",
            self._distributions,
            Tabs({"Summary": self._table, "Each cell": self._cells, "Correlations": self._correlations}),
            hint="Dots are the cells. The shading holds a new cell 95 % of the time.",
            actions=(
                csv_download("Summary", lambda: model.population.table.reset_index(), "parameters.csv"),
                csv_download("Cells", lambda: model.population.cells.reset_index(), "cells.csv"),
                download("Population", lambda: population_bytes(self.model.population.record), "population.json"),
            ),
        )
        self._surface_card = card(
            "The bias of all the cells",
            self._surface_facts,
            self._surface,
            held,
            hint="What the model gets wrong, between its 95 % sheets.\nDrag to turn it.",
            actions=(csv_download("Operating points", self._points_table, "bias.csv"),),
        )
        soc = stack(self._fan_card, job_status(self._budgeting), self._budget_card)
        self._tabs = Tabs({_SOC: soc, _CELLS: self._parameter_card, _BIAS: stack(self._no_surface, self._surface_card)})
        return [job_status(*model.required_jobs), self._notes, self._no_drive, self._tabs]

    def _draw_files(self) -> None:
        count = len(self.workspace.population_files)
        self._files.write(
            markup.small(f"{count} file{'s' * (count > 1)} so far. Drop more to add." if count else _OWN_CELLS)
        )
        self._remove.offer({file: f"{k}. {file.name}" for k, file in enumerate(self.workspace.population_files, 1)})
        self._again.visible = bool(count)

    def _draw_population(self) -> None:
        population = self.model.population
        self.introduce(_LEAD, population.simulated if population else not self.workspace.population_files)
        self._parameter_card.visible = population is not None
        self._surface_card.visible = population is not None and population.model.surface.conditions is not None
        self._notes.write(markup.notes(population.notes if population else ()))
        self._no_surface.write(
            markup.notes([_NO_SURFACE]) * (population is not None and not self._surface_card.visible)
        )
        self._undrawn = {_CELLS: self._draw_cells, _BIAS: self._draw_bias} if population else {}
        self._draw_open_tab()

    def _draw_open_tab(self) -> None:
        """These figures are slow to draw, so each waits until it is looked at."""
        if draw := self._undrawn.pop(self._tabs.switch.value, None):
            draw()

    def _draw_cells(self) -> None:
        variability = self.model.population.model.variability
        self._table.write(markup.table(tables.readable(variability)))
        self._cells.write(markup.table(tables.readable_cells(variability)))
        self._correlations.write(markup.table(tables.readable_correlations(variability)))
        self._distributions.draw(self.model.population.plot)

    def _draw_bias(self) -> None:
        surface = self.model.population.model.surface
        usual_a = float(np.median(surface.seen[:, surface.inputs.index(_SLOW)]))
        self._cut.param[_SLOW].bounds = extent(surface, _SLOW)
        self._cut.current_250s_a = usual_a
        self._surface_facts.write(markup.facts(self.model.population.bias.facts(), quiet=True))
        self._draw_surface()

    def _draw_surface(self) -> None:
        if self.model.population is not None and _BIAS not in self._undrawn:
            held = {_SLOW: self._cut.current_250s_a}
            self._surface.draw(surface_figure(self.model.population.bias.surface("current_a", "soc", **held)))

    def _draw_fan(self) -> None:
        model, fan, trial = self.model, self.model.result, self.model.trial
        has_no_drive = model.population is not None and trial is None and not model.busy
        self._no_drive.write(markup.notes([_NO_DRIVE]) * has_no_drive)
        if has_no_drive and self._tabs.switch.value == _SOC:
            self._tabs.switch.value = _CELLS
        self._fan_card.visible = fan is not None and trial is not None and trial.entry.recording is fan.recording
        if not self._fan_card.visible:
            self._budgeting.drop()
            return
        self._budgeting.ask(_budget, fan)
        if fan is not self._drawn:
            self._drawn = fan
            hint = (
                "The uncorrected EKF → the corrected filter, after 10 min. The shades hold 50, 80 and 95 % of the runs."
            )
            self._fan_title.write(markup.subheading(trial.label + ", left out" * (trial.left_out is not None), hint))
            self._gains.write(markup.facts(fan.gains()))
            self._fan_notes.write(markup.warnings((*trial.notes, *fan.notes)))
            self._fan.follow(drawing := model.drawing())
            self._voltage.follow(Drawing(lambda pipe: pipe.data.plot("voltage"), fan, drawing.layout))

    def _draw_budget(self) -> None:
        budget = self._budgeting.value
        self._budget_card.visible = budget is not None
        if budget is not None:
            shares = {
                monte_carlo.SOURCES[row.Index]: f"{100 * row.share:.0f} % (SD {100 * row.std:.2f} points)"
                for row in budget.itertuples()
            }
            self._shares.write(markup.facts(shares))
            self._sources.draw(self.model.result.plot, "budget")

    def _points_table(self) -> pd.DataFrame:
        surface = self.model.population.model.surface
        points = pd.DataFrame(surface.seen, columns=list(surface.inputs))
        return points.assign(bias_v=surface.mean_v, bias_std_v=surface.std_v)


PAGES = (PopulationPage,)
