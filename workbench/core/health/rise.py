"""The voltage along a charge's CC phase, and whether the charge is regular."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.life import UnusableError
from workbench.core.health.phases import Charge, Phase, jitter

LEAST_POINTS = 10
_DIP_V = 0.02  # a cell that warms as it charges may dip a little
_CLIMB = 0.05  # of the CV phase's largest current


def require_monotone(cc: Phase) -> None:
    if _dips(cc):
        raise UnusableError("the voltage is not monotone")


def is_irregular(charge: Charge) -> bool:
    """Whether the voltage dips at constant current, or the current climbs at constant voltage: a loose contact."""
    current_a = charge.cv.current_a
    climbs = len(current_a) >= LEAST_POINTS and largest_fall(-current_a) > _CLIMB * current_a.max()
    return _dips(charge.cc) or bool(climbs)


def _dips(cc: Phase) -> bool:
    return len(cc) >= LEAST_POINTS and largest_fall(cc.voltage_v) > _DIP_V + 6 * min(jitter(cc.voltage_v), 0.005)


def largest_fall(values: Array) -> float:
    """A lone sample may stray."""
    values = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
    return float((np.maximum.accumulate(values) - values).max())


def mean_voltage_v(cc: Phase, charge_ah: Array, width_ah: Array) -> Array:
    """The voltage at each charge, averaged over a width so that every sample counts."""
    window_ah = np.minimum(width_ah / 2, np.minimum(charge_ah, cc.total_ah - charge_ah)).clip(0)
    at_ah = charge_ah[:, None] + window_ah[:, None] * np.linspace(-1, 1, 41)
    return np.asarray(np.interp(at_ah, cc.charge_ah, cc.voltage_v).mean(axis=1))
