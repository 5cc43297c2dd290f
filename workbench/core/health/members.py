"""The members of the combined health model: each a Gaussian process on a few features of a charge."""

from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, Gappy, Mask
from workbench.core.health import shape as at
from workbench.core.health.design import Design, Member
from workbench.core.health.gaussian_process import FeatureGp
from workbench.core.health.interface import left_out_groups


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


class TrainedMember:
    def __init__(self, member: Member, examples: Examples, usable: Mask, design: Design) -> None:
        self.member, features, health = member, examples.features[usable], examples.health[usable]
        inputs = member.inputs(examples.features, examples.early)[usable]
        self._process = FeatureGp(inputs, health - self._seen(features), member.kernel)
        groups = left_out_groups(examples.cell[usable], health)
        errors, variances = self._process.left_out(groups)
        counts = np.ones(len(health), dtype=bool)
        if design.stretch and np.ptp(examples.cell[usable]):  # extrapolation then has an error of its own
            counts = health >= [health[groups != group].min() for group in groups]
        self._squares = np.minimum(errors[counts] ** 2, np.quantile(errors[counts] ** 2, design.error_quantile))
        cells = len(np.unique(examples.cell[usable]))
        self._squares *= ((cells - 1) / cells if cells > 1 else 1.0) ** (2 * design.fewer_cells_power)
        self._usual_variance, self._novel_variance = np.median(variances), np.quantile(variances, 0.95)
        self._design, self._lengths = design, self._length(features)[counts]

    def predict(self, features: Array, early: Array) -> tuple[Array, Array, Array]:
        """Health, its expected error and how novel the charge is. NaN where the member has nothing to go on."""
        inputs = self.member.inputs(features, early)
        rows = np.isfinite(inputs).all(axis=1)
        mean, variance = self._process.predict(inputs[rows])
        # A longer CC phase says more, so the errors that count are those on charges about as long.
        apart = (self._length(features[rows])[:, None] - self._lengths) / self._design.similar_length
        similar = np.exp(-0.5 * apart**2)
        square = (similar @ self._squares + self._squares.mean()) / (similar.sum(axis=1) + 1)
        found = np.full((3, len(features)), np.nan)
        found[0, rows] = mean + self._seen(features[rows])
        found[1, rows] = np.sqrt(
            square * np.maximum(variance / self._usual_variance, 1) ** self._design.novelty_power + 1e-8
        )
        found[2, rows] = np.sqrt(variance / self._novel_variance)
        return found[0], found[1], found[2]

    def _seen(self, features: Array) -> Array:
        return features[:, at.CC_TAKEN] if self.member.unseen_part else np.zeros(len(features))

    def _length(self, features: Array) -> Array:
        return features[:, at.CC_LENGTH] if self.member.table == "cc" else np.zeros(len(features))
