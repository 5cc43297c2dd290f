"""The default health model: a line on the charge taken in, and a few regressions on the shape of the charge.

Those that a charge has the features for are pooled, each weighted by its error on left-out cells.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.core.arrays import Array, Mask
from workbench.core.health import shape as at
from workbench.core.health.charge_line import ChargeLine
from workbench.core.health.cv_features import EARLY_CHARGES, early_value
from workbench.core.health.design import DESIGN, Design, Member
from workbench.core.health.interface import Estimates, Life, half_width
from workbench.core.health.life import Cycle
from workbench.core.health.members import Examples, TrainedMember
from workbench.core.health.phases import Charge
from workbench.core.health.rise import is_irregular
from workbench.core.health.shape import Shape
from workbench.errors import FitError

_MOST_CHARGES = 300
_LEAST_CHARGES = 6
_LEAST_CUTS = 300
_SKIPS = (0.05, 0.15, 0.4)  # each charge is also learned as though it had begun up to this much later
_LEAST_SCALE = 0.8  # and as though it had stopped early, in a cell with down to this share of its capacity
_LINE_AGREES_WITHIN = 3.0  # expected errors of the estimate from the shape
_NOISY_ERROR = 3.0  # times a member's usual error


@dataclass(frozen=True, eq=False)
class Combined:
    design: Design
    shape: Shape
    cv: Examples
    cc: Examples
    line: ChargeLine | None

    @classmethod
    def learn(cls, lives: Sequence[Life], nominal_ah: float) -> "Combined":
        shape = Shape.of([cycle.charge for life in lives for cycle in life.cycles if cycle.charge], nominal_ah)
        cv, charges = [], []
        for number, life in enumerate(lives):
            rows, _, skipped = shape.tables(life.cycles)
            early = early_value(rows)
            sound = [one.number not in skipped and not is_irregular(one.charged()) for one in life.cycles]
            known = np.flatnonzero(np.isfinite(life.capacity_ah) & sound)
            picks = np.linspace(0, len(known) - 1, min(len(known), max(_MOST_CHARGES // len(lives), 1)))
            for k in known[np.round(picks).astype(int)]:
                cv.append((rows[k], life.capacity_ah[k] / nominal_ah, number, early[k]))
                charges.append((life.cycles[k].charged(), *cv[-1][1:3]))
        if not cv:
            raise FitError("No cycle has both a usable charge and a capacity.")
        cc = list(_cut_copies(shape, charges))
        tables = ([np.round(column, 6).astype(float) for column in zip(*rows, strict=True)] for rows in (cv, cc))
        cv_examples, cc_examples = (Examples(*columns) for columns in tables)
        return cls(DESIGN, shape, cv_examples, cc_examples, ChargeLine.learn(lives, nominal_ah))

    def __post_init__(self) -> None:
        if len(np.unique(self.cv.health)) < _LEAST_CHARGES or all(one.member.since_new for one in self._trained):
            raise FitError(f"A health model needs {_LEAST_CHARGES} usable charges that differ in capacity. Add more.")

    def estimate(self, cycles: Sequence[Cycle], from_new: bool = True) -> Estimates:
        design, (cv, cc, skipped) = self.design, self.shape.tables(cycles)
        tables, early = {"cv": cv, "cc": cc}, early_value(cv)
        predictions = np.array([trained.predict(tables[trained.member.table], early) for trained in self._trained])
        since_new = self._members_that(lambda member: member.since_new)
        found = self._by_shape(predictions, ~since_new)
        looks_used = bool(from_new and since_new.any() and self._looks_used(*found))
        if from_new and not looks_used:
            # Changes since new leave out how cells differ from the start, which a few cells cannot show.
            applies = np.isfinite(predictions[since_new, 0]).any(axis=0)
            found = np.where(applies, self._by_shape(predictions, since_new), found)
        noisy = np.array([bool(cycle.charge and is_irregular(cycle.charge)) for cycle in cycles])
        by_cc_alone = self._pooled(predictions[self._members_that(_takes_cc_alone)])
        found = np.where(noisy, self._drawn_to_the_mean(found), self._extrapolated(found, by_cc_alone))
        line = self._by_line(cycles, np.array([found, by_cc_alone]))
        health, error = self._pooled(np.array([found, line]))
        has_cc, cells = np.isfinite(cc[:, at.CC_VOLTAGE]), len(np.unique(self.cv.cell))
        error = np.where(has_cc, error, np.hypot(error, design.unseen_cells_cv / cells))
        width = half_width(error, cells, np.where(has_cc, design.cell_to_cell_cc, design.cell_to_cell_cv))

        def reason(which: Mask, text: str) -> dict[int, str]:
            return {cycle.number: text for cycle, applies in zip(cycles, which, strict=True) if applies}

        # A cell that has aged beyond the training is novel for that alone.
        beyond = np.maximum(self.cv.health.min() - health, 0) / np.ptp(self.cv.health)
        novel = np.fmax.reduce(predictions[~since_new, 2]) > design.novelty_limit * (1 + 2 * beyond)
        is_confirmed = np.abs(line[0] - by_cc_alone[0]) <= by_cc_alone[1] + 0.3 * beyond * np.ptp(self.cv.health)
        abnormal = reason(novel & ~noisy & ~is_confirmed, "its shape is unlike every training charge")
        skipped = reason(np.isnan(health), "it lacks the phases that the model learned from") | skipped
        widened = reason(noisy & np.isfinite(health) & np.isnan(line[0]), "its voltage or current is noisy")
        return Estimates(health, width, skipped, abnormal, looks_used, widened)

    def _members_that(self, test: Callable[[Member], bool]) -> Mask:
        return np.array([test(trained.member) for trained in self._trained])

    def _by_shape(self, predictions: Array, included: Mask) -> Array:
        """Of the CV members, only those `included` count. They are alike, so they are pooled first and count as one."""
        of_cv = self._members_that(lambda member: member.table == "cv")
        by_cv, by_cc = self._pooled(predictions[included & of_cv]), predictions[~of_cv, :2]
        if self.design.cv_only_if_best:
            by_cv = np.where(by_cv[1] > np.fmin.reduce(by_cc[:, 1], initial=np.nan), np.nan, by_cv)
        return self._pooled(np.array([by_cv, *by_cc]))

    @cached_property
    def _trained(self) -> list[TrainedMember]:
        members = []
        for member in self.design.members:
            examples = self.cv if member.table == "cv" else self.cc
            usable = np.isfinite(member.inputs(examples.features, examples.early).sum(axis=1))
            every_cell = len(np.unique(examples.cell[usable])) >= min(len(np.unique(examples.cell)), 2)
            enough = usable.sum() >= max(_LEAST_CHARGES, 0.2 * len(usable))
            if every_cell and enough and len(np.unique(examples.health[usable])) >= _LEAST_CHARGES:
                members.append(TrainedMember(member, examples, usable, self.design))
        return members

    def _drawn_to_the_mean(self, found: Array) -> Array:
        """A loose contact distorts the shape by more than any member's error shows."""
        mean, std = self.cv.health.mean(), self.cv.health.std()
        share = std**2 / (std**2 + (_NOISY_ERROR * found[1]) ** 2)
        health = mean + share * (found[0] - mean)
        return np.array([health, np.hypot(np.sqrt(1 - share) * std, health - found[0]).clip(found[1])])

    def _extrapolated(self, found: Array, by_cc_alone: Array) -> Array:
        """A regression is drawn towards its training mean, so what it says of a cell below that range is too little.

        The member on the CC phase alone has also learned smaller cells. It needs no help, and may notice one first.
        """
        (health, error), stretch, low = found, self.design.stretch, self.cv.health.min()
        below = np.maximum(low - health, 0)
        perhaps_below = np.fmax(below, 2 * (low - by_cc_alone.sum(axis=0)))
        lowered = health - stretch * below * ~np.isclose(health, by_cc_alone[0])
        return np.array([lowered, np.hypot(error, stretch * perhaps_below)])

    def _by_line(self, cycles: Sequence[Cycle], by_shape: Array) -> Array:
        """Where the shape says that much more is there than was taken in, the charge was not a whole one."""
        if self.line is None:
            return np.full((2, len(cycles)), np.nan)
        found = self.line.predict(cycles, self.shape.nominal_ah)
        apart = np.abs(found - by_shape[:, 0]) / np.hypot(by_shape[:, 1], self.line.error)
        is_whole = np.logical_or(np.any(apart <= _LINE_AGREES_WITHIN, 0), [one.after_full_discharge for one in cycles])
        return np.where(is_whole & np.isfinite(found), [found, np.full(len(cycles), self.line.error)], np.nan)

    def _looks_used(self, health: Array, error: Array) -> bool:
        first = np.flatnonzero(np.isfinite(health))[:EARLY_CHARGES]
        new = min(np.median(self.cv.health[self.cv.cell == cell][:EARLY_CHARGES]) for cell in np.unique(self.cv.cell))
        return bool(len(first) and np.median(health[first] + 3 * error[first]) < new - 0.02)

    def _pooled(self, predictions: Array) -> Array:
        """Health and its error. Members err together, so the error is the best one's, or more if they disagree."""
        weights = np.nan_to_num(predictions[:, 1] ** -self.design.weight_power)
        total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        health = np.nan_to_num(predictions[:, 0])
        pooled = (weights * health).sum(axis=0) / total
        apart = self.design.disagreement * np.sqrt((weights * (health - pooled) ** 2).sum(axis=0) / total)
        return np.array([pooled, np.fmax(np.fmin.reduce(predictions[:, 1], initial=np.nan), apart)])


def _cut_copies(
    shape: Shape, charges: Sequence[tuple[Charge, float, int]]
) -> Iterator[tuple[Array, float, int, Array]]:
    """Rows of CC examples: each charge whole, begun later, and stopped early. Few charges are each cut many times."""
    random = np.random.default_rng(0)
    for turn in range(max(len(charges), _LEAST_CUTS)):
        charge, health, cell = charges[turn % len(charges)]
        if turn < len(charges):
            yield shape.cc_row(charge), health, cell, np.empty(0)
        yield shape.cc_row(charge, random.choice(_SKIPS) * random.uniform(0.5, 1.5)), health, cell, np.empty(0)
        stopped = shape.cc_row(charge, random.uniform(0, 0.4), random.uniform(0.4, 1))
        scale = random.uniform(_LEAST_SCALE, 1)
        yield at.with_capacity_scaled(stopped, scale), scale * health, cell, np.empty(0)


def _takes_cc_alone(member: Member) -> bool:
    return member.table == "cc" and not member.unseen_part
