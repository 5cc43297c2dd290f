"""One step of a regression bias, for compiled loops.

The previous bias is always the model's own last prediction. A measured one would swallow the filter's SOC error.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, Indices, frozen
from workbench.core.bias.interface import INPUTS
from workbench.core.cell.dynamics import Sample
from workbench.core.jit import inlined, vectorised

# A memory vector holds each of `INPUTS` in its order, then the time since the recursion last advanced.
PREVIOUS, CURRENT, SOC, TEMPERATURE, FIRST_FILTER = range(5)
WAITED = len(INPUTS)
_FILTER_TAUS_S = tuple(quantity.tau_s for quantity in list(INPUTS.values())[FIRST_FILTER:])
_MOST_REPEATS = 60


class Recursion(NamedTuple):
    """A regression bias laid out for the loops. With no inputs it is no bias at all."""

    slots: Indices  # where in the memory each input is
    scaling: Array  # rows: centre, 1 / scale, lowest and highest value
    quadratic: Array
    inducing: Array  # inputs × points
    weights: Array
    inverse_length_scale: float
    period_s: float
    bias_range_v: tuple[float, float]


_EMPTY = frozen(np.empty((0, 0)))
NO_BIAS = Recursion(np.empty(0, np.intp), _EMPTY, _EMPTY, _EMPTY, frozen([]), 1.0, 1.0, (0.0, 0.0))


def initial_memory(bias: Recursion) -> Array:
    memory = np.zeros(WAITED + 1)
    memory[bias.slots[bias.slots == TEMPERATURE]] = bias.scaling[:1, bias.slots == TEMPERATURE].ravel()
    return memory


def new_scratch(bias: Recursion) -> Array:
    return np.empty((2, max(len(bias.weights), WAITED)))


@inlined
def advance(bias: Recursion, memory: Array, scratch: Array, sample: Sample, soc: float) -> tuple[float, float]:
    """The bias and its derivative by SOC. The recursion keeps its training period at any sample rate."""
    dt, _, current, temperature = sample
    memory[CURRENT], memory[SOC] = current, soc
    if not np.isnan(temperature):
        memory[TEMPERATURE] = temperature
    for slot in bias.slots:
        if slot >= FIRST_FILTER:
            memory[slot] = current + (memory[slot] - current) * np.exp(-dt / _FILTER_TAUS_S[slot - FIRST_FILTER])
    memory[WAITED] += dt
    due = int(memory[WAITED] / bias.period_s + 0.02)
    memory[WAITED] -= due * bias.period_s
    value = slope = 0.0
    for _ in range(min(max(due, 1), _MOST_REPEATS)):
        value, slope = _evaluate(bias, memory, scratch)
        if due:
            memory[PREVIOUS] = value
    return value, slope


@inlined
def _evaluate(bias: Recursion, memory: Array, scratch: Array) -> tuple[float, float]:
    """Inputs and result are held within their training range, since the square terms can diverge beyond it."""
    count, scaling, quadratic = len(bias.slots), bias.scaling, bias.quadratic
    soc_input, soc_rate = 0, 0.0
    for j in range(count):
        given = memory[bias.slots[j]]
        held = min(max(given, scaling[2, j]), scaling[3, j])
        scratch[0, j] = (held - scaling[0, j]) * scaling[1, j]
        if bias.slots[j] == SOC and held == given:
            soc_input, soc_rate = j, scaling[1, j]
    value, slope = quadratic[0, 0], 0.0
    for j in range(count):
        row = quadratic[j + 1, 0]
        for m in range(count):
            row += quadratic[j + 1, m + 1] * scratch[0, m]
        value += (row + quadratic[0, j + 1]) * scratch[0, j]
        if j == soc_input:
            slope = 2 * row
    if len(bias.weights):
        mean, gradient = _process(bias.inducing, bias.weights, bias.inverse_length_scale, scratch, soc_input)
        value, slope = value + mean, slope + gradient
    held = min(max(value, bias.bias_range_v[0]), bias.bias_range_v[1])
    return held, slope * soc_rate if held == value else 0.0


@vectorised
def _process(inducing: Array, weights: Array, inverse_length: float, scratch: Array, along: int) -> tuple[float, float]:
    """Eqs. 9 and 15 at the point in the first row of `scratch`."""
    count = len(weights)
    for m in range(count):
        scratch[1, m] = 0.0
    for j in range(len(inducing)):
        x = scratch[0, j]
        for m in range(count):
            scratch[1, m] += (inducing[j, m] - x) ** 2
    mean = gradient = 0.0
    x, rate = scratch[0, along], inverse_length * inverse_length
    for m in range(count):
        # exp(y) as (exp(y / 128))^128 by its series: unlike the library's, this runs on several points at once.
        y = max(-rate / 256 * scratch[1, m], -0.25)
        e = 1 / 720 + y * (1 / 5040 + y * (1 / 40320 + y / 362880))
        e = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y * e)))))
        for _ in range(7):
            e *= e
        mean += weights[m] * e
        gradient += weights[m] * e * (inducing[along, m] - x)
    return mean, gradient * rate
