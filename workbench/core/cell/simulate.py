"""Running the cell model free: current in, voltage out."""

from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import States
from workbench.core.cell.model import CellModel
from workbench.core.cell.tables import Tables, tables
from workbench.core.charge import Load, load_of
from workbench.core.jit import compiled
from workbench.core.samples import Samples


@dataclass(frozen=True, eq=False)
class Simulation:
    soc: Array
    voltage_v: Array
    hysteresis: Array


def usual_hysteresis(start_soc: float) -> float:
    """Labs charge a cell to full, and discharge it from there to any other starting point."""
    return 1.0 if start_soc >= 0.995 else -1.0


def initial_state(model: CellModel, start_soc: float, hysteresis: float | None = None) -> States:
    """A rested cell."""
    side = usual_hysteresis(start_soc) if hysteresis is None else hysteresis
    return dynamics.rested(tables(model), start_soc, side * (model.hysteresis_rate > 0))


def simulate(model: CellModel, samples: Samples, start_soc: float, hysteresis: float | None = None) -> Simulation:
    """From a rested cell. The measured voltage is not used."""
    return run_on(model, initial_state(model, start_soc, hysteresis), load_of(samples))


def run_on(model: CellModel, states: States, load: Load) -> Simulation:
    """From the first of `states`, which is moved on."""
    soc, voltage, hysteresis = np.empty((3, len(load.dt_s)))
    _run(tables(model), states, load, soc, voltage, hysteresis)
    return Simulation(soc, voltage, hysteresis)


@compiled
def _run(model: Tables, states: States, load: Load, soc: Array, voltage: Array, hysteresis: Array) -> None:
    state = states[0]
    for k in range(len(soc)):
        sample = dynamics.sample_at(load, k)
        moved = dynamics.soc_change(model, sample.dt_s, sample.mean_current_a)
        state.soc += moved
        voltage[k] = dynamics.step(model, state, moved, sample)
        soc[k], hysteresis[k] = state.soc, state.hysteresis


@compiled
def hysteresis_path(soc: Array, rate: float, easing: float, start: float) -> Array:
    path = np.empty(len(soc))
    for k in range(len(soc)):
        start = dynamics.next_hysteresis(start, rate, easing, soc[k] - soc[max(k - 1, 0)])
        path[k] = start
    return path


@compiled
def low_passed(dt: Array, inputs: Array, tau_s: float) -> Array:
    """Each column of `inputs` through a first-order filter, from zero."""
    out = np.empty(inputs.shape)
    state = np.zeros(inputs.shape[1])
    for k in range(len(dt)):
        decay = np.exp(-dt[k] / tau_s)
        for column in range(len(state)):
            level = inputs[k, column] + decay * (state[column] - inputs[k, column])
            state[column] = out[k, column] = level if abs(level) > 1e-30 else 0.0  # subnormals are slow
    return out
