"""The cell model, with its temperature, through a list of steps until they end or it reaches a limit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell import demand, dynamics
from workbench.core.cell.dynamics import States
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import initial_state
from workbench.core.cell.tables import Tables, find_row, tables
from workbench.core.cell.thermal import Thermal
from workbench.core.jit import compiled, inlined
from workbench.core.simulation.protocol import Step

# Why a step ends. With the first, the run goes on.
AS_PLANNED, LOW_VOLTAGE, HIGH_VOLTAGE, EMPTY, FULL, OUT_OF_REACH, ENDLESS, _GOING_ON = range(8)
_KIND, _VALUE, _SECONDS, _UNTIL_V, _UNTIL_A, _UNTIL_SOC, _CELSIUS = range(7)  # the columns of a plan
_SOC_MARGIN = 0.05  # a cell can be a little fuller or emptier than its slow test left it
LONGEST_STEP_H = 10_000
_FIRST_DT_S, _SOC_PER_SAMPLE = 0.1, 0.001
_ONE_SAMPLE_S = 2.0  # a shorter step is not divided
_FINER_IN_A_HOLD = 5  # a sample's current is held, which is exact for the other steps
_BISECTIONS = 24


class Limits(NamedTuple):
    lowest_v: float
    highest_v: float


@dataclass(frozen=True, eq=False)
class Trace:
    """Of one cell. The first sample is the rest before the first step, and is counted with that."""

    time_s: Array
    current_a: Array  # since the sample before
    voltage_v: Array
    soc: Array
    celsius: Array
    overpotential_v: Array  # from the mean OCV; times the current, it is the heat
    step: Array  # counted from 0
    end: int
    last_step: int


def plan_of_steps(steps: Sequence[Step]) -> Array:
    return frozen([(s.kind, s.value, s.seconds, s.until_v, s.until_a, s.until_soc, np.nan) for s in steps])


def plan_of_profile(kind: int, time_s: Array, values: Array, celsius: Array) -> Array:
    """A step for each row but the first. Where `celsius` is not NaN, the cell is held at it."""
    none = np.full(len(time_s) - 1, np.nan)
    return frozen(
        np.column_stack([np.full(len(none), kind), values[1:], np.diff(time_s), none, none, none, celsius[1:]])
    )


def run(
    model: CellModel, thermal: Thermal, plan: Array, soc0: float, celsius: float, limits: Limits, growth: float
) -> Trace:
    """From rest at the ambient temperature. Within a step, samples are `growth` times its age apart at most."""
    states = np.repeat(initial_state(model, soc0), 2)
    rows, end, last_step = _run(tables(model), thermal, states, plan, float(celsius), limits, growth)
    return Trace(*map(frozen, rows.T), end, last_step)  # type: ignore[call-arg, arg-type]


@compiled
def _run(
    model: Tables, thermal: Thermal, states: States, plan: Array, ambient: float, limits: Limits, growth: float
) -> tuple[Array, int, int]:
    rows, count, time, current, celsius = np.empty((len(plan) + 4096, 7)), 1, 0.0, 0.0, ambient
    voltage = demand.tried(model, states, 0.0, 0.0, celsius)
    _keep(rows[0], time, current, voltage, states[0].soc, celsius, 0.0, 0)
    for k in range(len(plan)):
        step, age, end = plan[k], 0.0, _GOING_ON
        celsius = celsius if np.isnan(step[_CELSIUS]) else step[_CELSIUS]
        dt = step[_SECONDS] if step[_SECONDS] <= _ONE_SAMPLE_S else 0.0
        while end == _GOING_ON:
            dt, current, voltage, end = _advance(model, states, step, dt, celsius, current, limits)
            if end == OUT_OF_REACH or (end == AS_PLANNED and age + dt == 0):
                break
            states[0], age, time = states[1], age + dt, time + dt
            soc = states[0].soc
            rested_v = dynamics.open_circuit(model, find_row(model.ocv_knots, soc, states[0].ocv_row), soc, 0.0)[0]
            if np.isnan(step[_CELSIUS]):
                settled = ambient + thermal.resistance_k_per_w * current * (voltage - rested_v)
                celsius = settled + (celsius - settled) * dynamics.decayed(dt / thermal.tau_s)
            if count == len(rows):
                rows = np.concatenate((rows, np.empty_like(rows)))
            _keep(rows[count], time, current, voltage, soc, celsius, voltage - rested_v, k)
            count += 1
            if end == _GOING_ON and age >= step[_SECONDS] * (1 - 1e-12):
                end = AS_PLANNED
            elif end == _GOING_ON and age > 3600 * LONGEST_STEP_H and np.isnan(step[_SECONDS]):
                end = ENDLESS
            pace = growth / _FINER_IN_A_HOLD if step[_KIND] == demand.VOLTAGE else growth
            dt = min(_FIRST_DT_S + pace * age, _SOC_PER_SAMPLE / (abs(current) * model.soc_per_coulomb))
            dt = step[_SECONDS] - age if step[_SECONDS] - age < dt else dt
        if end != AS_PLANNED:
            return rows[:count], end, k
    return rows[:count], AS_PLANNED, len(plan) - 1


@inlined
def _keep(
    row: Array, time: float, current: float, volts: float, soc: float, celsius: float, over: float, k: int
) -> None:
    row[0], row[1], row[2], row[3], row[4], row[5], row[6] = time, current, volts, soc, celsius, over, k


@compiled
def _advance(
    model: Tables, states: States, step: Array, dt: float, celsius: float, guess: float, limits: Limits
) -> tuple[float, float, float, int]:
    """By `dt`, or to the moment within it at which the step ends. The new state is left in `states[1]`."""
    early, late, trial = 0.0, dt, dt
    for attempt in range(_BISECTIONS + 1):
        trial = late if attempt in (0, _BISECTIONS) else (early + late) / 2
        current, voltage, can = demand.met(model, states, trial, int(step[_KIND]), step[_VALUE], celsius, guess)
        end = _end(step, current, voltage, states[1].soc, limits) if can else OUT_OF_REACH
        if attempt == 0 and (end == _GOING_ON or dt == 0):
            break
        early, late = (trial, late) if end == _GOING_ON else (early, trial)
    return trial, current, voltage, end


@inlined
def _end(step: Array, current: float, voltage: float, soc: float, limits: Limits) -> int:
    """A limit stops only a current that leads further past it. Comparisons with NaN are false."""
    way = np.sign(current)
    if way and (way * (voltage - step[_UNTIL_V]) >= 0 or way * (soc - step[_UNTIL_SOC]) >= 0):
        return AS_PLANNED
    if abs(current) <= step[_UNTIL_A]:
        return AS_PLANNED
    if way < 0 and voltage < limits.lowest_v - 1e-6:
        return LOW_VOLTAGE
    if way > 0 and voltage > limits.highest_v + 1e-6:
        return HIGH_VOLTAGE
    if abs(soc - 0.5) > 0.5 + _SOC_MARGIN:
        return EMPTY if soc < 0 else FULL
    return _GOING_ON
