"""The phases of one charge: the rise of the voltage, and the stretch over which it is held."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from workbench.core.arrays import Array, Indices, Mask

Protocol = Literal["CC", "CC-CV", "CC-CV-CC", "CP-CV", "MC-CCV", "CV"]

_HELD_V = 0.009  # a simple charger wanders this far
_LEAST_TAPER = 1.25  # the current falls by this factor at least, or the voltage was not being held
_STAGE_JUMP = 0.06  # of the current
_STRAY_SAMPLES = 3


@dataclass(frozen=True, eq=False)
class Phase:
    """Time and charge count from the phase's first sample."""

    time_s: Array
    current_a: Array
    voltage_v: Array
    charge_ah: Array

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, rows: slice | Mask) -> "Phase":
        time, charge = self.time_s[rows], self.charge_ah[rows]
        return Phase(time - time[:1], self.current_a[rows], self.voltage_v[rows], charge - charge[:1])

    @property
    def total_ah(self) -> float:
        return float(self.charge_ah[-1]) if len(self) else 0.0

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1]) if len(self) else 0.0


@dataclass(frozen=True, eq=False)
class Charge:
    whole: Phase
    rise: Phase  # every loaded sample before the CV phase
    cc: Phase  # the stage of the rise that takes in most, at constant current or constant power
    cv: Phase
    after_cc_ah: float  # taken in from the end of `cc` to the end of the charge
    protocol: Protocol
    stages: list[slice]  # the rows of `whole` in each stage of the rise


def split_charge(time_s: Array, current_a: Array, voltage_v: Array, rest_a: float) -> Charge:
    """For samples from a charge's first loaded one to its last. Pauses between them are allowed."""
    loaded = current_a > rest_a
    passed = np.diff(time_s) * (current_a[1:] + current_a[:-1]) / 7200
    whole = Phase(time_s - time_s[0], current_a, voltage_v, np.r_[0.0, np.cumsum(np.where(loaded[1:], passed, 0.0))])
    held = _held_rows(whole, loaded)
    rising = np.flatnonzero(loaded[: held.start + _flows_into(whole, held, loaded)])
    stages = _stages(whole, rising)
    main = max(stages, key=lambda rows: whole[rows].total_ah, default=slice(0, 0))
    rise, cc, cv = whole[np.isin(np.arange(len(whole)), rising)], whole[main], whole[held]
    after_cc_ah = whole.total_ah - float(whole.charge_ah[max(main.stop - 1, 0)])
    currents = [np.median(current_a[rows]) for rows in stages if whole[rows].total_ah > 0.03 * whole.total_ah]
    return Charge(whole, rise, cc, cv, after_cc_ah, _protocol(cc, cv, whole[held.stop :], np.array(currents)), stages)


def jitter(values: Array) -> float:
    """The standard deviation of the noise on a smooth signal, from its second differences."""
    return float(np.median(np.abs(np.diff(values, 2)))) / (0.6745 * np.sqrt(6)) if len(values) > 4 else 0.0


def runs(mask: Mask, bridged: int = 0) -> Indices:
    """The start and stop of each run of True, as rows. Breaks of up to `bridged` samples do not end one."""
    rows = np.flatnonzero(mask)
    breaks = np.flatnonzero(np.diff(rows) > bridged + 1)
    return np.column_stack([np.r_[rows[:1], rows[breaks + 1]], np.r_[rows[breaks], rows[-1:]] + 1])


def _flows_into(whole: Phase, held: slice, loaded: Mask) -> int:
    """1 if the CV phase's first sample also ends the rise, with no pause between them."""
    return int(0 < held.start < len(whole) and loaded[held.start - 1])


def _held_rows(whole: Phase, loaded: Mask) -> slice:
    """Of the voltages at which the current passes each of several levels, the one held over the longest taper."""
    current, voltage = whole.current_a, whole.voltage_v
    best, best_taper = slice(len(whole), len(whole)), _LEAST_TAPER
    low, high = current[loaded].min(), current.max()
    if high < _LEAST_TAPER * low:
        return best
    highest_to_come = np.maximum.accumulate(current[::-1])[::-1]
    passed = np.searchsorted(-highest_to_come, -np.geomspace(1.1 * low, 0.9 * high, 9)).clip(max=len(whole) - 1)
    tolerance = _HELD_V + 3 * min(jitter(voltage), 0.005)
    for guess in np.unique(np.round(voltage[passed] / tolerance)) * tolerance:
        near = loaded & (np.abs(voltage - guess) <= tolerance)
        if near.sum() < 3:
            continue
        held = loaded & (np.abs(voltage - np.median(voltage[near])) <= tolerance)
        for start, stop in runs(held, _STRAY_SAMPLES):
            if stop - start >= 3 and current[start:stop].max() > best_taper * current[stop - 1]:
                rows = _tapering(whole, start, stop, loaded)
                edge = 1 + (rows.stop - rows.start) // 50
                taper = np.median(current[rows][:edge]) / np.median(current[rows][-edge:])
                if rows.stop - rows.start >= 3 and taper > best_taper:
                    best, best_taper = rows, taper
    return best


def _tapering(whole: Phase, start: int, stop: int, loaded: Mask) -> slice:
    """Without the samples at either end that lie near the held voltage, but at a constant current or power."""
    current = whole.current_a[start:stop]
    noise, power = jitter(current), current * whole.voltage_v[start:stop]
    top = max(power[:3].max(), power.max() * (1 - 4 * noise / current.max()))
    first = np.flatnonzero(power >= top * (0.999 - 3 * noise / current.max()))[-1]
    last = len(current)
    if stop < len(whole) and loaded[stop] and whole.voltage_v[-1] > whole.voltage_v[stop - 1]:
        last = int(np.argmax(current <= current[-1] + 2 * noise)) + 1
    return slice(start + int(first), start + max(last, int(first) + 1))


def _stages(whole: Phase, rows: Indices) -> list[slice]:
    """The rise, cut where it pauses or its current jumps."""
    if not len(rows):
        return []
    current = whole.current_a[rows]
    jumps = np.abs(np.diff(current)) > _STAGE_JUMP * current[1:] + 6 * jitter(current)
    cuts = np.r_[0, np.flatnonzero(jumps | (np.diff(rows) > 1)) + 1, len(rows)]
    return [slice(int(rows[a]), int(rows[b - 1]) + 1) for a, b in pairwise(cuts)]


def _protocol(cc: Phase, cv: Phase, after: Phase, stage_currents: Array) -> Protocol:
    """By the names of Yang et al.'s Fig. 1."""
    if not len(cv):
        return "CC"
    if len(cc) < 4:
        return "CV"
    if len(after) > 2 and np.median(after.voltage_v) > np.median(cv.voltage_v) + _HELD_V:
        return "CC-CV-CC"
    if len(stage_currents) > 1 and np.ptp(stage_currents) > _STAGE_JUMP * stage_currents.max():
        return "MC-CCV"
    power = cc.current_a * cc.voltage_v
    return "CP-CV" if np.std(power) / power.mean() < 0.7 * np.std(cc.current_a) / cc.current_a.mean() else "CC-CV"
