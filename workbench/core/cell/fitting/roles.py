"""Telling a slow test, a pulse test and a drive cycle apart."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from workbench.core.cell.fitting.slow_test import SLOW_C_RATE, passes
from workbench.core.charge import intervals, net_charge_ah
from workbench.core.samples import Samples
from workbench.core.steps import split_steps

Role = Literal["ocv", "pulse", "drive"]

_SLOW_SWEEP_S = 4 * 3600


def likely_roles(tests: Sequence[Samples]) -> list[Role | None]:
    """For the tests of one file. Those that move far less charge than the others only prepare the cell."""
    spans = [float(np.ptp(net_charge_ah(samples))) for samples in tests]
    return [_role(samples) if span >= 0.5 * max(spans) else None for samples, span in zip(tests, spans, strict=True)]


def is_stepwise(samples: Samples) -> bool:
    """Whether it goes through the range of SOC in steps, with long rests."""
    return any(one.stepwise for one in passes(samples, split_steps(samples)))


def _role(samples: Samples) -> Role | None:
    steps = split_steps(samples)
    throughput = np.abs(intervals(samples).charge_ah)
    if sum(throughput[step.rows].sum() for step in steps if step.kind == "dynamic") > 0.3 * throughput.sum():
        return "drive"
    slow_sweep = any(step.kind == "cc" and step.duration_s > _SLOW_SWEEP_S for step in steps)
    if any(step.kind == "pulse" for step in steps) and not slow_sweep:
        return "pulse"
    # Steps with long rests give an OCV, but at a working current they show the circuit too.
    span_ah, loaded = np.ptp(net_charge_ah(samples)), [abs(step.mean_current_a) for step in steps if step.kind == "cc"]
    if is_stepwise(samples) and loaded and np.median(loaded) > SLOW_C_RATE * span_ah:
        return "pulse"
    return "ocv" if any(one.c_rate <= SLOW_C_RATE for one in passes(samples, steps)) else None
