"""The history model before it has seen a drive: the circuit as its mean, and a Gaussian process about it."""

from functools import cache

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias import load_history as load
from workbench.core.cell.model import CellModel

SOC_GRID = np.linspace(0, 1, 201)


def deviation_bases(model: CellModel) -> list[Array]:
    """For each feature, curves over SOC whose weights are standard normal: in volts, or volts per C."""
    level, knee = np.ones((len(SOC_GRID), 1)), np.exp(-SOC_GRID / 0.08)[:, None]
    # Diffusion makes the particles' surface lead their mean SOC, which shows as a resistance along the OCV's slope.
    slope = np.clip(model.ocv.slope(SOC_GRID, -1), 0, 3)[:, None]
    resistance = np.hstack([0.03 * level, 0.004 * _smooth_curves(0.1), 0.04 * slope, 0.1 * knee])
    bases = {
        load.ONE: np.hstack([0.03 * _smooth_curves(0.3), 0.004 * _smooth_curves(0.033), 0.05 * knee]),
        load.WARMTH: np.hstack([0.005 * _smooth_curves(0.4), 0.025 * knee]),
        load.WARM_RATE: 0.3 * resistance,
    }
    plain = [bases.get(feature, resistance) for feature in range(load.FIRST_STATE)]
    hysteresis = 0.02 * np.hstack([level, 0.5 * _smooth_curves(0.3)])
    return [*plain, *(plain[source] for source in load.FILTER_SOURCES), *[hysteresis] * len(load.HYSTERESIS_RATES)]


def on_grid(table: Array, soc: Array) -> Array:
    """Rows of a table over an even grid of SOC, interpolated."""
    place = np.clip(soc, 0, 1) * (len(table) - 1)
    below = np.minimum(place.astype(np.intp), len(table) - 2)
    return np.asarray(table[below] + (table[below + 1] - table[below]) * (place - below)[:, None])


@cache
def _smooth_curves(length_scale: float) -> Array:
    """The leading eigenfunctions of a squared-exponential kernel."""
    sizes, curves = np.linalg.eigh(np.exp(-0.5 * ((SOC_GRID[:, None] - SOC_GRID) / length_scale) ** 2))
    kept = sizes > 3e-3 * sizes[-1]
    return np.asarray(curves[:, kept] * np.sqrt(sizes[kept]))
