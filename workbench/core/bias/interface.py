"""What every bias model offers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.arrays import Array, frozen
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import low_passed
from workbench.core.charge import intervals
from workbench.core.samples import Samples
from workbench.errors import FitError, WorkbenchError


@dataclass(frozen=True)
class Quantity:
    label: str
    unit: str  # as shown: the value times `shown_scale`
    shown_scale: float = 1.0
    tau_s: float = 0.0  # for a low-passed current


INPUTS = {
    "previous_bias_v": Quantity("Previous bias", "mV", 1000),
    "current_a": Quantity("Current", "A"),
    "soc": Quantity("SOC", "%", 100),
    "temperature_celsius": Quantity("Temperature", "°C"),
    "current_15s_a": Quantity("Current over 15 s", "A", tau_s=15.0),
    "current_250s_a": Quantity("Current over 250 s", "A", tau_s=250.0),
}
PAPER_INPUTS = ("previous_bias_v", "current_a", "soc")
LOAD_INPUTS = ("current_a", "soc", "current_15s_a", "current_250s_a")


class Predictor(Protocol):
    """Bias is the measured voltage less the circuit's."""

    @property
    def inputs(self) -> tuple[str, ...]: ...

    @property
    def seen(self) -> Array:
        """A few hundred of the training points: one row each, one column for each input."""

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of the bias at rows of inputs. The latter may be NaN."""


class BiasModel(Predictor, Protocol):
    def free_run(self, model: CellModel, samples: Samples, start_soc: float) -> Array:
        """The corrected voltage, from rest. The measured voltage is not used."""


@runtime_checkable
class Shrinkable(Protocol):
    def shrunk(self, weight: float) -> Self:
        """With its correction times `weight`, and its own deviation as it was."""


@dataclass(frozen=True)
class BiasSettings:
    inputs: tuple[str, ...] | None = None  # None: the model's own choice
    gp_mean: str | None = None  # None: zero, or as published the polynomial
    length_scale: float | None = None  # these two replace what a Gaussian process learns by marginal likelihood
    noise_v: float | None = None
    as_published: bool = False  # the paper's inputs and mean, and the whole correction whatever left-out drives say

    @property
    def mean(self) -> str:
        return self.gp_mean or ("polynomial" if self.as_published else "zero")

    def __post_init__(self) -> None:
        if self.mean not in ("polynomial", "zero"):
            raise FitError(f"The Gaussian process's mean is 'polynomial' or 'zero', not {self.gp_mean!r}.")
        for name, value in (("length_scale", self.length_scale), ("noise_v", self.noise_v)):
            if value is not None and not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
                raise FitError(f"{name} must be a number above 0, not {value!r}. Leave it out to have it learned.")
        if self.inputs is not None and not (self.inputs and set(self.inputs) <= INPUTS.keys()):
            raise FitError(
                f"Choose one or more inputs from {', '.join(INPUTS)}; not {', '.join(self.inputs) or 'none'}."
            )


@dataclass(frozen=True, eq=False)
class Learned:
    """A bias model and, to tune an estimator on, one for each training drive that did not see that drive."""

    bias: BiasModel
    without: Sequence[BiasModel]  # empty with a single drive


@dataclass(frozen=True)
class Conditions:
    """What the training drives covered."""

    soc: tuple[float, float]
    current_a: tuple[float, float]
    temperature_celsius: tuple[float, float] | None

    @classmethod
    def of(cls, drives: Sequence[Drive]) -> "Conditions":
        def extent(columns: Sequence[Array]) -> tuple[float, float]:
            return float(np.nanmin(np.concatenate(columns))), float(np.nanmax(np.concatenate(columns)))

        temperatures = [drive.samples.temperature_celsius for drive in drives]
        known = [values for values in temperatures if values is not None]
        return cls(
            extent([drive.soc for drive in drives]),
            extent([drive.samples.current_a for drive in drives]),
            extent(known) if len(known) == len(drives) else None,
        )


def input_table(drive: Drive, names: Sequence[str], bias_v: Array) -> Array:
    """A row for each sample. `bias_v` is needed only for the previous bias."""
    samples = drive.samples
    columns = {
        "previous_bias_v": np.r_[bias_v[0], bias_v[:-1]],
        "current_a": samples.current_a,
        "soc": drive.soc,
        "temperature_celsius": samples.temperature_or_nan,
    }
    dt, current = intervals(samples).dt_s, frozen(samples.current_a[:, None])
    return np.column_stack([columns[n] if n in columns else low_passed(dt, current, INPUTS[n].tau_s) for n in names])


def sample_of(points: Array, count: int = 400) -> Array:
    """Seeded, and not evenly spaced: a stride could fall in step with a repeating drive."""
    return points[np.sort(np.random.default_rng(0).permutation(len(points))[:count])]


def rows_at(bias: Predictor, given: Mapping[str, ArrayLike]) -> Array:
    """Rows of inputs from broadcast values. An input that is not given takes its median over the training data."""
    usual = dict(zip(bias.inputs, np.median(bias.seen, axis=0), strict=True))
    try:
        return np.stack(
            np.broadcast_arrays(*(np.asarray(given.get(name, usual[name]), float) for name in bias.inputs)), -1
        )
    except (ValueError, TypeError) as error:
        raise WorkbenchError("Give each input as one number, or as lists of numbers that are equally long.") from error
