"""What a health model sees of a charge. Charges are shares of the nominal capacity."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.life import Cycle, UnusableError, each_usable
from workbench.core.health.phases import Charge, Phase
from workbench.core.health.rise import LEAST_POINTS, mean_voltage_v

BANDS = 4
CV_TIMES, CV_TIME, CV_CHARGE, CV_START = tuple(range(BANDS)), BANDS, BANDS + 1, BANDS + 2
CV_COLUMNS = BANDS + 3

_WINDOWS = np.array(list(pairwise([0, 0.02, 0.06, 0.14, 0.26, 0.42, 0.6, 0.8, 0.95, 1])))
CC_VOLTAGE, CC_SLOPES = 0, tuple(range(1, len(_WINDOWS)))
CC_LENGTH, CC_TAKEN = len(_WINDOWS), len(_WINDOWS) + 1
CC_COLUMNS = len(_WINDOWS) + 2
# The same shape whatever the capacity: each slope times the length, and the length as a share of all taken in.
CC_RISES, CC_SHARE = tuple(CC_COLUMNS + k for k in range(len(CC_SLOPES))), CC_COLUMNS + len(CC_SLOPES)

LEAST_FEATURE_STD = 0.02  # a feature that hardly varies in training is noise, and must not be magnified

_LEAST_CV_POINTS = 5
_DEEPEST_TAPER = 25.0  # below this share of its start, the current is mostly the sensor's offset


@dataclass(frozen=True, eq=False)
class Shape:
    """Measures a charge against currents that the training charges all pass through."""

    nominal_ah: float
    levels_a: Array  # falling; empty where they have no CV phase
    windows: Array  # along the CC phase, each from and to a share of its length; its voltage is the mean over each
    settling: float = 0.02  # of the capacity: the start of a charge shows the current's step, and is left out
    shortest_cc: float = 0.1

    def __post_init__(self) -> None:
        if not self.nominal_ah > 0:
            raise ValueError("the nominal capacity must be positive")
        if (
            len(self.levels_a) not in (0, BANDS + 1)
            or (self.levels_a <= 0).any()
            or self.windows.shape != _WINDOWS.shape
        ):
            raise ValueError(f"it needs {BANDS + 1} positive levels of current, and {len(_WINDOWS)} windows")

    @classmethod
    def of(cls, charges: Sequence[Charge], nominal_ah: float) -> "Shape":
        held = [charge.cv for charge in charges if len(charge.cv) >= _LEAST_CV_POINTS]
        if len(held) < 0.3 * len(charges):
            return cls(nominal_ah, np.empty(0), _WINDOWS)
        starts_a, ends_a = (np.array([cv.current_a[side] for cv in held]) for side in (0, -1))
        high = 0.97 * max(np.quantile(starts_a, 0.02), 0.7 * np.median(starts_a))
        low = max(1.05 * min(np.quantile(ends_a, 0.95), 2 * np.median(ends_a)), high / _DEEPEST_TAPER)
        return cls(nominal_ah, np.geomspace(high, low, BANDS + 1) if high > 1.3 * low else np.empty(0), _WINDOWS)

    def cv_row(self, charge: Charge) -> Array:
        """Logarithms: the time in each band of current, the time and charge down to the last, and the first current.

        What the phase does not reach is NaN.
        """
        row, cv = np.full(CV_COLUMNS, np.nan), charge.cv
        if len(cv) >= _LEAST_CV_POINTS and len(self.levels_a):
            reached = (self.levels_a <= 1.35 * cv.current_a[0]) & (self.levels_a >= cv.current_a[-3:].min())
            share = self._share_above(cv)
            time_s = np.where(reached, share @ np.diff(cv.time_s), np.nan)
            whole = [time_s[-1], share[-1] @ np.diff(cv.charge_ah)] if reached.all() else [np.nan, np.nan]
            found = np.r_[np.diff(time_s), whole, cv.current_a[0]]
            row = np.log(np.where(found > 0, found, np.nan))
        return row

    def cc_row(self, charge: Charge, skipped: float = 0.0, kept: float = 1.0) -> Array:
        """The first voltage, the logarithm of each slope, the length, and all taken in from there to a full cell.

        The charge is cut as though it had begun `skipped` later, and stopped after the share `kept` of the rest.
        """
        row, cc = np.full(CC_COLUMNS, np.nan), charge.cc
        start_ah = skipped * self.nominal_ah + min(self.settling * self.nominal_ah, 0.2 * cc.total_ah)
        length_ah = kept * (cc.total_ah - start_ah)
        if length_ah >= self.shortest_cc * self.nominal_ah and len(cc) * length_ah >= LEAST_POINTS * cc.total_ah:
            windows_ah = start_ah + self.windows * length_ah
            voltage_v = mean_voltage_v(cc, windows_ah.mean(axis=1), np.diff(windows_ah)[:, 0])
            slopes = np.diff(voltage_v) / np.diff(windows_ah.mean(axis=1)) * self.nominal_ah
            lengths = np.array([length_ah, length_ah + self._rest_of_charge_ah(charge) if kept == 1 else np.nan])
            row = np.r_[voltage_v[0], np.log(np.maximum(slopes, 0) + 0.02), lengths / self.nominal_ah]
        return row

    def tables(self, cycles: Sequence[Cycle]) -> tuple[Array, Array, dict[int, str]]:
        """A `cv_row` and a `cc_row` for each cycle, and why any was skipped."""
        found, skipped = each_usable(cycles, self.rows)
        usable = [cycle.number not in skipped for cycle in cycles]
        cv, cc = np.full((len(cycles), CV_COLUMNS), np.nan), np.full((len(cycles), CC_COLUMNS), np.nan)
        if found:
            cv[usable], cc[usable] = zip(*(rows for _, rows in found), strict=True)
        return cv, cc, skipped

    def rows(self, cycle: Cycle) -> tuple[Array, Array]:
        charge = cycle.charged()
        cv, cc = self.cv_row(charge), self.cc_row(charge)
        if np.isnan(cv[:BANDS]).all() and np.isnan(cc[CC_VOLTAGE]):
            raise UnusableError("too few points" if len(charge.cv) else "no CV phase, and too little CC")
        return cv, cc

    def _rest_of_charge_ah(self, charge: Charge) -> float:
        """From the end of the CC phase to the lowest level, so that it does not matter when the charger stopped."""
        cv = charge.cv
        if len(cv) < _LEAST_CV_POINTS or not len(self.levels_a) or cv.current_a[-3:].min() > self.levels_a[-1]:
            return np.nan
        return charge.after_cc_ah - float((1 - self._share_above(cv)[-1]) @ np.diff(cv.charge_ah))

    def _share_above(self, cv: Phase) -> Array:
        """Of each interval, for each level. Unlike a first crossing, their sum is little moved by noise."""
        size = np.log(np.maximum(cv.current_a, 1e-3 * self.levels_a[-1]))
        high, low = np.maximum(size[1:], size[:-1]), np.minimum(size[1:], size[:-1])
        return np.clip((high - np.log(self.levels_a)[:, None]) / np.maximum(high - low, 1e-12), 0, 1)


def with_relative_shape(cc: Array) -> Array:
    """Rows of `Shape.cc_row`, with the columns `CC_RISES` and `CC_SHARE` that follow from them."""
    length = cc[:, [CC_LENGTH]]
    return np.hstack([cc, cc[:, list(CC_SLOPES)] + np.log(length), length / cc[:, [CC_TAKEN]]])


def with_capacity_scaled(cc: Array, scale: float) -> Array:
    """One such row, for the same voltages over `scale` times the charge."""
    scaled = cc.copy()
    scaled[list(CC_SLOPES)] -= np.log(scale)
    scaled[[CC_LENGTH, CC_TAKEN]] *= scale
    return scaled
