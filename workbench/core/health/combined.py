"""The default health model: a committee of Gaussian processes over whichever features a charge offers.

Each is trusted by its error on left-out cells, and less where a charge is unlike those it learned from.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from workbench.core.arrays import Array, Gappy, Mask
from workbench.core.health import shape as at
from workbench.core.health.cv_features import EARLY_CHARGES, early_value
from workbench.core.health.gaussian_process import FeatureGp, Kernel
from workbench.core.health.interface import Estimates, Life, half_width, left_out_groups
from workbench.core.health.life import Cycle
from workbench.core.health.shape import Shape
from workbench.errors import FitError

_MOST_CHARGES = 300
_LEAST_CHARGES = 6
_SKIPS = (0.08, 0.25, 0.5)  # each charge is also learned as though it had begun up to this much later
_TRUST = 3  # a weight falls with this power of the expected error
_SIMILAR_LENGTH = 0.12
_NOVELTY_LIMIT = 2.5  # times the standard deviation on a left-out cell's least familiar charges
_CELL_TO_CELL_STD = {"cc": 0.015, "cv": 0.04}  # between cells of one type, on measured NMC and LCO cells


class Member(NamedTuple):
    table: Literal["cv", "cc"]
    columns: tuple[int, ...]
    kernel: Kernel
    since_new: bool = False  # its features are changes since the cell's first charges
    unseen_part: bool = False  # it learns only the capacity that the charge did not take in


_SMOOTH, _LOCAL, _TREND, _LINEAR = Kernel(1.5, 0.0), Kernel(0.8, 0.0), Kernel(1.0, 1.0), Kernel(30.0, 1.0)
_TOTALS, _CC_SHAPE = (at.CV_TIME, at.CV_CHARGE), (at.CC_VOLTAGE, *at.CC_SLOPES)
MEMBERS = (
    Member("cv", (*at.CV_TIMES, *_TOTALS), _SMOOTH),
    Member("cv", _TOTALS, _TREND),
    Member("cv", at.CV_TIMES[:2], _SMOOTH),  # for a CV phase that is cut short
    Member("cv", (*at.CV_TIMES, *_TOTALS, at.CV_START), _SMOOTH, since_new=True),
    Member("cv", _TOTALS, _LOCAL, since_new=True),
    Member("cv", (*_TOTALS, at.CV_START), _LINEAR, since_new=True),
    Member("cc", (*_CC_SHAPE[:-1], at.CC_TAKEN), _TREND, unseen_part=True),
    Member("cc", (*_CC_SHAPE, at.CC_LENGTH), _TREND),
)


@dataclass(frozen=True, eq=False)
class Examples:
    """Rows of features to learn from. A feature that a charge did not offer is NaN."""

    features: Gappy
    health: Array
    cell: Array
    early: Gappy  # the features of that cell's first charges

    def __post_init__(self) -> None:
        if not len(self.features) == len(self.health) == len(self.cell) == len(self.early):
            raise ValueError("its columns of examples differ in length")


class _TrainedMember:
    """A member, trained."""

    def __init__(self, member: Member, examples: Examples, usable: Mask) -> None:
        self.member, features, health = member, examples.features[usable], examples.health[usable]
        inputs = _inputs(member, examples.features, examples.early)[usable]
        self._process = FeatureGp(inputs, health - self._seen(features), member.kernel)
        self._errors, variances = self._process.left_out(left_out_groups(examples.cell[usable], health))
        self._usual_variance, self._novel_variance = np.median(variances), np.quantile(variances, 0.95)
        self._lengths = self._length(features)

    def predict(self, features: Array, early: Array) -> tuple[Array, Array, Array]:
        """Health, its expected error and how novel the charge is. NaN where the member has nothing to go on."""
        inputs = _inputs(self.member, features, early)
        rows = np.isfinite(inputs).all(axis=1)
        mean, variance = self._process.predict(inputs[rows])
        # A longer CC phase says more, so the errors that count are those on charges about as long.
        similar = np.exp(-0.5 * np.square((self._length(features[rows])[:, None] - self._lengths) / _SIMILAR_LENGTH))
        square = (similar @ np.square(self._errors) + np.mean(np.square(self._errors))) / (similar.sum(axis=1) + 1)
        found = np.full((3, len(features)), np.nan)
        found[0, rows] = mean + self._seen(features[rows])
        found[1, rows] = np.sqrt(square * np.maximum(variance / self._usual_variance, 1) + 1e-8)
        found[2, rows] = np.sqrt(variance / self._novel_variance)
        return found[0], found[1], found[2]

    def _seen(self, features: Array) -> Array:
        return features[:, at.CC_TAKEN] if self.member.unseen_part else np.zeros(len(features))

    def _length(self, features: Array) -> Array:
        return features[:, at.CC_LENGTH] if self.member.table == "cc" else np.zeros(len(features))


@dataclass(frozen=True, eq=False)
class Combined:
    shape: Shape
    cv: Examples
    cc: Examples

    @classmethod
    def learn(cls, lives: Sequence[Life], nominal_ah: float) -> "Combined":
        shape = Shape.of([cycle.charge for life in lives for cycle in life.cycles if cycle.charge], nominal_ah)
        random, cv, cc = np.random.default_rng(0), [], []
        for number, life in enumerate(lives):
            rows, _, skipped = shape.tables(life.cycles)
            early = early_value(rows)
            known = np.flatnonzero(np.isfinite(life.capacity_ah) & [one.number not in skipped for one in life.cycles])
            picks = np.linspace(0, len(known) - 1, min(len(known), max(_MOST_CHARGES // len(lives), 1)))
            for turn, k in enumerate(known[np.round(picks).astype(int)]):
                label, charge = (life.capacity_ah[k] / nominal_ah, number), life.cycles[k].charged()
                cv.append((rows[k], *label, early[k]))
                skip = _SKIPS[turn % len(_SKIPS)] * random.uniform(0.5, 1.5)
                cuts = ((0.0, 1.0), (skip, 1.0), (random.uniform(0, 0.4), random.uniform(0.4, 1)))
                cc += [(shape.cc_row(charge, *cut), *label, np.empty(0)) for cut in cuts]
        if not cv:
            raise FitError("No cycle has both a usable charge and a capacity.")
        tables = ([np.round(column, 6).astype(float) for column in zip(*rows, strict=True)] for rows in (cv, cc))
        return cls(shape, *(Examples(*columns) for columns in tables))

    def __post_init__(self) -> None:
        if all(trained.member.since_new for trained in self._trained):
            raise FitError(f"A health model needs {_LEAST_CHARGES} usable charges that differ in capacity. Add more.")

    def estimate(self, cycles: Sequence[Cycle], from_new: bool = True) -> Estimates:
        cv, cc, skipped = self.shape.tables(cycles)
        tables, early = {"cv": cv, "cc": cc}, early_value(cv)
        predictions = np.array([trained.predict(tables[trained.member.table], early) for trained in self._trained])
        since_new = np.array([trained.member.since_new for trained in self._trained])
        of_cv = np.array([trained.member.table == "cv" for trained in self._trained])

        def pooled(included: Mask) -> Array:
            # The CV members are many and alike, so they are pooled first and count as one.
            return _pooled(np.array([_pooled(predictions[included & of_cv]), *predictions[~of_cv, :2]]))

        health, error = pooled(~since_new)
        looks_used = bool(from_new and since_new.any() and self._looks_used(health, error))
        if from_new and not looks_used:
            # Changes since new leave out how cells differ from the start, which a few cells cannot show.
            health, error = np.where(
                np.isfinite(predictions[since_new, 0]).any(axis=0), pooled(since_new), (health, error)
            )
        novelty = np.fmax.reduce(predictions[~since_new, 2])
        cell_to_cell_std = np.where(np.isfinite(cc[:, at.CC_VOLTAGE]), _CELL_TO_CELL_STD["cc"], _CELL_TO_CELL_STD["cv"])
        width = half_width(error, len(np.unique(self.cv.cell)), cell_to_cell_std)
        unknown = [c.number for c, one in zip(cycles, health, strict=True) if np.isnan(one) and c.number not in skipped]
        skipped |= dict.fromkeys(unknown, "it lacks the phases that the model learned from")
        novel = [cycle.number for cycle, one in zip(cycles, novelty, strict=True) if one > _NOVELTY_LIMIT]
        abnormal = dict.fromkeys(novel, "its shape is unlike every training charge")
        return Estimates(health, width, skipped, abnormal, looks_used)

    @cached_property
    def _trained(self) -> list[_TrainedMember]:
        members = []
        for member in MEMBERS:
            examples = self.cv if member.table == "cv" else self.cc
            usable = np.isfinite(_inputs(member, examples.features, examples.early).sum(axis=1))
            every_cell = len(np.unique(examples.cell[usable])) >= min(len(np.unique(examples.cell)), 2)
            enough = usable.sum() >= max(_LEAST_CHARGES, 0.2 * len(usable))
            if every_cell and enough and len(np.unique(examples.health[usable])) >= _LEAST_CHARGES:
                members.append(_TrainedMember(member, examples, usable))
        return members

    def _looks_used(self, health: Array, error: Array) -> bool:
        first = np.flatnonzero(np.isfinite(health))[:EARLY_CHARGES]
        new = min(np.median(self.cv.health[self.cv.cell == cell][:EARLY_CHARGES]) for cell in np.unique(self.cv.cell))
        return bool(len(first) and np.median(health[first] + 3 * error[first]) < new - 0.02)


def _inputs(member: Member, features: Array, early: Array) -> Array:
    return (features - early if member.since_new else features)[:, list(member.columns)]


def _pooled(predictions: Array) -> Array:
    """Health and its error. Members err together, so the error is the best one's, or more if they disagree."""
    weights = np.nan_to_num(predictions[:, 1] ** -_TRUST)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    health = np.nan_to_num(predictions[:, 0])
    pooled = (weights * health).sum(axis=0) / total
    disagreement = np.sqrt((weights * (health - pooled) ** 2).sum(axis=0) / total)
    return np.array([pooled, np.fmax(np.fmin.reduce(predictions[:, 1], initial=np.nan), 2 * disagreement)])
