"""A lumped thermal model: one temperature, which the cell's losses raise and its surroundings pull back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import low_passed

_GRID_S, _MOST_POINTS = 10.0, 4000
_TAUS_S = np.geomspace(20, 20_000, 43)
_LEAST_EXPLAINED = 0.5  # of a test's variance of temperature; less is the chamber's doing, or a sensor off the cell
_LEAST_RISE_K = 0.3


class Thermal(NamedTuple):
    """tau_s dT/dt = resistance_k_per_w × heat - (T - ambient). It holds for the cell as it was mounted and cooled."""

    resistance_k_per_w: float
    tau_s: float


ISOTHERMAL = Thermal(0.0, 1.0)


def fit_thermal(model: CellModel, tests: Sequence[Drive]) -> Thermal | None:
    """None unless the heat explains the temperature in some test. Each test has its own ambient and start."""
    sums = [found for test in tests if (found := _sums(model, test)) is not None]
    if not sums:
        return None
    xx, xy, yy = np.sum(sums, axis=0)
    best = int(np.argmin(yy - np.maximum(xy, 0) ** 2 / xx))
    return Thermal(float(xy[best] / xx[best]), float(_TAUS_S[best])) if xy[best] > 0 else None


def _sums(model: CellModel, test: Drive) -> Array | None:
    """For each time constant, the sums of squares and products of filtered heat (x) and temperature (y)."""
    samples, known = test.samples, np.isfinite(test.samples.temperature_or_nan)
    if known.mean() < 0.5 or samples.duration_s < 30 * _GRID_S:
        return None
    step_s = max(_GRID_S, samples.duration_s / _MOST_POINTS)
    time = np.arange(samples.time_s[0], samples.time_s[-1], step_s)
    heat_w = test.load.mean_current_a * (samples.voltage_v - model.ocv(test.soc))
    joules = np.interp(time, samples.time_s, np.cumsum(heat_w * test.load.dt_s))
    mean_heat_w, dt = frozen(np.diff(joules, prepend=0)[:, None] / step_s), frozen(np.full(len(time), step_s))
    celsius = np.interp(time, samples.time_s[known], samples.temperature_or_nan[known])
    sums = np.empty((3, len(_TAUS_S)))
    for k, tau_s in enumerate(_TAUS_S):
        own = np.column_stack([np.ones(len(time)), np.exp((time[0] - time) / tau_s)])
        pair = np.column_stack([low_passed(dt, mean_heat_w, tau_s), celsius])
        x, y = (pair - own @ np.linalg.solve(own.T @ own, own.T @ pair)).T
        sums[:, k] = x @ x + 1e-30, x @ y, y @ y
    xx, xy, yy = sums[:, np.argmin(sums[2] - np.maximum(sums[1], 0) ** 2 / sums[0])]
    return sums if xy > 0 and xy**2 > _LEAST_EXPLAINED * xx * yy and np.ptp(celsius) > _LEAST_RISE_K else None
