"""The UKF per step, against the same filter on filterpy."""

import sys
from collections.abc import Iterator

import numpy as np
from _harness import Row, against_peer, report, require, timed
from _inputs import START_SOC, drive_cycle, fitted_cell
from ekf import PlainModel
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter

from workbench.core.arrays import Array
from workbench.core.cell.model import CellModel
from workbench.core.samples import Samples
from workbench.core.soc.estimators.ukf import Ukf

SAMPLES = 20_000
SOC0 = START_SOC - 0.2
SETTINGS = Ukf.checked({})


def filterpy_ukf(model: CellModel, samples: Samples) -> Array:
    plain, points = PlainModel(model, SETTINGS["hysteresis0"]), JulierSigmaPoints(1, kappa=2)

    def measure(x: Array) -> list[float]:
        return [plain.voltage(min(max(x.item(), 0.0), 1.0))[0]]

    ukf, socs = UnscentedKalmanFilter(1, 1, 1.0, measure, lambda x, _, moved: x + moved, points), []
    ukf.x[0], ukf.P[0, 0] = SOC0, SETTINGS["soc0_error"] ** 2
    for dt, current, voltage in plain.rows(samples):
        ukf.Q[0, 0] = SETTINGS["soc_drift"] ** 2 * dt / 3600
        ukf.predict(moved=plain.take(dt, current))
        ukf.sigmas_f = points.sigma_points(ukf.x, ukf.P)  # filterpy's own would leave the process noise out
        ukf.R[0, 0] = SETTINGS["voltage_error_v"] ** 2 * max(1.0, 2 * SETTINGS["error_memory_s"] / (dt or 1.0))
        ukf.update(voltage)
        plain.pair_v = plain.voltage(ukf.x_prior.item())[2]
        ukf.x[0] = min(max(ukf.x.item(), 0.0), 1.0)
        socs.append(ukf.x.item())
    return np.array(socs)


def measure() -> Iterator[Row]:
    model, samples = fitted_cell("levels").model, drive_cycle(SAMPLES)
    apart = np.abs(Ukf(model, SOC0).run(samples).soc - filterpy_ukf(model, samples)).max()
    require(apart < 1e-6, f"the two filters differ by {apart:.1e} in SOC")
    ours_s = timed(lambda: Ukf(model, SOC0).run(samples), repeats=50).best
    peer_s = timed(lambda: filterpy_ukf(model, samples), repeats=3, warm_up=False).best
    yield against_peer("UKF step (filterpy)", ours_s / SAMPLES, peer_s / SAMPLES, at_most=1 / 100)


if __name__ == "__main__":
    sys.exit(report(measure()))
