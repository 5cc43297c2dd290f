"""The bias model on show, learned again on the other kind of circuit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import param

from workbench.core.cell.fitting.result import FitSettings
from workbench.core.progress import Progress
from workbench.errors import FitError
from workbench.topics.bias.recipe import BiasOnGrid, on_grid, trained_by
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.fitting import fit_circuit
from workbench.topics.cell.workspace import fit_inputs_of
from workbench.topics.data.entries import Entry
from workbench.ui.knobs import Input
from workbench.ui.model import Model
from workbench.ui.stage import INSTANT, SLOW, Pace

_NO_TESTS = "The other circuit is fitted to the cell's own tests. Drop its slow test and pulse test on the Data page."


def circuit_name(cell: Cell) -> str:
    return "the global model" if cell.model.is_global else "the papers' linear circuit"


def other_settings(cell: Cell, settings: FitSettings) -> FitSettings:
    return replace(settings, circuit="levels" if cell.model.is_global else "global")


class OtherCircuit(Model):
    shown = Input("The result of the Bias model.")
    entries = Input("Every recording of the workspace.")
    fit_settings = Input("Those of the workspace's cell.")
    side_by_side = param.Boolean(
        False,
        label="Both circuits, side by side",
        doc="Learn the same bias for the papers' linear circuit and for the global model. The first has more of it.",
    )

    STAGES: ClassVar[Mapping[str, Pace]] = {"fitting": SLOW, "training": SLOW, "drawing": INSTANT}

    def _update(self) -> BiasOnGrid | None:
        shown: BiasOnGrid | None = self.shown
        if shown is None or not self.side_by_side:
            return None
        tests = [entry for entry in self.entries if entry.role in ("ocv", "pulse", "drive")]
        if not (shown.recipe.drives and any(entry.role != "drive" for entry in tests)):
            raise FitError(_NO_TESTS)
        if (cell := self._ask("fitting", _fitted, tests, other_settings(shown.recipe.cell, self.fit_settings))) is None:
            return None
        inputs = shown.inputs if shown.recipe.kind.takes_inputs else None
        recipe = replace(shown.recipe, cell=cell, settings=replace(shown.recipe.settings, inputs=inputs))
        if (trained := self._ask("training", trained_by, recipe)) is None:
            return None
        axes = (shown.grid.x_name, shown.grid.y_name)
        return self._ask("drawing", on_grid, trained.bias, axes, shown.held, recipe, False, ())


def _fitted(tests: list[Entry], settings: FitSettings, progress: Progress) -> Cell:
    return fit_circuit(fit_inputs_of(tests), settings, progress)
