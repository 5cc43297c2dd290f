"""Any scikit-learn regressor, with the rows that it is trained on."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np

from workbench.core.arrays import Array
from workbench.errors import FitError, WorkbenchWarning

Regressor = Annotated[Any, "a scikit-learn regressor or pipeline"]

_MOST_ROWS, _MOST_KERNEL_ROWS = 5000, 1000  # a kernel method's memory grows with the square of its rows
_CHECKED_ROWS = 20
_CHUNK_ROWS = 10_000


def is_regressor(candidate: object) -> bool:
    """Whether it follows scikit-learn's interface. This does not import scikit-learn, which is slow to load."""
    return all(hasattr(candidate, name) for name in ("fit", "predict", "get_params"))


def regressor_name(regressor: Regressor) -> str:
    """As `make_pipeline` would name its last step: "ridge" for `Ridge()`."""
    if isinstance(regressor, type):
        raise FitError(f"Give an instance, as in {regressor.__name__}(), and not the class.")
    return regressor_name(regressor.steps[-1][1]) if hasattr(regressor, "steps") else type(regressor).__name__.lower()


@dataclass(frozen=True, eq=False)
class Regression:
    """The regressor sees each input and the target with mean 0 and variance 1, so that its defaults suit them."""

    regressor: Regressor  # untrained
    centre: Array  # of each input, and then of the target
    scale: Array
    rows: Array  # standardised
    first_predictions: Array  # at the first rows, to tell whether training it again gives the same model

    def __post_init__(self) -> None:
        if not (self.rows.shape[1:] == self.centre.shape == self.scale.shape and (self.scale > 0).all()):
            raise ValueError("a regressor's training rows do not match its inputs")

    @classmethod
    def trained(cls, regressor: Regressor, points: Array, targets: Array, least_scale: Array | float) -> "Regression":
        """On a seeded sample of the rows. An input is never divided by less than `least_scale`."""
        from sklearn.base import clone

        parameters = regressor.get_params()
        seeds = {name: 0 for name, value in parameters.items() if name.endswith("random_state") and value is None}
        most = _MOST_KERNEL_ROWS if any(name.endswith("kernel") for name in parameters) else _MOST_ROWS
        table = np.column_stack([points, targets])
        centre, scale = table.mean(axis=0), np.r_[np.maximum(points.std(axis=0), least_scale), targets.std() or 1.0]
        rows = np.round((table[np.random.default_rng(0).permutation(len(table))[:most]] - centre) / scale, 5)
        untrained = clone(regressor).set_params(**seeds)
        model = _fitted(untrained, rows)
        regression = cls(untrained, centre, scale, rows, np.ravel(model.predict(rows[:_CHECKED_ROWS, :-1])))
        vars(regression)["model"] = model
        return regression

    @cached_property
    def model(self) -> Any:
        """A saved one is trained again when it is first used."""
        model = _fitted(self.regressor, self.rows)
        if not np.allclose(np.ravel(model.predict(self.rows[:_CHECKED_ROWS, :-1])), self.first_predictions, atol=1e-3):
            warnings.warn(
                f"The saved {regressor_name(self.regressor)} model predicts differently with this version of "
                "scikit-learn. Validate it again, or install the version that it was saved with.",
                WorkbenchWarning,
                stacklevel=2,
            )
        return model

    @cached_property
    def gives_std(self) -> bool:
        model = self.model
        try:
            return len(model.predict(self.rows[:3, :-1], return_std=True)) == 2
        except (TypeError, ValueError, AttributeError):
            return False

    def mean(self, points: Array) -> Array:
        found = np.concatenate([[], *(np.ravel(self.model.predict(part)) for part in self._standardised(points))])
        if not np.isfinite(found).all():
            raise FitError(
                f"{regressor_name(self.regressor)} predicts values that are not numbers. Check its settings."
            )
        return np.asarray(self.centre[-1] + self.scale[-1] * found)

    def std(self, points: Array) -> Array:
        """NaN from a regressor that gives none."""
        if not self.gives_std:
            return np.full(len(points), np.nan)
        parts = (np.ravel(self.model.predict(part, return_std=True)[1]) for part in self._standardised(points))
        return np.asarray(self.scale[-1] * np.concatenate([[], *parts]))

    def _standardised(self, points: Array) -> list[Array]:
        scaled = (points - self.centre[:-1]) / self.scale[:-1]
        return [scaled[start : start + _CHUNK_ROWS] for start in range(0, len(scaled), _CHUNK_ROWS)]


def _fitted(regressor: Regressor, rows: Array) -> Any:
    from sklearn.base import clone

    try:
        return clone(regressor).fit(rows[:, :-1], rows[:, -1])
    except (ValueError, TypeError) as error:
        raise FitError(
            f"{regressor_name(regressor)} could not be trained: {str(error).rstrip('.')}. It must be a regressor that "
            "takes an array of numbers."
        ) from error
