"""The obvious health model: capacity as a straight line in the charge taken in. It holds for a charge from empty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from workbench.core.arrays import Array, rms
from workbench.core.health.interface import Life, left_out_groups
from workbench.core.health.life import Cycle

_OPENING = 0.02  # of the capacity
_LEAST_OPENING_SHARE = 0.5
_LEAST_SLOPE = 0.7  # whole charges give about 1. A flatter line is little more than the mean, and cannot extrapolate
_LEAST_ERROR = 0.001  # a cycler counts no better
_MOST_ERROR = 0.03  # with more, the training charges were not whole ones
_MOST_ROWS, _LEAST_ROWS = 400, 6


@dataclass(frozen=True)
class ChargeLine:
    """Charge and health are shares of the nominal capacity."""

    slope: float
    intercept: float
    error: float  # on left-out cells
    least_opening_v: float  # from empty, the voltage opens with a steep rise

    @classmethod
    def learn(cls, lives: Sequence[Life], nominal_ah: float) -> "ChargeLine | None":
        """By medians, so that a few top-up charges do not tilt it."""
        rows = np.array(
            [
                (*_charge_and_opening(cycle, nominal_ah), capacity_ah / nominal_ah, cell)
                for cell, life in enumerate(lives)
                for cycle, capacity_ah in zip(life.cycles, life.capacity_ah, strict=True)
            ]
        )
        rows = rows[np.isfinite(rows).all(axis=1)]
        least_opening_v = _LEAST_OPENING_SHARE * float(np.quantile(rows[:, 1], 0.1)) if len(rows) else 0.0
        rows = rows[rows[:, 1] >= least_opening_v]
        taken, _, health, cells = rows[:: len(rows) // _MOST_ROWS + 1].T
        if len(np.unique(taken)) < _LEAST_ROWS or len(np.unique(health)) < _LEAST_ROWS:
            return None
        if not _LEAST_SLOPE < _line(taken, health)[0] < 1 / _LEAST_SLOPE:
            return None
        groups, errors = left_out_groups(cells, health), np.empty(len(health))
        for out in (groups == group for group in np.unique(groups)):
            errors[out] = np.polyval(_line(taken[~out], health[~out]), taken[out]) - health[out]
        usual = np.abs(errors) <= np.quantile(np.abs(errors), 0.98)
        error = max(rms(errors[usual]), _LEAST_ERROR)
        return cls(*_line(taken, health), error, least_opening_v) if error < _MOST_ERROR else None

    def predict(self, cycles: Sequence[Cycle], nominal_ah: float) -> Array:
        """NaN for a charge that does not open as those in training did."""
        taken, opening_v = np.reshape([_charge_and_opening(cycle, nominal_ah) for cycle in cycles], (-1, 2)).T
        return np.where(opening_v >= self.least_opening_v, self.slope * taken + self.intercept, np.nan)


def _line(taken: Array, health: Array) -> tuple[float, float]:
    if len(np.unique(taken)) < 2:
        return 0.0, float(health.mean()) if len(health) else 0.0
    slope, intercept = scipy.stats.siegelslopes(health, taken)
    return float(slope), float(intercept)


def _charge_and_opening(cycle: Cycle, nominal_ah: float) -> tuple[float, float]:
    if cycle.charge is None or cycle.charge.rise.total_ah < 2 * _OPENING * nominal_ah:
        return np.nan, np.nan
    rise = cycle.charge.rise
    opening_v = np.interp(_OPENING * nominal_ah, rise.charge_ah, rise.voltage_v) - rise.voltage_v[0]
    return cycle.charge.whole.total_ah / nominal_ah, float(opening_v)
