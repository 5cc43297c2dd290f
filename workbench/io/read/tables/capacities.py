"""The table of measured capacities: `cell, cycle_count, capacity_ah`."""

import hashlib
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.errors import ReadError
from workbench.io.file_names import without_endings
from workbench.io.paths import expanded
from workbench.io.read.advice import listed
from workbench.io.read.formats.layout import THOUSANDS_OR_DECIMALS
from workbench.io.read.tables.small_table import numbers, read_small_table

Capacities = dict[int, float]  # in Ah, by cycle

# Headers without case, spaces or punctuation, the best first.
_CELL = ("cell", "cellid", "cellname", "battery", "name", "file")
_CYCLE = ("cyclecount", "cyclecount1", "cycle", "cyclenumber", "cycleindex", "cycleno", "cycleid")
_CAPACITY = tuple(
    f"{name}{unit}" for name in ("capacity", "dischargecapacity", "dischargingcapacity") for unit in ("ah", "mah", "")
)
_CODE_PAGES = ("gb18030", "big5", "cp949", "cp932", "cp1250", "cp1251", "cp1252")
_LARGEST_BYTES = 20_000_000


@dataclass(frozen=True, eq=False)
class CapacityTable:
    name: str
    sha256: str
    cells: dict[str, Capacities]
    is_scale_sure: bool = True  # not with no unit, or where "5,012" may have decimals or thousands

    def of(self, cell: str) -> Capacities | None:
        """By its exact name or, if just one fits so, whatever its case and file ending."""
        wanted = unicodedata.normalize("NFC", cell).replace("\xa0", " ").lower()
        alike = [name for name in self.cells if wanted in (name.lower(), without_endings(name.lower()))]
        alike = alike or [name for name in self.cells if _in_another_code_page(name, cell)]
        return self.cells.get(cell if cell in self.cells or len(alike) != 1 else alike[0])


def read_capacities(source: str | os.PathLike[str] | pd.DataFrame) -> CapacityTable:
    if isinstance(source, pd.DataFrame):
        name, table = "the capacities table", source.reset_index(drop=not any(source.index.names)).rename(columns=str)
        content = table.to_csv().encode()
    else:
        name, table = Path(source).name, read_small_table(source)
        content = expanded(source).read_bytes()
    cell, cycle, capacity = (_column(table, name, known) for known in (_CELL, _CYCLE, _CAPACITY))
    cycles, capacities_ah = (
        numbers(table, cycle, whole=True),
        numbers(table, capacity) / (1000 if _bare(capacity)[-3:] == "mah" else 1),
    )
    cells: dict[str, Capacities] = {}
    for row, whose, number, capacity_ah in zip(table.index, table[cell], cycles, capacities_ah, strict=True):
        if np.isnan(capacity_ah) or capacity_ah == 0:  # cyclers list a cycle with no discharge so
            continue
        if pd.isna(whose) or not str(whose) or not float(number).is_integer():
            raise ReadError(f"Row {row} of {name} needs a cell's name and a whole cycle number. Correct or delete it.")
        if capacity_ah < 0:
            raise ReadError(
                f"Row {row} of {name} has a capacity of {capacity_ah:g}. Make it positive, or leave it empty."
            )
        if cells.setdefault(str(whose), {}).setdefault(int(number), float(capacity_ah)) != capacity_ah:
            raise ReadError(f"Row {row} of {name} gives {whose} a second capacity for cycle {number:g}. Keep one.")
    is_unsure = table[capacity].astype(str).str.fullmatch(THOUSANDS_OR_DECIMALS.pattern).any()
    is_scale_sure = _bare(capacity).endswith("ah") and not (is_unsure and _bare(capacity).endswith("mah"))
    return CapacityTable(name, hashlib.sha256(content).hexdigest(), cells, is_scale_sure)


def is_capacity_table(path: Path) -> bool:
    try:
        headers = set(map(_bare, read_small_table(path))) if path.stat().st_size < _LARGEST_BYTES else set()
    except (ReadError, OSError):
        return False
    return all(headers.intersection(known) for known in (_CELL, _CYCLE, _CAPACITY))


def capacity_column(table: pd.DataFrame, cycle: str) -> tuple[str, Capacities] | None:
    """A recording's column that holds one capacity in Ah for each whole cycle, and its values."""
    for name in table if cycle in table else ():
        if _bare(name) in ("capacity", "capacityah", "statedcapacityah") and pd.api.types.is_numeric_dtype(table[name]):
            by_cycle = table.groupby(cycle)[name]
            if by_cycle.nunique().max() == 1:
                return name, {int(number): float(value) for number, value in by_cycle.first().items() if value > 0}
    return None


def _in_another_code_page(name: str, wanted: str) -> bool:
    """A few letters do not tell which code page a table is in, but the name of the cell's file does."""
    ours, theirs = ({text.encode(page, "replace") for page in _CODE_PAGES} for text in (name, wanted))
    return any(b"?" not in shared and not shared.isascii() for shared in ours & theirs)


def _bare(header: str) -> str:
    return re.sub(r"[\W_]", "", header.lower())


def _column(table: pd.DataFrame, name: str, known: tuple[str, ...]) -> str:
    for wanted in known:
        for header in table:
            if _bare(header) == wanted:
                return str(header)
    raise ReadError(
        f"{name} needs the columns cell, cycle_count and capacity_ah, and has {listed(list(table))}. Rename them."
    )
