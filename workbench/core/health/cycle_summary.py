"""What each cycle moved and cost: charge, energy, resistance and temperature."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.core.health.life import Cycle
from workbench.core.health.runs import Run
from workbench.core.samples import Samples

_SLOWER = 0.6  # than the usual discharge: a reference test's current
_LONGEST_STEP_S = 120.0  # over a longer interval, a change of voltage is no longer the answer to a step of current


class CycleSummary(NamedTuple):
    cycle_count: int
    start_s: float
    charge_capacity_ah: float
    discharge_capacity_ah: float
    charge_energy_wh: float
    discharge_energy_wh: float
    discharge_current_a: float  # the mean by charge, as a magnitude
    resistance_ohm: float
    resistance_after_s: float
    mean_temperature_celsius: float
    max_temperature_celsius: float


def summary_of(cycle: Cycle) -> CycleSummary:
    samples = cycle.samples
    charges, discharges = ([run for run in cycle.runs if sign * run.charge_ah > 0] for sign in (1, -1))
    (charge_ah, charge_wh, _), (discharge_ah, discharge_wh, current_a) = (
        _totals(samples, runs) for runs in (charges, discharges)
    )
    largest = min(discharges, key=lambda run: run.charge_ah, default=None) or max(
        charges, key=lambda run: run.charge_ah
    )
    whole = samples[cycle.runs[0].start : cycle.runs[-1].stop]
    has_celsius = whole.temperature_celsius is not None and np.isfinite(whole.temperature_celsius).any()
    return CycleSummary(
        cycle.number,
        float(whole.time_s[0]),
        charge_ah,
        discharge_ah,
        charge_wh,
        discharge_wh,
        current_a,
        *_resistance(samples, largest),
        whole.working_celsius if has_celsius else np.nan,
        float(np.nanmax(whole.temperature_or_nan)) if has_celsius else np.nan,
    )


def are_reference_tests(cycles: Sequence[Cycle], summaries: Sequence[CycleSummary]) -> list[bool]:
    """Full discharges among shallow ones, and those that are far slower than the fastest that are common."""
    full = np.isfinite([cycle.capacity_ah for cycle in cycles])
    current_a = np.array([one.discharge_current_a for one in summaries])
    if not (discharged := np.isfinite(current_a)).any():
        return [False] * len(cycles)
    is_slow = current_a < _SLOWER * np.quantile(current_a[discharged], 0.7)
    return list((full & (is_slow | (full[discharged].mean() < 0.5))).tolist())


def _totals(samples: Samples, runs: Sequence[Run]) -> tuple[float, float, float]:
    """Ah, Wh and the mean current. NaN with no run."""
    totals = np.zeros(3)
    for run in runs:
        rows = slice(run.start, run.stop)
        current_a, voltage_v = samples.current_a[rows], samples.voltage_v[rows]
        weights = current_a[1:] * np.diff(samples.time_s[rows])
        means = np.array([weights @ (voltage_v[1:] + voltage_v[:-1]) / 2, abs(weights @ current_a[1:])])
        totals += abs(run.charge_ah) * np.r_[1.0, np.abs(means / (weights.sum() or np.nan))]
    return (float(totals[0]), float(totals[1]), float(totals[2] / totals[0])) if runs else (np.nan, np.nan, np.nan)


def _resistance(samples: Samples, run: Run) -> tuple[float, float]:
    """ΔV/ΔI from the last sample before a run to its first at full current, and the time between them."""
    opening_a = np.abs(samples.current_a[run.start : min(run.start + 4, run.stop)])
    before, after = run.start - 1, run.start + int(np.argmax(opening_a >= 0.9 * opening_a.max()))
    if before < 0 or (seconds := samples.time_s[after] - samples.time_s[before]) > _LONGEST_STEP_S:
        return np.nan, np.nan
    step_a = samples.current_a[after] - samples.current_a[before]
    if abs(step_a) < 0.5 * opening_a.max():
        return np.nan, np.nan
    ohms = (samples.voltage_v[after] - samples.voltage_v[before]) / step_a
    return (float(ohms), float(seconds)) if ohms > 0 else (np.nan, np.nan)
