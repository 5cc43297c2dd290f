"""SOC, capacity and resistance at once, for a cell that has aged since it was fitted."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.interface import BiasModel
from workbench.core.cell.model import CellModel
from workbench.core.soc.estimator import Estimate, Setting
from workbench.core.soc.estimators.ukf import GAINED_OHM, PACE, PACE_RANGE, Ukf

# What it estimates besides SOC: each one's label, its column at each of `EDGES`, and its unit and scale as shown.
HEALTH = (("Capacity", "capacity{}_ah", "Ah", 1), ("R0 at 50 %", "r0{}_ohm", "mΩ", 1000))
EDGES = ("", "_low", "_high")

_MOST_DRIFT = 0.005  # a count that is trusted less would leave nothing to learn the capacity from
_PACE_DRIFT, _RESISTANCE_DRIFT = 0.001, 0.02  # in an hour, as shares; resistance follows temperature too


class JointUkf(Ukf):
    name = "joint"
    label = "Joint UKF"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        **Ukf.SETTINGS,
        "capacity0": Setting(
            "First guess of capacity",
            "% of the model's",
            "Where the estimate of capacity starts.",
            default=1.0,
            bounds=(0.5, 1.5),
            shown_scale=100,
        ),
        "capacity0_error": Setting(
            "Error of that capacity",
            "%",
            "The standard deviation of that guess.",
            default=0.15,
            bounds=(0.0, 0.5),
            shown_scale=100,
        ),
        "resistance0_error": Setting(
            "Error of the resistance",
            "% of R0",
            "The standard deviation of the series resistance that the cell may have gained.",
            default=0.3,
            bounds=(0.0, 3.0),
            shown_scale=100,
        ),
    }

    @classmethod
    def borrowed(cls, tuned: Mapping[str, float], bias: BiasModel | None) -> dict[str, float]:
        settings = super().borrowed(tuned, bias)
        return settings | {"soc_drift": min(settings.get("soc_drift", _MOST_DRIFT), _MOST_DRIFT)}

    def _states(self, model: CellModel, soc0: float) -> list[tuple[float, float, float]]:
        self._capacity_ah = model.capacity_ah
        self._r0_ohm = float(np.interp(0.5, model.circuit.soc, model.circuit.r0_discharge_ohm))
        pace = 1 / self.settings["capacity0"]
        return [
            *super()._states(model, soc0),
            (pace, pace * self.settings["capacity0_error"], _PACE_DRIFT),
            (0.0, self._r0_ohm * self.settings["resistance0_error"], self._r0_ohm * _RESISTANCE_DRIFT),
        ]

    def _estimate(self, means: Array, half_widths: Array, expected: Array) -> Estimate:
        sides = np.array([[0], [-1], [1]])
        capacities = self._capacity_ah / np.clip(means[PACE] - sides * half_widths[PACE], *PACE_RANGE)
        resistances = self._r0_ohm + means[GAINED_OHM] + sides * half_widths[GAINED_OHM]
        columns = (column.format(edge) for _, column, *_ in HEALTH for edge in EDGES)
        health = dict(zip(columns, (*capacities, *resistances), strict=True))
        return replace(super()._estimate(means, half_widths, expected), health=health)
