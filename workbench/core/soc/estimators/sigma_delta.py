"""Our sigma-delta estimator: the first-order loop of Liu et al. (2020), with improvements that can each be turned off.

With all of them off it is their Algorithm 1 on the cell model.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import Sample, States
from workbench.core.cell.model import CellModel, once_per_model
from workbench.core.cell.tables import Tables, tables
from workbench.core.jit import compiled
from workbench.core.soc import tuning
from workbench.core.soc.estimator import Setting, Training, switch
from workbench.core.soc.estimators.sigma_delta_published import ALPHA1, BETA
from workbench.core.soc.ticks import Clocked, Ticks

INTERVALS = 64
INITIAL_HYSTERESIS = -0.5  # a load mostly discharges
PROPORTIONAL_S = 30.0  # the comparator looks this far ahead along the smoothed error
ERROR_SMOOTHING = 0.2
INTEGRATOR_LIMIT_V_S = 3.0
# The shrinking gains are these over the ticks so far. Above 1, they forget the first guess faster than a plain mean.
LOOP_START_UP, OUTPUT_START_UP = 6.0, 1.5


@once_per_model
def loop_weights(model: CellModel) -> Array:
    """How much the voltage counts in each of `INTERVALS` even steps of SOC."""
    soc = np.linspace(0, 1, INTERVALS + 1)
    slope = np.gradient(model.ocv(soc, -0.5 if model.hysteresis_rate else 0.0), soc)
    # Steep means informative, but the knees are also where the model is worst: so the weight is capped.
    return frozen((np.clip(slope / np.quantile(slope, 0.6), 0.2, 1.0) * np.clip(soc / 0.2, 0.2, 1.0))[:-1])


class SigmaDelta(Clocked):
    name = "sigma-delta"
    label = "Sigma-delta"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "alpha1": replace(ALPHA1, default=0.003),
        "beta": replace(BETA, default=0.0003),
        "feed_forward": switch("Coulomb feed-forward", "Adds the counted charge to the loop and the output: no lag."),
        "better_filter": switch(
            "Better output filter", "Averages the loop's SOC in place of the bits, with a gain that shrinks to β."
        ),
        "pi_delta": switch("PI-delta", "Adds the recent error to a limited integrator, which damps the loop."),
        "slope_weight": switch("Weight by OCV slope", "Listens less to the voltage where it says less."),
    }
    SIGNALS = ("bit", "integrator1")

    @classmethod
    def tune(cls, training: Training) -> dict[str, float]:
        """Drives last hours. The grids stop short of factors so small that the loop would drift over days."""
        grids = {"alpha1": np.geomspace(1e-3, 0.1, 5), "beta": np.geomspace(1e-4, 0.01, 9)}
        return tuning.best_settings(cls, tuning.with_poor_sensors(training), {}, grids) or {}

    def _start_loop(self, model: CellModel, soc0: float) -> None:
        self._model, self._weights = tables(model), loop_weights(model)
        self._cell = dynamics.rested(self._model, soc0, INITIAL_HYSTERESIS * (model.hysteresis_rate > 0))
        self._state = np.array([soc0, soc0, 0, 0, 0], dtype=float)

    def _loop(self, ticks: Ticks, out: Array) -> None:
        alpha1, beta, *switches = self.settings.values()
        settings = (alpha1, beta), tuple(value > 0 for value in switches)
        _loop(self._model, self._weights, *settings, self._cell, self._state, ticks, out)


@compiled
def _loop(
    model: Tables,
    weights: Array,
    factors: tuple[float, float],
    switches: tuple[bool, ...],
    cells: States,
    state: Array,
    ticks: Ticks,
    out: Array,
) -> None:
    (alpha, beta), (voltage, current, moved, celsius), cell = factors, ticks, cells[0]
    feed_forward, better_filter, pi_delta, slope_weight = switches
    z, x, integral, recent, cumulative_weight = state
    for k in range(len(voltage)):
        if feed_forward:
            z, x = z + moved[k], min(max(x + moved[k], 0.0), 1.0)
        cell.soc = x
        expected = dynamics.step(model, cell, moved[k], Sample(1.0, current[k], current[k], celsius[k]))
        weight = weights[min(int(x * INTERVALS), INTERVALS - 1)] if slope_weight else 1.0
        error = weight * (voltage[k] - expected)
        integral += error
        if pi_delta:
            integral = min(max(integral, -INTEGRATOR_LIMIT_V_S), INTEGRATOR_LIMIT_V_S)
            recent += ERROR_SMOOTHING * (error - recent)
        bit = 1.0 if integral + PROPORTIONAL_S * recent > 0 else 0.0
        if better_filter:
            cumulative_weight += weight
            share = weight / (cumulative_weight + LOOP_START_UP)
            x += max(alpha, LOOP_START_UP * share) * (bit - x)
            z += max(beta * weight, OUTPUT_START_UP * share) * (x - z)
        else:
            x += alpha * (bit - x)
            z += beta * (bit - z)
        out[0, k] = z = min(max(z, 0.0), 1.0)
        if len(out) > 1:
            out[1, k], out[2, k] = bit, integral
    state[0], state[1], state[2], state[3], state[4] = z, x, integral, recent, cumulative_weight
