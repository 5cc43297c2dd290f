"""The samples that a regression learns the bias from."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.bias.history_noise import load_factor
from workbench.core.bias.interface import Conditions, input_table
from workbench.core.bias.load_history import ACTIVITY_S
from workbench.core.bias.series import Blocks, Series
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import low_passed, simulate
from workbench.core.charge import intervals
from workbench.errors import FitError

Fitted = TypeVar("Fitted")

_SEVERAL_TEMPERATURES_K = 8.0  # self-heating alone stays under this
_MOST_FOLDS = 6  # more drives are left out in groups, so that the time grows only as the data does
_FEWEST_ROWS = 30


class TrainingData:
    """The inputs and the bias at each usable sample, in folds of whole drives.

    The knee is left out: there the residual is an error along the SOC axis, which no other drive repeats.
    """

    def __init__(self, model: CellModel, drives: Sequence[Drive], inputs: tuple[str, ...]) -> None:
        if "temperature_celsius" in inputs and Conditions.of(drives).temperature_celsius is None:
            raise FitError("Temperature can be an input only if every training drive has it. Leave it out.")
        self.inputs = tuple(dict.fromkeys(inputs))
        self.is_recursive = "previous_bias_v" in self.inputs
        dt = np.concatenate([intervals(drive.samples).dt_s for drive in drives])
        self.period_s = float(np.median(dt[dt > 0]))
        self._drive_folds = [k % _MOST_FOLDS for k in range(len(drives))]
        every = zip(self._drive_folds, (self._series_of(model, drive) for drive in drives), strict=True)
        self._series = [(fold, series) for fold, series in every if series is not None]
        if sum(len(series.values) for _, series in self._series) < _FEWEST_ROWS:
            raise FitError("The drive cycles hold too few evenly spaced samples to learn a bias from.")
        self.folds = range(min(len(drives), _MOST_FOLDS) if len({fold for fold, _ in self._series}) > 1 else 0)
        points = self.rows(None)[0]
        self.centre = points.mean(axis=0)
        # An input that hardly varied must not be stretched until its noise looks like signal.
        least = {"previous_bias_v": 1e-4, "soc": 0.01, "temperature_celsius": 1.0}
        self.scale = np.maximum(points.std(axis=0), [least.get(name, model.capacity_ah / 50) for name in self.inputs])

    def series(self, leaving_out: int | None) -> list[Series]:
        return [series for fold, series in self._series if fold != leaving_out]

    def rows(self, leaving_out: int | None) -> tuple[Array, Array]:
        """The inputs, and the bias."""
        series = self.series(leaving_out)
        return np.vstack([one.points for one in series]), np.concatenate([one.values for one in series])

    def for_each_drive(self, by_fold: Sequence[Fitted]) -> list[Fitted]:
        return [by_fold[fold] for fold in self._drive_folds] if by_fold else []

    def _series_of(self, model: CellModel, drive: Drive) -> Series | None:
        samples, dt = drive.samples, intervals(drive.samples).dt_s
        bias_v = samples.voltage_v - simulate(model, samples, drive.start_soc).voltage_v
        points = input_table(drive, self.inputs, bias_v)
        usable = drive.above_the_knee & np.isfinite(points).all(axis=1)
        if self.is_recursive:
            usable &= np.abs(dt / self.period_s - 1) <= 0.5
        if not usable.any():
            return None
        if self.is_recursive:  # the previous bias carries the correlation in time
            return Series(points[usable], bias_v[usable])
        squares = frozen((samples.current_a[:, None] / model.capacity_ah) ** 2)
        noise_factor = load_factor(np.sqrt(low_passed(dt, squares, ACTIVITY_S)[:, 0]))
        return Series(points[usable], bias_v[usable], Blocks.along(samples.time_s[usable], noise_factor[usable]))


def with_temperature(inputs: tuple[str, ...], drives: Sequence[Drive]) -> tuple[str, ...]:
    several = np.ptp([drive.samples.working_celsius for drive in drives]) >= _SEVERAL_TEMPERATURES_K
    return (*inputs, "temperature_celsius") if several else inputs
