"""Finding the SOC levels of a pulse test."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.fitting.slow_test import RELAXED_REST_S
from workbench.core.samples import Samples
from workbench.core.steps import Step, rest_current_a, split_steps

LEVEL_SOC = 0.012  # pulses with no more than this moved between them belong to one level
FEWEST_SAMPLES = 12
_WIDEST_LEVEL_SOC = 0.06
_LONGEST_STEP_SOC = 0.16
_SHORTEST_PULSE_S = 0.95  # a shorter one is all edge


def pulse_windows(samples: Samples, soc: Array) -> list[tuple[slice, float]]:
    """The rows and SOC of each level: its pulses, their rests and, if it is logged, the step that led to it.

    That step's relaxation shows the slow dynamics that ten seconds of current hardly stir. In a test with
    no short pulses at all, each such step serves as the level's pulse.
    """
    steps = _with_whole_rests(split_steps(samples))
    unlogged = np.flatnonzero(np.abs(np.diff(soc)) > LEVEL_SOC / 2) + 1
    unlogged = unlogged[np.abs(samples.current_a[unlogged]) <= rest_current_a(samples)]

    def moved(step: Step) -> float:
        return abs(float(soc[step.stop - 1] - soc[max(step.start - 1, 0)]))

    def relaxing_step(k: int) -> bool:
        rested = k + 1 < len(steps) and steps[k + 1].is_rest_of(RELAXED_REST_S)
        return k >= 0 and steps[k].kind == "cc" and moved(steps[k]) <= _LONGEST_STEP_SOC and rested

    levels: list[list[int]] = []
    for k in (k for k, step in enumerate(steps) if step.kind == "pulse"):
        if levels:
            between = steps[levels[-1][-1] + 1 : k]
            drift = abs(soc[steps[k].stop - 1] - soc[steps[levels[-1][0]].start])
            if (
                all(step.kind == "rest" and moved(step) < LEVEL_SOC / 2 for step in between)
                and drift < _WIDEST_LEVEL_SOC
            ):
                levels[-1].append(k)
                continue
        levels.append([k])
    levels = levels or [[k] for k in range(len(steps)) if relaxing_step(k)]

    windows = []
    for level in levels:
        first, last = level[0], level[-1]
        pulses = slice(steps[first].start, steps[last].stop)
        while last + 1 < len(steps) and steps[last + 1].kind == "rest":
            last += 1
        led_in = steps[first].kind == "pulse" and relaxing_step(first - 2)
        if not led_in and steps[first].kind == "pulse" and last + 1 < len(steps) and relaxing_step(last + 1):
            last += 2  # the first level has no step before it, so it takes the one after
        start, stop = steps[first - 2 if led_in else first].start, steps[last].stop
        if start > 0 and steps[first - (3 if led_in else 1)].kind == "rest":
            lead = steps[first - (3 if led_in else 1)]
            start = max(lead.start, min(start - 3, int(np.searchsorted(samples.time_s, samples.time_s[start] - 10))))
        start = max([start, *unlogged[unlogged <= pulses.start]])
        stop = min([stop, *unlogged[unlogged >= pulses.stop]])
        level_soc = np.mean(soc[pulses]) if steps[first].kind == "pulse" else soc[pulses.stop - 1]
        if stop - start >= FEWEST_SAMPLES and samples.time_s[stop - 1] > samples.time_s[start]:
            windows.append((slice(int(start), int(stop)), float(level_soc)))
    return windows


def _with_whole_rests(steps: Sequence[Step]) -> list[Step]:
    """One rest where the cycler logged several, or where a blip too short to fit interrupts it."""
    joined: list[Step] = []
    for step in steps:
        if step.kind == "pulse" and step.duration_s < _SHORTEST_PULSE_S:
            step = replace(step, kind="rest")
        if joined and joined[-1].kind == step.kind == "rest":
            last = joined.pop()
            step = replace(last, stop=step.stop, duration_s=last.duration_s + step.duration_s)
        joined.append(step)
    return joined
