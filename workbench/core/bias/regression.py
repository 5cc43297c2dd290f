"""The bias models of Xi et al. (2019) section III: a quadratic, or a Gaussian process about one or about zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from workbench.core.arrays import Array, frozen, rms
from workbench.core.bias import recursion
from workbench.core.bias.gaussian_process import GaussianProcess, conditioned, fit_gp
from workbench.core.bias.interface import INPUTS, BiasSettings, Conditions, Learned, sample_of
from workbench.core.bias.polynomial import Quadratic, fit_quadratic
from workbench.core.bias.recursion import Recursion
from workbench.core.cell.drive import Drive
from workbench.core.cell.dynamics import sample_at
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import low_passed, simulate
from workbench.core.charge import Load, intervals, load_of
from workbench.core.jit import compiled
from workbench.core.parallel import results_of
from workbench.core.progress import Progress, silent
from workbench.core.samples import Samples
from workbench.errors import FitError

Fitted = TypeVar("Fitted")

PAPER_INPUTS = ("previous_bias_v", "current_a", "soc")
LOAD_INPUTS = ("current_a", "soc", "current_15s_a", "current_250s_a")
_SEVERAL_TEMPERATURES_K = 8.0  # self-heating alone stays under this
_MOST_FOLDS = 6  # more drives are left out in groups, so that the time grows only as the data does


@dataclass(frozen=True, eq=False)
class RegressionBias:
    """The regressions work on inputs less `centre` over `scale`, so that one length scale can serve them all."""

    inputs: tuple[str, ...]
    seen: Array
    centre: Array
    scale: Array
    input_range: Array  # rows: lowest and highest
    bias_range_v: tuple[float, float]
    period_s: float
    quadratic: Quadratic
    process: GaussianProcess | None
    residual_std_v: float

    def __post_init__(self) -> None:
        count = len(self.inputs)
        shapes = (self.centre.shape, self.scale.shape, self.input_range.shape, self.quadratic.coefficients.shape)
        sound = shapes == ((count,), (count,), (2, count), (count + 1, count + 1)) and self.seen.shape[1:] == (count,)
        if self.process is not None:
            sound &= self.process.inducing.shape == (len(self.process.weights), count) and self.process.length_scale > 0
        if not (sound and set(self.inputs) <= INPUTS.keys() and self.period_s > 0 and (self.scale > 0).all()):
            raise ValueError("the tables of a bias model do not match its inputs")

    def predict(self, points: Array) -> tuple[Array, Array]:
        scaled = (points - self.centre) / self.scale
        if self.process is None:
            return self.quadratic(scaled), np.full(len(points), self.residual_std_v)
        return self.quadratic(scaled) + self.process.mean(scaled), self.process.std(scaled)

    def gradient(self, points: Array) -> Array:
        scaled = (points - self.centre) / self.scale
        return (self.quadratic.gradient(scaled) + (self.process.gradient(scaled) if self.process else 0)) / self.scale

    def free_run(self, model: CellModel, samples: Samples, start_soc: float) -> Array:
        run, bias = simulate(model, samples, start_soc), self.laid_out
        memory, scratch = recursion.initial_memory(bias), recursion.new_scratch(bias)
        return run.voltage_v + _run(bias, memory, scratch, load_of(samples), run.soc)

    @cached_property
    def laid_out(self) -> Recursion:
        process = self.process
        return Recursion(
            np.array([list(INPUTS).index(name) for name in self.inputs], dtype=np.intp),
            frozen(np.vstack([self.centre, 1 / self.scale, self.input_range])),
            frozen(self.quadratic.coefficients),
            frozen(process.inducing.T) if process else recursion.NO_BIAS.inducing,
            frozen(process.weights if process else []),
            1 / process.length_scale if process else 1.0,
            float(self.period_s),
            (float(self.bias_range_v[0]), float(self.bias_range_v[1])),
        )


def learn_polynomial(model: CellModel, drives: Sequence[Drive], settings: BiasSettings, progress: Progress) -> Learned:
    progress(0.0, "Fitting the polynomial")
    data = TrainingData(model, drives, settings.inputs or with_temperature(PAPER_INPUTS, drives))
    return Learned(data.fit(None), data.for_each_drive([data.fit(k) for k in data.folds]))


def learn_gp(model: CellModel, drives: Sequence[Drive], settings: BiasSettings, progress: Progress) -> Learned:
    """Unless told which inputs, it takes the paper's or low-passed currents, whichever runs free better unseen.

    With a measured previous bias as an input, a process can fit each step well and still drift on its own predictions.
    """
    if settings.gp_mean not in ("polynomial", "zero"):
        raise FitError(f"The Gaussian process's mean is 'polynomial' or 'zero', not {settings.gp_mean!r}.")
    usual = (LOAD_INPUTS, PAPER_INPUTS) if len(drives) > 1 else (LOAD_INPUTS,)
    choices = [settings.inputs] if settings.inputs else [with_temperature(inputs, drives) for inputs in usual]

    def learned_on(inputs: tuple[str, ...]) -> Learned:
        data, zero_mean = TrainingData(model, drives, inputs), settings.gp_mean == "zero"
        whole = data.fit(None, zero_mean)
        rows = data.left_by(whole, None)
        process = fit_gp(*rows, progress=progress if inputs == choices[0] else silent)
        if settings.length_scale or settings.noise_v:
            process = conditioned(process, *rows, settings.length_scale, settings.noise_v)
        folds = ((k, data.fit(k, zero_mean)) for k in data.folds)
        without = [replace(mean, process=conditioned(process, *data.left_by(mean, k))) for k, mean in folds]
        return Learned(replace(whole, process=process), data.for_each_drive(without))

    found = list(results_of([partial(learned_on, inputs) for inputs in choices]))

    def unseen_error(learned: Learned) -> float:
        runs = (
            (drive, bias.free_run(model, drive.samples, drive.start_soc))
            for drive, bias in zip(drives, learned.without, strict=False)
        )
        return sum(float(np.mean(np.abs(drive.samples.voltage_v - voltage))) for drive, voltage in runs)

    return found[0] if len(found) == 1 else min(found, key=unseen_error)


def input_table(drive: Drive, names: Sequence[str], bias_v: Array) -> Array:
    samples = drive.samples
    columns = {
        "previous_bias_v": np.r_[bias_v[0], bias_v[:-1]],
        "current_a": samples.current_a,
        "soc": drive.soc,
        "temperature_celsius": samples.temperature_or_nan,
    }
    dt, current = intervals(samples).dt_s, frozen(samples.current_a[:, None])
    return np.column_stack([columns[n] if n in columns else low_passed(dt, current, INPUTS[n].tau_s) for n in names])


class TrainingData:
    """The inputs and the bias at each usable sample, in folds of whole drives."""

    def __init__(self, model: CellModel, drives: Sequence[Drive], inputs: tuple[str, ...]) -> None:
        if "temperature_celsius" in inputs and Conditions.of(drives).temperature_celsius is None:
            raise FitError("Temperature can be an input only if every training drive has it. Leave it out.")
        self.inputs = tuple(dict.fromkeys(inputs))
        biases = [
            drive.samples.voltage_v - simulate(model, drive.samples, drive.start_soc).voltage_v for drive in drives
        ]
        points = np.vstack([input_table(drive, self.inputs, bias) for drive, bias in zip(drives, biases, strict=True)])
        dt = np.concatenate([intervals(drive.samples).dt_s for drive in drives])
        self.period_s = float(np.median(dt[dt > 0]))
        regular = (np.abs(dt / self.period_s - 1) <= 0.5) | ("previous_bias_v" not in self.inputs)
        usable = regular & np.isfinite(points).all(axis=1)
        if usable.sum() < 30:
            raise FitError("The drive cycles hold too few evenly spaced samples to learn a bias from.")
        self.points, self.bias_v = points[usable], np.concatenate(biases)[usable]
        self._drive_folds = np.arange(len(drives)) % _MOST_FOLDS
        self.fold = np.repeat(self._drive_folds, [len(bias) for bias in biases])[usable]
        self.folds = range(min(len(drives), _MOST_FOLDS) if len(np.unique(self.fold)) > 1 else 0)
        self.centre = self.points.mean(axis=0)
        # An input that hardly varied must not be stretched until its noise looks like signal.
        least = {"previous_bias_v": 1e-4, "soc": 0.01, "temperature_celsius": 1.0}
        self.scale = np.maximum(self.points.std(axis=0), [least.get(n, model.capacity_ah / 50) for n in self.inputs])

    def fit(self, leaving_out: int | None, zero_mean: bool = False) -> RegressionBias:
        points, bias = self.points[self.fold != leaving_out], self.bias_v[self.fold != leaving_out]
        scaled = (points - self.centre) / self.scale
        quadratic = Quadratic(np.zeros((len(self.inputs) + 1,) * 2)) if zero_mean else fit_quadratic(scaled, bias)
        return RegressionBias(
            self.inputs,
            sample_of(points),
            self.centre,
            self.scale,
            np.array([points.min(axis=0), points.max(axis=0)]),
            (float(bias.min()), float(bias.max())),
            self.period_s,
            quadratic,
            None,
            rms(bias - quadratic(scaled)),
        )

    def for_each_drive(self, by_fold: Sequence[Fitted]) -> list[Fitted]:
        return [by_fold[fold] for fold in self._drive_folds.tolist()] if by_fold else []

    def left_by(self, mean: RegressionBias, leaving_out: int | None) -> tuple[Array, Array]:
        """What the quadratic leaves for a Gaussian process to learn, at standardised inputs."""
        scaled = (self.points[self.fold != leaving_out] - mean.centre) / mean.scale
        return scaled, self.bias_v[self.fold != leaving_out] - mean.quadratic(scaled)


def with_temperature(inputs: tuple[str, ...], drives: Sequence[Drive]) -> tuple[str, ...]:
    several = np.ptp([drive.samples.working_celsius for drive in drives]) >= _SEVERAL_TEMPERATURES_K
    return (*inputs, "temperature_celsius") if several else inputs


@compiled
def _run(bias: Recursion, memory: Array, scratch: Array, load: Load, soc: Array) -> Array:
    values = np.empty(len(soc))
    for k in range(len(soc)):
        values[k], _ = recursion.advance(bias, memory, scratch, sample_at(load, k), soc[k])
    return values
