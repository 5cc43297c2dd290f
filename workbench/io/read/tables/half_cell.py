"""A half cell's potential against its capacity or lithiation, from a table of two columns that may run either way."""

import os
import re

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.health.half_cells import HalfCell
from workbench.errors import ReadError
from workbench.io.read.tables.small_table import numbers, read_small_table

_POTENTIAL = re.compile(r"volt|potential|oc[pv]|spannung|^(u|e|ewe|v|mv)(?![a-z])")
_CAPACITY = re.compile(r"cap|sto|lith|soc|charge|^(x|y|q|m?ah)(?![a-z])")
_LEAST_ROWS = 10
_HIGHEST_V = 5.5


def read_half_cell(source: str | os.PathLike[str] | pd.DataFrame) -> HalfCell:
    """A column within 0 to 1 is taken as it is. Any other, such as Ah, is scaled to that range."""
    table = (
        source.rename(columns=str) if isinstance(source, pd.DataFrame) else read_small_table(source, skip_comments=True)
    )
    name = table.attrs.get("file", "the half cell's table")
    at, volts = _columns(_with_first_row(table), name)
    known = np.isfinite(at + volts)
    order = np.argsort(at[known], kind="stable")
    at, volts = at[known][order], volts[known][order]
    if len(np.unique(at)) < _LEAST_ROWS or np.ptp(volts) == 0:
        raise ReadError(f"{name} needs {_LEAST_ROWS} or more different rows of capacity and potential. Add more.")
    volts = volts / 1000 if 50 < np.abs(volts).max() <= 1000 * _HIGHEST_V else volts
    if not -0.2 <= volts.min() <= volts.max() <= _HIGHEST_V:
        raise ReadError(
            f"{name} runs from {volts.min():g} to {volts.max():g}. Give the potential in V against lithium."
        )
    if np.abs(np.diff(volts)).sum() > 3 * np.ptp(volts) + 0.002 * len(volts):
        raise ReadError(f"{name} has several potentials at one capacity. Keep one lithiation or one delithiation.")
    if not (at[0] > -0.02 and at[-1] < 1.02 and np.ptp(at) > 0.4):
        at = (at - at[0]) / np.ptp(at)
    if volts[0] < volts[-1]:  # it counts the lithium taken out
        at, volts = 1 - at[::-1], volts[::-1]
    distinct, places, counts = np.unique(at, return_inverse=True, return_counts=True)
    return HalfCell(name, distinct, np.bincount(places, volts) / counts)


def _with_first_row(table: pd.DataFrame) -> pd.DataFrame:
    """A file with no header has had its first numbers taken for one."""
    if "file" not in table.attrs or not all(re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", one, re.I) for one in table):
        return table
    whole = pd.concat([pd.DataFrame([list(table)], columns=table.columns), table])
    whole.attrs = table.attrs
    return whole


def _columns(table: pd.DataFrame, name: str) -> tuple[Array, Array]:
    """Capacity and potential, by their names or else by their values."""
    headers = {header: header.lower().strip("# ") for header in table}
    potentials = [header for header, bare in headers.items() if _POTENTIAL.search(bare)]
    others = [header for header in headers if header not in potentials]
    capacities = others if len(others) == 1 else [header for header in others if _CAPACITY.search(headers[header])]
    if len(potentials) == len(capacities) == 1:
        return numbers(table, capacities[0]), numbers(table, potentials[0])
    if len(headers) != 2:
        raise ReadError(f"{name} has {len(headers)} columns. Keep two: the capacity or lithiation, and the potential.")
    first, second = (numbers(table, header) for header in headers)

    def unevenness(values: Array) -> float:
        """A potential stays on a plateau, far from zero or from the middle of its range."""
        low, middle, high = np.nanquantile(values, [0, 0.5, 1]) if np.isfinite(values).any() else (0, 0, 0)
        return float(abs(middle - (low + high) / 2) / (high - low or 1) + (1.5 < low < high <= _HIGHEST_V))

    return (second, first) if unevenness(first) > unevenness(second) + 0.15 else (first, second)
