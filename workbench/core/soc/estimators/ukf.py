"""The unscented Kalman filter, in square-root form.

It holds a triangular root of the covariance and changes it only by rotations. No weight is negative and nothing is
subtracted, so the covariance cannot go indefinite.
"""

import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.bias.tabled import trust
from workbench.core.cell import dynamics
from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals, Load, load_of
from workbench.core.jit import compiled, inlined
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate
from workbench.core.soc.estimators.sampling import SamplingFilter
from workbench.core.soc.estimators.voltage_model import Parts, VoltageModel, sample_weight, voltages

# The states: SOC and, in the joint filter, the model's capacity over the cell's and the resistance that it has gained.
SOC, PACE, GAINED_OHM = range(3)
PACE_RANGE = (0.5, 4.0)
_SIGMA_POINT = np.sqrt(3)  # of the sigma points, in standard deviations: Julier's n + κ = 3


class Ukf(SamplingFilter):
    name = "ukf"
    label = "UKF"

    def _start(self, model: CellModel, soc0: float) -> None:
        self._model = VoltageModel(model, self.bias, soc0, self.settings["hysteresis0"])
        self._mean, std, self._drift = np.array(self._states(model, soc0)).T.copy()
        self._root, self._fresh = np.diag([*std, 0.0]), True

    def _states(self, model: CellModel, soc0: float) -> list[tuple[float, float, float]]:
        """Each one's start, its standard deviation, and how far it drifts in an hour."""
        return [(soc0, self.settings["soc0_error"], self.settings["soc_drift"])]

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        means, stds = np.empty((2, len(self._mean), len(samples)))
        expected, belief = np.empty(len(samples)), (self._mean, self._root, self._drift)
        parts, load = self._model.along(samples, steps), load_of(samples, steps)
        _filter(parts, belief, self._noise, self._fresh, load, samples.voltage_v, (means, stds, expected))
        self._fresh = self._fresh and not len(samples)
        return self._estimate(means, Z_95 * stds, expected)

    def _estimate(self, means: Array, half_widths: Array, expected: Array) -> Estimate:
        soc, half_width = means[SOC], half_widths[SOC]
        return Estimate(soc, np.maximum(soc - half_width, 0), np.minimum(soc + half_width, 1), expected)


@compiled
def _filter(
    parts: Parts,
    belief: tuple[Array, Array, Array],
    noise: tuple[float, float, float],
    fresh: bool,
    load: Load,
    voltage: Array,
    outputs: tuple[Array, Array, Array],
) -> None:
    """The root's last row is the voltage's, and its last column is for what is being rotated in or out.

    It is triangular with SOC first, so only the first pair of sigma points moves SOC. The voltage is linear in the
    other states, so their points need not be run.
    """
    mean, root, drift = belief
    voltage_error, memory_s, _ = noise
    means, stds, expected = outputs
    model, n, socs, volts = parts.model, len(mean), np.empty(3), np.empty(3)
    for k in range(len(voltage)):
        sample = dynamics.sample_at(load, k)
        moved = dynamics.soc_change(model, sample.dt_s, sample.mean_current_a)
        mean[SOC] += moved * (mean[PACE] if n > 1 else 1.0)
        if n > 1:
            root[SOC, SOC] += moved * root[PACE, SOC]
            root[SOC, PACE] = moved * root[PACE, PACE]
            _rotate(root, SOC, SOC, PACE)
        for a in range(n):
            gap_std_a = load.current_std_a[k] if a == SOC else np.nan
            root[a, n] = np.sqrt(dynamics.process_variance(model, drift[a] ** 2, sample.dt_s, gap_std_a))
            for b in range(a, n):
                _rotate(root, b, b, n)

        # Beyond empty and full, the OCV's steep ends would swamp what the other points say.
        for p, side in enumerate((0.0, 1.0, -1.0)):
            socs[p] = min(max(mean[SOC] + side * _SIGMA_POINT * root[SOC, SOC], 0.0), 1.0)
        voltages(parts, k, sample, moved, socs, volts)
        bend = (volts[1] + volts[2] - 2 * volts[0]) / 6
        expected[k] = volts[0] + bend + (mean[GAINED_OHM] * sample.current_a if n > 1 else 0.0)

        share = sample_weight(1.0 if fresh and k == 0 else sample.dt_s, memory_s) * trust(parts.table, k, voltage_error)
        if share > 0:
            for b in range(n):
                root[n, b] = root[GAINED_OHM, b] * sample.current_a if n > 1 else 0.0
            root[n, SOC] += (volts[1] - volts[2]) / (2 * _SIGMA_POINT)
            root[n, n] = np.sqrt(voltage_error**2 / share + 2 * bend**2)
            for b in range(n - 1, -1, -1):  # in this order the root stays triangular
                _rotate(root, n, n, b)
            innovation = (voltage[k] - expected[k]) / root[n, n]
            for a in range(n):
                mean[a] += root[a, n] * innovation
                root[a, n] = 0.0
            root[n, n] = 0.0
        mean[SOC] = min(max(mean[SOC], 0.0), 1.0)
        if n > 1:
            mean[PACE] = min(max(mean[PACE], PACE_RANGE[0]), PACE_RANGE[1])
        for a in range(n):
            variance = 0.0
            for b in range(a + 1):
                variance += root[a, b] ** 2
            means[a, k], stds[a, k] = mean[a], np.sqrt(variance)


@inlined
def _rotate(root: Array, row: int, kept: int, cleared: int) -> None:
    """A Givens rotation of two columns, which clears one's entry in this row and leaves the covariance as it is."""
    size = np.sqrt(root[row, kept] ** 2 + root[row, cleared] ** 2)
    scale = 1 / size if size > 0 else 0.0
    cosine, sine = root[row, kept] * scale if size > 0 else 1.0, root[row, cleared] * scale
    for a in range(len(root)):
        one, other = root[a, kept], root[a, cleared]
        root[a, kept], root[a, cleared] = cosine * one + sine * other, cosine * other - sine * one
    root[row, cleared] = 0.0
