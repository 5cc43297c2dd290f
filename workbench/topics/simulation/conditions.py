"""What a run or a limit takes from the cell where its user says nothing, and checks of what they do say."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.simulation.envelope import Envelope
from workbench.core.simulation.protocol import Pack
from workbench.core.simulation.run import Limits
from workbench.errors import Note, WorkbenchError
from workbench.topics.cell.cell import Cell

_VOLTAGE_STEP_V = 0.05
_SAME_TEMPERATURE_K = 5.0


def pack_of(cell: Cell, series: int = 1, parallel: int = 1) -> Pack:
    """Its voltage limits are the ends of the OCV, rounded as a data sheet's are."""
    ends_v = (cell.model.ocv(0.0, -1.0), cell.model.ocv(1.0, 1.0))
    lowest_v, highest_v = (round(_VOLTAGE_STEP_V * round(float(end) / _VOLTAGE_STEP_V), 2) for end in ends_v)
    return Pack(cell.capacity_ah, lowest_v, highest_v, series, parallel)


def voltage_limits(pack: Pack, lowest_v: float | None, highest_v: float | None, usual: Limits | None = None) -> Limits:
    """For one cell."""
    usual = usual or Limits(pack.lowest_v, pack.highest_v)
    low, high = (
        default if given is None else pack.cell_voltage(checked_positive(given, "A voltage limit"))
        for given, default in zip((lowest_v, highest_v), usual, strict=True)
    )
    if low >= high:
        raise WorkbenchError(f"The lowest voltage, {low:g} V, must be below the highest, {high:g} V.")
    return Limits(float(low), float(high))


def checked_positive(value: float, what: str) -> float:
    if not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
        raise WorkbenchError(f"{what} must be a number above 0, not {value!r}.")
    return float(value)


def checked_celsius(cell: Cell, celsius: float | None) -> float:
    if celsius is None:
        return cell.model.reference_celsius
    if not (isinstance(celsius, int | float | np.number) and -75 <= celsius <= 125):
        raise WorkbenchError(f"The temperature is in °C, from -75 to 125; not {celsius!r}.")
    return float(celsius)


def beyond_the_tests(cell: Cell, current_a: Array, celsius: Array, time_s: Array | None = None) -> list[Note]:
    model, envelope = cell.model, cell.record.envelope
    if envelope is None:  # a cell from tables or from an earlier format
        tested = (model.circuits[0].celsius, model.circuits[-1].celsius)
        drives = [one.current_a for one in cell.record.calibration.conditions.values()]
        currents = drives[0] if drives else (-np.inf, np.inf)
        envelope = Envelope(currents, currents, tested if np.isfinite(tested).all() else None)
    notes = envelope.warnings(current_a, celsius, time_s)
    if not model.follows_temperature and abs(celsius[0] - model.reference_celsius) > _SAME_TEMPERATURE_K:
        text = f"This model is the same at {celsius[0]:.0f} °C as at {model.reference_celsius:.0f} °C."
        notes.append(Note.warning(f"{text} Fit it to tests at several temperatures, with a temperature column."))
    return notes
