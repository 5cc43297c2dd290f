"""The largest steady current that the cell model can take for some time without passing a voltage limit."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Z_95, Array, frozen
from workbench.core.cell import demand, dynamics
from workbench.core.cell.dynamics import States
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import initial_state
from workbench.core.cell.tables import Tables, tables
from workbench.core.charge import Load
from workbench.core.jit import compiled
from workbench.core.progress import Progress, silent

PIECES = 4  # of a short pulse. The tables are read, and the voltage is checked, at the end of each
LONGEST_PIECE_S, MOST_PIECES = 15.0, 64
MOST_ITERATIONS, TOLERANCE_V = 30, 1e-6
COLUMNS = ("discharge_current_a", "charge_current_a", "discharge_power_w", "charge_power_w")
_ROWS_AT_ONCE = 2000


class Pulse(NamedTuple):
    """The currents are magnitudes. The error is the standard deviation of the voltage to leave room for."""

    seconds: float
    lowest_v: float
    highest_v: float
    most_discharge_a: float = np.inf
    most_charge_a: float = np.inf
    rest_error_v: float = 0.0
    load_error_share: float = 0.0


def from_rest(model: CellModel, soc: Array, celsius: Array, pulse: Pulse) -> Array:
    """A row of `COLUMNS` for each pair of SOC and temperature."""
    states = np.concatenate([initial_state(model, one) for one in soc])
    return _in_pieces(model, states, np.array([soc, soc]), celsius, pulse, silent)


def states_along(model: CellModel, load: Load, soc: Array) -> States:
    """The model's state at each sample, as it follows the load at an estimator's SOC."""
    return _states_along(tables(model), initial_state(model, float(soc[0])), load, frozen(soc))


def from_states(
    model: CellModel, states: States, edges: tuple[Array, Array], pulse: Pulse, progress: Progress = silent
) -> Array:
    """Each at its own temperature. Discharge is judged at the SOC of the low edge, and charge at that of the high."""
    return _in_pieces(model, states, np.array(edges), np.full(len(states), np.nan), pulse, progress)


def _in_pieces(
    model: CellModel, states: States, edges: Array, celsius: Array, pulse: Pulse, progress: Progress
) -> Array:
    """Ctrl+C cannot reach a compiled loop."""
    limits = np.empty((len(states), len(COLUMNS)))
    for start in range(0, len(states), _ROWS_AT_ONCE):
        progress(start / len(states), "Finding the limits")
        rows = slice(start, start + _ROWS_AT_ONCE)
        limits[rows] = _limits(tables(model), states[rows], frozen(edges[:, rows]), frozen(celsius[rows]), pulse)
    return limits


@compiled
def _states_along(model: Tables, start: States, load: Load, soc: Array) -> States:
    states = np.empty(len(soc), start.dtype)
    for k in range(len(soc)):
        sample = dynamics.sample_at(load, k)
        start[0].soc = soc[k]
        dynamics.step(model, start[0], dynamics.soc_change(model, sample.dt_s, sample.mean_current_a), sample)
        states[k] = start[0]
    return states


@compiled
def _limits(model: Tables, states: States, edges: Array, celsius: Array, pulse: Pulse) -> Array:
    out, work = np.empty((len(states), 4)), np.empty(3, states.dtype)
    for k in range(len(states)):
        for side in range(2):
            work[2] = states[k]
            work[2].soc = edges[side, k]
            out[k, side], out[k, 2 + side] = _largest(model, work, 2.0 * side - 1, celsius[k], pulse)
    return out


@compiled
def _largest(model: Tables, work: States, way: float, celsius: float, pulse: Pulse) -> tuple[float, float]:
    """The current and the power at the pulse's end, from `work[2]`. By regula falsi in its Illinois form."""
    room = max(work[2].soc if way < 0 else 1 - work[2].soc, 0.0)
    high = room / (abs(dynamics.soc_change(model, pulse.seconds, way)))
    low, high = 0.0, min(high, pulse.most_discharge_a if way < 0 else pulse.most_charge_a)
    at_low, rested_v = _margin(model, work, way, 0.0, celsius, pulse, np.nan)
    if at_low <= 0 or high == 0:
        return 0.0, 0.0
    # Doubling from 1C, since the model means nothing at many times the current that it can give.
    most, high, moved = high, min(high, 1 / (3600 * model.soc_per_coulomb)), 0
    at_high, voltage = _margin(model, work, way, high, celsius, pulse, rested_v)
    while at_high > 0:
        if high == most:
            return high, high * voltage
        low, at_low, high = high, at_high, min(2 * high, most)
        at_high, voltage = _margin(model, work, way, high, celsius, pulse, rested_v)
    for _ in range(MOST_ITERATIONS):
        current = (low * at_high - high * at_low) / (at_high - at_low)
        margin, voltage = _margin(model, work, way, current, celsius, pulse, rested_v)
        if abs(margin) < TOLERANCE_V:
            break
        if margin > 0:
            low, at_low, at_high, moved = current, margin, at_high / (2 if moved > 0 else 1), 1
        else:
            high, at_high, at_low, moved = current, margin, at_low / (2 if moved < 0 else 1), -1
    return current, current * voltage


@compiled
def _margin(
    model: Tables, work: States, way: float, current: float, celsius: float, pulse: Pulse, rested_v: float
) -> tuple[float, float]:
    """How near the voltage comes to its limit during the pulse, and where it ends."""
    pieces = int(min(max(PIECES, pulse.seconds / LONGEST_PIECE_S), MOST_PIECES))
    limit, least = pulse.lowest_v if way < 0 else pulse.highest_v, np.inf
    work[1] = work[2]
    for piece in range(pieces + 1):
        work[0] = work[1]
        voltage = demand.tried(model, work, pulse.seconds / pieces if piece else 0.0, way * current, celsius)
        least = min(least, way * (limit - voltage))
    drop_v = 0.0 if np.isnan(rested_v) else voltage - rested_v
    return least - Z_95 * np.sqrt(pulse.rest_error_v**2 + (pulse.load_error_share * drop_v) ** 2), voltage
