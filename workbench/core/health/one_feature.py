"""The papers' own health models: one feature over its early value, mapped to capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, rms
from workbench.core.health.cv_features import CV_FEATURES, early_value
from workbench.core.health.incremental import follow_life, reference_of
from workbench.core.health.interface import Estimates, Life, half_width, left_out_groups
from workbench.core.health.life import Cycle, each_usable
from workbench.core.health.maps import CapacityMap, fit_map
from workbench.errors import FitError

IC_PEAK = "ic-peak"
FEATURE_LABELS = {
    "tau1": "τ₁, decoupled",
    "tau2": "τ₂, decoupled",
    "tau1-nls": "τ₁, NLS",
    "tau2-nls": "τ₂, NLS",
    "cv-time": "CV time",
    "inverse-b": "1/B",
    IC_PEAK: "IC peak height",
}
_CELL_TO_CELL_STD = 0.04
_LAST_PEAK = 0.72  # of the new cell's CC phase: a peak beyond leaves that phase as the cell ages
_BEYOND = 0.5  # of the feature's range in training


def feature_values(feature: str, cycles: Sequence[Cycle]) -> tuple[Array, dict[int, str]]:
    """One for each cycle, and the reason for each NaN."""
    if feature == IC_PEAK:
        values, skipped = _tallest_peaks(cycles)
    else:
        found, skipped = each_usable(cycles, CV_FEATURES[feature])
        values = {cycle.number: value for cycle, value in found}
    return np.array([values.get(cycle.number, np.nan) for cycle in cycles]), skipped


def normalised(values: Array) -> Array:
    return values / early_value(values)


@dataclass(frozen=True, eq=False)
class OneFeature:
    feature: str
    map: CapacityMap
    seen: tuple[float, float]  # the range of the normalised feature in training
    half_width: float

    def __post_init__(self) -> None:
        if self.feature not in FEATURE_LABELS:
            raise ValueError(f"it has a feature that this version does not know ({self.feature})")

    @classmethod
    def learn(cls, lives: Sequence[Life], nominal_ah: float, feature: str, form: str) -> "OneFeature":
        found = [feature_values(feature, life.cycles) for life in lives]
        x = np.concatenate([normalised(values) for values, _ in found])
        health = np.concatenate([life.capacity_ah for life in lives]) / nominal_ah
        cells = np.repeat(np.arange(float(len(lives))), [len(life.cycles) for life in lives])
        if not (known := np.isfinite(x + health)).any():
            reasons = "; ".join(sorted({reason for _, skipped in found for reason in skipped.values()}))
            raise FitError(
                f"No cycle has both a capacity and {FEATURE_LABELS[feature]}: {reasons}. Try another method."
            )
        x, health, cells = x[known], health[known], cells[known]
        whole, groups, errors = fit_map(x, health, form), left_out_groups(cells, health), []
        for group in np.unique(groups):
            out = groups == group
            try:
                errors.append(rms(fit_map(x[~out], health[~out], form)(x[out]) - health[out]))
            except FitError:
                errors.append(float(health.std()))
        width = half_width(np.array(rms(np.array(errors))), len(np.unique(cells)), _CELL_TO_CELL_STD)
        return cls(feature, whole, (float(x.min()), float(x.max())), float(width))

    def estimate(self, cycles: Sequence[Cycle], from_new: bool = True) -> Estimates:
        if not from_new:
            raise FitError(
                "This method compares each charge with the new cell's. Use the combined one for a used cell."
            )
        values, skipped = feature_values(self.feature, cycles)
        x, margin = normalised(values), _BEYOND * (self.seen[1] - self.seen[0])
        beyond = (x < self.seen[0] - margin) | (x > self.seen[1] + margin)
        reason = f"its {FEATURE_LABELS[self.feature]} is far outside the training range"
        abnormal = {cycle.number: reason for cycle, odd in zip(cycles, beyond, strict=True) if odd}
        return Estimates(self.map(x), np.where(np.isfinite(x), self.half_width, np.nan), skipped, abnormal)


def _tallest_peaks(cycles: Sequence[Cycle]) -> tuple[dict[int, float], dict[int, str]]:
    """The grid and the kernel come from the first charges alone, so that no estimate depends on a later one."""
    try:
        life = follow_life(cycles, reference_of([cycle for cycle in cycles if cycle.charge][:3], "charge"))
    except FitError:
        return {}, dict.fromkeys((cycle.number for cycle in cycles), "the first charges have no usable CC phase")
    heights, skipped, last_ah = {}, dict(life.skipped), _LAST_PEAK * life.reference.sweep.total_ah
    for curve in life.curves:
        if found := [peak.height_ah_per_v for peak in curve.peaks.values() if peak.charge_ah <= last_ah]:
            heights[curve.cycle.number] = max(found)
        else:
            skipped[curve.cycle.number] = "its IC curve has no peak"
    return heights, skipped
