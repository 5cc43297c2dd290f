"""Fitting a rising cubic spline to each branch of a slow test."""

from functools import cache

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.cell.fitting.slow_test import Branch, SlowTest
from workbench.core.cell.model import Circuit
from workbench.core.cell.ocv import Ocv, crowded_at_ends

_PIECES = 64
LEAST_SLOPE_V = 0.002  # keeps a plateau invertible
_SMOOTHING = 0.3
_SHIFT_SPACING = 0.1


_KNOTS = crowded_at_ends(_PIECES)
_GRID = crowded_at_ends(8 * _PIECES)


def fit_ocv(test: SlowTest, circuit: Circuit | None = None) -> Ocv:
    """With a circuit, the drop that the slow current causes in it is taken out first."""
    down, up = (None if branch is None else _on_grid(branch, circuit) for branch in (test.discharge, test.charge))
    if down is not None and up is not None:
        assert test.charge is not None
        low, high = test.charge.soc[[0, -1]]
        covered = ((low < 0.03) | (low + 0.02 <= _GRID)) & ((high > 0.97) | (high >= _GRID))
        up = down + np.interp(_GRID, _GRID[covered], (up - down)[covered])
    present = [volts for volts in (down, up) if volts is not None]
    return _through(present[0], present[-1])


def shifted_to_rests(ocv: Ocv, soc: Array, offset_v: Array) -> Ocv:
    """Move both branches by what the model misses at the ends of long rests, smoothed over SOC.

    A relaxed voltage is a better OCV than one under a slow current, which then only supplies the shape between.
    """
    knots = np.linspace(soc.min(), soc.max(), max(round(float(np.ptp(soc)) / _SHIFT_SPACING), 1) + 1)
    hats = np.column_stack([np.interp(soc, knots, unit) for unit in np.eye(len(knots))])
    penalty = 0.2 * np.diff(np.eye(len(knots)), axis=0)
    at_knots = np.linalg.lstsq(np.vstack([hats, penalty]), np.r_[offset_v, np.zeros(len(penalty))])[0]
    shift = scipy.interpolate.PchipInterpolator(knots, at_knots)(np.clip(_GRID, knots[0], knots[-1]))
    return _through(ocv(_GRID, -1) + shift, ocv(_GRID, 1) + shift)


def made_rising(ocv: Ocv) -> Ocv:
    """The nearest OCV whose branches both rise."""
    return _through(ocv(_GRID, -1), ocv(_GRID, 1))


def _through(discharge_v: Array, charge_v: Array) -> Ocv:
    tables = []
    for spline in map(_rising_spline, (discharge_v, charge_v)):
        volts, slopes = spline(_KNOTS), spline(_KNOTS, 1)
        # The curve goes on straight beyond its ends, and must not lie flat there.
        slopes[[0, -1]] = np.maximum(slopes[[0, -1]], (np.diff(volts) / np.diff(_KNOTS))[[0, -1]])
        tables += [volts, slopes]
    return Ocv(_KNOTS, *tables)


def _steady_resistance(circuit: Circuit, soc: Array) -> Array:
    """A parabola through the tables' total, so that their scatter leaves no ripple in the OCV."""
    total = (circuit.r0_discharge_ohm + circuit.r0_charge_ohm) / 2 + circuit.r_ohm.sum(axis=1)
    total = np.minimum(total, 2 * np.median(total))
    parabola = np.polyfit(circuit.soc, total, min(2, len(total) - 1))
    return np.asarray(np.maximum(np.polyval(parabola, np.clip(soc, circuit.soc[0], circuit.soc[-1])), 0))


def _on_grid(branch: Branch, circuit: Circuit | None) -> Array:
    """The branch's voltage at each grid point: averaged where points are dense, interpolated where they are few."""
    volts = branch.voltage_v
    if circuit is not None:
        volts = volts - branch.current_a * _steady_resistance(circuit, branch.soc)
    cell = np.searchsorted((_GRID[1:] + _GRID[:-1]) / 2, branch.soc)
    _, cell, count = np.unique(cell, return_inverse=True, return_counts=True)
    soc, volts = np.bincount(cell, branch.soc) / count, np.bincount(cell, volts) / count
    curve = scipy.interpolate.PchipInterpolator(
        soc, scipy.optimize.isotonic_regression(volts).x if branch.stepwise else volts
    )
    inside = np.clip(_GRID, soc[0], soc[-1])
    end_slope = np.where(
        soc[0] > _GRID, (volts[1] - volts[0]) / (soc[1] - soc[0]), (volts[-1] - volts[-2]) / (soc[-1] - soc[-2])
    )
    return np.asarray(curve(inside) + np.maximum(end_slope, 0) * (_GRID - inside))


def _rising_spline(volts: Array) -> "scipy.interpolate.BSpline":
    """A B-spline rises wherever its coefficients do, so their increments are fitted as non-negative numbers."""
    knots, rotation, triangle = _spline_design()
    base = volts.min() - 1
    increments, _ = scipy.optimize.nnls(
        triangle, (volts - base - LEAST_SLOPE_V * _GRID) @ rotation, maxiter=100 * len(triangle)
    )
    centres = np.convolve(knots[1:-1], np.ones(3) / 3, mode="valid")  # the coefficients of the line y = x
    return scipy.interpolate.BSpline(knots, base + np.cumsum(increments) + LEAST_SLOPE_V * centres, 3)


@cache
def _spline_design() -> tuple[Array, Array, Array]:
    """The knots, and the QR factors of the least-squares problem in the increments."""
    knots = np.r_[[0.0] * 3, _KNOTS, [1.0] * 3]
    summing = np.tril(np.ones((len(knots) - 4,) * 2))
    basis = scipy.interpolate.BSpline.design_matrix(_GRID, knots, 3).toarray() @ summing
    # Fourth differences damp noise in the slope, and leave the knees, where the knots crowd, alone.
    rotation, triangle = np.linalg.qr(np.vstack([basis, _SMOOTHING * np.diff(summing, 4, axis=0)]))
    return knots, rotation[: len(_GRID)], triangle
