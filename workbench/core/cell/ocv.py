"""Open-circuit voltage against SOC."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from workbench.core.arrays import Array, frozen

_LEAST_HYSTERESIS_V = 0.002


@dataclass(frozen=True, eq=False)
class Ocv:
    """Two branches, each cubic between the knots and straight beyond them. Slopes are in volts per unit SOC.

    `hysteresis` chooses between them: -1 is the discharge branch, +1 the charge branch and 0 their mean.
    """

    soc: Array
    discharge_v: Array
    discharge_slope_v: Array
    charge_v: Array
    charge_slope_v: Array

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            object.__setattr__(self, name, frozen(values))
        if any(values.shape != self.soc.shape or not np.isfinite(values).all() for values in vars(self).values()):
            raise ValueError("the OCV tables must be finite and equally long")
        if self.soc.ndim != 1 or len(self.soc) < 2 or (np.diff(self.soc) <= 0).any():
            raise ValueError("the OCV needs two or more rising SOC knots")

    def __call__(self, soc: ArrayLike, hysteresis: ArrayLike = 0.0) -> Array:
        return self._between_branches(soc, hysteresis)[0]

    def slope(self, soc: ArrayLike, hysteresis: ArrayLike = 0.0) -> Array:
        return self._between_branches(soc, hysteresis)[1]

    def soc_at(self, voltage_v: float, hysteresis: float = 0.0) -> float:
        """The SOC, from 0 to 1, at which the cell rests at this voltage."""
        grid = np.linspace(0, 1, 4001)
        return float(np.interp(voltage_v, np.maximum.accumulate(self(grid, hysteresis)), grid))

    def quartic(self, hysteresis: float = 0.0) -> Array:
        """a0 to a4 of Liu et al. (2020) Eq. 1, by least squares over the whole range of SOC."""
        grid = np.linspace(0, 1, 501)
        return np.asarray(np.polynomial.polynomial.polyfit(grid, self(grid, hysteresis), 4), dtype=float)

    def as_quartic(self) -> "Ocv":
        discharge, charge = Polynomial(self.quartic(-1)), Polynomial(self.quartic(1))
        soc = self.soc
        return Ocv(soc, discharge(soc), discharge.deriv()(soc), charge(soc), charge.deriv()(soc))

    @property
    def half_gap_v(self) -> float:
        """Half the typical distance between the branches."""
        middle = np.linspace(0.1, 0.9, 81)
        return float(np.median(self(middle, 1) - self(middle, -1))) / 2

    @property
    def branches_lie_apart(self) -> bool:
        """A smaller gap is what the slow current leaves, not hysteresis."""
        return self.half_gap_v >= _LEAST_HYSTERESIS_V

    def _between_branches(self, soc: ArrayLike, hysteresis: ArrayLike) -> Array:
        share = (1 + np.asarray(hysteresis, dtype=float)) / 2
        soc, share = np.broadcast_arrays(np.asarray(soc, dtype=float), share)
        discharge = _hermite(self.soc, self.discharge_v, self.discharge_slope_v, soc)
        return discharge + share * (_hermite(self.soc, self.charge_v, self.charge_slope_v, soc) - discharge)


def crowded_at_ends(count: int) -> Array:
    """The edges of so many pieces of SOC, which are short at the knees."""
    return (1 - np.cos(np.linspace(0, np.pi, count + 1))) / 2


def cubic_pieces(knots: Array, values: Array, slopes: Array) -> Array:
    """For each interval, the coefficients of 1, x, x² and x³, with x measured from its left knot."""
    width, secant = np.diff(knots), np.diff(values) / np.diff(knots)
    left, right = slopes[:-1], slopes[1:]
    return np.array(
        [values[:-1], left, (3 * secant - 2 * left - right) / width, (left + right - 2 * secant) / width**2]
    )


def _hermite(knots: Array, values: Array, slopes: Array, soc: Array) -> Array:
    inside = np.clip(soc, knots[0], knots[-1])
    piece = np.clip(np.searchsorted(knots, inside, side="right") - 1, 0, len(knots) - 2)
    c0, c1, c2, c3 = cubic_pieces(knots, values, slopes)[:, piece]
    x = inside - knots[piece]
    slope = c1 + x * (2 * c2 + 3 * x * c3)
    return np.array([c0 + x * (c1 + x * (c2 + x * c3)) + slope * (soc - inside), slope])
