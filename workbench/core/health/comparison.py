"""Yang et al.'s test of a feature: its correlation with capacity, and a map from one cell tried on the others."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, rms
from workbench.core.health.cv_features import pearson
from workbench.core.health.interface import Life
from workbench.core.health.one_feature import OneFeature, feature_values, normalised
from workbench.errors import FitError


@dataclass(frozen=True, eq=False)
class FeatureTrial:
    """Each sequence has an item for each cell."""

    feature: str
    values: tuple[Array, ...]
    normalised: tuple[Array, ...]
    skipped: tuple[dict[int, str], ...]
    model: OneFeature | None  # None where the reference cell cannot give a map
    correlation: Array
    rmse: Array  # as a share of the nominal capacity; the reference's own is a fit, not a test


def better_time_constant(reference: Life) -> str:
    """Section IV.C: of the two decoupled time constants, the one that correlates better with one cell's capacity."""

    def strength(feature: str) -> float:
        correlation = pearson(feature_values(feature, reference.cycles)[0], reference.capacity_ah)
        return abs(float(np.nan_to_num(correlation)))

    return max(("tau1", "tau2"), key=strength)


def try_feature(lives: Sequence[Life], reference: Life, nominal_ah: float, feature: str, form: str) -> FeatureTrial:
    values, skipped = zip(*(feature_values(feature, life.cycles) for life in lives), strict=True)
    scaled = tuple(map(normalised, values))
    try:
        model = OneFeature.learn([reference], nominal_ah, feature, form)
    except FitError:
        model = None
    rmse = np.full(len(lives), np.nan)
    for k, (life, x) in enumerate(zip(lives, scaled, strict=True)):
        known = np.isfinite(x + life.capacity_ah)
        if model is not None and known.any():
            rmse[k] = rms(model.map(x[known]) - life.capacity_ah[known] / nominal_ah)
    correlation = np.array([pearson(x, life.capacity_ah) for life, x in zip(lives, scaled, strict=True)])
    return FeatureTrial(feature, values, scaled, skipped, model, correlation, rmse)
