"""The table of estimators."""

from collections.abc import Collection, Mapping

from workbench.core.bias.validation import Validations
from workbench.core.cell.model import CellModel
from workbench.core.soc.estimator import Method
from workbench.core.soc.estimators.bank import FilterBank
from workbench.core.soc.estimators.coulomb import CoulombCounter
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.soc.estimators.ekf_bias import GpEkf, PolynomialEkf, regressor_ekf
from workbench.core.soc.estimators.ekf_ocv_r import OcvREkf
from workbench.core.soc.estimators.joint import JointUkf
from workbench.core.soc.estimators.particle import ParticleFilter
from workbench.core.soc.estimators.sigma_delta import SigmaDelta
from workbench.core.soc.estimators.sigma_delta_published import FirstOrder, SecondOrder
from workbench.core.soc.estimators.ukf import Ukf
from workbench.errors import WorkbenchError

_OURS = (
    CoulombCounter,
    Ekf,
    PolynomialEkf,
    GpEkf,
    Ukf,
    ParticleFilter,
    JointUkf,
    FilterBank,
    OcvREkf,
    FirstOrder,
    SecondOrder,
    SigmaDelta,
)
METHODS: dict[str, Method] = {method.name: method for method in _OURS}


def methods_with(biases: Collection[str]) -> dict[str, Method]:
    """The methods that a cell with these bias models can run, by name."""
    usable = [method for method in METHODS.values() if method.bias_kind in (None, *biases)]
    return {method.name: method for method in (*usable, *map(method_for, biases))}


def method_named(name: str, others: Mapping[str, Method]) -> Method:
    """One of ours, or of `others`."""
    known = {**METHODS, **others}
    if not isinstance(name, str) or name not in known:
        raise WorkbenchError(f"There is no SOC method {name!r}. Choose from: {', '.join(known)}.")
    return known[name]


def default_method(tuned: Collection[str]) -> str:
    """Of a cell for which these methods were tuned. One of format 1 with no drive has no settings for the bank."""
    return "bank" if "bank" in tuned else "ekf"


def bias_of(method: Method, model: CellModel, biases: Validations, wanted: str | None = None) -> str | None:
    """The bias model that a method runs on. One that takes any has `wanted`, if that is given."""
    if wanted is None or not method.any_bias:
        return method.bias_for(model, biases)
    if wanted not in ("none", *biases):
        raise WorkbenchError(
            f"This cell has no bias model {wanted!r}. Choose from: {', '.join(['none', *biases])}. "
            "Bias models are learned from drive cycles."
        )
    return None if wanted == "none" else wanted


def method_for(bias_kind: str | None) -> Method:
    """The estimator that shows what a bias model, or none, does for SOC."""
    ours: dict[str | None, Method] = {None: Ekf, "polynomial": PolynomialEkf, "gp": GpEkf, "history": FilterBank}
    return ours.get(bias_kind) or regressor_ekf(str(bias_kind))
