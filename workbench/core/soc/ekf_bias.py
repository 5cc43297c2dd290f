"""The EKF on a model corrected by its bias: Xi et al. (2019) Eqs. 4 and 10 to 17."""

from collections.abc import Mapping
from typing import ClassVar

from workbench.core.soc.ekf import Ekf
from workbench.core.soc.estimator import TRAINING_SOC_SETTING, Setting


class _CorrectedEkf(Ekf):
    SETTINGS: ClassVar[Mapping[str, Setting]] = {**Ekf.SETTINGS, "training_soc_error": TRAINING_SOC_SETTING}


class PolynomialEkf(_CorrectedEkf):
    label = "EKF + polynomial"
    bias_kind = "polynomial"


class GpEkf(_CorrectedEkf):
    label = "EKF + GP"
    bias_kind = "gp"
