"""A test as its charges and discharges, and which of those discharges measure the capacity."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, Indices
from workbench.core.charge import intervals
from workbench.core.health.phases import runs
from workbench.core.samples import Samples
from workbench.core.steps import noise_level

_LONGEST_PAUSE_S = 1800.0  # within one charge or discharge
_SLIVER = 0.005  # of the largest run's charge; less is a spike or noise
_RESTART_V = 0.4  # a fall of the voltage by which a charge must be a new one
_SAME_BOTTOM_V, _SAME_TOP_V = 0.1, 0.04
_EMPTY_BELOW_V, _FULL_ABOVE_V = 3.05, 3.95  # for any common cell, with no need of a knee to show it
_NEARLY_AS_DEEP = 0.9


class Run(NamedTuple):
    start: int
    stop: int
    charge_ah: float


def rest_current_a(current_a: Array) -> float:
    peak = float(np.quantile(np.abs(current_a[:: 1 + len(current_a) // 200_000]), 0.999))
    return min(max(0.002 * peak, 5 * noise_level(current_a[:200_000])), 0.03 * peak)


def find_runs(samples: Samples, rest_a: float) -> list[Run]:
    """Each charge and discharge, in order. A pause does not end one, nor does a spike the other way."""
    time, current, voltage = samples.time_s, samples.current_a, samples.voltage_v
    cut = np.diff(time) > 2 * _LONGEST_PAUSE_S
    if samples.cycle is not None and (renumbered := np.abs(np.diff(samples.cycle)) > 0).any():
        cut |= renumbered
    else:  # a file may hold one charge straight after another
        least_fall_v = np.where(current[1:] > 1.5 * current[:-1], _RESTART_V / 4, _RESTART_V)
        cut |= (np.diff(voltage) < -least_fall_v) & (current[:-1] > rest_a) & (current[1:] > rest_a)
    cuts = np.flatnonzero(cut) + 1
    steps = intervals(samples)
    counted, part = np.cumsum(steps.charge_ah), np.r_[0, np.cumsum(cut)]

    def run(start: int, stop: int) -> Run:
        # The current began at most one logging interval before its first sample, however long the gap there.
        opening_ah = current[start] * steps.dt_s[start : start + 2].min() / 3600
        return Run(start, stop, float(opening_ah + counted[stop - 1] - counted[start]))

    pieces = []
    for sign in (1, -1):
        for start, stop in runs(sign * current > rest_a):
            within = cuts[np.searchsorted(cuts, start, "right") : np.searchsorted(cuts, stop)]
            pieces += [run(a, b) for a, b in pairwise([start, *within, stop]) if b - a > 1]
    least_ah = _SLIVER * max((abs(piece.charge_ah) for piece in pieces), default=0.0)
    joined: list[Run] = []
    for piece in sorted(piece for piece in pieces if abs(piece.charge_ah) > least_ah):
        last = joined[-1] if joined else None
        if (
            last
            and last.charge_ah * piece.charge_ah > 0
            and part[last.stop - 1] == part[piece.start]
            and time[piece.start] - time[last.stop - 1] <= _LONGEST_PAUSE_S
            and (piece.charge_ah < 0 or voltage[piece.start] > voltage[last.stop - 1] - _RESTART_V)
        ):
            joined[-1] = Run(last.start, piece.stop, last.charge_ah + piece.charge_ah)
        else:
            joined.append(piece)
    return joined


def full_discharges(samples: Samples, found: Sequence[Run]) -> set[Run]:
    """Those that run from the cell's top to its bottom. In a test of shallow cycles, only its reference tests do."""
    voltage = samples.voltage_v
    discharges = [k for k, run in enumerate(found) if run.charge_ah < 0]
    if not discharges:
        return set()
    top_v = _top_v(samples, [run for run in found if run.charge_ah > 0])
    bottom_v = _bottom_v(samples, [found[k] for k in discharges])
    usual_start_v, full = np.median(voltage[[found[k].start for k in discharges]]), set()
    for k in discharges:
        if k > 0 and found[k - 1].charge_ah > 0:
            from_top = voltage[found[k - 1].stop - 1] >= top_v - _SAME_TOP_V
        else:
            from_top = k == 0 and len(discharges) > 2 and voltage[found[k].start] >= usual_start_v - _SAME_TOP_V
        if from_top and voltage[found[k].stop - 1] <= bottom_v + _SAME_BOTTOM_V:
            full.add(found[k])
    return full


def _top_v(samples: Samples, charges: Sequence[Run]) -> float:
    """The highest end of a charge, or the usual one if that is near it. NaN if none ends as a full cell's does."""
    if not charges:
        return np.nan
    ends_v = samples.voltage_v[[run.stop - 1 for run in charges]]
    usual_v, highest = float(np.median(ends_v)), charges[int(np.argmax(ends_v))]
    top_v = usual_v if usual_v >= ends_v.max() - 2 * _SAME_TOP_V else float(ends_v.max())
    current_a = samples.current_a[highest.start : highest.stop]
    is_held = current_a[-1] < 0.5 * current_a.max()
    return top_v if top_v >= _FULL_ABOVE_V or is_held or _ends_in_a_knee(samples, highest) else np.nan


def _bottom_v(samples: Samples, discharges: Sequence[Run]) -> float:
    """The lowest end of a discharge, or the usual one if that gives nearly as much. NaN if none empties the cell."""
    ends_v, sizes_ah = samples.voltage_v[[run.stop - 1 for run in discharges]], -np.array(discharges)[:, 2]
    deepest = int(np.argmin(np.where(sizes_ah >= 0.3 * sizes_ah.max(), ends_v, np.inf)))
    if ends_v[deepest] > _EMPTY_BELOW_V and not _ends_in_a_knee(samples, discharges[deepest]):
        return np.nan
    usual_v = float(np.quantile(ends_v, 0.5, method="lower"))
    usual = np.flatnonzero(np.abs(ends_v - usual_v) <= _SAME_BOTTOM_V)
    neighbours = usual[np.argsort(np.abs(usual - deepest))[:3]]
    return usual_v if sizes_ah[neighbours].max() >= _NEARLY_AS_DEEP * sizes_ah[deepest] else float(ends_v[deepest])


def _ends_in_a_knee(samples: Samples, run: Run) -> bool:
    """Whether the voltage moves over twice as fast in its last twentieth as in its middle."""
    own = samples[run.start : run.stop]
    moved = np.r_[0, np.cumsum(np.abs(own.current_a[1:]) * np.diff(own.time_s))]
    slopes = np.diff(np.interp(moved[-1] * np.array([0.3, 0.7, 0.95, 1]), moved, own.voltage_v)) / [0.4, 0.25, 0.05]
    return bool(abs(slopes[2]) > 2 * abs(slopes[0]))


def cycle_numbers(samples: Samples, found: Sequence[Run]) -> Indices:
    charges = np.array([run.charge_ah > 0 for run in found], dtype=bool)
    if samples.cycle is not None and len(found):
        given = samples.cycle[[(run.start + run.stop) // 2 for run in found]]
        if np.isfinite(given).all() and (np.ptp(given) > 0 or charges.sum() < 2):
            # A count that starts again, as when files are joined, carries on instead.
            restarts = np.flatnonzero(
                (np.diff(given) < 0) & np.array([n in given[:k] for k, n in enumerate(given)])[1:]
            )
            for k in restarts:
                given[k + 1 :] += given[: k + 1].max() + 1 - given[k + 1]
            return given.astype(np.intp)
    return np.maximum(np.cumsum(charges), 1)
