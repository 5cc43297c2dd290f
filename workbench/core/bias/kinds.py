"""The table of bias models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from workbench.core.bias.history import HistoryBias, learn_history
from workbench.core.bias.interface import BiasSettings, Learned
from workbench.core.bias.regression import RegressionBias, learn_gp, learn_polynomial
from workbench.core.bias.regressor import RegressorBias, learn_regressor
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.progress import Progress
from workbench.core.regression import Regressor, is_regressor, regressor_name
from workbench.errors import WorkbenchError


@dataclass(frozen=True)
class BiasKind:
    name: str
    label: str
    saved_as: type
    learn: Callable[[CellModel, Sequence[Drive], BiasSettings, Progress], Learned]
    takes_inputs: bool = True


_OURS = (
    BiasKind("polynomial", "Polynomial", RegressionBias, learn_polynomial),
    BiasKind("gp", "Gaussian process", RegressionBias, learn_gp),
    BiasKind("history", "History model", HistoryBias, learn_history, takes_inputs=False),
)
BIAS_KINDS = {kind.name: kind for kind in _OURS}
PUBLISHED_KINDS = ("polynomial", "gp")


def kind_of(given: str | Regressor, name: str | None = None) -> BiasKind:
    """One of ours by its name, or a scikit-learn regressor."""
    if is_regressor(given):
        name = name or regressor_name(given)
        return BiasKind(name, name, RegressorBias, partial(learn_regressor, given))
    if not isinstance(given, str) or given not in BIAS_KINDS:
        raise WorkbenchError(
            f"There is no bias model {given!r}. Choose from: {', '.join(BIAS_KINDS)}, or give a scikit-learn regressor."
        )
    return BIAS_KINDS[given]


def bias_label(name: str | None) -> str:
    return "None" if name in (None, "none") else BIAS_KINDS[name].label if name in BIAS_KINDS else str(name)
