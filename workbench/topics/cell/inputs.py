"""Turning what a caller gives for a role into recordings with their starting SOCs."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.cell.fitting.roles import Role, is_stepwise, likely_roles
from workbench.core.soc.estimator import checked_soc
from workbench.errors import FitError, Note, ReadError, announce
from workbench.io.paths import expanded
from workbench.io.read.source import Source, read_all
from workbench.io.read.tables.ocv_table import OcvTable, read_ocv_table
from workbench.io.recording import Recording

Sources = Source | Sequence[Source] | None
StartSocs = float | Sequence[float | None] | None

ROLE_NAMES: dict[Role, str] = {"ocv": "slow test", "pulse": "pulse test", "drive": "drive cycle"}
_DATA_ENDINGS = (".csv", ".gz", ".mat", ".xlsx", ".xls", ".parquet", ".nda", ".ndax", ".mpr", ".mpt", ".res")


@dataclass(frozen=True, eq=False)
class Input:
    """A recording, and the part it plays in a fit."""

    recording: Recording
    role: Role
    start_soc: float | None = None

    def provenance(self, start_soc: float | None) -> dict[str, Any]:
        return self.recording.provenance(self.role) | {"start_soc": start_soc}


def table_provenance(table: OcvTable | None) -> list[dict[str, Any]]:
    if table is None:
        return []
    origin = {"name": table.name, "file": table.file, "test": None, "sha256": table.sha256}
    return [{"role": "ocv", **origin, "simulated": False, "read_options": {}, "import_notes": [], "start_soc": None}]


def listed(sources: Sources) -> list[Any]:
    one = isinstance(sources, str | os.PathLike | pd.DataFrame | Recording)
    return [sources] if one else [] if sources is None else list(sources)  # type: ignore[arg-type]


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def in_folders(sources: Sources) -> list[Any]:
    """Each folder's own files in its place. A folder within it may be another cell's, and is not entered."""
    found: list[Any] = []
    for source in listed(sources):
        if not (isinstance(source, str | os.PathLike) and os.path.isdir(expanded(source))):  # noqa: PTH112 - never raises
            found.append(source)
        elif files := [path for path in files_in(expanded(source)) if not path.is_dir()]:
            found += files
        else:
            raise FitError(f"The folder {source} holds no files of its own. Name the folders that hold the tests.")
    return found


def without_ocv_table(sources: Sequence[Any]) -> tuple[OcvTable | None, list[Any]]:
    """The one table of OCV against SOC among some sources, if there is one, and the others."""
    tables = [read_ocv_table(source) for source in sources]
    if len(found := [table for table in tables if table]) > 1:
        raise FitError(f"{found[0].name} and {found[1].name} are both OCV tables. Give only one.")
    return next(iter(found), None), [source for source, table in zip(sources, tables, strict=True) if not table]


def sort_by_role(
    sources: Sequence[Any], starts: Mapping[Role, StartSocs], notes: list[Note], given: Sequence[Any]
) -> list[Input]:
    """Each test in the role that it looks like. A file that was not itself `given` may be a README, say."""
    tests: dict[Role, list[Recording]] = {role: [] for role in ROLE_NAMES}
    for source in sources:
        try:
            recordings = read_all(source)
        except ReadError as error:
            if any(source is one for one in given):
                raise
            notes.append(
                Note.warning(f"Left out: {error}")
                if source.suffix in _DATA_ENDINGS
                else Note(f"{source.name} is left out: it is no test.")
            )
            continue
        roles = likely_roles([one.samples for one in recordings])
        for recording, role in zip(recordings, roles, strict=True):
            if role is not None:
                tests[role].append(recording)
                announce(recording.notes if recording is not source else (), about=recording.name)
        if not any(roles):
            notes.append(Note(f"{recordings[0].name} is left out: it is no slow test, pulse test or drive cycle."))
    inputs = []
    for role, found in tests.items():
        if found:
            notes.append(Note(f"Taken as {ROLE_NAMES[role]}s: {', '.join(one.name for one in found)}."))
            each = _one_start_each(starts.get(role), len(found), role)
            inputs += [Input(one, role, start) for one, start in zip(found, each, strict=True)]
    return inputs


def gather(role: Role, sources: Sources, starts: StartSocs, notes: list[Note]) -> list[Input]:
    given, inputs = listed(sources), []
    for source, start in zip(given, _one_start_each(starts, len(given), role), strict=True):
        for recording in _tests_for(role, source, notes):
            if recording is not source:
                announce(recording.notes, about=recording.name)
            inputs.append(Input(recording, role, start))
    return inputs


def _one_start_each(starts: StartSocs, count: int, role: Role) -> list[float | None]:
    each = np.array(starts, dtype=object).ravel().tolist()
    if len(each) not in (1, count):
        raise FitError(f"Give one starting SOC for all {ROLE_NAMES[role]}s or one each: {len(each)} is not {count}.")
    checked = [None if soc is None else checked_soc(soc, f"A {ROLE_NAMES[role]}'s starting SOC") for soc in each]
    return checked * count if len(each) == 1 else checked


def _tests_for(role: Role, source: Source, notes: list[Note]) -> list[Recording]:
    """Of a file with several tests, those that look like the role."""
    tests = read_all(source)
    if len(tests) == 1:
        return tests
    roles = likely_roles([test.samples for test in tests])
    chosen = [test for test, likely in zip(tests, roles, strict=True) if likely == role]
    if not chosen and role == "ocv":
        chosen = [test for test, likely in zip(tests, roles, strict=True) if likely and is_stepwise(test.samples)]
    file = tests[0].origin.file
    if not 0 < len(chosen) <= 4:
        raise FitError(
            f"{file} holds {len(tests)} tests, and {len(chosen) or 'none'} of them look like a {ROLE_NAMES[role]}. "
            f'Name the one to use, as in "{file}::{(chosen or tests)[0].origin.test}".'
        )
    names = " and ".join(str(test.origin.test) for test in chosen)
    notes.append(Note(f"Of the {len(tests)} tests in {file}, the {ROLE_NAMES[role]} is taken from {names}."))
    return chosen
