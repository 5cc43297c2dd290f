"""The bias models of Xi et al. (2019) section III: a quadratic, or a Gaussian process about one or about zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from workbench.core.arrays import Array, frozen, rms
from workbench.core.bias import recursion
from workbench.core.bias.gaussian_process import GaussianProcess, conditioned, fit_gp
from workbench.core.bias.interface import INPUTS, LOAD_INPUTS, PAPER_INPUTS, BiasSettings, Learned, sample_of
from workbench.core.bias.polynomial import Quadratic, fit_quadratic
from workbench.core.bias.recursion import Recursion
from workbench.core.bias.series import Series
from workbench.core.bias.training_data import TrainingData, with_temperature
from workbench.core.cell.drive import Drive
from workbench.core.cell.dynamics import sample_at
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate
from workbench.core.charge import Load, load_of
from workbench.core.jit import compiled
from workbench.core.progress import Progress
from workbench.core.samples import Samples

# The bias is nearly straight in the load, and bends along SOC as the OCV does. So in a process over the load, SOC
# has a length scale this many times shorter than the other inputs have.
_SOC_STRETCH = 8.0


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
        """As in a run, the mean is held within what training saw. The deviation goes on growing beyond that."""
        held = (np.clip(points, *self.input_range) - self.centre) / self.scale
        mean = np.clip(self.quadratic(held) + (self.process.mean(held) if self.process else 0), *self.bias_range_v)
        if self.process is None:
            return mean, np.full(len(points), self.residual_std_v)
        return mean, self.process.std((points - self.centre) / self.scale)

    def shrunk(self, weight: float) -> "RegressionBias":
        """The previous bias is its own prediction, so as an input that shrinks too."""
        factors = np.where(np.array(self.inputs) == "previous_bias_v", weight or 1.0, 1.0)
        return replace(
            self,
            seen=self.seen * factors,
            centre=self.centre * factors,
            scale=self.scale * factors,
            input_range=self.input_range * factors,
            bias_range_v=(weight * self.bias_range_v[0], weight * self.bias_range_v[1]),
            quadratic=Quadratic(weight * self.quadratic.coefficients),
            process=self.process and replace(self.process, weights=weight * self.process.weights),
        )

    @property
    def coefficients(self) -> dict[str, float]:
        """The quadratic's, by term, in the inputs' own units."""
        to_scaled = np.diag(np.r_[1.0, 1 / self.scale])
        to_scaled[1:, 0] = -self.centre / self.scale
        matrix, names = to_scaled.T @ self.quadratic.coefficients @ to_scaled, ("", *self.inputs)
        terms = {}
        for row, column in zip(*np.triu_indices(len(names)), strict=True):
            name = " * ".join(filter(None, (names[row], names[column]))) or "constant"
            terms[name] = float(matrix[row, column] * (1 if row == column else 2))
        return terms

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
    return Learned(_mean_of(data, None), data.for_each_drive([_mean_of(data, fold) for fold in data.folds]))


def learn_gp(model: CellModel, drives: Sequence[Drive], settings: BiasSettings, progress: Progress) -> Learned:
    usual = PAPER_INPUTS if settings.as_published else LOAD_INPUTS
    data = TrainingData(model, drives, settings.inputs or with_temperature(usual, drives))
    mean = _process_mean(data, None, settings)
    return gp_like(fit_gp(_left_by(mean, data, None), progress=progress), data, settings)


def gp_like(process: GaussianProcess, data: TrainingData, settings: BiasSettings) -> Learned:
    """With the inducing points of another process, and those of its hyperparameters that the settings leave open."""
    length_scale, noise_std = settings.length_scale or process.length_scale, settings.noise_v or process.noise_std
    process = replace(process, length_scale=length_scale, noise_std=noise_std)

    def learned(leaving_out: int | None) -> RegressionBias:
        mean = _process_mean(data, leaving_out, settings)
        return replace(mean, process=conditioned(process, _left_by(mean, data, leaving_out)))

    return Learned(learned(None), data.for_each_drive([learned(fold) for fold in data.folds]))


def _process_mean(data: TrainingData, leaving_out: int | None, settings: BiasSettings) -> RegressionBias:
    stretch = 1.0 if data.is_recursive else _SOC_STRETCH
    return _mean_of(data, leaving_out, is_zero=settings.mean == "zero", soc_stretch=stretch)


def _mean_of(
    data: TrainingData, leaving_out: int | None, is_zero: bool = False, soc_stretch: float = 1.0
) -> RegressionBias:
    points, bias_v = data.rows(leaving_out)
    scale = data.scale / np.where(np.array(data.inputs) == "soc", soc_stretch, 1.0)
    scaled = (points - data.centre) / scale
    quadratic = Quadratic(np.zeros((len(data.inputs) + 1,) * 2)) if is_zero else fit_quadratic(scaled, bias_v)
    return RegressionBias(
        inputs=data.inputs,
        seen=sample_of(points),
        centre=data.centre,
        scale=scale,
        input_range=np.array([points.min(axis=0), points.max(axis=0)]),
        bias_range_v=(float(bias_v.min()), float(bias_v.max())),
        period_s=data.period_s,
        quadratic=quadratic,
        process=None,
        residual_std_v=rms(bias_v - quadratic(scaled)),
    )


def _left_by(mean: RegressionBias, data: TrainingData, leaving_out: int | None) -> list[Series]:
    """What the quadratic leaves for a Gaussian process to learn, at standardised inputs."""
    left = []
    for series in data.series(leaving_out):
        scaled = (series.points - mean.centre) / mean.scale
        left.append(Series(scaled, series.values - mean.quadratic(scaled), series.blocks))
    return left


@compiled
def _run(bias: Recursion, memory: Array, scratch: Array, load: Load, soc: Array) -> Array:
    values = np.empty(len(soc))
    for k in range(len(soc)):
        values[k], _ = recursion.advance(bias, memory, scratch, sample_at(load, k), soc[k])
    return values
