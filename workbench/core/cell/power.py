"""The current that draws a given power from the cell model."""

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell import demand
from workbench.core.cell.dynamics import States
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import initial_state
from workbench.core.cell.tables import Tables, tables
from workbench.core.jit import compiled
from workbench.core.samples import Samples
from workbench.errors import WorkbenchError


def current_for(model: CellModel, samples: Samples, power_w: Array, start_soc: float) -> Array:
    """From a rested cell, so that current times voltage is the power at each sample."""
    current, dt = np.empty(len(power_w)), frozen(np.diff(samples.time_s, prepend=samples.time_s[0]))
    states = np.repeat(initial_state(model, start_soc), 2)
    done = _solve(tables(model), states, dt, frozen(power_w), samples.temperature_or_nan, current)
    if done < len(current):
        raise WorkbenchError(
            f"The cell cannot give {-power_w[done]:.4g} W at {samples.time_s[done]:g} s of {samples.name}, where it is "
            f"at {states['soc'][0]:.0%} SOC. Lower the power, shorten the profile, or start fuller."
        )
    return current


@compiled
def _solve(model: Tables, states: States, dt: Array, power: Array, celsius: Array, current: Array) -> int:
    """Fills in the currents, and gives how many of the powers the cell could give."""
    amperes = 0.0
    for k in range(len(power)):
        amperes, _, can = demand.met(model, states, dt[k], demand.POWER, power[k], celsius[k], amperes)
        if not can:
            return k
        states[0], current[k] = states[1], amperes
    return len(power)
