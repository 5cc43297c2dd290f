"""A summary of the load so far, averaged over blocks of time: the inputs of the history model.

The rate u is the current in C, scaled by an Arrhenius factor for temperature. Its features are u itself, its charging
part, a saturating form and its product with temperature; these through low-pass filters; and two hysteresis states.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.dynamics import next_hysteresis
from workbench.core.cell.model import ZERO_CELSIUS_K
from workbench.core.charge import Intervals
from workbench.core.jit import compiled
from workbench.core.samples import Samples

BLOCK_S = 30.0
RATE_TAUS_S = (3.0, 15.0, 60.0, 250.0, 1000.0)
HYSTERESIS_RATES = (15.0, 100.0)

ONE, WARMTH, RATE, CHARGING, SATURATED, WARM_RATE, SQUARED, FIRST_STATE = range(8)
FILTER_SOURCES = (RATE,) * len(RATE_TAUS_S) + (SATURATED,) * 2 + (WARM_RATE,) * 3
FILTER_TAUS_S = (*RATE_TAUS_S, 5.0, 50.0, 5.0, 50.0, 500.0)
FILTERS = len(FILTER_TAUS_S)
STATES = FILTERS + len(HYSTERESIS_RATES)
FEATURES = FIRST_STATE + STATES
MINUTE_RATE, SLOWEST_RATE = FIRST_STATE + RATE_TAUS_S.index(60.0), FIRST_STATE + len(RATE_TAUS_S) - 1

# A block's row holds the means of the features, of how much of each state's starting value is left, and of these:
FIRST_FADE = FEATURES
VOLTAGE, MOVED_SOC, ACTIVITY, MEANS = range(FIRST_FADE + STATES, FIRST_FADE + STATES + 4)
# and then its length:
DURATION, ROW_SIZE = range(MEANS, MEANS + 2)

ACTIVITY_S = 100.0


class Scaling(NamedTuple):
    capacity_ah: float
    coulombic_efficiency: float
    reference_celsius: float
    activation_k: float  # 0 ignores temperature
    filter_taus_s: tuple[float, ...] = FILTER_TAUS_S
    hysteresis_rates: tuple[float, ...] = HYSTERESIS_RATES


class LoadHistory:
    """Causal, and it keeps its state between pieces of a recording."""

    def __init__(self, scaling: Scaling, states: Array, activity: float, block_s: float = BLOCK_S) -> None:
        self._scaling, self._block_s = scaling, block_s
        self._now = np.zeros(MEANS)
        self._now[ONE], self._now[FIRST_STATE:FEATURES], self._now[FIRST_FADE:VOLTAGE] = 1, states, 1
        self._now[ACTIVITY] = activity
        self._sums = np.zeros(ROW_SIZE)

    def add(self, samples: Samples, steps: Intervals) -> Array:
        """A row for each block that these samples complete. With blocks of 0 s, that is one for each sample."""
        count = len(samples)
        most = min(count, int(steps.dt_s.sum() / self._block_s) + 2) if self._block_s else count
        rows = np.empty((most, ROW_SIZE))
        inputs = (steps.dt_s, steps.current_a, samples.current_a, samples.voltage_v)
        done = _summarise(self._scaling, self._block_s, self._now, self._sums, inputs, samples.temperature_or_nan, rows)
        return rows[:done]


def features_at(scaling: Scaling, current_a: Array, fast_a: Array, slow_a: Array, celsius: Array, side: float) -> Array:
    """For a history in which the filters under a minute hold `fast_a`, and the others `slow_a`."""
    warmth = (celsius - scaling.reference_celsius) / 10 * (scaling.activation_k > 0)
    kelvin = scaling.reference_celsius + ZERO_CELSIUS_K
    factor = np.exp(scaling.activation_k * (1 / (kelvin + 10 * warmth) - 1 / kelvin)) / scaling.capacity_ah

    def source(kind: int, current: Array) -> Array:
        rate = current * factor
        return {RATE: rate, SATURATED: np.arcsinh(rate), WARM_RATE: rate * warmth}[kind]

    rate = source(RATE, current_a)
    plain = [np.ones(len(rate)), warmth, rate, np.maximum(rate, 0), np.arcsinh(rate), rate * warmth]
    kinds = zip(FILTER_SOURCES, scaling.filter_taus_s, strict=True)
    filters = [source(kind, fast_a if tau < 60 else slow_a) for kind, tau in kinds]
    hysteresis = [np.full(len(rate), side)] * len(HYSTERESIS_RATES)
    return np.column_stack([*plain, source(RATE, slow_a) ** 2, *filters, *hysteresis])


@compiled
def _summarise(
    scaling: Scaling,
    block_s: float,
    now: Array,
    sums: Array,
    inputs: tuple[Array, Array, Array, Array],
    temperature: Array,
    rows: Array,
) -> int:
    dt, mean_current, current, voltage = inputs
    kelvin = scaling.reference_celsius + ZERO_CELSIUS_K
    decays, decays_dt, done = np.empty(FILTERS + 1), -1.0, 0
    for k in range(len(dt)):
        if scaling.activation_k > 0 and not np.isnan(temperature[k]):
            now[WARMTH] = (temperature[k] - scaling.reference_celsius) / 10
        factor = np.exp(scaling.activation_k * (1 / (kelvin + 10 * now[WARMTH]) - 1 / kelvin)) / scaling.capacity_ah
        rate = current[k] * factor
        now[RATE], now[CHARGING] = rate, max(rate, 0.0)
        now[SATURATED], now[WARM_RATE] = np.arcsinh(rate), rate * now[WARMTH]
        if dt[k] != decays_dt:
            decays_dt, decays[FILTERS] = dt[k], np.exp(-dt[k] / ACTIVITY_S)
            for j in range(FILTERS):
                decays[j] = np.exp(-dt[k] / scaling.filter_taus_s[j])
        for j in range(FILTERS):
            source = now[FILTER_SOURCES[j]]
            left = decays[j] * (now[FIRST_STATE + j] - source)
            now[FIRST_STATE + j] = source + left if abs(left) > 1e-30 else source  # subnormals are slow
            now[FIRST_FADE + j] = decays[j] * now[FIRST_FADE + j] if now[FIRST_FADE + j] > 1e-9 else 0.0
        change = mean_current[k] * dt[k] / (3600 * scaling.capacity_ah)
        change *= scaling.coulombic_efficiency if change > 0 else 1.0
        for j in range(FILTERS, STATES):
            gamma = scaling.hysteresis_rates[j - FILTERS]
            now[FIRST_STATE + j] = next_hysteresis(now[FIRST_STATE + j], gamma, 1.0, change)
            now[FIRST_FADE + j] = (
                now[FIRST_FADE + j] * np.exp(-gamma * abs(change)) if now[FIRST_FADE + j] > 1e-9 else 0.0
            )
        now[SQUARED], now[VOLTAGE] = now[MINUTE_RATE] ** 2, voltage[k]
        now[MOVED_SOC] += change
        now[ACTIVITY] = np.sqrt(rate**2 + decays[FILTERS] * (now[ACTIVITY] ** 2 - rate**2) + 1e-30)

        weight = min(dt[k], block_s) if block_s else 1.0
        for j in range(MEANS):
            sums[j] += weight * now[j]
        sums[DURATION] += dt[k]
        if sums[DURATION] >= block_s:
            for j in range(ROW_SIZE):
                rows[done, j] = sums[j] / sums[ONE] if j < MEANS else sums[j]
            sums[:] = 0.0
            done += 1
    return done
