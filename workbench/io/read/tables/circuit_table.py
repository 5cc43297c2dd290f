"""A circuit that is given as a table against SOC, under the names that `cell.table` uses."""

import os
import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.cell.model import Circuit
from workbench.errors import ReadError
from workbench.io.loading import naming
from workbench.io.read.tables.small_table import numbers, read_small_table

CircuitSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]

_NAMES = (
    "Name its columns r0_ohm and, for each RC pair, r1_ohm with tau1_s or c1_f, and so on. soc and "
    "temperature_celsius are optional."
)


def read_circuits(source: CircuitSource) -> list[Circuit]:
    """One for each temperature in the table."""
    table = _as_table(source)
    columns = {name.strip().lower(): numbers(table, name) for name in table if "_error" not in name}
    with naming(table.attrs.get("file", "the circuit table")):
        celsius = columns.pop("temperature_celsius", np.full(len(table), np.nan))
        soc = columns.pop("soc", np.full(len(table), 0.5))
        if np.isnan([soc, *columns.values()]).any() or not len(soc) or 0 < np.isnan(celsius).sum() < len(soc):
            raise ReadError("it has an empty cell. Fill it in.")
        soc = soc / 100 if soc.max() > 1.5 else soc
        if soc.min() < -0.1 or soc.max() > 1.1 or (np.abs(celsius - 25) > 100).any():
            raise ReadError("its SOC must be a fraction or per cent, and its temperature in °C.")
        groups = [np.flatnonzero(celsius == one) for one in np.unique(celsius[np.isfinite(celsius)])]
        tables = _under_our_names(columns)
        return [_circuit(soc, tables, rows, celsius[rows[0]]) for rows in groups or [np.arange(len(soc))]]


def _as_table(source: CircuitSource) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        return read_small_table(source)
    try:
        columns = np.broadcast_arrays(*(np.ravel(source[name]) for name in source))
        return pd.DataFrame(dict(zip(map(str, source), columns, strict=True)))
    except (ValueError, TypeError, IndexError) as error:
        raise ReadError(
            "Give the circuit as a file, a DataFrame, or a dict of numbers or equally long lists."
        ) from error


def _under_our_names(columns: dict[str, Array]) -> dict[str, Array]:
    tables = dict(columns)
    if "r0_ohm" in tables:
        either_way = tables.pop("r0_ohm")
        tables = {"r0_discharge_ohm": either_way, "r0_charge_ohm": either_way} | tables
    for name in columns:
        if (pair := re.fullmatch(r"c(\d)_f", name)) and f"r{pair[1]}_ohm" in tables:
            tables.setdefault(f"tau{pair[1]}_s", tables.pop(name) * tables[f"r{pair[1]}_ohm"])
    return tables


def _circuit(soc: Array, tables: Mapping[str, Array], rows: np.ndarray, celsius: float) -> Circuit:
    rows = rows[np.argsort(soc[rows])]
    if not np.diff(soc[rows]).all():
        raise ReadError("it gives an SOC more than once. Give one row for each SOC and temperature_celsius.")
    try:
        return Circuit.from_tables(soc[rows], {name: values[rows] for name, values in tables.items()}, float(celsius))
    except (KeyError, ValueError) as error:
        cause = f"it has no column {error}" if isinstance(error, KeyError) else error
        raise ReadError(f"{cause}. {_NAMES}") from error
