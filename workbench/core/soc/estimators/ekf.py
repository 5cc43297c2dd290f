"""The extended Kalman filter of Xi et al. (2019), Eqs. 10 to 17.

SOC is its only uncertain state. The RC voltages, the hysteresis and any bias run open loop at the predicted SOC.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.bias import recursion, tabled
from workbench.core.cell import dynamics
from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals, Load, load_of
from workbench.core.jit import compiled
from workbench.core.samples import Samples
from workbench.core.soc import tuning
from workbench.core.soc.estimator import GUESS_ERROR_SETTING, Estimate, Estimator, Setting, Training
from workbench.core.soc.estimators.voltage_model import Parts, VoltageModel, sample_weight


class Ekf(Estimator):
    name = "ekf"
    label = "EKF"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "voltage_error_v": Setting(
            "Voltage error",
            "mV",
            "How far the model's voltage is from the measured one (RMS). More makes the filter trust it less.",
            default=0.02,
            bounds=(1e-6, 10.0),
            shown_scale=1000,
            slider=(1e-4, 1.0),
        ),
        "error_memory_s": Setting(
            "Error memory",
            "s",
            "How long that error lasts: samples closer together than twice this are not independent evidence.",
            default=100.0,
            bounds=(0.0, 1e6),
            slider=(0.1, 1e4),
        ),
        "soc_drift": Setting(
            "SOC drift",
            "points in an hour",
            "Process noise: how far the true SOC may wander from the count. More follows the voltage more closely.",
            default=0.01,
            bounds=(0.0, 10.0),
            shown_scale=100,
            slider=(1e-4, 1.0),
        ),
        "soc0_error": GUESS_ERROR_SETTING,
        "hysteresis0": Setting(
            "Starting hysteresis",
            "",
            "From -1 after a discharge to 1 after a charge.",
            default=0.0,
            bounds=(-1.0, 1.0),
        ),
    }

    # Section IV.B: 1 mV of white noise, and a process variance of 1e-8 a second.
    PUBLISHED: ClassVar[Mapping[str, float] | None] = {
        "voltage_error_v": 0.001,
        "error_memory_s": 0.0,
        "soc_drift": (1e-8 * 3600) ** 0.5,
    }

    @classmethod
    def tune(cls, training: Training) -> dict[str, float]:
        """The voltage error is the model's on its training data. Drive cycles also choose the memory and drift."""
        error = tuning.model_error(training)
        measured = {
            "voltage_error_v": max(error.rms_v, 1e-4),
            "error_memory_s": error.memory_s,
            "soc_drift": max(error.wander, 1e-3),
            "hysteresis0": error.typical_hysteresis,
        }
        grids = {"error_memory_s": np.geomspace(3, 3000, 7), "soc_drift": np.geomspace(0.001, 0.3, 9)}
        return tuning.best_settings(cls, training, measured, grids) or measured

    def _start(self, model: CellModel, soc0: float) -> None:
        self._model = VoltageModel(model, self.bias, soc0, self.settings["hysteresis0"])
        self._variance = self.settings["soc0_error"] ** 2
        self._fresh = True

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        soc, low, high, expected = np.empty((4, len(samples)))
        settings = self.settings
        self._variance = _filter(
            self._model.along(samples, steps),
            self._variance,
            (settings["voltage_error_v"] ** 2, settings["error_memory_s"], settings["soc_drift"] ** 2),
            self._fresh,
            load_of(samples, steps),
            samples.voltage_v,
            (soc, low, high, expected),
        )
        self._fresh = self._fresh and not len(samples)
        return Estimate(soc, low, high, expected)


@compiled
def _filter(
    parts: Parts,
    variance: float,
    noise: tuple[float, float, float],
    fresh: bool,
    load: Load,
    voltage: Array,
    outputs: tuple[Array, ...],
) -> float:
    model, states, regression, memories, scratch, table = parts
    voltage_variance, memory_s, drift_variance = noise
    socs, lows, highs, expected = outputs
    state, memory = states[0], memories[0]
    for k in range(len(voltage)):
        sample = dynamics.sample_at(load, k)
        moved = dynamics.soc_change(model, sample.dt_s, sample.mean_current_a)
        state.soc += moved  # Eq. 10
        variance += dynamics.process_variance(model, drift_variance, sample.dt_s, load.current_std_a[k])
        model_v, bias_v, bias_slope = dynamics.step(model, state, moved, sample), 0.0, 0.0
        if len(regression.slots):
            bias_v, bias_slope = recursion.advance(regression, memory, scratch, sample, state.soc)
        elif len(table.offsets):
            bias_v, bias_slope = tabled.correction(table, k, state.soc, model_v, state.slope_v)
        expected[k] = model_v + bias_v  # Eq. 4
        slope = state.slope_v + bias_slope  # Eq. 13

        weight = sample_weight(1.0 if fresh and k == 0 else sample.dt_s, memory_s)
        gain = weight * variance * slope / (weight * slope * slope * variance + voltage_variance)  # Eqs. 12 and 16
        state.soc = soc = min(max(state.soc + gain * (voltage[k] - expected[k]), 0.0), 1.0)  # Eq. 11
        variance -= gain * slope * variance  # Eq. 17

        half_width = Z_95 * np.sqrt(variance)
        socs[k], lows[k], highs[k] = soc, max(soc - half_width, 0.0), min(soc + half_width, 1.0)
    return variance
