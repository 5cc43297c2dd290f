"""A scikit-learn regressor as a health model, on the features of `shape.py`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, Mask, rms
from workbench.core.health.interface import Estimates, Life, half_width, left_out_groups
from workbench.core.health.life import Cycle
from workbench.core.health.shape import CC_COLUMNS, CV_COLUMNS, LEAST_FEATURE_STD, Shape
from workbench.core.regression import Regression, Regressor
from workbench.errors import FitError

_LEAST_CHARGES = 10
_LEAST_SHARE = 0.9  # of the training charges, that must offer a feature for it to be used
_MOST_FOLDS = 5
_CELL_TO_CELL_STD = 0.04


@dataclass(frozen=True, eq=False)
class RegressorHealth:
    """Its band is that of its errors on left-out cells, or its own standard deviation's where that is wider."""

    shape: Shape
    used: Array  # 1 for each feature that it takes, of the CV phase's and then the CC phase's
    regression: Regression
    half_width: float

    def __post_init__(self) -> None:
        if len(self.used) != CV_COLUMNS + CC_COLUMNS or self.used.sum() != len(self.regression.centre) - 1:
            raise ValueError("its features do not match its regressor's inputs")

    @classmethod
    def learn(cls, lives: Sequence[Life], nominal_ah: float, regressor: Regressor) -> "RegressorHealth":
        shape = Shape.of([cycle.charge for life in lives for cycle in life.cycles if cycle.charge], nominal_ah)
        features = np.vstack([np.hstack(shape.tables(life.cycles)[:2]) for life in lives])
        health = np.concatenate([life.capacity_ah for life in lives]) / nominal_ah
        cells = np.repeat(np.arange(float(len(lives))), [len(life.cycles) for life in lives])
        offered = np.isfinite(features) & np.isfinite(health)[:, None]
        used = offered.sum(axis=0) >= max(_LEAST_SHARE * offered.any(axis=1).sum(), 1)
        known = offered[:, used].all(axis=1)
        if not used.any() or known.sum() < _LEAST_CHARGES or not np.ptp(health[known]):
            raise FitError(f"A regressor needs {_LEAST_CHARGES} like charges that differ in capacity. Add more.")
        features, health, cells = features[known][:, used], health[known], cells[known]

        def trained(rows: Mask | slice) -> Regression:
            return Regression.trained(regressor, features[rows], health[rows], LEAST_FEATURE_STD)

        folds, errors = np.unique(left_out_groups(cells, health), return_inverse=True)[1] % _MOST_FOLDS, []
        for fold in np.unique(folds):
            out = folds == fold
            errors.append(health.std() if out.all() else rms(trained(~out).mean(features[out]) - health[out]))
        width = half_width(np.array(rms(np.array(errors))), len(np.unique(cells)), _CELL_TO_CELL_STD)
        return cls(shape, used.astype(float), trained(slice(None)), float(width))

    def estimate(self, cycles: Sequence[Cycle], from_new: bool = True) -> Estimates:
        cv, cc, skipped = self.shape.tables(cycles)
        features = np.hstack([cv, cc])[:, self.used > 0]
        usable = np.isfinite(features.sum(axis=1))
        health, width = np.full((2, len(cycles)), np.nan)
        health[usable] = self.regression.mean(features[usable])
        width[usable] = np.fmax(self.half_width, 1.96 * self.regression.std(features[usable]))
        lacking = [cycle.number for cycle, is_usable in zip(cycles, usable, strict=True) if not is_usable]
        return Estimates(
            health, width, dict.fromkeys(lacking, "it lacks the phases that the model learned from") | skipped
        )
