"""Telling what each of the files that came together is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from workbench.core.progress import Progress
from workbench.errors import WorkbenchError
from workbench.io.read.options import check_options
from workbench.io.read.source import file_and_test
from workbench.io.read.tables.capacities import is_capacity_table, read_capacities
from workbench.io.saved.cell_file import CellRecord, read_cell
from workbench.io.saved.kinds import HEALTH, MAPPING, saved_kind
from workbench.io.saved.soh_file import read_soh
from workbench.topics.data.entries import Entry, Role, entries_of_part, mapped


@dataclass
class Opened:
    entries: list[Entry] = field(default_factory=list)
    model: tuple[str, CellRecord] | None = None
    mappings: list[Path] = field(default_factory=list)
    capacities: Path | None = None
    health_model: Path | None = None
    remapped: dict[Entry, list[Entry]] = field(default_factory=dict)  # earlier files that the new mappings suit


def opened(
    paths: Sequence[Path], progress: Progress, mappings: Sequence[Path] = (), role: Role | None = None
) -> Opened:
    """With a role, every test has that one."""
    found = Opened()
    kinds = {path: saved_kind(path) for path in paths}
    for k, path in enumerate(sorted(paths, key=lambda path: kinds[path] is not MAPPING)):
        progress(k / len(paths), f"Reading {path.name}")
        try:
            if kinds[path] is MAPPING:
                check_options(mapping=path)
                found.mappings.append(path)
            elif kinds[path] is HEALTH:
                read_soh(path)
                found.health_model = path
            elif path.suffix.lower() == ".json":
                found.model = (path.name, read_cell(path))
            elif (tests := _tests_in(path, [*mappings, *found.mappings]))[0].error and is_capacity_table(path):
                read_capacities(path)
                found.capacities = path
            else:
                found.entries += tests
        except WorkbenchError as error:
            found.entries.append(Entry(path, error=str(error)))
    if role is not None:
        found.entries = [replace(entry, role=role, role_chosen=True) for entry in found.entries]
    return found


def _tests_in(path: Path, mappings: Sequence[Path]) -> list[Entry]:
    file, test = file_and_test(path)
    return mapped([file], test, mappings) or entries_of_part(path, {})
