"""An ageing test as its cycles, each with its charge and, if it has a full discharge, its capacity."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from workbench.core.arrays import Array, Indices
from workbench.core.charge import intervals
from workbench.core.health.phases import Charge, runs, split_charge
from workbench.core.samples import Samples
from workbench.core.steps import noise_level

_LONGEST_PAUSE_S = 1800.0  # within one charge or discharge
_LEAST_CYCLES = 4
_SLIVER = 0.005  # of the largest run's charge; less is a spike or noise
_RESTART_V = 0.4  # a fall of the voltage by which a charge must be a new one
_SAME_BOTTOM_V, _SAME_TOP_V = 0.1, 0.04

_Found = TypeVar("_Found")


class UnusableError(Exception):
    """One cycle cannot serve a method. The message is the reason, as in "no CV phase"."""


@dataclass(frozen=True, eq=False)
class Cycle:
    number: int
    charge: Charge | None
    capacity_ah: float  # NaN without a full discharge
    after_full_discharge: bool = False  # so the charge is known to start from empty
    celsius: float = np.nan  # during the charge

    def charged(self) -> Charge:
        if self.charge is None:
            raise UnusableError("no charge")
        return self.charge


class _Run(NamedTuple):
    start: int
    stop: int
    charge_ah: float


def split_life(samples: Samples) -> tuple[Cycle, ...]:
    """Cycles keep the cycler's numbers. Where it gave none, or one for many charges, they are counted from 1."""
    rest_a = _rest_current_a(samples.current_a)
    found = _runs(samples, rest_a)
    full = _full_discharges(samples, found)
    emptied = {run for before, run in pairwise(found) if before in full}
    grouped: dict[int, list[_Run]] = {}
    for number, run in zip(_numbers(samples, found), found, strict=True):
        grouped.setdefault(int(number), []).append(run)
    cycles = []
    for number, own in grouped.items():
        largest = max(own, key=lambda run: run.charge_ah)
        rows = slice(largest.start, largest.stop)
        columns = (samples.time_s[rows], samples.current_a[rows], samples.voltage_v[rows])
        charge = split_charge(*columns, rest_a) if largest.charge_ah > 0 else None
        capacity_ah = max((-run.charge_ah for run in own if run in full), default=np.nan)
        cycles.append(Cycle(number, charge, capacity_ah, largest in emptied, samples[rows].working_celsius))
    return tuple(cycles)


def is_ageing_test(samples: Samples) -> bool:
    """Whether it has several charges of a size with its largest move of charge. A pulse test's are far smaller."""
    moves_ah = np.array([run.charge_ah for run in _runs(samples, _rest_current_a(samples.current_a))])
    charges_ah, discharges_ah = moves_ah[moves_ah > 0.3 * np.abs(moves_ah).max(initial=0)], moves_ah[moves_ah < 0]
    return len(charges_ah) >= _LEAST_CYCLES and charges_ah.sum() > -0.5 * discharges_ah.sum()


def each_usable(
    cycles: Iterable[Cycle], analyse: Callable[[Cycle], _Found]
) -> tuple[list[tuple[Cycle, _Found]], dict[int, str]]:
    """What was found in each cycle that could be used, and the reason for each that could not."""
    found, skipped = [], {}
    for cycle in cycles:
        try:
            found.append((cycle, analyse(cycle)))
        except UnusableError as reason:
            skipped[cycle.number] = str(reason)
    return found, skipped


def _rest_current_a(current_a: Array) -> float:
    peak = float(np.quantile(np.abs(current_a[:: 1 + len(current_a) // 200_000]), 0.999))
    return min(max(0.002 * peak, 5 * noise_level(current_a[:200_000])), 0.03 * peak)


def _runs(samples: Samples, rest_a: float) -> list[_Run]:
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

    def run(start: int, stop: int) -> _Run:
        # The current began at most one logging interval before its first sample, however long the gap there.
        opening_ah = current[start] * steps.dt_s[start : start + 2].min() / 3600
        return _Run(start, stop, float(opening_ah + counted[stop - 1] - counted[start]))

    pieces = []
    for sign in (1, -1):
        for start, stop in runs(sign * current > rest_a):
            within = cuts[np.searchsorted(cuts, start, "right") : np.searchsorted(cuts, stop)]
            pieces += [run(a, b) for a, b in pairwise([start, *within, stop]) if b - a > 1]
    least_ah = _SLIVER * max((abs(piece.charge_ah) for piece in pieces), default=0.0)
    joined: list[_Run] = []
    for piece in sorted(piece for piece in pieces if abs(piece.charge_ah) > least_ah):
        last = joined[-1] if joined else None
        if (
            last
            and last.charge_ah * piece.charge_ah > 0
            and part[last.stop - 1] == part[piece.start]
            and time[piece.start] - time[last.stop - 1] <= _LONGEST_PAUSE_S
            and (piece.charge_ah < 0 or voltage[piece.start] > voltage[last.stop - 1] - _RESTART_V)
        ):
            joined[-1] = _Run(last.start, piece.stop, last.charge_ah + piece.charge_ah)
        else:
            joined.append(piece)
    return joined


def _full_discharges(samples: Samples, found: list[_Run]) -> set[_Run]:
    """Those that run from the test's usual top to its usual bottom, after a charge that was not cut short."""
    voltage = samples.voltage_v
    discharges = [k for k, run in enumerate(found) if run.charge_ah < 0]
    if not discharges:
        return set()
    starts, ends = voltage[[found[k].start for k in discharges]], voltage[[found[k].stop - 1 for k in discharges]]
    top = np.median([voltage[run.stop - 1] for run in found if run.charge_ah > 0] or [np.nan])
    usual_end = np.quantile(ends, 0.5, method="lower")
    full = set()
    for k, start_v, end_v in zip(discharges, starts, ends, strict=True):
        after_charge = k > 0 and found[k - 1].charge_ah > 0
        if after_charge:
            from_top = voltage[found[k - 1].stop - 1] >= top - _SAME_TOP_V
        else:
            from_top = k == 0 and len(discharges) > 2 and start_v >= np.median(starts) - _SAME_TOP_V
        if from_top and end_v <= usual_end + _SAME_BOTTOM_V:
            full.add(found[k])
    return full


def _numbers(samples: Samples, found: list[_Run]) -> Indices:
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
