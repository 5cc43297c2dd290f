"""One cell of a batch. It carries its files' content, so a worker needs no shared disk."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.cell.fitting.fit import FitSettings
from workbench.core.cell.fitting.roles import likely_roles
from workbench.core.cell.model import parameter_names
from workbench.core.progress import silent
from workbench.core.soc.validation import wrong_guess
from workbench.errors import FitError, Note, ReadError, WorkbenchError, WorkbenchWarning
from workbench.io.read.source import read_all
from workbench.io.recording import Recording
from workbench.io.saved.cell_file import cell_bytes
from workbench.io.table_files import csv_bytes
from workbench.topics.cell.cell import Cell, load
from workbench.topics.cell.fitting import fit_inputs
from workbench.topics.cell.inputs import Input
from workbench.topics.cell.start import judged_start
from workbench.topics.health.ageing import read_ageing
from workbench.topics.health.soh import load_soh
from workbench.topics.soc.estimating import compare_soc


@dataclass
class Outcome:
    figures: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    error: str = ""


@dataclass(frozen=True)
class Plan:
    """What is done to every cell."""

    work: str  # "fit", "soc" or "soh"
    model: bytes | None
    rc_pairs: int | None
    drive_soc: float | None
    method: str | None


@dataclass(frozen=True, eq=False)
class CellTask:
    plan: Plan
    files: Mapping[str, bytes]

    def __call__(self) -> Outcome:
        outcome = Outcome()
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(action="ignore", category=WorkbenchWarning),
        ):
            model = Path(folder, "model.json")
            model.write_bytes(self.plan.model or b"")
            try:
                tests = self._read(Path(folder, "files"), outcome)
                if self.plan.work == "soh":
                    _health(model, tests, outcome)
                elif self.plan.work == "soc":
                    drives = [one for group in tests for one, role in _with_roles(group) if role == "drive"]
                    self._score(load(model), drives or [one for group in tests for one in group], outcome)
                else:
                    self._fit(tests, outcome)
            except WorkbenchError as error:
                outcome.error = str(error)
        return outcome

    def _read(self, folder: Path, outcome: Outcome) -> list[list[Recording]]:
        """By file. One that cannot be read is a warning, unless none can."""
        folder.mkdir()
        tests, errors = [], []
        for name, content in self.files.items():
            (folder / name).write_bytes(content)
            try:
                tests.append(read_all(folder / name))
            except ReadError as error:
                errors.append(str(error))
        if not tests:
            raise ReadError(" ".join(errors) or "Its folder holds no files.")
        outcome.notes += map(Note.warning, errors)
        outcome.notes += [Note(f"{one.name}: {n.text}", n.level) for group in tests for one in group for n in one.notes]
        return tests

    def _fit(self, tests: list[list[Recording]], outcome: Outcome) -> None:
        inputs = []
        for recording, role in (pair for group in tests for pair in _with_roles(group)):
            if role is None:
                outcome.notes.append(Note(f"{recording.name} is no slow test, pulse test or drive, and was left out."))
            else:
                inputs.append(Input(recording, role, self.plan.drive_soc if role == "drive" else None))
        drives = [one for one in inputs if one.role == "drive"]
        spare = drives[-1:] if sum(one.role != "ocv" for one in inputs) > 1 else []
        cell = fit_inputs([one for one in inputs if one not in spare], FitSettings(rc_pairs=self.plan.rc_pairs), silent)
        outcome.files["cell.json"] = cell_bytes(cell.record)
        outcome.notes += cell.notes
        table = cell.table[
            cell.table["temperature_celsius"].fillna(0) == cell.table["temperature_celsius"].fillna(0)[0]
        ]
        circuit = parameter_names(cell.model.circuit.rc_pairs)
        outcome.figures |= {"capacity_ah": cell.capacity_ah}
        outcome.figures |= {name: float(np.interp(0.5, table["soc"], table[name])) for name in circuit}
        outcome.figures["fit_rmse_v"] = float(np.sqrt(np.mean([one.rmse_v**2 for one in cell.record.quality])))
        if spare:
            self._score(cell, [one.recording for one in spare], outcome)

    def _score(self, cell: Cell, drives: list[Recording], outcome: Outcome) -> None:
        method, scores = self.plan.method or cell.default_method, []
        for drive in drives:
            start = judged_start(cell, drive).soc if self.plan.drive_soc is None else self.plan.drive_soc
            found = compare_soc(cell, drive, wrong_guess(start), [method], reference_soc0=self.plan.drive_soc)
            scores.append(found.scores.assign(test=drive.name))
            outcome.notes += found.notes
        table = pd.concat(scores)
        outcome.files["scores.csv"] = csv_bytes(table)
        outcome.figures |= {"tested_on": "; ".join(table["test"]), "method": method}
        outcome.figures |= {f"soc_{name}": float(table[name].mean()) for name in ("rmse", "coverage", "band_width")}
        outcome.figures["soc_max_error"] = float(table["max_error"].max())


def _health(model: Path, tests: list[list[Recording]], outcome: Outcome) -> None:
    if len(recordings := [one for group in tests for one in group]) > 1:
        raise FitError(
            f"It has {len(recordings)} tests, and health needs one for each cell. Join them with `workbench convert`."
        )
    result = load_soh(model).applied_to(read_ageing(recordings[0]))
    known = result.table.dropna(subset="soh")
    outcome.files["soh.csv"] = csv_bytes(result.table)
    outcome.notes += result.notes
    outcome.figures |= known.drop(columns="note").tail(1).to_dict("records")[0]
    if score := result.score:
        outcome.figures |= {"soh_rmse": score.rmse, "soh_coverage": score.coverage}


def _with_roles(tests: list[Recording]) -> list[tuple[Recording, Any]]:
    return list(zip(tests, likely_roles([one.samples for one in tests]), strict=True))
