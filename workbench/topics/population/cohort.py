"""The cells behind the population page, and the drives that a population can be tried on."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from workbench.core.cell.fitting.fit import FitSettings
from workbench.core.cell.fitting.start_soc import opening_soc
from workbench.core.cell.model import CellModel
from workbench.core.population.learning import check_choices
from workbench.core.progress import Progress, part_of
from workbench.errors import Note, WorkbenchError
from workbench.io.datasets.shipped import shipped
from workbench.io.paths import expanded
from workbench.io.saved.kinds import POPULATION, saved_kind
from workbench.topics.data.datasets import dataset
from workbench.topics.data.entries import Entry, entries_of_file, with_drives_from
from workbench.topics.population.cells import Fitted, Given, fitted, given_cells
from workbench.topics.population.population import Population, load_population

SISTERS = "simulated-nmc-sisters"
_SISTERS_START_SOC = 0.9


@dataclass(frozen=True, eq=False)
class Trial:
    """A drive, and the cell to leave out for it."""

    entry: Entry
    left_out: str | None
    start_soc: float
    capacity_ah: float | None = None
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, entry: Entry, model: CellModel, left_out: str | None = None, own: bool = True) -> "Trial":
        """`model` judges the start if the entry has none and, if it is that cell's `own`, gives the true capacity."""
        assert entry.recording is not None
        capacity_ah = model.capacity_ah if own else None
        if entry.start_soc is not None:
            return cls(entry, left_out, entry.start_soc, capacity_ah)
        judged = opening_soc(entry.recording.samples, model.ocv, model.capacity_ah)
        return cls(entry, left_out, judged.soc, capacity_ah, (judged.note(entry.name),))

    @property
    def label(self) -> str:
        name = self.entry.label or self.entry.name
        return name if self.left_out is None or name.startswith(self.left_out) else f"{self.left_out}: {name}"


@dataclass(frozen=True, eq=False)
class Cohort:
    """Fitted cells, or a saved population."""

    drive_soc: float | None = None
    members: Sequence[Fitted] = ()
    trials: Sequence[Trial] = ()
    notes: Sequence[Note] = ()
    saved: Population | None = None


def sister_tests() -> dict[str, dict[str, str]]:
    """For each bundled cell, the labels of what it is fitted to. Its other drive is kept back."""
    tests = {"ocv": "slow", "pulse": "pulse", "drive": "urban"}
    names = (label.removesuffix(" slow test") for label in dataset(SISTERS).labels("ocv"))
    return {name: {role: f"{name} {test}" for role, test in tests.items()} for name in names}


def saved_sister(name: str) -> Path:
    """Its circuit, fitted ahead by datasets/fit_examples.py."""
    return shipped("datasets") / "simulated" / "nmc-sisters-fitted" / f"{name.lower().replace(' ', '-')}.json"


def _sisters(progress: Progress) -> Cohort:
    progress(0.0, "Reading the sister cells")
    data = dataset(SISTERS)
    cells = {
        name: {"cell": saved_sister(name), "pulse": data.read(tests["pulse"]), "drive": data.read(tests["drive"])}
        for name, tests in sister_tests().items()
    }
    given = [one.starting_at(_SISTERS_START_SOC) for one in given_cells(cells, [])]
    members, trials = fitted(given, FitSettings(), part_of(progress, 0.1, 1.0)), []
    for member in (one.member for one in members):
        label = f"{member.name} stop-and-go"
        entry = Entry(data.path(label), data.read(label), start_soc=_SISTERS_START_SOC, dataset=SISTERS, label=label)
        trials.append(Trial.of(entry, member.model, member.name))
    return Cohort(_SISTERS_START_SOC, members, trials)


def _tried_on(saved: Path, others: Sequence[Path], drive_soc: float | None) -> Cohort:
    population, entries = load_population(saved), [entry for path in others for entry in entries_of_file(path)]
    if stray := next((entry for entry in entries if entry.role != "drive"), None):
        raise WorkbenchError(
            f"A saved population takes only drive cycles, and {stray.name} is none. Start again, with it or without."
        )
    trials = tuple(Trial.of(one, population.model.model, own=False) for one in with_drives_from(drive_soc, entries))
    return Cohort(trials=trials, saved=population)


def cohort_of(cells: Any, drive_soc: float | None, progress: Progress) -> Cohort:
    """What `fit_population` takes, a population, or a saved one with drives to try it on. None is the sisters."""
    if cells is None or isinstance(cells, Population):
        return _sisters(progress) if cells is None else Cohort(saved=cells)
    progress(0.0, "Reading the files")
    paths = [
        expanded(one)
        for one in (cells if isinstance(cells, list | tuple) else [cells])
        if isinstance(one, str | os.PathLike)
    ]
    if saved := next((path for path in paths if saved_kind(path) is POPULATION), None):
        return _tried_on(saved, [path for path in paths if path != saved], drive_soc)
    notes: list[Note] = []
    given = [one.starting_at(drive_soc) for one in given_cells(cells, notes)]
    check_choices(len(given), "circuit", "correlated")
    members = fitted(given, FitSettings(), part_of(progress, 0.1, 1.0))
    trials = [
        Trial.of(entry, one.member.model, cell.name if len(given) > 2 else None)
        for cell, one in zip(given, members, strict=True)
        for entry in _drives(cell)
    ]
    return Cohort(drive_soc, members, trials, notes)


def _drives(cell: Given) -> list[Entry]:
    drives = ((one.recording, one.start_soc) for one in cell.inputs if one.role == "drive")
    return [Entry(Path(one.origin.file or one.name), one, one.origin.options, start_soc=start) for one, start in drives]
