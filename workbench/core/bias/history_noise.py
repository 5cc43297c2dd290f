"""What the history model still gets wrong, as a process in time. Its training allows for that.

Five unit-variance states carry it: a passing error that grows with the load; an offset that lasts over a stretch of
SOC; and lasting errors in the fast, middle and slow resistances. Sizes are in units of the model's noise profile.
"""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.load_history import ACTIVITY, DURATION, MINUTE_RATE, MOVED_SOC, RATE, SLOWEST_RATE
from workbench.core.jit import compiled, inlined

NOISE_STATES = 5
WHITE = 0.67
LOAD_PER_C = 5.0
_PASSING_S = 200.0
_OFFSET, _OFFSET_SOC = 0.67, 0.3
_RESISTANCE_PER_C, _RESISTANCE_SOC = 2.0, 1.0


def load_factor(activity: Array, per_c: float = LOAD_PER_C) -> Array:
    return np.hypot(1, per_c * activity)


@inlined
def describe(row: Array, moved_soc: float, sizes: Array, decays: Array) -> float:
    """Fills in each state's share of a block's voltage and its decay since the last block. Gives the white noise."""
    load = np.hypot(1.0, LOAD_PER_C * row[ACTIVITY])
    sizes[0], decays[0] = load, np.exp(-row[DURATION] / _PASSING_S)
    sizes[1], decays[1] = _OFFSET, np.exp(-abs(moved_soc) / _OFFSET_SOC)
    for state, feature in ((2, RATE), (3, MINUTE_RATE), (4, SLOWEST_RATE)):
        sizes[state], decays[state] = _RESISTANCE_PER_C * row[feature], np.exp(-abs(moved_soc) / _RESISTANCE_SOC)
    return WHITE * load


@compiled
def whitened(columns: Array, rows: Array, profile_v: Array) -> Array:
    """Each column's Kalman innovations at unit variance. Least squares on these allows for the correlation in time."""
    count, width = columns.shape
    states, covariance = np.zeros((NOISE_STATES, width)), np.eye(NOISE_STATES)
    sizes, decays, cross = np.empty(NOISE_STATES), np.empty(NOISE_STATES), np.empty(NOISE_STATES)
    out = np.empty((count, width))
    for k in range(count):
        variance = describe(rows[k], rows[k, MOVED_SOC] - rows[max(k - 1, 0), MOVED_SOC], sizes, decays) ** 2
        for a in range(NOISE_STATES):
            cross[a] = 0.0
            for b in range(NOISE_STATES):
                covariance[a, b] = covariance[a, b] * decays[a] * decays[b] + (a == b) * (1 - decays[a] ** 2)
                cross[a] += covariance[a, b] * sizes[b]
            variance += cross[a] * sizes[a]
        for j in range(width):
            innovation = columns[k, j] / profile_v[k]
            for a in range(NOISE_STATES):
                states[a, j] *= decays[a]
                innovation -= sizes[a] * states[a, j]
            for a in range(NOISE_STATES):
                states[a, j] += cross[a] / variance * innovation
            out[k, j] = innovation / np.sqrt(variance)
        for a in range(NOISE_STATES):
            for b in range(NOISE_STATES):
                covariance[a, b] -= cross[a] * cross[b] / variance
    return out
