"""A bias that, at each sample, is a weighted sum of a few curves over SOC, laid out for compiled loops.

The weights follow from the load alone, so a filter can ask for the bias at any number of SOCs.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from workbench.core.arrays import Array, Indices, frozen
from workbench.core.charge import Intervals
from workbench.core.jit import inlined
from workbench.core.samples import Samples

_NONE = frozen([])


class Tabled(NamedTuple):
    """With no offsets it is no bias at all."""

    curves: Array  # an even grid of SOC from 0 to 1 × curves
    first: Indices  # each sample's first curve,
    offsets: Indices  # and where its curves lie from there
    weights: Array  # samples × offsets
    whole: bool = False  # the sum is the whole voltage, as in a history model of format 1
    initial_std_v: Array = _NONE  # at each sample, what is left of not knowing the load before the first


# Takes the pieces of a recording in turn, and remembers the load between them.
Tracker = Callable[[Samples, Intervals], Tabled]


@runtime_checkable
class TabledBias(Protocol):
    def tracker(self) -> Tracker: ...


NO_TABLE = Tabled(frozen([[]]), np.empty(0, np.intp), np.empty(0, np.intp), frozen([[]]))


@inlined
def correction(table: Tabled, k: int, soc: float, circuit_v: float, circuit_slope: float) -> tuple[float, float]:
    """What to add to the circuit's voltage at sample `k`, and its derivative by SOC. Beyond 0 and 1 it is straight."""
    last = len(table.curves) - 1
    below = int(min(max(soc * last, 0), last - 1))
    low = high = 0.0
    for m in range(len(table.offsets)):
        curve = table.first[k] + table.offsets[m]
        low += table.weights[k, m] * table.curves[below, curve]
        high += table.weights[k, m] * table.curves[below + 1, curve]
    value, slope = low + (high - low) * (soc * last - below), (high - low) * last
    return (value - circuit_v, slope - circuit_slope) if table.whole else (value, slope)


@inlined
def trust(table: Tabled, k: int, voltage_error_v: float) -> float:
    """How much sample `k` counts beside one that has only the usual error."""
    return 1 / (1 + (table.initial_std_v[k] / voltage_error_v) ** 2) if len(table.initial_std_v) else 1.0
