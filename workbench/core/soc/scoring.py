"""How close an estimate is to a reference."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, rms
from workbench.core.jit import compiled
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate

SETTLING_S = 600.0
CONVERGED_WITHIN = 0.05


@dataclass(frozen=True, eq=False)
class Runs:
    """Estimates of one recording by method, and the Coulomb count from its true start if that is known."""

    samples: Samples
    estimates: Mapping[str, Estimate]
    labels: Mapping[str, str]
    reference: Array | None


@dataclass(frozen=True)
class Score:
    """Errors are fractions of SOC. All but the convergence time leave out the settling time."""

    rmse: float
    max_error: float
    convergence_s: float  # from when the error stays within `CONVERGED_WITHIN`; NaN if it never does
    coverage: float  # NaN for a method with no band
    band_width: float
    settling_s: float


@compiled
def chatter(error: Array) -> float:
    """The RMS of an error at 1 Hz about its own moving mean over five minutes, which leaves out slow drift."""
    half = min(150, (len(error) - 1) // 2)
    window, total = error[: 2 * half].sum(), 0.0
    for k in range(half, len(error) - half):
        window += error[k + half]
        total += (error[k] - window / (2 * half + 1)) ** 2
        window -= error[k - half]
    return np.sqrt(total / (len(error) - 2 * half))


def score(time_s: Array, estimate: Estimate, reference: Array, settling_s: float = SETTLING_S) -> Score:
    """A recording shorter than twice the settling time is scored on its second half."""
    elapsed, error = time_s - time_s[0], estimate.soc - reference
    settling_s = min(settling_s, float(elapsed[-1]) / 2)
    scored = slice(int(np.searchsorted(elapsed, settling_s)), None)
    outside = np.flatnonzero(np.abs(error) > CONVERGED_WITHIN)
    settled_row = outside[-1] + 1 if len(outside) else 0
    coverage = width = np.nan
    if estimate.soc_low is not None and estimate.soc_high is not None:
        low, high, truth = estimate.soc_low[scored], estimate.soc_high[scored], np.clip(reference[scored], 0, 1)
        coverage, width = float(np.mean((low <= truth) & (truth <= high))), float(np.mean(high - low))
    convergence = float(elapsed[settled_row]) if settled_row < len(elapsed) else np.nan
    return Score(rms(error[scored]), float(np.abs(error[scored]).max()), convergence, coverage, width, settling_s)
