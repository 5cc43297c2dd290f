"""Power limits: from rest over SOC and temperature, or along a recording."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.arrays import Array
from workbench.core.charge import load_of
from workbench.core.progress import Progress, part_of, silent
from workbench.core.simulation import limits
from workbench.core.simulation.limits import COLUMNS, Pulse
from workbench.core.soc.estimator import checked_soc
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.paths import FilePath
from workbench.io.summary import summary_html
from workbench.io.table_files import write_table
from workbench.io.tables import by_input_row
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.simulation import conditions
from workbench.topics.soc.results import SocResult

if TYPE_CHECKING:
    import holoviews as hv

_USUAL_SOC = np.linspace(0.05, 0.95, 19).round(2)
_MAP_STEP_K = 5


@dataclass(frozen=True, eq=False, repr=False)
class PowerLimits:
    """The largest steady current that can be held, and the power at its end, from `power_limits`.

    Attributes
    ----------
    table : DataFrame
        ``discharge_current_a``, ``charge_current_a``, ``discharge_power_w`` and ``charge_power_w``, as magnitudes.
        From rest there is a row for each ``soc`` and ``temperature_celsius``. Along a recording there is one for each
        of its rows, and each limit has a twin that starts with ``cautious_``.
    notes : tuple of Note
        Any warnings.
    """

    table: pd.DataFrame
    pulse: Pulse
    simulated: bool
    notes: tuple[Note, ...]

    def plot(self) -> "hv.Layout":
        """Draw the power limits over SOC and temperature, or against time."""
        from workbench.topics.simulation.plots import limits_figure

        return limits_figure(self.table)

    def save(self, path: FilePath) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def facts(self) -> dict[str, str]:
        pulse, ranges = self.pulse, self.table[list(COLUMNS[2:])].agg(["min", "max"]).to_numpy().T
        return {
            "Held for": f"{pulse.seconds:g} s",
            "Voltage": f"{pulse.lowest_v:g} to {pulse.highest_v:g} V",
            **{
                way: f"{low:.4g} to {high:.4g} W"
                for way, (low, high) in zip(("Discharge", "Charge"), ranges, strict=True)
            },
        }

    def __repr__(self) -> str:
        return f"<PowerLimits for {self.pulse.seconds:g} s: {len(self.table):,} rows>"

    def _repr_html_(self) -> str:
        return summary_html("Power limits", self.facts(), self.notes, simulated=self.simulated)


def power_limits(
    cell: CellSource,
    soc: ArrayLike | SocResult | None = None,
    seconds: float = 10.0,
    *,
    celsius: ArrayLike | None = None,
    min_voltage_v: float | None = None,
    max_voltage_v: float | None = None,
    max_discharge_a: float | None = None,
    max_charge_a: float | None = None,
    progress: Progress = silent,
) -> PowerLimits:
    """Find the largest discharge and charge current and power that the cell can hold for some time.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    soc : float, list of float or SocResult, optional
        The SOCs of a rested cell, as fractions; by default 0.05 to 0.95. Or the result of `estimate_soc`, to follow
        its recording. The cautious limits then take the worse edge of its band, and leave room for the model's error.
    seconds : float
        How long the current is held, in s.
    celsius : float or list of float, optional
        The temperatures of a rested cell, in °C. By default the model's reference or, with no `soc`, its whole range.
    min_voltage_v, max_voltage_v : float, optional
        The voltage limits, in V. By default the ends of the OCV.
    max_discharge_a, max_charge_a : float, optional
        The current limits in A, as magnitudes.
    progress : callable, optional
        Along a recording, it is called with the fraction done and a few words on the present step.

    Returns
    -------
    PowerLimits

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> limits = wb.power_limits(cell, [0.2, 0.8], 10, min_voltage_v=3.3, max_charge_a=2.5)
    >>> list(limits.table["charge_current_a"])
    [2.5, 2.5]
    """
    cell = as_cell(cell)
    pulse = pulse_of(cell, seconds, (min_voltage_v, max_voltage_v), (max_discharge_a, max_charge_a))
    if isinstance(soc, SocResult) and celsius is not None:
        raise WorkbenchError("Along a recording the temperature is the recording's own. Leave the temperature out.")
    found = _along(cell, soc, pulse, progress) if isinstance(soc, SocResult) else from_rest(cell, soc, celsius, pulse)
    announce(found.notes)
    return found


def pulse_of(
    cell: Cell, seconds: float, limits_v: tuple[float | None, ...], limits_a: tuple[float | None, ...]
) -> Pulse:
    voltages = conditions.voltage_limits(conditions.pack_of(cell), limits_v[0], limits_v[1])
    currents = (np.inf if one is None else conditions.checked_positive(one, "A current limit") for one in limits_a)
    return Pulse(conditions.checked_positive(seconds, "The time"), *voltages, *currents)


def from_rest(cell: Cell, soc: ArrayLike | None, celsius: ArrayLike | None, pulse: Pulse) -> PowerLimits:
    if soc is None and celsius is None and cell.model.other_circuits:
        coldest, warmest = (round(cell.model.circuits[end].celsius / _MAP_STEP_K) for end in (0, -1))
        celsius = _MAP_STEP_K * np.arange(coldest, warmest + 1)
    socs = [checked_soc(one, "The SOC") for one in np.ravel(_USUAL_SOC if soc is None else soc).tolist()]
    temperatures = [conditions.checked_celsius(cell, one) for one in np.ravel(np.array(celsius)).tolist()]
    if not (socs and temperatures):
        raise WorkbenchError("Give one SOC and one temperature or more.")
    at_soc, at_celsius = (grid.ravel() for grid in np.meshgrid(socs, temperatures))
    found = limits.from_rest(cell.model, at_soc, at_celsius, pulse)
    table = pd.DataFrame({"soc": at_soc, "temperature_celsius": at_celsius, **dict(zip(COLUMNS, found.T, strict=True))})
    notes = _beyond_the_tests(cell, found, at_celsius)
    return PowerLimits(table, pulse, cell.simulated, tuple(notes))


def _along(cell: Cell, result: SocResult, pulse: Pulse, progress: Progress) -> PowerLimits:
    estimate, load, error = result.estimate, load_of(result.sensed), cell.record.calibration.voltage_error
    soc, notes = estimate.soc, []
    states = limits.states_along(cell.model, load, soc)
    best = limits.from_states(cell.model, states, (soc, soc), pulse, part_of(progress, 0.0, 0.5))
    if estimate.soc_low is None or estimate.soc_high is None:
        notes.append(Note.warning(f"{result.label} has no band, so the cautious limits take its SOC as exact."))
    edges = (
        soc if estimate.soc_low is None else estimate.soc_low,
        soc if estimate.soc_high is None else estimate.soc_high,
    )
    with_room = pulse._replace(rest_error_v=error.rest_v, load_error_share=error.load_share)
    cautious = np.minimum(limits.from_states(cell.model, states, edges, with_room, part_of(progress, 0.5, 1.0)), best)
    names = [*COLUMNS, *(f"cautious_{name}" for name in COLUMNS)]
    table = by_input_row(result.recording, {"soc": soc, **dict(zip(names, [*best.T, *cautious.T], strict=True))})
    celsius = np.where(np.isnan(load.celsius), cell.model.reference_celsius, load.celsius)
    notes += _beyond_the_tests(cell, best, celsius)
    return PowerLimits(table, pulse, cell.simulated or result.recording.simulated, tuple(notes))


def _beyond_the_tests(cell: Cell, found: Array, celsius: Array) -> list[Note]:
    advice = " Set the largest discharge and charge currents to cap the limits."
    notes = conditions.beyond_the_tests(cell, np.r_[-found[:, 0], found[:, 1]], celsius)
    return [replace(note, text=note.text + advice * ("current reaches" in note.text)) for note in notes]
