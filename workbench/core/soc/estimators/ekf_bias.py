"""The EKF on a model corrected by its bias: Xi et al. (2019) Eqs. 4 and 10 to 17."""

from collections.abc import Mapping
from functools import cache
from typing import ClassVar

from workbench.core.soc.estimator import TRAINING_SOC_SETTING, Setting
from workbench.core.soc.estimators.ekf import Ekf


class _CorrectedEkf(Ekf):
    SETTINGS: ClassVar[Mapping[str, Setting]] = {**Ekf.SETTINGS, "training_soc_error": TRAINING_SOC_SETTING}


class PolynomialEkf(_CorrectedEkf):
    name = "ekf-polynomial"
    label = "EKF + polynomial"
    bias_kind = "polynomial"


class GpEkf(_CorrectedEkf):
    name = "ekf-gp"
    label = "EKF + GP"
    bias_kind = "gp"


@cache
def regressor_ekf(kind: str) -> type[Ekf]:
    """The same on a scikit-learn bias model of this name."""
    return type("RegressorEkf", (_CorrectedEkf,), {"name": f"ekf-{kind}", "label": f"EKF + {kind}", "bias_kind": kind})
