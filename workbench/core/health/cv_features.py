"""Yang et al.'s features of the CV current, and their normalisation."""

from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.decay import Decay
from workbench.core.health.decay_fits import DECAY_FITS, single_time_constant_s
from workbench.core.health.life import Cycle, UnusableError
from workbench.core.health.rise import require_monotone

EARLY_CHARGES = 3

_DECAYS: WeakKeyDictionary[Cycle, dict[str, Decay]] = WeakKeyDictionary()


def cv_of(cycle: Cycle) -> tuple[Array, Array]:
    """Time and current."""
    charge = cycle.charged()
    require_monotone(charge.cc)
    if not len(charge.cv):
        raise UnusableError("no CV phase")
    return charge.cv.time_s, charge.cv.current_a


def decay_of(cycle: Cycle, fit: str) -> Decay:
    """Kept for as long as the cycle is."""
    known = _DECAYS.setdefault(cycle, {})
    if fit not in known:
        known[fit] = DECAY_FITS[fit](*cv_of(cycle))
    return known[fit]


def _time_constant_s(fit: str, name: str, cycle: Cycle) -> float:
    return float(getattr(decay_of(cycle, fit), name))


CV_FEATURES: dict[str, Callable[[Cycle], float]] = {
    "tau1": partial(_time_constant_s, "decoupled", "tau1_s"),
    "tau2": partial(_time_constant_s, "decoupled", "tau2_s"),
    "tau1-nls": partial(_time_constant_s, "nls", "tau1_s"),
    "tau2-nls": partial(_time_constant_s, "nls", "tau2_s"),
    "cv-time": lambda cycle: float(cv_of(cycle)[0][-1]),
    "inverse-b": lambda cycle: single_time_constant_s(*cv_of(cycle)),
}


def early_value(values: Array) -> Array:
    """For each row, the median of the first three rows that have a value, or of those up to it: never a later one."""
    early = np.full(values.shape, np.nan)
    for column, out in zip(values.reshape(len(values), -1).T, early.reshape(len(values), -1).T, strict=True):
        first = np.flatnonzero(np.isfinite(column))[:EARLY_CHARGES]
        for count, row in enumerate(first, 1):
            out[row:] = np.median(column[first[:count]])
    return early


def pearson(x: Array, y: Array) -> float:
    """Eq. 11, over the pairs that are known."""
    known = np.isfinite(x) & np.isfinite(y)
    varies = known.sum() > 2 and np.ptp(x[known]) > 0 and np.ptp(y[known]) > 0
    return float(np.corrcoef(x[known], y[known])[0, 1]) if varies else np.nan
