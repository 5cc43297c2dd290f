"""The current with which the cell model meets a demand: for a current, a power, a voltage or a resistance."""

import numpy as np

from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import Sample, States
from workbench.core.cell.tables import Tables
from workbench.core.jit import compiled

CURRENT, POWER, VOLTAGE, RESISTANCE = range(4)
_MOST_ITERATIONS, _TOLERANCE = 40, 1e-10


@compiled
def tried(model: Tables, states: States, dt: float, current: float, celsius: float) -> float:
    """The voltage after holding a current from `states[0]`. The state that this leads to is left in `states[1]`."""
    states[1] = states[0]
    moved = dynamics.soc_change(model, dt, current)
    states[1].soc += moved
    return dynamics.step(model, states[1], moved, Sample(dt, current, current, celsius))


@compiled
def met(
    model: Tables, states: States, dt: float, kind: int, value: float, celsius: float, guess: float
) -> tuple[float, float, bool]:
    """The current, the voltage and whether the demand can be met. By secants, as the voltage is nearly straight."""
    if kind == CURRENT or (kind == POWER and value == 0):
        return value, tried(model, states, dt, value, celsius), True
    one_c = 1 / (3600 * model.soc_per_coulomb)
    current, voltage = guess, tried(model, states, dt, guess, celsius)
    following = guess + 1e-4 * one_c * (1 if guess > 0 else -1)
    for _ in range(_MOST_ITERATIONS):
        last_current, last_voltage = current, voltage
        current, voltage = following, tried(model, states, dt, following, celsius)
        found = current * voltage if kind == POWER else voltage if kind == VOLTAGE else -voltage / current
        if abs(found - value) <= _TOLERANCE * abs(value):
            return current, voltage, True
        if current == last_current:
            break
        ohms = max((voltage - last_voltage) / (current - last_current), 1e-9 / one_c)
        source_v = voltage - ohms * current
        if kind == POWER:  # the smaller of the two currents that give it, or else that of the largest power
            root = source_v**2 + 4 * ohms * value
            following = 2 * value / (source_v + np.sqrt(root)) if root > 0 else -source_v / (2 * ohms)
        else:
            following = (value - source_v) / ohms if kind == VOLTAGE else -source_v / (value + ohms)
    return current, voltage, False
