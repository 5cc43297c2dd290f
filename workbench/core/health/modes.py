"""Degradation modes: two half cells, scaled and shifted until their difference is a slow sweep's voltage.

    V(q) = U_p((Li − n₀ − q) / Q_p) − U_n((n₀ + q) / Q_n) + η

q is the charge from the sweep's empty end, and n₀ the lithium that is in the negative electrode there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from workbench.core.arrays import Array, rms
from workbench.core.health.half_cells import HalfCell
from workbench.core.health.sweep import Sweep

MODES = ("lli", "lam_pe", "lam_ne")
_POINTS, _SEARCH_POINTS, _SEARCH_STEPS, _STARTS = 500, 50, 14, 3
_ERROR_LASTS = 0.1  # of a sweep: the residual is a smooth error of the model, not noise that averages out
_LEAST_ERROR_V = 5e-4
_LEAST_STD = 0.0015  # diffusion shifts even a slow curve along the charge, which leaves no residual
_FLAT_V, _FLAT_STD = 0.08, 0.1


class Electrodes(NamedTuple):
    lithium_ah: float  # these three are in the order of `MODES`
    positive_ah: float
    negative_ah: float
    in_negative_ah: float
    overpotential_v: float


@dataclass(frozen=True, eq=False)
class Couple:
    positive: HalfCell
    negative: HalfCell

    def lithiations(self, at: Electrodes, charge_ah: Array) -> tuple[Array, Array]:
        """Of the positive electrode and of the negative."""
        in_negative_ah = at.in_negative_ah + charge_ah
        return (at.lithium_ah - in_negative_ah) / at.positive_ah, in_negative_ah / at.negative_ah

    def voltage_v(self, at: Electrodes, charge_ah: Array) -> Array:
        y, x = self.lithiations(at, charge_ah)
        return self.positive(y) - self.negative(x) + at.overpotential_v

    def rmse_v(self, at: Electrodes, sweep: Sweep) -> float:
        """Each sample counts by its charge."""
        squares = (sweep.voltage_v - self.voltage_v(at, sweep.charge_ah)) ** 2
        return float(np.sqrt(np.average(squares, weights=np.gradient(sweep.charge_ah))))

    def jacobian(self, at: Electrodes, charge_ah: Array) -> Array:
        y, x = self.lithiations(at, charge_ah)
        positive, negative = self.positive.slope_v(y) / at.positive_ah, self.negative.slope_v(x) / at.negative_ah
        return np.column_stack([positive, -y * positive, x * negative, -positive - negative, np.ones(len(x))])


@dataclass(frozen=True, eq=False)
class CheckUp:
    sweep: Sweep
    electrodes: Electrodes
    residual_v: Array  # measured less the model, at even steps of charge
    covariance: Array  # of the electrodes' numbers, for a voltage error of 1 V
    rmse_v: float  # over every sample


def fit_check_up(couple: Couple, sweep: Sweep, earlier: Electrodes | None = None) -> CheckUp:
    """From the best few of a coarse search, and from an earlier check-up's fit."""
    charge_ah, voltage_v = points_of(sweep)
    fits = [
        scipy.optimize.least_squares(
            lambda x: couple.voltage_v(Electrodes(*x), charge_ah) - voltage_v,
            start,
            lambda x: couple.jacobian(Electrodes(*x), charge_ah),
            method="lm",
            x_scale=[sweep.total_ah] * 4 + [1.0],
            ftol=1e-6,
            max_nfev=60,
        )
        for start in [*_searched(couple, sweep), *([earlier] if earlier else [])]
    ]
    best = min(fits, key=lambda fit: (fit.x[:3].min() <= 0, fit.cost))
    electrodes = Electrodes(*best.x.tolist())
    covariance = _covariance(couple, electrodes, charge_ah)
    return CheckUp(sweep, electrodes, -best.fun, covariance, couple.rmse_v(electrodes, sweep))


def aligned(couple: Couple, sweep: Sweep, at: Electrodes) -> Electrodes:
    """These capacities and this overpotential, slid along the charge to where they fit the sweep best."""
    charge_ah, voltage_v = (values[::5] for values in points_of(sweep))
    for share in (0.3, 0.015, 0.0008):
        tried = [
            at._replace(in_negative_ah=at.in_negative_ah + by * sweep.total_ah) for by in share * np.linspace(-1, 1, 41)
        ]
        at = min(tried, key=lambda one: rms(couple.voltage_v(one, charge_ah) - voltage_v))
    return at


def losses(couple: Couple, check_ups: Sequence[CheckUp]) -> tuple[Array, Array]:
    """For each check-up and mode, the fraction lost since the first, and its standard deviation.

    An error that both fits share mostly cancels, so what counts is how the residual has changed.
    """
    first = check_ups[0]
    kept = np.array([one.electrodes[:3] for one in check_ups]) / first.electrodes[:3]
    # The worse the half cells suit the cell, the less of their error stays the same with age.
    std, changing = np.zeros(kept.shape), np.clip(rms(first.residual_v) / 0.02, 0.3, 1.5)
    least_std = np.array([_LEAST_STD, _FLAT_STD if is_flat(couple, first) else _LEAST_STD, _LEAST_STD])
    for k, one in enumerate(check_ups[1:], 1):
        changed_v = np.hypot(rms(one.residual_v - first.residual_v), changing * rms(first.residual_v))
        relative = [np.diag(fit.covariance)[:3] / np.square(fit.electrodes[:3]) for fit in (first, one)]
        std[k] = np.hypot(kept[k] * max(changed_v, _LEAST_ERROR_V) * np.sqrt(np.mean(relative, axis=0)), least_std)
    return 1 - kept, std


def is_flat(couple: Couple, check_up: CheckUp) -> bool:
    """Whether the positive electrode stays on one plateau down to the empty end, so that its size does not show."""
    y, _ = couple.lithiations(check_up.electrodes, np.linspace(0, 0.7, 30) * check_up.sweep.total_ah)
    return bool(np.ptp(couple.positive(y)) < _FLAT_V)


def points_of(sweep: Sweep) -> tuple[Array, Array]:
    edges_ah = np.linspace(0, sweep.total_ah, _POINTS + 1)
    return (edges_ah[1:] + edges_ah[:-1]) / 2, sweep.mean_voltage_v(edges_ah)


def _searched(couple: Couple, sweep: Sweep) -> list[Electrodes]:
    """Every pair of windows on the two electrodes is tried at once, by one product of matrices."""
    along = np.linspace(0.02, 0.98, _SEARCH_POINTS)
    measured_v = sweep.voltage_about(along * sweep.total_ah)
    windows, curves = [], []
    for half, sign in ((couple.positive, -1), (couple.negative, 1)):
        low, high = half.lithiation[[0, -1]]
        ends = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _SEARCH_STEPS + 6))) / 2
        windows.append(np.array([(a, b) for a, b in product(ends, ends) if sign * (b - a) > 0.25 * (high - low)]))
        curves.append(half(windows[-1][:, :1] + np.diff(windows[-1]) * along))
    positive_v, negative_v = curves[0] - measured_v, curves[1]
    offsets_v = negative_v.mean(axis=1) - positive_v.mean(axis=1)[:, None]
    squares = np.sum(positive_v**2, axis=1)[:, None] + np.sum(negative_v**2, axis=1) - 2 * positive_v @ negative_v.T
    # Most of an offset may be overpotential, but none is better.
    errors = squares / _SEARCH_POINTS - 0.9 * offsets_v**2
    starts = []
    for _ in range(_STARTS):
        p, n = np.unravel_index(np.argmin(errors), errors.shape)
        (y0, y1), (x0, x1) = windows[0][p], windows[1][n]
        positive_ah, negative_ah = sweep.total_ah / (y0 - y1), sweep.total_ah / (x1 - x0)
        lithium_ah = y0 * positive_ah + x0 * negative_ah
        starts.append(Electrodes(lithium_ah, positive_ah, negative_ah, x0 * negative_ah, offsets_v[p, n]))
        errors[:, np.abs(windows[1] - (x0, x1)).max(axis=1) < 0.05] = np.inf  # the next starts elsewhere
    return starts


def _covariance(couple: Couple, at: Electrodes, charge_ah: Array) -> Array:
    """What least squares makes of an error that is correlated along the sweep."""
    jacobian, sizes = couple.jacobian(at, charge_ah), np.r_[np.abs(at[:3]), at.lithium_ah, 1.0]
    # Where the voltage says nothing, a capacity is still known within its own size.
    prior = np.diag(len(charge_ah) * (_LEAST_ERROR_V / sizes) ** 2) * 1e-3
    gain = np.linalg.solve(jacobian.T @ jacobian + prior, jacobian.T)
    along = charge_ah / charge_ah[-1]
    return np.asarray(gain @ np.exp(-np.abs(along[:, None] - along) / _ERROR_LASTS) @ gain.T)
