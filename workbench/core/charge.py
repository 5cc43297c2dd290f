"""Counting charge. A sample's current is taken to have flowed since the sample before it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.late_jit import compiled_if_long
from workbench.core.samples import Samples

COUNTER_INTERVAL_S = 10.0  # over a longer interval the cycler's counter knows more than one sample does
GAP_S = 30.0
GAP_RATIO = 5.0


class LastSample(NamedTuple):
    """What counting must remember to go on with the next piece of a recording."""

    time_s: float = np.nan
    current_a: float = np.nan
    counter_ah: float = np.nan
    dt_s: float = np.inf
    longest_current_s: float = COUNTER_INTERVAL_S  # the longest interval that is counted by its current


@dataclass(frozen=True, eq=False)
class Intervals:
    """The stretch of time that ends at each sample. The first sample of a test has an empty one."""

    dt_s: Array
    current_a: Array  # its mean
    current_std_a: Array  # NaN where the mean is known; across a gap with no counter, how far the two ends differ
    last: LastSample

    @property
    def charge_ah(self) -> Array:
        return self.current_a * self.dt_s / 3600

    def soc_change(self, capacity_ah: float, coulombic_efficiency: float) -> Array:
        charge = self.charge_ah
        return np.where(charge > 0, coulombic_efficiency * charge, charge) / capacity_ah


class Load(NamedTuple):
    """What a compiled loop reads of a recording, besides its voltage."""

    dt_s: Array
    mean_current_a: Array
    current_std_a: Array
    current_a: Array
    celsius: Array


def load_of(samples: Samples, steps: Intervals | None = None) -> Load:
    steps = steps or intervals(samples)
    return Load(steps.dt_s, steps.current_a, steps.current_std_a, samples.current_a, samples.temperature_or_nan)


def intervals(samples: Samples, before: LastSample | None = None) -> Intervals:
    """Looks only backwards, so a recording gives the same whole as in pieces."""
    counter = frozen(np.empty(0)) if samples.counter_ah is None else samples.counter_ah
    dt, mean, std = (np.empty(len(samples)) for _ in range(3))
    last = _count(samples.time_s, samples.current_a, counter, tuple(before or LastSample()), dt, mean, std)
    return Intervals(frozen(dt), frozen(mean), frozen(std), LastSample(*last))


def net_charge_ah(samples: Samples) -> Array:
    """Charge taken in since the first sample."""
    return np.cumsum(intervals(samples).charge_ah)


def first_blind_gap(samples: Samples, capacity_ah: float) -> int | None:
    """The row after the first gap, under load and with no counter, that could hide a point of SOC or more."""
    steps = intervals(samples)
    gaps = np.flatnonzero(np.isfinite(steps.current_std_a))
    load = np.maximum(np.abs(samples.current_a[gaps]), np.abs(samples.current_a[gaps - 1]))
    # A steady current is counted through a gap, and a rest stays a rest. A varying one may have been anything.
    varying = np.array([np.ptp(samples.current_a[max(k - 30, 0) : k + 30]) for k in gaps])
    hidden = np.where(load > capacity_ah / 100, varying, 0.0) * steps.dt_s[gaps] / 3600 / capacity_ah
    blind = gaps[(hidden > 0.01) & (steps.dt_s[gaps] > 4 * GAP_S)]
    return int(blind[0]) if len(blind) else None


def counted_soc(samples: Samples, start_soc: float, capacity_ah: float, coulombic_efficiency: float = 1.0) -> Array:
    return start_soc + np.cumsum(intervals(samples).soc_change(capacity_ah, coulombic_efficiency))


@compiled_if_long
def _count(
    time: Array, current: Array, counter: Array, before: tuple[float, ...], dt: Array, mean: Array, std: Array
) -> tuple[float, float, float, float, float]:
    last_time, last_current, last_counter, last_dt, longest_s = before
    for k in range(len(time)):
        now_counter = counter[k] if len(counter) else np.nan
        counted = now_counter - last_counter
        dt[k] = 0.0 if np.isnan(last_time) else time[k] - last_time
        mean[k], std[k] = current[k], np.nan
        if dt[k] > longest_s and np.isfinite(counted):
            mean[k] = 3600 * counted / dt[k]
        elif dt[k] > GAP_S and dt[k] > GAP_RATIO * last_dt:
            # Only what both ends agree on: a pulse that follows a pause did not last through the pause.
            agreed = min(abs(current[k]), abs(last_current)) if current[k] * last_current > 0 else 0.0
            mean[k], std[k] = np.copysign(agreed, current[k]), abs(current[k] - last_current)
        last_time, last_current, last_counter = time[k], current[k], now_counter
        if dt[k] > 0:
            last_dt = dt[k]
            # Rounded times of 10 and 11 s must be counted one way, or the counter would get only the long ones.
            longest_s = COUNTER_INTERVAL_S - (1.5 if longest_s < dt[k] < COUNTER_INTERVAL_S + 2 else 0.0)
    return last_time, last_current, last_counter, last_dt, longest_s
