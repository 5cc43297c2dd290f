"""A health model of any method, guarded against charges unlike its training, and judged on left-out cells."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Array, Gappy, Mask, rms
from workbench.core.health.combined import Combined
from workbench.core.health.interface import Estimates, Life
from workbench.core.health.life import Cycle
from workbench.core.health.maps import check_form
from workbench.core.health.one_feature import FEATURE_LABELS, OneFeature
from workbench.core.health.regressor import RegressorHealth
from workbench.core.progress import Progress, silent
from workbench.core.regression import Regressor, is_regressor, regressor_name
from workbench.errors import FitError

COMBINED = "combined"
METHOD_LABELS = {COMBINED: "Combined", **FEATURE_LABELS}

_MOST_FOLDS = 8
_PAST_TRAINING = 0.05  # how far an abnormal charge's estimate may lie outside the training range
_EXTRAPOLATION_ERROR = 0.1  # is added to the band, of the distance below that range
_NOTABLY_BELOW = 0.01
# What `conditions` gives, in order: its name and unit, and how far it may stray, as a share and as an amount.
_CONDITIONS = (("current", "A", 0.1, 0.0), ("CV voltage", "V", 0.0, 0.025), ("temperature", "°C", 0.0, 8.0))


@dataclass(frozen=True, eq=False)
class Trained:
    nominal_ah: float
    combined: Combined | None
    one_feature: OneFeature | None
    regressor: RegressorHealth | None
    health_seen: tuple[float, float]
    conditions_seen: Gappy  # a row of lows, and one of highs

    def __post_init__(self) -> None:
        models = [one for one in (self.combined, self.one_feature, self.regressor) if one]
        if len(models) != 1 or self.conditions_seen.shape != (2, len(_CONDITIONS)):
            raise ValueError("it does not hold one whole model")
        if not self.nominal_ah > 0:
            raise ValueError("the nominal capacity must be positive")

    @property
    def method(self) -> str:
        if self.regressor:
            return regressor_name(self.regressor.regression.regressor)
        return self.one_feature.feature if self.one_feature else COMBINED

    def estimate(self, cycles: Sequence[Cycle], from_new: bool = True) -> Estimates:
        model = self.combined or self.one_feature or self.regressor
        assert model is not None
        found = model.estimate(cycles, from_new)
        low, high = self.health_seen
        abnormal = dict(found.abnormal)
        for cycle, health in zip(cycles, found.health, strict=True):
            if reason := np.isfinite(health) and self._abnormality(cycle, health):
                abnormal[cycle.number] = reason
        odd = np.array([cycle.number in abnormal for cycle in cycles], dtype=bool)
        held = np.where(odd, found.health.clip(max(low - _PAST_TRAINING, 0), high + _PAST_TRAINING), found.health)
        # Such a charge could belong anywhere in the training range, or where the model would have put it.
        anywhere = np.maximum(np.maximum(held - low, high - held), np.abs(found.health - held)) + _PAST_TRAINING
        width = np.where(odd, np.minimum(np.maximum(found.half_width, anywhere), 0.5), found.half_width)
        below = np.maximum(low - held, 0)
        numbers = [cycle.number for cycle, by in zip(cycles, below * ~odd, strict=True) if by > _NOTABLY_BELOW]
        widened = found.widened | dict.fromkeys(numbers, f"it is extrapolated below the {low:.0%} seen in training")
        width = np.hypot(width, _EXTRAPOLATION_ERROR * below)
        return replace(found, health=held, half_width=width, abnormal=abnormal, widened=widened)

    def _abnormality(self, cycle: Cycle, health: float) -> str:
        for value, low, high, (name, unit, share, amount) in zip(
            conditions(cycle), *self.conditions_seen, _CONDITIONS, strict=True
        ):
            if value < low * (1 - share) - amount or value > high * (1 + share) + amount:
                return f"its {name} is unlike that in training ({low:.3g} to {high:.3g} {unit})"
        inside = 0 < health <= self.health_seen[1] + 2 * _PAST_TRAINING
        return "" if inside else "its estimate is far outside the training range"


def conditions(cycle: Cycle) -> tuple[float, float, float]:
    """NaN for one that the charge does not show."""
    charge = cycle.charged()
    current_a = np.median(charge.cc.current_a) if len(charge.cc) > 3 else np.nan
    return float(current_a), float(np.median(charge.cv.voltage_v)) if len(charge.cv) else np.nan, cycle.celsius


def train(
    lives: Sequence[Life], nominal_ah: float, method: str | Regressor = COMBINED, form: str = "linear"
) -> Trained:
    if not (is_regressor(method) or method in list(METHOD_LABELS)):
        raise FitError(
            f"There is no health method {method!r}. Choose one of: {', '.join(METHOD_LABELS)}, or give a scikit-learn "
            "regressor."
        )
    check_form(form)
    combined = Combined.learn(lives, nominal_ah) if method == COMBINED else None
    regressor = RegressorHealth.learn(lives, nominal_ah, method) if is_regressor(method) else None
    one_feature = None if combined or regressor else OneFeature.learn(lives, nominal_ah, method, form)
    known = [
        (*conditions(cycle), capacity_ah / nominal_ah)
        for life in lives
        for cycle, capacity_ah in zip(life.cycles, life.capacity_ah, strict=True)
        if cycle.charge and np.isfinite(capacity_ah)
    ]
    seen = np.array([np.fmin.reduce(known), np.fmax.reduce(known)])
    return Trained(nominal_ah, combined, one_feature, regressor, (float(seen[0, -1]), float(seen[1, -1])), seen[:, :-1])


def left_out_estimates(
    lives: Sequence[Life], nominal_ah: float, method: str | Regressor, form: str, progress: Progress = silent
) -> dict[str, Estimates]:
    """Each cell by a model trained without it. Many cells go a few at a time; one that cannot be judged is missing."""
    found: dict[str, Estimates] = {}
    folds = min(len(lives), _MOST_FOLDS)
    for fold in range(folds if len(lives) > 1 else 0):
        tested = lives[fold::folds]
        progress(fold / folds, f"Leaving out {tested[0].name}")
        try:
            model = train([life for life in lives if life not in tested], nominal_ah, method, form)
        except FitError:
            continue
        found |= {life.name: model.estimate(life.cycles) for life in tested}
    return found


def baseline_errors(life: Life, others: Sequence[Life], judged: Mask, nominal_ah: float) -> tuple[float, float]:
    """The RMSE on one cell's `judged` cycles of the others' mean health, and of their line on the charge taken in."""

    def rows(one: Life) -> Array:
        taken_ah = [cycle.charge.whole.total_ah if cycle.charge else np.nan for cycle in one.cycles]
        return np.column_stack([taken_ah, np.ones(len(taken_ah)), one.capacity_ah / nominal_ah])

    known, own = (one[np.isfinite(one.sum(axis=1))] for one in (np.vstack([*map(rows, others)]), rows(life)[judged]))
    if not len(known) or not len(own):
        return np.nan, np.nan
    line = np.linalg.lstsq(known[:, :2], known[:, 2])[0]
    return rms(own[:, 2] - known[:, 2].mean()), rms(own[:, 2] - own[:, :2] @ line)


def scores(found: Estimates, measured: Array) -> tuple[int, float, float, float]:
    """How many cycles have both, the RMSE, the share of them that the band holds, and its mean width."""
    known = np.isfinite(found.health + measured)
    if not known.any():
        return 0, np.nan, np.nan, np.nan
    error, half = (found.health - measured)[known], found.half_width[known]
    return (
        int(known.sum()),
        float(np.sqrt(np.mean(error**2))),
        float(np.mean(np.abs(error) <= half)),
        2 * float(half.mean()),
    )
