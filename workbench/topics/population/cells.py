"""Turning what a caller gives for each cell of a population into fitted members."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from workbench.core.cell.fitting.fit import FitSettings, fit_cell
from workbench.core.cell.fitting.identifiability import is_about_rc_pairs
from workbench.core.cell.fitting.placement import SocCounter
from workbench.core.cell.fitting.roles import likely_roles
from workbench.core.population.learning import Member
from workbench.core.progress import Progress, part_of
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.learning import usable_for_training
from workbench.errors import FitError, Note, WorkbenchError
from workbench.io.paths import FilePath, expanded, is_folder
from workbench.io.read.source import read_all
from workbench.topics.cell.cell import Cell, as_cell, load
from workbench.topics.cell.inputs import ROLE_NAMES, Input, files_in, gather
from workbench.topics.population.grouping import cell_labels

OneCell = Cell | FilePath | Mapping[str, Any]
Cells = Sequence[OneCell] | Mapping[str, OneCell] | FilePath

_SLIGHT_GAP_V = 0.005
_KEYS = ("cell", "ocv", "pulse", "drive", "pulse_soc", "drive_soc")


@dataclass(frozen=True, eq=False)
class Given:
    """One cell as it was given: a fitted model, tests, or both."""

    name: str
    cell: Cell | None
    inputs: tuple[Input, ...] = ()

    def starting_at(self, drive_soc: float | None) -> "Given":
        """With this start for the drives that have none."""
        start = None if drive_soc is None else checked_soc(drive_soc, "The drives' starting SOC")
        open_ones = [one for one in self.inputs if one.role == "drive" and one.start_soc is None]
        return replace(self, inputs=tuple(replace(i, start_soc=start) if i in open_ones else i for i in self.inputs))


@dataclass(frozen=True, eq=False)
class Fitted:
    member: Member
    provenance: list[dict[str, Any]]
    warnings: list[str]


def given_cells(cells: Cells, notes: list[Note]) -> list[Given]:
    if isinstance(cells, Mapping):
        return [_given(str(name), one, notes) for name, one in cells.items()]
    if isinstance(cells, str | os.PathLike) and is_folder(cells):
        cells = files_in(expanded(cells))
    listed: list[Any] = [cells] if isinstance(cells, Cell | str | os.PathLike) else list(cells)
    if all(isinstance(one, str | os.PathLike) and not is_folder(one) for one in listed):
        return grouped([expanded(one) for one in listed], notes)
    names = [Path(one).stem if isinstance(one, str | os.PathLike) else "" for one in listed]
    names = [name if name and names.count(name) == 1 else f"Cell {k + 1}" for k, name in enumerate(names)]
    return [_given(name, one, notes) for name, one in zip(names, listed, strict=True)]


def grouped(paths: Sequence[Path], notes: list[Note]) -> list[Given]:
    """Loose files, sorted into cells by their names."""
    parts = [(path, part) for path in paths for part in _opened(path, notes)]
    labels = cell_labels([(path.name, "cell" if isinstance(part, Cell) else part.role) for path, part in parts])
    cells = []
    for label in dict.fromkeys(labels):
        own = [pair for pair, one in zip(parts, labels, strict=True) if one == label]
        cells.append(_of_parts(label, [part for _, part in own]))
        if cells[-1].inputs:
            notes.append(Note(f"{label} is taken to be {', '.join(dict.fromkeys(path.name for path, _ in own))}."))
    return cells


def fitted(cells: Sequence[Given], settings: FitSettings, progress: Progress) -> list[Fitted]:
    """Tests are fitted level by level, as in Xi et al. (2014), unless they are to join cells with the global model."""
    like = next((one.cell.model for one in cells if one.cell is not None and one.cell.model.is_global), None)
    if like is None:
        settings = replace(settings, circuit="levels")
    elif settings.rc_pairs is None:
        settings = replace(settings, rc_pairs=like.circuit.rc_pairs)
    found = [
        _named(one, settings, part_of(progress, k / len(cells), (k + 1) / len(cells))) for k, one in enumerate(cells)
    ]
    models = [one.member.model for one in found]
    if all(model.hysteresis_rate for model in models) or any(m.ocv.half_gap_v > _SLIGHT_GAP_V for m in models):
        return found
    # Cells on either side of the limit for hysteresis would differ by that choice, more than in fact.
    plain, last = replace(settings, hysteresis=False), part_of(progress, 1.0, 1.0)
    return [
        _named(given, plain, last) if one.member.model.hysteresis_rate and given.cell is None else one
        for given, one in zip(cells, found, strict=True)
    ]


def warnings_of(cells: Sequence[Fitted], has_rc_pairs: bool) -> list[Note]:
    """Each once, after the names of the cells that it is about."""
    names: dict[str, list[str]] = {}
    for one in cells:
        for text in one.warnings:
            if has_rc_pairs or not is_about_rc_pairs(text):
                names.setdefault(text, []).append(one.member.name)
    return [Note.warning(f"{', '.join(those)}: {text}") for text, those in names.items()]


def _named(given: Given, settings: FitSettings, progress: Progress) -> Fitted:
    try:
        return _fitted(given, settings, lambda fraction, _: progress(fraction, f"Fitting {given.name}"))
    except FitError as error:
        raise FitError(f"{given.name}: {error}") from error


def _fitted(given: Given, settings: FitSettings, progress: Progress) -> Fitted:
    cell, inputs = given.cell, {role: [one for one in given.inputs if one.role == role] for role in ROLE_NAMES}
    pulse_tests, drive_tests = ([(i.recording.samples, i.start_soc) for i in inputs[r]] for r in ("pulse", "drive"))
    notes: list[Note] = []
    if cell is None:
        fit = fit_cell([one.recording.samples for one in inputs["ocv"]], pulse_tests, drive_tests, settings, progress)
        model, pulses, drives, notes = fit.model, list(fit.pulse_tests), list(fit.drives), list(fit.notes)
    else:
        model, counter = cell.model, SocCounter(cell.model.ocv, cell.capacity_ah, cell.coulombic_efficiency, notes)
        pulses, drives = [counter.pulse_test(*one) for one in pulse_tests], [counter.drive(*one) for one in drive_tests]
    placed = zip([*inputs["pulse"], *inputs["drive"]], [*pulses, *drives], strict=True)
    starts = {one: test.start_soc for one, test in placed}
    provenance = [*(cell.provenance["inputs"] if cell else ()), *(i.provenance(starts.get(i)) for i in given.inputs)]
    if cell is not None and cell.training is not None:
        pulses, drives = [*cell.training.pulse_tests, *pulses], [*cell.training.drives, *drives]
    tuned = cell.record.calibration.settings.get("ekf") if cell else None
    return Fitted(
        Member(given.name, model, pulses, usable_for_training(drives)[0], tuned),
        [entry | {"cell": given.name} for entry in provenance],
        [note.text for note in notes if note.level == "warning"],
    )


def _given(name: str, source: OneCell, notes: list[Note]) -> Given:
    if isinstance(source, Mapping):
        if stray := source.keys() - set(_KEYS):
            raise WorkbenchError(f"A cell's tests are {', '.join(_KEYS)}; {name} has {', '.join(map(str, stray))}.")
        tests = [one for role in ROLE_NAMES for one in gather(role, source.get(role), source.get(f"{role}_soc"), notes)]
        return Given(name, as_cell(source["cell"]) if "cell" in source else None, tuple(tests))
    if isinstance(source, str | os.PathLike) and is_folder(source):
        return _of_parts(name, [part for path in files_in(expanded(source)) for part in _opened(path, notes)])
    if not isinstance(source, Cell | str | os.PathLike):
        raise WorkbenchError(
            f"Give {name} as a fitted cell, a saved one's path, a folder, or its tests as in "
            f'{{"ocv": ..., "pulse": ..., "drive": ...}}; not a {type(source).__name__}.'
        )
    return Given(name, as_cell(source))


def _opened(path: Path, notes: list[Note]) -> Sequence[Cell | Input]:
    if path.suffix.lower() == ".json":
        return [load(path)]
    recordings = read_all(path)
    roles = likely_roles([one.samples for one in recordings])
    found = [Input(one, role) for one, role in zip(recordings, roles, strict=True) if role]
    for one in found:
        notes += [replace(n, text=f"{one.recording.name}: {n.text}") for n in one.recording.notes if n.level != "info"]
    if not found:
        notes.append(Note.warning(f"{path.name} is left out: it is no slow test, pulse test or drive cycle."))
    return found


def _of_parts(name: str, parts: Sequence[Cell | Input]) -> Given:
    models = [part for part in parts if isinstance(part, Cell)]
    if len(models) > 1:
        raise FitError(f"{name} holds {len(models)} saved models, and a folder is one cell. Give its files instead.")
    return Given(name, next(iter(models), None), tuple(part for part in parts if isinstance(part, Input)))
