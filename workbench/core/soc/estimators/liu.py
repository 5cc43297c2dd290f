"""What the three estimators of Liu et al. (2020) share: the OCV-R model, whose numbers are among their settings."""

from collections.abc import Mapping

from workbench.core.cell.ocv_r import fit_ocv_r
from workbench.core.jit import inlined
from workbench.core.soc.estimator import Setting, Training
from workbench.core.soc.ticks import Clocked

MODEL_SETTINGS: Mapping[str, Setting] = {
    name: Setting(name, "", "Of the OCV-R model.", default=0.0, bounds=(-1e6, 1e6), shown=False)
    for name in ("a0_v", "a1_v", "a2_v", "a3_v", "a4_v", "resistance_ohm")
}


def factor(label: str, help: str, default: float) -> Setting:
    return Setting(label, "", help, default, bounds=(1e-6, 1.0), slider=(1e-4, 1.0))


class OnOcvR(Clocked):
    isothermal = True

    @classmethod
    def tune(cls, training: Training) -> dict[str, float]:
        """Only the model is fitted. The factors stay the paper's."""
        return dict(zip(MODEL_SETTINGS, fit_ocv_r(training.model, training.drives).tolist(), strict=True))

    @property
    def _ocv_r(self) -> tuple[float, ...]:
        return tuple(self.settings[name] for name in MODEL_SETTINGS)


@inlined
def terminal_voltage(model: tuple[float, ...], x: float, current: float) -> float:
    """Eqs. 1 and 2."""
    return model[0] + x * (model[1] + x * (model[2] + x * (model[3] + x * model[4]))) + current * model[5]
