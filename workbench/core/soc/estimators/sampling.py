"""What the unscented and the particle filter share. They need no derivative, so they run on any bias model."""

from collections.abc import Mapping
from typing import ClassVar

from workbench.core.bias.history import HistoryBias
from workbench.core.bias.interface import BiasModel
from workbench.core.bias.validation import Validations
from workbench.core.cell.model import CellModel
from workbench.core.soc.estimator import TRAINING_SOC_SETTING, Estimator, Setting
from workbench.core.soc.estimators.ekf import Ekf

_HISTORY_MARGIN, _HISTORY_MEMORY_S, _HISTORY_DRIFT = 2.0, 300.0, 0.003


class SamplingFilter(Estimator):
    any_bias = True
    SETTINGS: ClassVar[Mapping[str, Setting]] = {**Ekf.SETTINGS, "training_soc_error": TRAINING_SOC_SETTING}

    @classmethod
    def bias_for(cls, model: CellModel, learned: Validations) -> str | None:
        """The history model, where it has something to add. The other kinds can mislead these filters.

        A global model that was fitted to drives has learned them already, and on it even the history model does harm.
        A cell of an earlier release has no validation, and keeps the results that it had.
        """
        validation = learned.get("history")
        adds_nothing = validation is not None and (not validation.weight or (model.is_global and model.from_drives))
        return "history" if "history" in learned and not adds_nothing else None

    @classmethod
    def borrowed(cls, tuned: Mapping[str, float], bias: BiasModel | None) -> dict[str, float]:
        """Their noise is the EKF's. No EKF is tuned on the history model, which knows the size of its own error."""
        settings = {name: value for name, value in tuned.items() if name in SamplingFilter.SETTINGS}
        if isinstance(bias, HistoryBias):
            error_v = _HISTORY_MARGIN * bias.usual_error_v
            settings |= {"voltage_error_v": error_v, "error_memory_s": _HISTORY_MEMORY_S, "soc_drift": _HISTORY_DRIFT}
        return settings

    @property
    def _noise(self) -> tuple[float, float, float]:
        return self.settings["voltage_error_v"], self.settings["error_memory_s"], self.settings["soc_drift"]
