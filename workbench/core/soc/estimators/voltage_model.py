"""The cell model with any bias model, or none, as the filters see it.

The pairs, the hysteresis and the bias's memory run open loop at the filter's own SOC.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias import recursion, tabled
from workbench.core.bias.interface import BiasModel
from workbench.core.bias.recursion import Recursion
from workbench.core.bias.regression import RegressionBias
from workbench.core.bias.tabled import Tabled, TabledBias
from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import Sample, States
from workbench.core.cell.model import CellModel
from workbench.core.cell.tables import Tables, tables
from workbench.core.charge import Intervals
from workbench.core.jit import compiled, inlined
from workbench.core.samples import Samples


class Parts(NamedTuple):
    model: Tables
    states: States  # the filter's own, and a spare one to try another SOC on
    regression: Recursion
    memories: Array  # the regression's, likewise
    scratch: Array
    table: Tabled


class VoltageModel:
    def __init__(self, model: CellModel, bias: BiasModel | None, soc0: float, hysteresis0: float) -> None:
        laid_out = tables(model)
        regression = bias.laid_out if isinstance(bias, RegressionBias) else recursion.NO_BIAS
        states, memories = (
            dynamics.rested(laid_out, soc0, hysteresis0, 2),
            np.tile(recursion.initial_memory(regression), (2, 1)),
        )
        self._parts = Parts(laid_out, states, regression, memories, recursion.new_scratch(regression), tabled.NO_TABLE)
        self._track = bias.tracker() if isinstance(bias, TabledBias) else None

    def along(self, samples: Samples, steps: Intervals) -> Parts:
        """For the next piece of the recording."""
        return self._parts._replace(table=self._track(samples, steps)) if self._track else self._parts


@inlined
def sample_weight(covered_s: float, memory_s: float) -> float:
    """The share of an independent measurement that a stretch of time gives, when errors last `memory_s`."""
    return 1.0 if covered_s >= 2 * memory_s else covered_s / (2 * memory_s)


@compiled
def voltages(parts: Parts, k: int, sample: Sample, moved: float, socs: Array, out: Array) -> None:
    """The voltage at sample `k` for each of `socs`. The first of them is the one at which the model moves on."""
    model, states, regression, memories, scratch, table = parts
    for p in range(len(socs) - 1, -1, -1):
        which = min(p, 1)
        state, memory = states[which], memories[which]
        if p:
            state.hysteresis, state.temperature_index = states[0].hysteresis, states[0].temperature_index
            for j in range(model.lags):
                state.lagged[j] = states[0].lagged[j]
            for j in range(len(memory)):
                memory[j] = memories[0, j]
        state.soc = socs[p]
        voltage = dynamics.step(model, state, moved, sample)
        if len(regression.slots):
            voltage += recursion.advance(regression, memory, scratch, sample, socs[p])[0]
        elif len(table.offsets):
            voltage += tabled.correction(table, k, socs[p], voltage, 0.0)[0]
        out[p] = voltage
