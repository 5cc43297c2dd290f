"""The table of estimators."""

from collections.abc import Collection

from workbench.core.cell.model import CellModel
from workbench.core.soc.bank import FilterBank
from workbench.core.soc.coulomb import CoulombCounter
from workbench.core.soc.ekf import Ekf
from workbench.core.soc.ekf_bias import GpEkf, PolynomialEkf
from workbench.core.soc.ekf_ocv_r import OcvREkf
from workbench.core.soc.estimator import Estimator
from workbench.core.soc.joint import JointUkf
from workbench.core.soc.particle import ParticleFilter
from workbench.core.soc.sigma_delta import SigmaDelta
from workbench.core.soc.sigma_delta_published import FirstOrder, SecondOrder
from workbench.core.soc.ukf import Ukf
from workbench.errors import WorkbenchError

METHODS: dict[str, type[Estimator]] = {
    "coulomb": CoulombCounter,
    "ekf": Ekf,
    "ekf-polynomial": PolynomialEkf,
    "ekf-gp": GpEkf,
    "ukf": Ukf,
    "particle": ParticleFilter,
    "joint": JointUkf,
    "bank": FilterBank,
    "ekf-ocv-r": OcvREkf,
    "sigma-delta-1": FirstOrder,
    "sigma-delta-2": SecondOrder,
    "sigma-delta": SigmaDelta,
}


def method_named(name: str) -> type[Estimator]:
    if not isinstance(name, str) or name not in METHODS:
        raise WorkbenchError(f"There is no SOC method {name!r}. Choose from: {', '.join(METHODS)}.")
    return METHODS[name]


def methods_with(biases: Collection[str]) -> list[str]:
    """The methods that a cell with these bias models can run."""
    return [name for name, method in METHODS.items() if method.bias_kind is None or method.bias_kind in biases]


def default_method(tuned: Collection[str]) -> str:
    """Of a cell for which these methods were tuned. One of format 1 with no drive has no settings for the bank."""
    return "bank" if "bank" in tuned else "ekf"


def bias_of(method: str, model: CellModel, biases: Collection[str], wanted: str | None = None) -> str | None:
    """The bias model that a method runs on. One that takes any has `wanted`, if that is given."""
    if wanted is None or not method_named(method).any_bias:
        return method_named(method).bias_for(model, list(biases))
    if wanted not in ("none", *biases):
        raise WorkbenchError(
            f"This cell has no bias model {wanted!r}. Choose from: {', '.join(['none', *biases])}. "
            "Bias models are learned from drive cycles."
        )
    return None if wanted == "none" else wanted


def method_for(bias_kind: str | None) -> str:
    """The estimator that shows what a bias model, or none, does for SOC."""
    return {None: "ekf", "history": "bank"}.get(bias_kind) or f"ekf-{bias_kind}"
