"""What whole left-out drives say of a bias model: how much of its correction to use, its gain, and its band."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Z_95, Array, Mask
from workbench.core.bias.band import Remainder, columns_along, error_shapes, likeliest_remainder, own_std
from workbench.core.bias.interface import BiasModel, Learned, Shrinkable
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate

_WEIGHTS = np.linspace(0, 1, 101)
_MOST_HARM = 1.02  # the most that the correction may multiply any left-out drive's error by
_LEAST_GAIN = 0.03  # less than this is chance
_LEAST_ERROR_V = 0.002  # averaging a fast log to 1 Hz leaves nearly as much, which is no bias
_UNTESTED_WEIGHT = 0.5  # which does no harm even if only a quarter of the correction carries over
_FITTED_MARGIN = 1.5  # a circuit's error on a new drive, over that on one that it was fitted to
_ROWS_A_DRIVE = 400


@dataclass(frozen=True)
class Validation:
    """The errors are means over the left-out drives, above the knee. With a single drive they are None."""

    drives: int
    weight: float  # the share of the learned correction that is used
    remainder: Remainder | None  # None where the bias model's own deviation is that on left-out drives
    plain_rmse_v: float | None = None
    corrected_rmse_v: float | None = None
    coverage: float | None = None

    @property
    def gain(self) -> float | None:
        """The share of the circuit's error that the correction removes."""
        if self.plain_rmse_v is None or self.corrected_rmse_v is None:
            return None
        return 1 - self.corrected_rmse_v / self.plain_rmse_v if self.plain_rmse_v else 0.0


Validations = Mapping[str, Validation | None]  # by kind. A file of an earlier format has none


@dataclass(frozen=True, eq=False)
class _LeftOut:
    """One drive, at some of its rows, as the models that did not see it predict it."""

    error_v: Array  # of the circuit
    bias_v: Array
    std_v: Array
    shapes: Array
    scored: Mask  # whether each row is above the knee
    rmse_v: Array  # over all rows above the knee, for each of `_WEIGHTS`

    @classmethod
    def of(cls, drive: Drive, model: CellModel, bias: BiasModel) -> "_LeftOut":
        circuit_v = simulate(model, drive.samples, drive.start_soc).voltage_v
        error_v = drive.samples.voltage_v - circuit_v
        bias_v = bias.free_run(model, drive.samples, drive.start_soc) - circuit_v
        scored = drive.above_the_knee
        error, correction = error_v[scored], bias_v[scored]
        squares = error @ error - 2 * _WEIGHTS * (error @ correction) + _WEIGHTS**2 * (correction @ correction)
        rows = np.random.default_rng(0).permutation(len(error_v))[:_ROWS_A_DRIVE]
        points, columns = columns_along(drive, bias, bias_v)
        shapes = error_shapes(model, {name: column[rows] for name, column in columns.items()})
        rmse_v = np.sqrt(np.maximum(squares, 1e-18) / len(error))
        return cls(error_v[rows], bias_v[rows], own_std(bias, points[rows]), shapes, scored[rows], rmse_v)

    def coverage(self, weight: float, remainder: Remainder) -> float:
        std_v = np.sqrt(self.std_v**2 + np.sum((self.shapes * remainder.sizes) ** 2, axis=1))
        return float(np.mean((np.abs(self.error_v - weight * self.bias_v) <= Z_95 * std_v)[self.scored]))


def validated(
    learned: Learned,
    model: CellModel,
    drives: Sequence[Drive],
    *,
    shrink: bool,
    fitted_to: bool,
    model_without: Callable[[Drive], CellModel] | None = None,
) -> tuple[Learned, Validation]:
    """The bias models shrunk, if they may be, and what was found.

    `fitted_to` says whether the circuit was fitted to these drives, and `model_without` gives it without one of them.
    """
    shrink = shrink and isinstance(learned.bias, Shrinkable)
    left_out = [
        _LeftOut.of(drive, model_without(drive) if model_without else model, bias)
        for drive, bias in zip(drives, learned.without or [learned.bias] * len(drives), strict=True)
    ]
    margin = _FITTED_MARGIN if fitted_to and model_without is None else 1.0
    if learned.without:
        validation = _cross_validation(left_out, shrink, margin)
    else:
        # What a circuit leaves of the only drive that it was fitted to is that drive's own, and does not carry over.
        weight = 1.0 if not shrink else 0.0 if fitted_to else _UNTESTED_WEIGHT
        validation = Validation(1, weight, _remainder(left_out, 0.0, margin))
    if validation.weight == 1:
        return learned, validation
    bias, *without = (one.shrunk(validation.weight) for one in (learned.bias, *learned.without))  # type: ignore[attr-defined]
    return replace(learned, bias=bias, without=without), validation


def _cross_validation(left_out: Sequence[_LeftOut], shrink: bool, margin: float) -> Validation:
    """Each drive is scored with the weight and the band that the other drives choose."""
    weight = _supported_weight(left_out) if shrink else 1.0
    errors_v, coverages = [], []
    for drive in left_out:
        others = [other for other in left_out if other is not drive]
        theirs = _supported_weight(others) if shrink and weight else weight
        errors_v.append(np.interp([0.0, theirs], _WEIGHTS, drive.rmse_v))
        coverages.append(drive.coverage(theirs, _remainder(others, theirs, margin)))
    plain_v, corrected_v = np.mean(errors_v, axis=0).tolist()
    remainder = _remainder(left_out, weight, margin)
    return Validation(len(left_out), weight, remainder, plain_v, corrected_v, float(np.mean(coverages)))


def _supported_weight(left_out: Sequence[_LeftOut]) -> float:
    """The one that helps most on average, of those that harm no drive."""
    if np.mean([drive.rmse_v[0] for drive in left_out]) < _LEAST_ERROR_V:
        return 0.0
    ratios = np.array([drive.rmse_v / drive.rmse_v[0] for drive in left_out])
    harmless = np.where(ratios.max(axis=0) <= _MOST_HARM, ratios.mean(axis=0), np.inf)
    return float(_WEIGHTS[np.argmin(harmless)]) if harmless.min() <= 1 - _LEAST_GAIN else 0.0


def _remainder(left_out: Sequence[_LeftOut], weight: float, margin: float) -> Remainder:
    # Much of a drive's error lasts throughout it, so a few drives understate how large the next one's may be.
    margin *= np.sqrt(1 + 1 / len(left_out))
    return likeliest_remainder(
        margin * np.concatenate([drive.error_v - weight * drive.bias_v for drive in left_out]),
        np.concatenate([drive.std_v for drive in left_out]),
        np.vstack([drive.shapes for drive in left_out]),
        np.concatenate([np.full(len(drive.error_v), 1 / len(drive.error_v)) for drive in left_out]),
    )
