"""The Kalman filter that Liu et al. (2020) compare with: Algorithm 3, on their OCV-R model."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.model import CellModel
from workbench.core.jit import compiled
from workbench.core.soc.estimator import Setting
from workbench.core.soc.estimators.liu import MODEL_SETTINGS, OnOcvR, terminal_voltage
from workbench.core.soc.ticks import Ticks


class OcvREkf(OnOcvR):
    """It gives no band: the paper's variances set its gain, and do not describe its error."""

    name = "ekf-ocv-r"
    label = "EKF on OCV-R"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "p0": Setting("P", "", "The first guess's variance.", 0.25, (0.0, 100.0), slider=(1e-4, 1.0)),
        "q": Setting("Q", "", "The process variance of each second.", 1e-4, (0.0, 1.0), slider=(1e-9, 1e-2)),
        "r": Setting("R", "V²", "The measurement variance.", 25.0, (1e-12, 1e6), slider=(1e-4, 1e3)),
        **MODEL_SETTINGS,
    }
    PUBLISHED: ClassVar[Mapping[str, float] | None] = {"p0": 0.25, "q": 1e-4, "r": 25.0}

    def _start_loop(self, model: CellModel, soc0: float) -> None:
        self._state = np.array([soc0, self.settings["p0"]])

    def _loop(self, ticks: Ticks, out: Array) -> None:
        _filter(self._ocv_r, self.settings["q"], self.settings["r"], self._state, ticks, out)


@compiled
def _filter(model: tuple[float, ...], q: float, r: float, state: Array, ticks: Ticks, out: Array) -> None:
    voltage, current, moved, _ = ticks
    z, p = state
    for k in range(len(voltage)):
        z += moved[k]
        c = model[1] + z * (2 * model[2] + z * (3 * model[3] + z * (4 * model[4])))
        p += q
        gain = p * c / (c * p * c + r)
        # The limits are far outside 0 to 1, and only stop the quartic from running away.
        out[0, k] = z = min(max(z + gain * (voltage[k] - terminal_voltage(model, z, current[k])), -0.5), 1.5)
        p = (1 - gain * c) * p
    state[0], state[1] = z, p
