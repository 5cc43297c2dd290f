"""Rate capability: what the cell delivers from full at each of several steady currents."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.summary import summary_html
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.simulation.conditions import checked_positive, pack_of
from workbench.topics.simulation.result import Run
from workbench.topics.simulation.running import run_of

if TYPE_CHECKING:
    import holoviews as hv

USUAL_RATES = (0.1, 0.2, 0.5, 1.0, 2.0, 3.0, 5.0)
_DRAWN_POINTS = 200


@dataclass(frozen=True, eq=False, repr=False)
class RateCapability:
    """Full discharges at several C-rates, from `rate_capability`.

    Attributes
    ----------
    table : DataFrame
        For each ``c_rate``: the capacity, energy, mean power, run time and highest temperature, and whether the run
        is ``extrapolated`` beyond the cell's tests.
    notes : tuple of Note
        Any warnings.
    """

    table: pd.DataFrame
    runs: tuple[Run, ...]
    notes: tuple[Note, ...]

    def plot(self) -> "hv.Layout":
        """Draw the discharge curves, capacity against C-rate, and the Ragone curve of energy against power."""
        from workbench.topics.simulation.plots import rates_figure

        return rates_figure(self.curves)

    @cached_property
    def curves(self) -> tuple[pd.DataFrame, list[Array], list[Array]]:
        """The table, and the charge and voltage of each discharge, thinned for drawing."""
        thinned = [(run, np.linspace(0, len(run.trace.soc) - 1, _DRAWN_POINTS).astype(int)) for run in self.runs]
        charges = [(1 - run.trace.soc[rows]) * run.cell.capacity_ah for run, rows in thinned]
        return self.table, charges, [run.trace.voltage_v[rows] for run, rows in thinned]

    def __repr__(self) -> str:
        return f"<RateCapability: {len(self.runs)} rates>"

    def _repr_html_(self) -> str:
        return summary_html("Rate capability", {}, self.notes, self.table, self.runs[0].cell.simulated)


def rate_capability(
    cell: CellSource,
    c_rates: Sequence[float] = USUAL_RATES,
    *,
    celsius: float | None = None,
    min_voltage_v: float | None = None,
) -> RateCapability:
    """Discharge the model from full at each of several C-rates.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    c_rates : list of float
        The currents, as multiples of the capacity per hour.
    celsius : float, optional
        The ambient temperature, in °C. By default the model's reference.
    min_voltage_v : float, optional
        Where each discharge ends, in V. By default the empty end of the OCV.

    Returns
    -------
    RateCapability

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> rates = wb.rate_capability(wb.fit(data.path("slow"), data.path("pulse")), [0.1, 0.5])
    >>> rates.table["energy_wh"].is_monotonic_decreasing
    True
    """
    found = rates_of(as_cell(cell), c_rates, celsius, min_voltage_v)
    announce(found.notes)
    return found


def rates_of(cell: Cell, c_rates: Sequence[float], celsius: float | None, lowest_v: float | None) -> RateCapability:
    if not (rates := sorted(checked_positive(rate, "A C-rate") for rate in c_rates)):
        raise WorkbenchError("Give one C-rate or more, as in [0.5, 1, 2].")
    steps = (f"Discharge at {rate}C for {2 / rate} hours" for rate in rates)
    runs = tuple(run_of(cell, [step], 1.0, celsius, pack_of(cell), (lowest_v, None)) for step in steps)
    table = pd.DataFrame(
        {
            "c_rate": rates,
            "capacity_ah": [run.discharge_ah for run in runs],
            "energy_wh": [run.discharge_wh for run in runs],
            "mean_power_w": [3600 * run.discharge_wh / (run.duration_s or float("nan")) for run in runs],
            "duration_s": [run.duration_s for run in runs],
            "max_temperature_celsius": [run.trace.celsius.max() for run in runs],
            "extrapolated": [run.is_extrapolated for run in runs],
        }
    )
    beyond = ", ".join(f"{rate:g}C" for rate in table["c_rate"][table["extrapolated"]])
    note = Note.warning(f"At {beyond} the current or the temperature goes beyond what was measured.")
    return RateCapability(table, runs, (note,) if beyond else ())
