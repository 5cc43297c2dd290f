"""The cycler's charge counter, made cumulative and signed, where it agrees with the current."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.io.read.values import Flags, Floats

_BLOCKS = 20
TOLERANCE = 0.04  # of the charge that passed


@dataclass(frozen=True, eq=False)
class Count:
    net_ah: Floats  # rises with the current
    sign: int  # -1 if the counters had to be negated for that
    agrees: bool
    residual_ah: float
    counted_ah: float  # in either direction, as is the next
    passed_ah: float  # by the current
    is_running: bool  # unlike a label that is set once a cycle


def count_charge(counters: Sequence[Floats], time: Floats, current: Floats, breaks: Flags) -> Count | None:
    """The best reading of one counter, or of a charge and a discharge counter, in Ah. None if they are too empty."""
    known = np.logical_and.reduce([np.isfinite(counter) for counter in counters])
    if known.sum() < max(2, 0.5 * len(time)):
        return None
    half_hours = np.diff(time) / 7200
    expected = trapezoids = (current[:-1] + current[1:]) * half_hours
    slack = np.abs(np.diff(current)) * half_hours  # when, between two rows, did the current step?
    most = np.abs(expected) + slack
    broken = breaks
    if not known.all():
        expected, slack, most = (np.diff(_running(each)[known]) for each in (expected, slack, most))
        broken = np.diff(_running(breaks)[known]) != 0
        counters = [counter[known] for counter in counters]
    best: Count | None = None
    steady = ~broken if broken.any() else slice(None)
    for net in _readings(counters, expected, most, broken):
        count = _compare(net, steady, expected[steady], slack[steady])
        if best is None or (count.agrees, 0.9 * best.residual_ah) > (best.agrees, count.residual_ah):
            best = count
    if best and not known.all():  # between the counter's readings, follow the current
        rows, flowed = np.arange(len(time)), _running(trapezoids)
        filled = flowed + np.interp(rows, rows[known], best.net_ah - flowed[known])
        filled[known] = best.net_ah
        return replace(best, net_ah=filled)
    return best


def round_factor(counters: Sequence[Floats], time: Floats, current: Floats, breaks: Flags) -> float | None:
    """The ratio between two units by which the counters would have to be multiplied to agree, if there is one."""
    for factor in (1e3, 1e-3, 60, 1 / 60, 3600, 1 / 3600):
        count = count_charge([counter * factor for counter in counters], time, current, breaks)
        if count and count.agrees:
            return factor
    return None


def _running(steps: Floats | Flags) -> Floats:
    return np.append(0.0, np.cumsum(steps))


def _readings(counters: Sequence[Floats], expected: Floats, most: Floats, broken: Flags) -> Iterator[Floats]:
    """What the counters may mean, each as a running net charge."""
    if len(counters) == 2:
        charged, discharged = (_without_resets(np.abs(counter), most, broken, rises=True) for counter in counters)
        yield charged - discharged
        return
    counter = counters[0]
    yield _without_resets(counter, most, broken, rises=False)
    if counter.min() >= 0 and expected.min() < 0 < expected.max():  # counts up whichever way the current flows
        steps = np.diff(_without_resets(counter, most, broken, rises=True))
        yield _running(steps * np.sign(expected))


def _without_resets(counter: Floats, most: Floats, broken: Flags, *, rises: bool) -> Floats:
    """A reset leaves no more on the counter than could have flowed since the row before."""
    at = np.flatnonzero(counter[1:] < counter[:-1] if rises else np.abs(np.diff(counter)) > 1.5 * most)
    before, after = counter[at], counter[at + 1]
    is_reset = np.abs(after) <= 1.5 * most[at] + 0.002 * np.abs(before)
    if rises:
        is_reset |= broken[at] & (after < 0.99 * before)
    elif is_reset.any():
        is_reset &= np.abs(before) > _resolution(counter)
    if not is_reset.any():
        return counter
    lengths = np.diff(at[is_reset] + 1, prepend=0, append=len(counter))
    return counter + np.repeat(_running(before[is_reset]), lengths)


def _resolution(counter: Floats) -> float:
    """A little over the counter's last digit, which it may lose on its way through zero."""
    steps = np.abs(np.diff(counter))
    return 1.5 * float(steps[steps > 0].min()) if steps.any() else 0.0


def _compare(net: Floats, steady: Flags | slice, expected: Floats, slack: Floats) -> Count:
    """The residual is summed in blocks, because counters are rounded coarsely."""
    counted = np.diff(net)[steady]
    sizes = np.abs(expected)
    passed, total = float(sizes.sum()), float(np.abs(counted).sum())
    changes = int(np.count_nonzero(counted))
    is_running = passed > 0 and changes >= 5 and (changes > 0.02 * len(counted) or 0.5 < total / passed < 2)
    if not 0.5 * passed < total < 2 * (passed + slack.sum()) or not passed:
        return Count(net, 1, False, np.inf, total, passed, is_running)
    blocks = int(np.clip(len(counted) // 20, 1, _BLOCKS))
    starts = np.linspace(0, len(counted), blocks, endpoint=False).astype(int)
    sign = 1 if np.einsum("i,i", counted, expected) >= 0 else -1
    residual = np.abs(sign * np.add.reduceat(counted, starts) - np.add.reduceat(expected, starts))
    # A counter may also be read a row early or late.
    allowed = 2 * np.sqrt(np.add.reduceat(slack**2, starts)) + np.maximum.reduceat(sizes, starts)
    agrees = np.maximum(residual - allowed, 0).sum() <= TOLERANCE * passed and residual.sum() <= 0.5 * passed
    return Count(
        0.0 + net if sign > 0 else 0.0 - net, sign, bool(agrees), float(residual.sum()), total, passed, is_running
    )
