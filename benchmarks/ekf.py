"""The 2-RC table EKF per step, against the same filter on filterpy."""

import math
import sys
from bisect import bisect_right
from collections.abc import Iterator, Mapping

import numpy as np
from _harness import Row, against_peer, report, require, timed
from _inputs import START_SOC, drive_cycle, fitted_cell
from filterpy.kalman import ExtendedKalmanFilter

from workbench.core.arrays import Z_95, Array
from workbench.core.cell.model import CellModel
from workbench.core.cell.tables import FIRST_LAG, GAIN, PER_LAG, R0_CHARGE, R0_DISCHARGE, TAU, tables
from workbench.core.samples import Samples
from workbench.core.soc.estimators.ekf import Ekf

SAMPLES = 20_000
SOC0 = START_SOC - 0.2
SETTINGS = Ekf.checked({})


class PlainModel:
    """A linear circuit in plain floats, for a run with no gaps or repeated times.

    NumPy calls on scalars or finite differences would charge filterpy for time that is not its own.
    """

    def __init__(self, model: CellModel, hysteresis: float) -> None:
        self.tables, self.hysteresis, self.pair_v = tables(model), hysteresis, [0.0] * model.circuit.rc_pairs
        laid_out, pairs = self.tables, range(model.circuit.rc_pairs)
        order = [R0_DISCHARGE, R0_CHARGE, *(FIRST_LAG + PER_LAG * q + part for part in (GAIN, TAU) for q in pairs)]
        lines = laid_out.circuit.reshape(len(laid_out.knots), -1, 2)[:, order].reshape(len(laid_out.knots), -1)
        # Each row: its knot, then the OCV's coefficients, or the value and slope of each R0, each R and each τ.
        self.ocv, self.circuit = np.c_[laid_out.ocv_knots, laid_out.ocv].tolist(), np.c_[laid_out.knots, lines].tolist()
        self.ocv_knots, self.circuit_knots = laid_out.ocv_knots[1:].tolist(), laid_out.knots[1:].tolist()

    @staticmethod
    def rows(samples: Samples) -> Iterator[tuple[float, float, float]]:
        steps = np.diff(samples.time_s, prepend=samples.time_s[0])
        return zip(steps.tolist(), samples.current_a.tolist(), samples.voltage_v.tolist(), strict=True)

    def take(self, dt: float, current: float) -> float:
        """Go on to the next sample. Gives the SOC that it moved."""
        self.sample, model = (dt, current), self.tables
        moved = current * dt * model.soc_per_coulomb * (model.coulombic_efficiency if current > 0 else 1.0)
        goal = math.copysign(1.0, moved)
        self.hysteresis = goal + (self.hysteresis - goal) * math.exp(-model.hysteresis_rate * abs(moved))
        return moved

    def voltage(self, soc: float) -> tuple[float, float, list[float]]:
        """At that sample: the voltage, its derivative by SOC, and the pairs' voltages."""
        (dt, current), hysteresis, pairs, pair_v = self.sample, self.hysteresis, len(self.pair_v), []
        row = self.ocv[bisect_right(self.ocv_knots, soc)]
        x = soc - row[0]
        c0, c1 = row[1] + hysteresis * row[5], row[2] + hysteresis * row[6]
        c2, c3 = row[3] + hysteresis * row[7], row[4] + hysteresis * row[8]
        volts, slope = c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2 * c2 + 3 * x * c3)

        row = self.circuit[bisect_right(self.circuit_knots, soc)]
        x, ohmic = soc - row[0], 3 if current > 0 else 1
        volts += current * (row[ohmic] + x * row[ohmic + 1])
        slope += current * row[ohmic + 1]
        for q, before in enumerate(self.pair_v):
            r, t = 5 + 2 * q, 5 + 2 * (pairs + q)
            settled, tau = current * (row[r] + x * row[r + 1]), row[t] + x * row[t + 1]
            decay = math.exp(-dt / tau)
            left = decay * (before - settled)
            pair_v.append(settled + left)
            volts += settled + left
            slope += (1 - decay) * current * row[r + 1] + left * dt * row[t + 1] / tau**2
        return volts, slope, pair_v


def filterpy_ekf(
    model: CellModel, samples: Samples, soc0: float, settings: Mapping[str, float] = SETTINGS
) -> tuple[Array, Array]:
    """SOC and its standard deviation. The model is evaluated once a step, with an analytic Jacobian."""
    plain, ekf = PlainModel(model, settings["hysteresis0"]), ExtendedKalmanFilter(dim_x=1, dim_z=1)
    ekf.x[0, 0], ekf.P[0, 0], ekf.B = soc0, settings["soc0_error"] ** 2, 1.0
    (jacobian, expected), socs, variances = np.empty((2, 1, 1)), [], []
    for dt, current, voltage in plain.rows(samples):
        ekf.Q[0, 0] = settings["soc_drift"] ** 2 * dt / 3600
        ekf.predict(u=plain.take(dt, current))
        expected[0, 0], jacobian[0, 0], plain.pair_v = plain.voltage(ekf.x.item())
        ekf.R[0, 0] = settings["voltage_error_v"] ** 2 * max(1.0, 2 * settings["error_memory_s"] / (dt or 1.0))
        ekf.update(voltage, lambda _: jacobian, lambda _: expected)
        ekf.x[0, 0] = soc = min(max(ekf.x.item(), 0.0), 1.0)
        socs.append(soc)
        variances.append(ekf.P.item())
    return np.array(socs), np.sqrt(variances)


def filterpy_step_s(model: CellModel, samples: Samples) -> float:
    """The yardstick for any estimator's time per step."""
    return timed(lambda: filterpy_ekf(model, samples, SOC0), repeats=5, warm_up=False).best / len(samples)


def measure() -> Iterator[Row]:
    model, samples = fitted_cell("levels").model, drive_cycle(SAMPLES)
    require(model.circuit.rc_pairs == 2 and len(model.circuit.soc) > 1, "the model is not a 2-RC table")
    ours, (soc, spread) = Ekf(model, SOC0).run(samples), filterpy_ekf(model, samples, SOC0)
    apart = max(np.abs(ours.soc - soc).max(), np.abs(ours.soc_high - np.minimum(soc + Z_95 * spread, 1)).max())
    require(apart < 1e-9, f"the two filters differ by {apart:.1e} in SOC or its band")
    step_s = timed(lambda: Ekf(model, SOC0).run(samples), repeats=200).best / len(samples)
    yield against_peer("EKF step (filterpy)", step_s, filterpy_step_s(model, samples), at_most=1 / 200)


if __name__ == "__main__":
    sys.exit(report(measure()))
