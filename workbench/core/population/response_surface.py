"""The bias of a population, as in Xi et al. (2014) section 3.3: its mean and standard deviation at designed operating
points, and moving-least-squares surfaces through them.

Eq. 6's inputs are the current, the SOC and its rate of change, which we take over the last minutes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workbench.core.arrays import Z_95, Array, Indices, Mask, frozen, rms
from workbench.core.bias.interface import INPUTS, Conditions, Learned
from workbench.core.bias.tabled import Tabled, Tracker
from workbench.core.bias.validation import Validation
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate
from workbench.core.charge import intervals
from workbench.core.correlated import correlation_length
from workbench.core.jit import compiled
from workbench.core.population.moving_least_squares import moving_least_squares
from workbench.core.samples import Samples

_INPUTS = ("current_a", "soc", "current_250s_a")
_SLOW_S = INPUTS["current_250s_a"].tau_s
_LEVELS = np.array([8, 24, 6])  # of the factorial design
_GRID = (12, 51, 9)  # on which the surfaces are laid out for the filters
_FEWEST_SAMPLES = 8  # at an operating point
_MOST_FOLDS = 4
_MOST_ROWS = 20_000  # of a test
_LASTING_S = 600.0
_SCORED_ROWS = 300


@dataclass(frozen=True, eq=False)
class ResponseSurface:
    """Beyond the operating points' range, the inputs and the moments are held level."""

    seen: Array  # the operating points
    mean_v: Array
    std_v: Array
    lasting_share: float = 1.0  # of the variance about the mean: what ten minutes of averaging do not remove
    memory_s: float = _LASTING_S  # how long the rest lasts

    def __post_init__(self) -> None:
        if self.seen.shape[1:] != (len(_INPUTS),) or not self.mean_v.shape == self.std_v.shape == (len(self.seen),):
            raise ValueError("the bias surface needs a mean and a standard deviation at each operating point")
        if not (0 <= self.lasting_share <= 1 and self.memory_s > 0):
            raise ValueError("the bias's lasting share must be from 0 to 1, and its memory above 0 s")

    @classmethod
    def level(cls, std_v: float) -> "ResponseSurface":
        """No correction, and the same standard deviation everywhere."""
        return cls(np.array([[0.0, 0.5, 0.0]]), np.zeros(1), np.array([std_v]))

    @property
    def inputs(self) -> tuple[str, ...]:
        return _INPUTS

    @property
    def conditions(self) -> Conditions | None:
        """What the tests covered, if there were any."""
        (low_a, low_soc, _), (high_a, high_soc, _) = self._range
        return Conditions((low_soc, high_soc), (low_a, high_a), None) if len(self.seen) > 1 else None

    def predict(self, points: Array) -> tuple[Array, Array]:
        low, high = self._range
        moments, spacing = np.column_stack([self.mean_v, self.std_v]), (high - low) / _LEVELS
        found = moving_least_squares(self.seen / spacing, moments, np.clip(points, low, high) / spacing)
        mean, std = np.clip(found, moments.min(axis=0), moments.max(axis=0)).T
        return mean, std

    def free_run(self, model: CellModel, samples: Samples, start_soc: float) -> Array:
        run = simulate(model, samples, start_soc)
        return run.voltage_v + self.along(samples, run.soc)[0]

    def along(self, samples: Samples, soc: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation at each sample, from rest."""
        return self.laid_out_at(_inputs_along(samples, soc))

    def laid_out_at(self, points: Array) -> tuple[Array, Array]:
        """As `predict`, but read off the grid that the filters use, which is far quicker."""
        table = self._table(frozen(points[:, 0]), frozen(points[:, 2]))
        place = np.clip(points[:, 1:2], 0, 1) * (_GRID[1] - 1)
        below, curves = np.minimum(place.astype(np.intp), _GRID[1] - 2), table.first[:, None] + table.offsets
        lower, upper = table.weights * (below + 1 - place), table.weights * (place - below)
        mean, std = (np.sum(lower * one[below, curves] + upper * one[below + 1, curves], 1) for one in self._curves)
        return mean, std

    def tracker(self) -> Tracker:
        slow = np.zeros(1)
        return lambda samples, steps: self._table(
            samples.current_a, frozen(_slow_current(steps.dt_s, steps.current_a, slow))
        )

    def _table(self, current_a: Array, slow_a: Array) -> Tabled:
        (low, high), first, weights = self._range, np.empty(len(slow_a), np.intp), np.empty((len(slow_a), 4))
        _locate(current_a, slow_a, (low[0], high[0], low[2], high[2]), first, weights)
        return Tabled(self._curves[0], first, np.array([0, 1, _GRID[2], _GRID[2] + 1], np.intp), frozen(weights))

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        return self.seen.min(axis=0), self.seen.max(axis=0) + 1e-6

    @cached_property
    def _curves(self) -> tuple[Array, ...]:
        """Of the mean and of the standard deviation: SOC × (current, slow current)."""
        currents, slows = (np.linspace(self._range[0][k], self._range[1][k], _GRID[k]) for k in (0, 2))
        soc, current, slow = np.meshgrid(np.linspace(0, 1, _GRID[1]), currents, slows, indexing="ij")
        moments = self.predict(np.column_stack([current.ravel(), soc.ravel(), slow.ravel()]))
        return tuple(frozen(moment.reshape(_GRID[1], -1)) for moment in moments)


@dataclass(frozen=True, eq=False)
class BiasAlongTest:
    """One test's bias under its own cell's parameters, on an even time grid."""

    cell: int
    is_drive: bool
    points: Array
    bias_v: Array
    step_s: float

    @classmethod
    def of(cls, cell: int, model: CellModel, test: Drive, is_drive: bool) -> "BiasAlongTest":
        samples, run = test.samples, simulate(model, test.samples, test.start_soc)
        count = min(len(samples), _MOST_ROWS)
        rows = np.searchsorted(samples.time_s, np.linspace(samples.time_s[0], samples.time_s[-1], count))
        points = _inputs_along(samples, test.soc)[rows]
        return cls(cell, is_drive, points, (samples.voltage_v - run.voltage_v)[rows], samples.duration_s / count)


def learn_surface(biases: Sequence[BiasAlongTest]) -> tuple[Learned, Validation | None]:
    """With a surface for each drive that did not see its cell. The standard deviation is that about those surfaces."""
    points, bias_v = np.vstack([one.points for one in biases]), np.concatenate([one.bias_v for one in biases])
    sizes, cells = [len(one.bias_v) for one in biases], sorted({one.cell for one in biases})
    folds = [cells.index(one.cell) % _MOST_FOLDS for one in biases]
    fold, at = np.repeat(folds, sizes), operating_points(points)

    def through(chosen: Mask, left_v: Array) -> ResponseSurface:
        counts = np.bincount(at[chosen])
        kept = counts >= min(_FEWEST_SAMPLES, int(counts.max()))
        columns = (*points.T, bias_v, left_v**2)
        means = np.column_stack([np.bincount(at[chosen], column[chosen])[kept] / counts[kept] for column in columns])
        return ResponseSurface(means[:, :3], means[:, 3], np.sqrt(means[:, 4]))

    everything = np.ones(len(at), dtype=bool)
    unseen = {k: through(fold != k if len(cells) > 1 else everything, bias_v) for k in set(folds)}
    left = [one.bias_v - unseen[k].laid_out_at(one.points)[0] for k, one in zip(folds, biases, strict=True)]
    whole = through(everything, np.concatenate(left))
    any_drive = any(one.is_drive for one in biases)
    timings = [
        _timing(left_v / np.maximum(whole.laid_out_at(one.points)[1], 1e-6), one.step_s)
        for one, left_v in zip(biases, left, strict=True)
        if one.is_drive or not any_drive
    ]
    share, memory_s = np.mean(timings, axis=0).tolist()
    without = [unseen[k] for k, one in zip(folds, biases, strict=True) if one.is_drive]
    learned = Learned(replace(whole, lasting_share=share, memory_s=memory_s), without)
    if len(cells) < 2 or not any_drive:
        return learned, None
    scores = [
        _scores(one, left_v, through(fold != k, np.concatenate(left)))
        for k, one, left_v in zip(folds, biases, left, strict=True)
        if one.is_drive
    ]
    return learned, Validation(len(scores), 1.0, None, *np.mean(scores, axis=0).tolist())


def _scores(test: BiasAlongTest, left_v: Array, others: ResponseSurface) -> tuple[float, float, float]:
    """The RMSE before and after, and the coverage of a band that the other cells alone have sized."""
    rows = np.random.default_rng(0).permutation(len(left_v))[:_SCORED_ROWS]
    inside = np.abs(left_v[rows]) <= Z_95 * others.predict(test.points[rows])[1]
    return rms(test.bias_v), rms(left_v), float(inside.mean())


def _inputs_along(samples: Samples, soc: Array) -> Array:
    steps = intervals(samples)
    slow_a = _slow_current(steps.dt_s, steps.current_a, np.zeros(1))
    return np.column_stack([samples.current_a, np.clip(soc, 0, 1), slow_a])


def operating_points(points: Array) -> Indices:
    """The design: a full factorial over the tests' range. Gives the combination of levels that each sample is at.

    Only the combinations that the tests reach can be used: a cell cannot discharge hard for minutes while it charges.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    levels = ((points - low) / (high - low + 1e-9) * _LEVELS).astype(np.intp)
    return np.asarray(np.ravel_multi_index(tuple(levels.T), tuple(_LEVELS)))


def _timing(standardised: Array, step_s: float) -> tuple[float, float]:
    """The share of an error's variance that lasts, and the memory of the rest."""
    blocks = np.array_split(standardised, np.clip(int(len(standardised) * step_s / _LASTING_S), 1, len(standardised)))
    lasting = np.concatenate([np.full(len(block), block.mean()) for block in blocks])
    share = (lasting @ lasting + 1e-12) / (standardised @ standardised + 1e-12)
    return min(float(share), 1.0), max(correlation_length(standardised - lasting) * step_s / 2, 0.5)


@compiled
def _slow_current(dt: Array, current: Array, last: Array) -> Array:
    out = np.empty(len(dt))
    for k in range(len(dt)):
        left = (last[0] - current[k]) * np.exp(-dt[k] / _SLOW_S)
        out[k] = last[0] = current[k] + left if abs(left) > 1e-30 else current[k]  # subnormals are slow
    return out


@compiled
def _locate(current: Array, slow: Array, ranges: tuple[float, ...], first: Indices, weights: Array) -> None:
    """The four curves around each sample, and their bilinear weights."""
    for k in range(len(current)):
        x = min(max((current[k] - ranges[0]) / (ranges[1] - ranges[0]), 0.0), 1.0) * (_GRID[0] - 1)
        y = min(max((slow[k] - ranges[2]) / (ranges[3] - ranges[2]), 0.0), 1.0) * (_GRID[2] - 1)
        i, j = min(int(x), _GRID[0] - 2), min(int(y), _GRID[2] - 2)
        first[k], x, y = i * _GRID[2] + j, x - i, y - j
        weights[k, 0], weights[k, 1], weights[k, 2], weights[k, 3] = (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y
