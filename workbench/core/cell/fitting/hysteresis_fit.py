"""How fast the cell crosses from one OCV branch to the other."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from workbench.core.arrays import Array, frozen
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.ocv import Ocv
from workbench.core.cell.simulate import hysteresis_path, simulate, usual_hysteresis
from workbench.core.correlated import sandwich_errors

RATE_RANGE = (2.0, 1000.0)


def rested_voltage(ocv: Ocv, test: Drive, rate: float) -> Array:
    """The OCV with its hysteresis along a test; a rate of 0 gives the mean of the branches."""
    path = hysteresis_path(frozen(test.soc), rate, 1.0, usual_hysteresis(test.start_soc)) if rate else 0.0
    return ocv(test.soc, path)


def fit_hysteresis_rate(model: CellModel, tests: Sequence[Drive]) -> tuple[float, float]:
    """The rate with the least free-running voltage error, the circuit held, and its standard error."""

    def residual(log_rate: float) -> Array:
        trial = replace(model, hysteresis_rate=float(np.exp(log_rate)))
        errors = [test.samples.voltage_v - simulate(trial, test.samples, test.start_soc).voltage_v for test in tests]
        return np.concatenate(errors)

    def cost(log_rate: float) -> float:
        return float(np.mean(residual(log_rate) ** 2))

    grid = np.log(np.geomspace(RATE_RANGE[0], RATE_RANGE[1], 7))
    nearest = int(np.argmin([cost(point) for point in grid]))
    bracket = (grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)])
    best = scipy.optimize.minimize_scalar(cost, bounds=bracket, method="bounded", options={"xatol": 0.01}).x
    left = residual(best)
    moves = (residual(best + 0.01) - left) / 0.01
    log_error = sandwich_errors(moves[:, None] / (moves @ moves), left)[0] if moves.any() else np.nan
    return float(np.exp(best)), float(np.exp(best) * log_error)
