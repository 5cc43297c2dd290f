"""The first- and second-order sigma-delta estimators of Liu et al. (2020), Algorithms 1 and 2."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.model import CellModel
from workbench.core.jit import compiled
from workbench.core.soc.estimator import Setting
from workbench.core.soc.estimators.liu import MODEL_SETTINGS, OnOcvR, factor, terminal_voltage
from workbench.core.soc.ticks import Ticks

ALPHA1 = factor("α1", "How far each bit moves the SOC inside the loop.", 0.03)
BETA = factor("β", "The output filter: it averages the bits over about 1/β seconds, and lags by as much.", 0.005)


class FirstOrder(OnOcvR):
    name = "sigma-delta-1"
    label = "Sigma-delta, first order"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {"alpha1": ALPHA1, "beta": BETA, **MODEL_SETTINGS}
    PUBLISHED: ClassVar[Mapping[str, float] | None] = {"alpha1": 0.03, "beta": 0.005}
    SIGNALS = ("bit", "integrator1")

    def _start_loop(self, model: CellModel, soc0: float) -> None:
        self._state = np.array([soc0, soc0, 0.0])

    def _loop(self, ticks: Ticks, out: Array) -> None:
        _first_order(self._ocv_r, self.settings["alpha1"], self.settings["beta"], self._state, ticks, out)


class SecondOrder(OnOcvR):
    name = "sigma-delta-2"
    label = "Sigma-delta, second order"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "alpha1": ALPHA1,
        "alpha2": factor("α2", "The same for the second stage.", 0.3),
        "beta": BETA,
        **MODEL_SETTINGS,
    }
    PUBLISHED: ClassVar[Mapping[str, float] | None] = {"alpha1": 0.03, "alpha2": 0.3, "beta": 0.005}
    SIGNALS = ("bit", "integrator1", "integrator2")

    def _start_loop(self, model: CellModel, soc0: float) -> None:
        self._state = np.array([soc0, soc0, soc0, 0.0, 0.0])

    def _loop(self, ticks: Ticks, out: Array) -> None:
        factors = (self.settings["alpha1"], self.settings["alpha2"], self.settings["beta"])
        _second_order(self._ocv_r, factors, self._state, ticks, out)


@compiled
def _first_order(model: tuple[float, ...], alpha1: float, beta: float, state: Array, ticks: Ticks, out: Array) -> None:
    voltage, current = ticks.voltage_v, ticks.current_a
    z, x1, s1 = state
    for k in range(len(voltage)):
        s1 += voltage[k] - terminal_voltage(model, x1, current[k])
        bit = 1.0 if s1 > 0 else 0.0
        x1 = x1 * (1 - alpha1) + bit * alpha1
        out[0, k] = z = z * (1 - beta) + bit * beta
        if len(out) > 1:
            out[1, k], out[2, k] = bit, s1
    state[0], state[1], state[2] = z, x1, s1


@compiled
def _second_order(model: tuple[float, ...], factors: tuple[float, ...], state: Array, ticks: Ticks, out: Array) -> None:
    voltage, current = ticks.voltage_v, ticks.current_a
    alpha1, alpha2, beta = factors
    z, x1, x2, s1, s2 = state
    for k in range(len(voltage)):
        v1 = terminal_voltage(model, x2, current[k])
        s1 += voltage[k] - v1
        x1 = x1 * (1 - alpha1) + (1.0 if s1 > 0 else 0.0) * alpha1
        s2 += terminal_voltage(model, x1, current[k]) - v1
        bit = 1.0 if s2 > 0 else 0.0
        x2 = x2 * (1 - alpha2) + bit * alpha2
        out[0, k] = z = z * (1 - beta) + bit * beta
        if len(out) > 1:
            out[1, k], out[2, k], out[3, k] = bit, s1, s2
    state[0], state[1], state[2], state[3], state[4] = z, x1, x2, s1, s2
