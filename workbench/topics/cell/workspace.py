"""The workspace with the cell that follows from its recordings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import param

from workbench.core.bias.interface import BiasSettings
from workbench.core.cell.fitting.result import CIRCUITS, FitSettings
from workbench.core.cell.model import MAX_RC_PAIRS
from workbench.core.progress import Progress, silent
from workbench.core.regression import Regressor
from workbench.errors import WorkbenchError
from workbench.io.datasets import catalogue
from workbench.io.datasets.shipped import shipped
from workbench.io.saved.cell_file import CellRecord
from workbench.topics.cell.by_hand import edited
from workbench.topics.cell.cell import Cell, load
from workbench.topics.cell.fitting import fit_inputs
from workbench.topics.cell.inputs import Input
from workbench.topics.data.entries import (
    Entry,
    all_to_be_tested,
    entries_of_dataset,
    with_drive_held_out,
    with_drives_from,
)
from workbench.topics.data.opening import opened
from workbench.topics.data.workspace import State, Workspace
from workbench.ui.job import Dispatch
from workbench.ui.knobs import Knob, choice

EXAMPLE = "simulated-nmc"
SAVED_EXAMPLE = shipped("datasets") / "simulated" / "nmc-fitted" / "cell.json"


@dataclass(frozen=True, eq=False)
class Retraining:
    """A bias model that was learned again after the fit."""

    kind: str | Regressor
    drives: tuple[Entry, ...]
    settings: BiasSettings


@dataclass(frozen=True, eq=False)
class Edit:
    """Scales that were set by hand and kept, with the cell to go back to."""

    scales: Mapping[str, float]
    unedited: Cell


@dataclass(frozen=True, eq=False)
class CellState(State):
    settings: FitSettings = FitSettings()  # noqa: RUF009 - frozen
    cell: Cell | None = None
    revisions: tuple[Retraining | Edit, ...] = ()  # since the fit, in order; at most one is an edit
    pinned: Cell | None = None

    @classmethod
    def of(cls, entries: Sequence[Entry], cell: Cell | None, cell_file: str = "cell.json") -> "CellState":
        if cell is None:
            return cls(with_drive_held_out(entries))
        return cls(all_to_be_tested(entries), cell=cell, cell_file=cell_file)


class FitChoices(param.Parameterized):
    circuit = choice(
        "Fit",
        "Global: smooth curves, with diffusion and Butler-Volmer kinetics. Level by level: a linear circuit.",
        CIRCUITS,
    )
    rc_pairs = choice(
        "RC pairs",
        "More pairs follow the pulses more closely, until the data can no longer tell them apart.",
        {None: "Automatic"} | {count: str(count) for count in range(MAX_RC_PAIRS + 1)},
    )
    hysteresis = choice(
        "Hysteresis",
        "One state between the charge and discharge OCV. Automatic: on where the two lie apart.",
        {None: "Automatic", True: "On", False: "Off"},
    )
    ocv_form = choice(
        "OCV curve",
        "The quartic has five numbers, and misses the knees by tens of millivolts.",
        {"spline": "Monotone spline", "quartic": "Quartic (Liu 2020)"},
    )
    ocv_from_rests = param.Boolean(True, label="Let the other tests move the OCV")
    coulombic_efficiency = Knob(
        None, "Coulombic efficiency", "%", 100, bounds=(0.5, 1), doc="The share of the charge put in that is stored."
    )

    @property
    def settings(self) -> FitSettings:
        return FitSettings(**{name: value for name, value in self.param.values().items() if name != "name"})


class CellWorkspace(Workspace):
    """The cell is fitted again whenever its inputs change, and is None meanwhile: no page shows a stale one."""

    cell: Any = param.ClassSelector(class_=Cell, default=None)
    circuit_so_far: Any = param.ClassSelector(class_=Cell, default=None, doc="While the bias models are being learned.")
    pinned: Any = param.ClassSelector(
        class_=Cell, default=None, doc="An earlier cell, to compare the present one with."
    )

    def __init__(self, state: CellState, dispatch: Dispatch | None = None) -> None:
        super().__init__(state, dispatch, cell=state.cell, pinned=state.pinned)
        self.revisions = state.revisions
        self.fit_choices = FitChoices(
            **{name: value for name, value in asdict(state.settings).items() if name in FitChoices.param}
        )
        self.fit_choices.param.watch(lambda *_: self.refit(), list(self.fit_choices.param))
        if self.cell is None:
            self.refit()

    @property
    def state(self) -> CellState:
        return CellState(
            **vars(super().state),
            settings=self.fit_choices.settings,
            cell=self.cell,
            revisions=self.revisions,
            pinned=self.pinned,
        )

    @property
    def edit(self) -> Edit | None:
        return next((one for one in self.revisions if isinstance(one, Edit)), None)

    def provenance(self) -> list[dict[str, Any]]:
        """Of the cell's inputs, and of the recordings beside it."""
        loaded = [one.recording.provenance(one.role) for one in self.entries if one.recording and one.role != "ageing"]
        return [*(self.cell.provenance["inputs"] if self.cell else ()), *loaded]

    def pin(self, cell: Cell | None) -> None:
        self.pinned = cell
        self.on_change()

    def adopt(self, cell: Cell, retraining: Retraining) -> None:
        self.revisions = (*self.revisions, retraining)
        self.cell = cell

    def keep_edit(self, scales: Mapping[str, float]) -> None:
        """In place of any earlier edit, and of what was learned after that. No scales go back to the fit."""
        unedited = self.edit.unedited if self.edit else self.cell
        before = self.revisions[: self.revisions.index(self.edit)] if self.edit else self.revisions
        self.revisions = (*before, Edit(dict(scales), unedited)) if scales else before
        self.cell = edited(unedited, scales)

    def refit(self) -> None:
        inputs, settings, self.revisions = fit_inputs_of(self.entries), self.fit_choices.settings, ()
        self.param.update(cell=None, cell_file=None, circuit_so_far=None)

        def work(progress: Progress) -> Cell:
            def show(circuit: Cell) -> None:
                if self._dispatch is not None:
                    self._dispatch(lambda: self._show_circuit(circuit, work))

            return fit_inputs(inputs, settings, progress, on_circuit=show)

        self._fit: object = work
        self.fitting.start(work, lambda cell: self.param.update(cell=cell, circuit_so_far=None))
        self.on_change()

    def _show_circuit(self, circuit: Cell, fit: object) -> None:
        if fit is self._fit and self.cell is None:
            self.circuit_so_far = circuit

    def take_model(self, name: str, record: CellRecord, entries: Sequence[Entry]) -> None:
        self.fitting.cancel()
        self.revisions, self._fit = (), None
        self.param.update(entries=all_to_be_tested(entries), cell=Cell(record), cell_file=name, circuit_so_far=None)

    def _set(self, entries: Sequence[Entry], fresh: bool = False) -> None:
        if self.cell_file and not fresh:
            self.entries = tuple(entries)
            return
        settled = with_drive_held_out(entries)
        if fresh or _fit_key(settled) != _fit_key(self.entries):
            self.param.update(entries=settled, cell=None, cell_file=None)
            self.refit()
        else:
            self.entries = settled


def fit_inputs_of(entries: Sequence[Entry]) -> list[Input]:
    return [
        Input(one.recording, one.role, None if one.role == "ocv" else one.start_soc)
        for one in entries
        if one.recording is not None and (one.role == "ocv" or one.role == "pulse" or one.role == "drive")
    ]


@cache
def example_state() -> CellState:
    """The bundled cell, as datasets/fit_examples.py fitted it."""
    return CellState(_example_entries(), cell=load(SAVED_EXAMPLE))


def fitted_example() -> Cell:
    return fit_inputs(fit_inputs_of(_example_entries()), FitSettings(), silent)


def _example_entries() -> tuple[Entry, ...]:
    return with_drive_held_out(entries_of_dataset(catalogue.dataset(EXAMPLE), silent))


def state_of_files(paths: Sequence[Path], drive_soc: float | None = None) -> CellState:
    """Files named on the command line. One that is missing is an error; one that needs mapping opens in the app."""
    found = opened(paths, silent)
    entries, model = with_drives_from(drive_soc, found.entries), found.model
    for entry in entries:
        if (
            entry.error
            and entry.path is not None
            and (not entry.path.is_file() or entry.path.suffix.lower() == ".json")
        ):
            raise WorkbenchError(entry.error)
    state = CellState.of(entries, Cell(model[1]), model[0]) if model else CellState.of(entries, None)
    state = replace(state, mappings=tuple(found.mappings), capacities=found.capacities, health_model=found.health_model)
    return CellWorkspace(state).state


def _fit_key(entries: Sequence[Entry]) -> list[tuple[object, ...]]:
    return [(one.recording, one.role, one.start_soc) for one in fit_inputs_of(entries)]
