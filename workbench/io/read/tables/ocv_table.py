"""An OCV that is given as a table against SOC, from a data sheet or another tool."""

import hashlib
import os
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.cell.fitting.slow_test import Branch, SlowTest
from workbench.errors import FitError, Note, ReadError
from workbench.io.loading import load, naming
from workbench.io.paths import expanded
from workbench.io.read.advice import listed
from workbench.io.read.formats.raw import OFFICE, ZIP
from workbench.io.read.tables.small_table import numbers, read_small_table

_SOC, _DEPTH = r"\bsoc\b|state of charge", r"\bdod\b|depth of discharge"
_VOLTAGE = r"\b(ocv|voltage|volts?|uoc|voc|m?v)\b"
_OF_A_TEST = r"\b(time|current|timestamp)\b"
_FEWEST_POINTS = 5
_LARGEST_BYTES = 2**20


@dataclass(frozen=True, eq=False)
class OcvTable:
    name: str
    file: str | None
    sha256: str
    discharge: Branch
    charge: Branch | None
    notes: tuple[Note, ...]

    def as_slow_test(self, capacity_ah: float) -> SlowTest:
        return SlowTest(capacity_ah, 1.0, self.discharge, self.charge, self.notes)


def read_ocv_table(source: object) -> OcvTable | None:
    """None for anything that is not such a table: a recording, say."""
    if isinstance(source, pd.DataFrame):
        name, file, table = "the OCV table", None, source.rename(columns=str)
    elif isinstance(source, str | os.PathLike) and (found := _small_table(source)) is not None:
        name = file = expanded(source).name
        table = found
    else:
        return None
    words = {column: " ".join(re.findall(r"[a-z]+", column.lower())) for column in table}

    def named(pattern: str) -> list[str]:
        return [column for column, text in words.items() if re.search(pattern, text)]

    axes = named(_SOC) or named(_DEPTH)
    voltages = [column for column in named(_VOLTAGE) if column not in axes]
    if not axes or not voltages or named(_OF_A_TEST):
        return None
    soc, columns = numbers(table, axes[0]), {column: numbers(table, column) for column in voltages}
    with naming(name):
        soc, notes = _as_fraction(soc, is_depth=not named(_SOC))
        discharge, charge = (
            [column for column in voltages if re.search(pattern, words[column])]
            for pattern in (r"\bdis(charg\w*|chg)?\b", r"\b(charg\w*|chg)\b")
        )
        chosen = [*discharge, *charge] if len(discharge) == len(charge) == 1 else voltages
        if len(chosen) > 1 and not len(discharge) == len(charge) == 1:
            raise ReadError(
                f"it has several voltages ({listed(voltages)}). Keep one, or two named charge and discharge."
            )
        branches = [_branch(soc, columns[column], column, notes) for column in chosen]
    content = table.to_csv().encode() if file is None else load(expanded(source))  # type: ignore[arg-type]
    charge_branch = branches[1] if len(branches) > 1 else None
    return OcvTable(
        name, file, hashlib.sha256(content).hexdigest(), branches[0], charge_branch, (*dict.fromkeys(notes),)
    )


def _small_table(path: str | os.PathLike[str]) -> pd.DataFrame | None:
    """A look at its start spares a recording from being read as text, which is slow."""
    try:
        size = expanded(path).stat().st_size
        if not expanded(path).is_file() or size > _LARGEST_BYTES:
            return None
        with expanded(path).open("rb") as stream:
            start = stream.read(2048)
        if start.startswith((ZIP, OFFICE)):
            return read_small_table(path) if size < _LARGEST_BYTES // 8 else None
        words = " ".join(re.findall(r"[a-z]+", start.replace(b"\0", b"").decode("latin-1").lower()))
        return read_small_table(path) if re.search(rf"{_SOC}|{_DEPTH}", words) else None
    except (OSError, ReadError):
        return None


def _as_fraction(values: Array, is_depth: bool) -> tuple[Array, list[Note]]:
    notes = []
    if not np.isfinite(values).any():
        raise ReadError("its SOC column is empty. Fill it in.")
    if np.nanmax(values) > 1.5:
        values, notes = values / 100, [Note("The OCV table's SOC is read as per cent.")]
    if np.nanmin(values) < -0.1 or np.nanmax(values) > 1.1:
        raise ReadError("its SOC leaves the range 0 to 1, or 0 to 100 %. Give it as a share of the capacity.")
    return 1 - values if is_depth else values, notes


def _branch(soc: Array, volts: Array, column: str, notes: list[Note]) -> Branch:
    known = np.isfinite(soc) & np.isfinite(volts)
    soc, first = np.unique(soc[known], return_index=True)
    if len(soc) < known.sum():
        raise ReadError("it gives an SOC more than once. Keep one temperature, and put each branch in its own column.")
    if len(soc) < _FEWEST_POINTS or np.ptp(soc) < 0.5:
        raise ReadError(f'"{column}" needs {_FEWEST_POINTS} or more values, over half the range of SOC at least.')
    volts = volts[known][first]
    if re.search(r"(?<![a-z])mv", column.lower()) or np.median(volts) > 1500:
        volts = volts / 1000
        notes.append(Note("The OCV table's voltage is read as millivolts."))
    if volts[-1] <= volts[0] or volts.min() <= 0:
        raise FitError(
            f'In the OCV table, "{column}" must be above 0 V and rise with SOC. If the first column is the depth of '
            'discharge, name it "dod".'
        )
    if np.max(np.maximum.accumulate(volts) - volts) > 0.05 * np.ptp(volts):
        notes.append(Note.warning(f'In the OCV table, "{column}" falls in places and was levelled there. Check it.'))
    if soc[0] > 0.06 or soc[-1] < 0.94:
        text = f"The OCV table covers only {soc[0]:.0%} to {soc[-1]:.0%} SOC, and goes on straight from there."
        notes.append(Note.warning(f"{text} Extend it if the cell is used beyond."))
    return Branch(soc, volts, np.zeros(len(soc)), stepwise=True)
