"""Splitting a test into rests, constant-current and constant-voltage steps, pulses and dynamic stretches.

The test is cut wherever the current jumps or the cycler's step changes. Long pieces are judged alone.
The short pieces between two long ones are judged together: they are a train of pulses or one dynamic step.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from workbench.core.arrays import Array, Indices
from workbench.core.charge import intervals
from workbench.core.samples import Samples

StepKind = Literal["rest", "cc", "cv", "pulse", "dynamic"]
_Span = tuple[StepKind, int, int]

LONG_PIECE_S = 100.0  # longer than a drive cycle's stops
LONGEST_PULSE_S = 65.0
_JUMP = 0.05  # of the current
_FLAT = 0.03  # of the current
_HELD_VOLTAGE = 0.001  # of the voltage
_EDGE_SAMPLES = 2  # a cycler may log this many on its way to a new current


@dataclass(frozen=True)
class Step:
    kind: StepKind
    start: int
    stop: int  # one past its last row
    start_s: float  # the time of the sample before its first, when its current began
    duration_s: float
    charge_ah: float

    @property
    def rows(self) -> slice:
        return slice(self.start, self.stop)

    def is_rest_of(self, at_least_s: float) -> bool:
        return self.kind == "rest" and self.duration_s >= at_least_s

    @property
    def mean_current_a(self) -> float:
        return 3600 * self.charge_ah / self.duration_s if self.duration_s > 0 else 0.0


def split_steps(samples: Samples) -> tuple[Step, ...]:
    """Steps that cover every row once, in order."""
    charge = intervals(samples).charge_ah
    steps = []
    for kind, start, stop in _Splitter(samples).spans():
        began = float(samples.time_s[max(start - 1, 0)])
        duration = float(samples.time_s[stop - 1]) - began
        steps.append(Step(kind, start, stop, began, duration, float(charge[start:stop].sum())))
    return tuple(steps)


def rest_current_a(samples: Samples) -> float:
    """The largest current that still counts as rest: a sliver of the peak, or the sensor's noise."""
    peak, noise = float(np.abs(samples.current_a).max()), noise_level(samples.current_a)
    if peak < 8 * noise and np.ptp(samples.voltage_v) < 0.02:
        return peak
    return min(max(0.002 * peak, 6 * noise), 0.4 * peak)


def noise_level(values: Array, window: int = 30) -> float:
    """A signal's standard deviation from sample to sample, taken where it is calm."""
    change = np.diff(values)
    windows = change[: len(change) // window * window].reshape(-1, window)
    if len(windows) < 3:
        return float(np.median(np.abs(change))) if len(change) else 0.0
    deviations = windows.std(axis=1) / np.sqrt(2)
    return 1.2 * float(np.quantile(deviations, 0.1))  # the calmest windows read about a sixth low


class _Splitter:
    def __init__(self, samples: Samples) -> None:
        self.time, self.current, self.voltage = samples.time_s, samples.current_a, samples.voltage_v
        self.floor = rest_current_a(samples)
        self.voltage_noise = min(noise_level(self.voltage), 0.002)
        self.direction = np.sign(self.current) * (np.abs(self.current) > self.floor)
        self.cycler_step = samples.step

    def spans(self) -> list[_Span]:
        cuts = self._cuts()
        lasts = self.time[cuts[1:] - 1] - self.time[cuts[:-1]]
        spans: list[_Span] = []
        done = 0
        for piece in np.flatnonzero(lasts >= LONG_PIECE_S):
            spans += self._short_pieces(cuts[done : piece + 1])
            spans += self._one_piece(int(cuts[piece]), int(cuts[piece + 1]))
            done = int(piece) + 1
        spans += self._short_pieces(cuts[done:])
        return self._named_pulses(self._joined(spans))

    def _cuts(self) -> Indices:
        size = np.maximum(np.abs(self.current[1:]), np.abs(self.current[:-1]))
        jumps = np.abs(np.diff(self.current)) > np.maximum(_JUMP * size, 1.5 * self.floor)
        cut = (jumps & (size > self.floor)) | (np.diff(self.direction) != 0)
        if self.cycler_step is not None:
            cut |= np.abs(np.diff(self.cycler_step)) > 0
        return np.r_[0, np.flatnonzero(cut) + 1, len(self.time)]

    def _one_piece(self, start: int, stop: int) -> list[_Span]:
        if not self.direction[start:stop].any():
            return [("rest", start, stop)]
        if self._is_cv(start, stop):
            return [("cv", start, stop)]
        size = np.abs(self.current[start:stop])
        level = np.median(size[: max(3, len(size) // 20)])
        taper = start + int(np.flatnonzero(size >= level - max(0.01 * level, self.floor / 2))[-1]) + 1
        if self._is_cv(taper - 1, stop) and self._is_flat(start, taper):
            return [("cc", start, taper), ("cv", taper, stop)]
        return [("cc" if self._is_flat(start, stop) else "dynamic", start, stop)]

    def _short_pieces(self, cuts: Indices) -> list[_Span]:
        if len(cuts) < 2:
            return []
        start, stop = int(cuts[0]), int(cuts[-1])
        if len(cuts) > 3 and self._is_cv(start, stop):
            return [("cv", start, stop)]
        brief = np.diff(cuts) <= _EDGE_SAMPLES
        if (brief[:-3] & brief[1:-2] & brief[2:-1] & brief[3:]).any():
            return [("dynamic", start, stop)]
        spans = self._joined([span for a, b in pairwise(cuts.tolist()) for span in self._one_piece(a, b)])
        loaded = [k for k, span in enumerate(spans) if span[0] != "rest"]
        after_rest = sum(k == 0 or spans[k - 1][0] == "rest" for k in loaded)
        steady = all(span[0] != "dynamic" for span in spans)
        return spans if steady and (len(loaded) <= 4 or after_rest >= 0.8 * len(loaded)) else [("dynamic", start, stop)]

    def _is_flat(self, start: int, stop: int) -> bool:
        size = np.abs(self.current[start:stop])
        level = np.median(size)
        return bool(np.mean(np.abs(size - level) <= max(_FLAT * level, self.floor)) >= 0.9)

    def _is_cv(self, start: int, stop: int) -> bool:
        """The voltage is held while the current tapers."""
        size, voltage = np.abs(self.current[start:stop]), self.voltage[start:stop]
        if len(size) < 2 or size[0] - size[-1] < max(0.04 * size[0], self.floor):
            return False
        level = np.median(voltage)
        held = np.mean(np.abs(voltage - level) <= _HELD_VOLTAGE * abs(level) + 3 * self.voltage_noise) >= 0.9
        return bool(held and np.mean(np.diff(size) <= 1.5 * self.floor) >= 0.9)

    def _joined(self, spans: list[_Span]) -> list[_Span]:
        """Give edge samples to the step they belong to, and join what the jumps cut needlessly."""
        joined: list[_Span] = []
        for span in spans:
            kind = self._joint_kind(joined[-1], span) if joined else None
            if kind is None:
                joined.append(span)
            else:
                joined[-1] = (kind, joined[-1][1], span[2])
        return joined

    def _joint_kind(self, earlier: _Span, later: _Span) -> StepKind | None:
        (first, start, cut), (second, _, stop) = earlier, later
        if first == second == "dynamic":
            return first
        if self.direction[cut - 1] != self.direction[cut] or "rest" in (first, second):
            return None
        if first == second == "cv" or (first == "cv" and stop - cut <= _EDGE_SAMPLES):
            return first
        if cut - start <= _EDGE_SAMPLES:
            return "cv" if self._is_cv(start, stop) else second
        if stop - cut <= _EDGE_SAMPLES and not self._is_cv(cut - 1, stop):
            return first
        return None

    def _named_pulses(self, spans: list[_Span]) -> list[_Span]:
        """A short constant current next to a rest is a pulse."""
        named: list[_Span] = []
        for k, (kind, start, stop) in enumerate(spans):
            beside_rest = any(span[0] == "rest" for span in spans[max(k - 1, 0) : k + 2])
            short = self.time[stop - 1] - self.time[start] <= LONGEST_PULSE_S
            named.append(("pulse" if kind == "cc" and short and beside_rest else kind, start, stop))
        return named
