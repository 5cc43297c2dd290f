"""Values that no cell gives: a logger's mark for "no value", a loose lead, a glitch. Units do not matter here."""

import re

import numpy as np

from workbench.io.read.units import sample_of
from workbench.io.read.values import Flags, Floats

# All nines, or the end of an integer's range, wherever the decimal point stands.
_MARK = re.compile(r"9{3,}|6553[456]|3276[78]|838860[78]|1677721[56]|214748364[78]|429496729[56]")
_LOWEST, _HIGHEST = 0.3, 2.5  # of the usual voltage
_SPIKE = 10  # times the largest usual current
_LARGEST_STEPS = 20


def impossible_voltages(voltage: Floats) -> Flags | None:
    """Those far from the rest, with nothing in between. A half cell's wide range has no such gap. None if none is."""
    low, high = float(np.fmin.reduce(voltage)), float(np.fmax.reduce(voltage))
    sample = voltage[sample_of(voltage)]
    marks = [end for end in (low, high) if _is_mark(end)]
    others = sample[~np.isin(sample, marks) & (np.abs(sample) > 0)]
    if len(others) < 5:
        return None
    level = float(np.median(others))
    marks = [mark for mark in marks if abs(mark) > _HIGHEST * np.quantile(np.abs(others), 0.99)]
    if not marks and (level < 1 or _LOWEST * level < low <= high < _HIGHEST * level):
        return None
    found = np.isin(voltage, marks)
    if level >= 1:
        below, above = voltage < _LOWEST * level, voltage > _HIGHEST * level
        inside = voltage[~below & ~above & np.isfinite(voltage)]
        # A few rows may be caught on the way down, but a real sweep has many there.
        on_the_way = np.count_nonzero((inside < 0.5 * level) | (inside > 1.6 * level))
        if on_the_way <= 0.2 * np.count_nonzero((below | above) & ~found):
            for start, stop in runs_of(below | above):
                edges = np.abs([np.diff(voltage[max(at - 1, 0) : at + 1]).sum() for at in (start, stop)])
                # A cell that has never been charged does start near 0 V, but rises from there gradually.
                found[start:stop] |= not np.any((edges > 0) & (edges < 0.1 * level))
    return found if 0 < found.sum() < np.isfinite(voltage).sum() else None


def impossible_currents(current: Floats, voltage: Floats) -> Flags | None:
    """Those far above the rest that the voltage does not answer, as it does a real pulse. None if none is."""
    ends = float(np.fmin.reduce(current)), float(np.fmax.reduce(current))
    sample = current[sample_of(current)]
    marks = [end for end in ends if _is_mark(end)]
    others = np.abs(sample[~np.isin(sample, marks) & np.isfinite(sample)])
    if len(others) < 5:
        return None
    usual = float(np.quantile(others, 0.99, method="lower"))
    marks = [mark for mark in marks if abs(mark) > 2 * usual]
    if not marks and not 0 < _SPIKE * usual < max(np.abs(ends)):
        return None
    is_mark = np.isin(current, marks)
    suspect = is_mark | ((np.abs(current) > _SPIKE * usual) & (usual > 0))
    resistance = _usual_resistance(current[~suspect], voltage[~suspect], usual)
    found = np.zeros(len(current), dtype=bool)
    for start, stop in runs_of(suspect):
        peak, around = np.abs(current[start:stop]).max(), voltage[max(start - 1, 0) : stop + 2]
        answer = float(np.fmax.reduce(np.abs(np.diff(around)), initial=0))
        if is_mark[start:stop].all():
            found[start:stop] = answer < resistance * peak / 3 or (not resistance and peak >= 999 and answer < 0.01)
        else:
            found[start:stop] = answer < resistance * peak / 30
    return found if found.any() else None


def runs_of(flags: Flags) -> np.ndarray:
    """A row for each run of true values, with its start and its stop."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _is_mark(value: float) -> bool:
    return abs(value) > 30 and bool(_MARK.fullmatch(f"{abs(value):.10g}".replace(".", "").rstrip("0")))


def _usual_resistance(current: Floats, voltage: Floats, usual: float) -> float:
    """At the largest steps of the current. With none, a low bound: a steady load costs 0.1 % of the voltage."""
    steps, jumps = np.abs(np.diff(current)), np.abs(np.diff(voltage))
    at = np.flatnonzero((steps > 0.5 * usual) & np.isfinite(jumps))
    at = at[np.argsort(steps[at])[-_LARGEST_STEPS:]]
    if len(at):
        return float(np.median(jumps[at] / steps[at]))
    return 0.001 * abs(float(np.nanmedian(voltage))) / usual if usual and jumps.any() else 0.0
