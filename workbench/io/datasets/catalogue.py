"""The data sets that the workbench knows: what each file is, whom to credit, and where it comes from."""

import json
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from workbench.errors import WorkbenchError
from workbench.io.datasets.shipped import shipped

Role = Literal["ocv", "pulse", "drive", "ageing", "other"]

_FIT_ROLES: tuple[Role, ...] = ("ocv", "pulse", "drive")
_ROOM_CELSIUS = 25.0


@dataclass(frozen=True, kw_only=True)
class DatasetFile:
    path: str  # relative to the set's folder, with forward slashes
    role: Role
    label: str  # short, and unique in the set
    tests: tuple[str, ...] = ()  # those that play the role, where the file holds several
    cell: str
    temperature_celsius: float | None  # the chamber's setting
    start_soc: float | None
    sha256: str
    size_bytes: int
    url: str | None = None  # None for a file that comes with the package


@dataclass(frozen=True, kw_only=True)
class Dataset:
    name: str
    title: str
    description: str
    credit: str
    licence: str
    simulated: bool
    capacity_ah: float | None  # the discharge of the slow test at 25 °C, where there is one
    files: tuple[DatasetFile, ...]
    nominal_ah: float | None = None  # the rated capacity, for a set of ageing cells
    folder: str | None = None  # within the shipped data, for a set that comes with the package

    @property
    def size_bytes(self) -> int:
        return sum(file.size_bytes for file in self.files)

    def select(
        self, role: Role, temperature_celsius: float | None = None, cell: str | None = None
    ) -> list[DatasetFile]:
        """The files with a role, of any temperature and cell unless these are given."""
        return [
            file
            for file in self.files
            if file.role == role
            and temperature_celsius in (None, file.temperature_celsius)
            and cell in (None, file.cell)
        ]

    def starter(self) -> list[DatasetFile]:
        """What a first fit needs: one cell's slow test, pulses and drives at 25 °C. Empty with no slow test."""
        slow_tests = self.select("ocv", _ROOM_CELSIUS)
        if not slow_tests:
            return []
        return [file for role in _FIT_ROLES for file in self.select(role, _ROOM_CELSIUS, slow_tests[0].cell)]


def datasets() -> dict[str, Dataset]:
    """Every set by name, the bundled ones first."""
    return {entry.name: entry for entry in _catalogue()}


def dataset(name: str) -> Dataset:
    known = datasets()
    if name not in known:
        raise WorkbenchError(f"There is no data set called {name!r}. Choose one of: {', '.join(known)}.")
    return known[name]


@cache
def _catalogue() -> tuple[Dataset, ...]:
    entries = json.loads((shipped("datasets") / "catalogue.json").read_text(encoding="utf-8"))
    return tuple(
        Dataset(name=name, **entry | {"files": tuple(map(_file, entry["files"]))}) for name, entry in entries.items()
    )


def _file(entry: dict[str, Any]) -> DatasetFile:
    fields: dict[str, Any] = {**entry, "tests": tuple(entry.get("tests", ()))}
    return DatasetFile(**fields)
