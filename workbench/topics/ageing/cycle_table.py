"""Capacity, energy, efficiency, resistance and temperature, cycle by cycle."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.health.cycle_summary import are_reference_tests, summary_of
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.summary import summary_html
from workbench.io.table_files import write_table
from workbench.topics.health.ageing import AgeingSource, AgeingTest, read_cells, require_distinct_names

if TYPE_CHECKING:
    import holoviews as hv

# What can be drawn: each column's label, and its scale on screen.
QUANTITIES = {
    "discharge_capacity_ah": ("Discharge capacity (Ah)", 1),
    "charge_capacity_ah": ("Charge capacity (Ah)", 1),
    "discharge_energy_wh": ("Discharge energy (Wh)", 1),
    "charge_energy_wh": ("Charge energy (Wh)", 1),
    "coulombic_efficiency": ("Coulombic efficiency (%)", 100),
    "energy_efficiency": ("Energy efficiency (%)", 100),
    "mean_discharge_voltage_v": ("Mean discharge voltage (V)", 1),
    "mean_charge_voltage_v": ("Mean charge voltage (V)", 1),
    "resistance_ohm": ("Resistance (mΩ)", 1000),
    "mean_temperature_celsius": ("Mean temperature (°C)", 1),
    "max_temperature_celsius": ("Highest temperature (°C)", 1),
}
USUAL = ("discharge_capacity_ah", "coulombic_efficiency", "energy_efficiency", "resistance_ohm")


@dataclass(frozen=True, eq=False, repr=False)
class CycleTable:
    """What each cycle of one or more cells moved and cost, from `cycle_table`.

    Attributes
    ----------
    table : DataFrame
        A row for each ``cell`` and ``cycle_count``, with each column's unit in its name and efficiencies as fractions.
        ``kind`` is "reference" or "ordinary", and ``capacity_ah`` is there only for a full discharge.
    notes : tuple of Note
        What was found, and any warnings.
    """

    tests: tuple[AgeingTest, ...]
    table: pd.DataFrame
    notes: tuple[Note, ...]

    def plot(self, *what: str) -> "hv.Layout":
        """Draw columns against the cycle number, with a colour for each cell and rings for the reference tests.

        Parameters
        ----------
        *what : str
            Columns of `table`. By default the discharge capacity, the efficiencies and the resistance.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.ageing.plots import cycles_figure

        if unknown := set(what) - QUANTITIES.keys():
            raise WorkbenchError(f"There is no plot of {min(unknown)!r}. Choose from: {', '.join(QUANTITIES)}.")
        return cycles_figure(self.table, {name: QUANTITIES[name] for name in what or USUAL})

    def plot_voltage(self, cell: str | None = None) -> "hv.Layout":
        """Draw one cell's charges and discharges over its life.

        Parameters
        ----------
        cell : str, optional
            Its name. By default the first.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.ageing.plots import voltage_figure

        if (test := next((one for one in self.tests if cell in (None, one.name)), None)) is None:
            raise WorkbenchError(
                f"There is no cell {cell!r}. Choose from: {', '.join(one.name for one in self.tests)}."
            )
        return voltage_figure(test.life.cycles)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def facts(self) -> dict[str, str]:
        facts = {}
        for name, own in self.table.groupby("cell", sort=False):
            references = own[own["kind"] == "reference"]
            known = (references if len(references) > 1 else own)["capacity_ah"].dropna()
            fade = f", {known.iloc[0]:.3g} to {known.iloc[-1]:.3g} Ah" if len(known) else ""
            facts[str(name)] = f"{len(own)} cycles" + f" ({len(references)} reference)" * bool(len(references)) + fade
        return facts

    def __repr__(self) -> str:
        return f"<CycleTable of {', '.join(test.name for test in self.tests)}: {len(self.table)} cycles>"

    def _repr_html_(self) -> str:
        return summary_html("Cycles", self.facts(), self.notes, simulated=any(test.simulated for test in self.tests))


def cycle_table(cells: AgeingSource | Sequence[AgeingSource]) -> CycleTable:
    """Sum up each cycle of one or more ageing tests.

    Parameters
    ----------
    cells : path, Recording, DataFrame or AgeingTest, or a list of them
        One for each cell. A folder, or a list within the list, is one cell's files.

    Returns
    -------
    CycleTable

    Examples
    --------
    >>> table = wb.cycle_table(wb.dataset("simulated-check-ups").path("NMC")).table
    >>> list(table["kind"][:4])
    ['ordinary', 'reference', 'ordinary', 'reference']
    """
    found = tabulated(read_cells(cells, None))
    announce(found.notes)
    return found


def tabulated(tests: Sequence[AgeingTest]) -> CycleTable:
    require_distinct_names(tests)
    tables, notes = [], []
    for test in tests:
        cycles = test.life.cycles
        summaries = [summary_of(cycle) for cycle in cycles]
        own = pd.DataFrame(summaries).assign(
            cell=test.name,
            kind=np.where(are_reference_tests(cycles, summaries), "reference", "ordinary"),
            capacity_ah=[cycle.capacity_ah for cycle in cycles],
            coulombic_efficiency=lambda one: one["discharge_capacity_ah"] / one["charge_capacity_ah"],
            energy_efficiency=lambda one: one["discharge_energy_wh"] / one["charge_energy_wh"],
            mean_charge_voltage_v=lambda one: one["charge_energy_wh"] / one["charge_capacity_ah"],
            mean_discharge_voltage_v=lambda one: one["discharge_energy_wh"] / one["discharge_capacity_ah"],
        )
        if shallow := int((own["discharge_capacity_ah"].notna() & own["capacity_ah"].isna()).sum()):
            notes.append(
                Note(f"{test.name}: {shallow} of its discharges are not from full to empty, so no capacities.")
            )
        tables.append(own)
    first = ["cell", "cycle_count", "kind", "capacity_ah", *QUANTITIES]
    table = pd.concat(tables, ignore_index=True)
    return CycleTable(tuple(tests), table[[*first, *table.columns.drop(first)]], tuple(notes))


def are_different_cells(tests: Sequence[AgeingTest]) -> bool:
    """Whether files each fade from about the same capacity, where one cell's would carry on from each other."""
    moved = [np.array([max(abs(run.charge_ah) for run in cycle.runs) for cycle in test.life.cycles]) for test in tests]
    # A single cycle may be cut short, so the ends are judged on several.
    firsts, lasts = (np.array([np.max(one[rows]) for one in moved]) for rows in (slice(3), slice(-3, None)))
    ordered = np.argsort(-firsts)
    regained = firsts[ordered][1:] / lasts[ordered][:-1]
    return bool(np.median(regained) > 1.04)
