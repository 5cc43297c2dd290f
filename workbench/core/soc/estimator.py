"""The interface that every estimator shares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.interface import BiasModel, Learned
from workbench.core.bias.validation import Validations
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals, LastSample, intervals
from workbench.core.samples import Samples
from workbench.core.stopping import raise_if_stopped
from workbench.errors import WorkbenchError

# A long log goes in pieces: Ctrl+C cannot reach a compiled loop, and the history model holds dozens of numbers a row.
_PIECE_ROWS = 50_000


@dataclass(frozen=True)
class Setting:
    """A number that an estimator takes. The numerics know nothing of Param, so the models make theirs from this."""

    label: str
    unit: str  # as shown: the value times `shown_scale`
    help: str
    default: float
    bounds: tuple[float, float]
    shown_scale: float = 1.0
    slider: tuple[float, float] | None = None  # the useful range, on a logarithmic scale
    shown: bool = True  # a fitted coefficient gets no control
    is_switch: bool = False  # 1 is on and 0 off


def is_logarithmic(low: float, high: float) -> bool:
    """Whether a range is better stepped through by ratios."""
    return bool(low > 0 and high >= 10 * low)


def switch(label: str, help: str) -> Setting:
    return Setting(label, "", help, default=1.0, bounds=(0.0, 1.0), is_switch=True)


GUESS_ERROR_SETTING = Setting(
    "Error of the first guess",
    "points",
    "The standard deviation of the first guess.",
    default=0.3,
    bounds=(0.0, 10.0),
    shown_scale=100,
    slider=(1e-3, 1.0),
)


TRAINING_SOC_SETTING = Setting(
    "Error of the training SOC",
    "points",
    "A fit learns any error in its tests' starting SOC. The band is widened by this much for that.",
    default=0.0,
    bounds=(0.0, 1.0),
    shown_scale=100,
)


SEED_SETTING = Setting("Seed", "", "Of the random numbers.", default=0, bounds=(0, 2**32), shown=False)


@dataclass(frozen=True, eq=False)
class Training:
    """What an estimator is tuned on."""

    model: CellModel
    drives: Sequence[Drive]
    other_tests: Sequence[Drive] = ()  # with no drives, these show the size of the model's error
    learned: Learned | None = None
    model_without: Callable[[Drive], CellModel] | None = None  # for a model that was fitted to these tests
    fitted_to_drives: bool = False  # whether the circuit was

    def model_for(self, test: Drive) -> CellModel:
        """The model that did not see this test, where that is known."""
        return self.model if self.model_without is None else self.model_without(test)

    def bias_for(self, drive: int) -> BiasModel | None:
        """The bias model that did not see this drive, if there was another to learn from."""
        if self.learned is None:
            return None
        return self.learned.without[drive] if drive < len(self.learned.without) else self.learned.bias


@dataclass(frozen=True, eq=False)
class Estimate:
    soc: Array
    soc_low: Array | None = None  # the 95 % band
    soc_high: Array | None = None
    voltage_v: Array | None = None  # what the method expected to measure
    signals: Mapping[str, Array] | None = None  # of a method that runs on a clock, at each second
    health: Mapping[str, Array] | None = None  # of a method that also estimates the cell, at each sample
    inflation: Array | None = None  # of a method that watches its innovations: their variance over the expected

    @classmethod
    def joined(cls, pieces: Sequence["Estimate"]) -> "Estimate":
        def join(parts: list[Any]) -> Any:
            if isinstance(parts[0], Mapping):
                return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
            return None if any(part is None for part in parts) else np.concatenate(parts)

        return cls(*(join([getattr(piece, field.name) for piece in pieces]) for field in fields(cls)))


class DivergedError(WorkbenchError):
    """An estimate has left every possible SOC. In a search over settings, that only rules one out."""


class Reading(NamedTuple):
    soc: float
    soc_low: float | None
    soc_high: float | None


class Estimator(ABC):
    """Causal, and it keeps its state: feeding a recording whole, in pieces or sample by sample is all one."""

    name: ClassVar[str]  # as `method=` takes it
    label: ClassVar[str]
    bias_kind: ClassVar[str | None] = None  # the bias model that it needs
    any_bias: ClassVar[bool] = False  # it runs on whichever it is given, or on none
    isothermal: ClassVar[bool] = False  # it ignores temperature
    SETTINGS: ClassVar[Mapping[str, Setting]] = {}
    PUBLISHED: ClassVar[Mapping[str, float] | None] = None  # of a paper's method: the settings that the paper gives

    def __init__(self, model: CellModel, soc0: float, bias: BiasModel | None = None, **settings: float) -> None:
        if self.bias_kind is not None and bias is None:
            raise WorkbenchError(
                f"{self.label} needs the {self.bias_kind} bias model, which is learned from drive cycles. "
                "Fit the cell with a drive cycle, or use the method ekf."
            )
        self.bias = bias
        self.settings = self.checked(settings)
        self._last = LastSample()
        self._start(model, checked_soc(soc0, "The first guess"))

    @classmethod
    def checked(cls, settings: Mapping[str, float]) -> dict[str, float]:
        """These settings and the defaults of the others."""
        return checked_settings(cls.label, cls.SETTINGS, settings)

    @classmethod
    def bias_for(cls, model: CellModel, learned: Validations) -> str | None:
        """Which of the learned kinds of bias it runs on, unless told."""
        return cls.bias_kind

    @classmethod
    def tune(cls, training: Training) -> dict[str, float]:
        """The settings that suit a cell, from its training data."""
        return {}

    @classmethod
    def borrowed(cls, tuned: Mapping[str, float], bias: BiasModel | None) -> dict[str, float]:
        """What a method that is not tuned itself takes from the one that was tuned on its bias model."""
        return {}

    @classmethod
    def factor_grids(cls, size: int = 9) -> dict[str, Array]:
        """For each setting with a logarithmic range, values at even ratios."""
        return {name: np.geomspace(*one.slider, size) for name, one in cls.SETTINGS.items() if one.slider}

    def run(self, samples: Samples) -> Estimate:
        """Take in the next samples."""
        raise_if_stopped()
        if len(samples) > _PIECE_ROWS:
            starts = range(0, len(samples), _PIECE_ROWS)
            return Estimate.joined([self.run(samples[start : start + _PIECE_ROWS]) for start in starts])
        if len(samples) and samples.time_s[0] < self._last.time_s:
            raise WorkbenchError(
                f"Time went back from {self._last.time_s:g} s to {samples.time_s[0]:g} s. "
                "Start a new estimator for a new test."
            )
        steps = intervals(samples, self._last)
        self._last = steps.last
        found, error = self._advance(samples, steps), self.settings.get("training_soc_error")
        if not all(np.isfinite(part.sum()) for part in (found.soc, found.soc_low) if part is not None):
            raise DivergedError(
                f"{self.label} gave an estimate that is not a number. Check its settings, or fit the cell again."
            )
        if not error or found.soc_low is None or found.soc_high is None:
            return found
        below, above = np.hypot(found.soc - found.soc_low, error), np.hypot(found.soc_high - found.soc, error)
        return replace(found, soc_low=np.maximum(found.soc - below, 0), soc_high=np.minimum(found.soc + above, 1))

    def step(
        self,
        time_s: float,
        current_a: float,
        voltage_v: float,
        *,
        temperature_celsius: float | None = None,
        net_capacity_ah: float | None = None,
    ) -> Reading:
        """Take in one sample."""
        row = np.array([[time_s], [current_a], [voltage_v], [temperature_celsius], [net_capacity_ah]], dtype=float)
        if not np.isfinite(row[:3]).all():
            raise WorkbenchError("Time, current and voltage must be finite numbers. Skip a sample that lacks one.")
        if abs(row[3, 0] - 25) > 100:
            raise WorkbenchError(f"The temperature is in °C, from -75 to 125; not {temperature_celsius:g}.")
        found = self.run(Samples(*row))
        low, high = (None if edge is None else float(edge[0]) for edge in (found.soc_low, found.soc_high))
        return Reading(float(found.soc[0]), low, high)

    @abstractmethod
    def _start(self, model: CellModel, soc0: float) -> None: ...

    @abstractmethod
    def _advance(self, samples: Samples, steps: Intervals) -> Estimate: ...


Method = type[Estimator]


def checked_settings(label: str, known: Mapping[str, Setting], settings: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(settings, Mapping):
        raise WorkbenchError(f"Give the settings of {label} as a dict of names and numbers, not {settings!r}.")
    for name, value in settings.items():
        if name not in known:
            raise WorkbenchError(f"{label} has no setting {name!r}. Its settings are: {', '.join(known) or 'none'}.")
        low, high = known[name].bounds
        if not (isinstance(value, int | float | np.number) and low <= value <= high):
            raise WorkbenchError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")
        if known[name].is_switch and value not in (0, 1):
            raise WorkbenchError(f"{name} is a switch: give 1 for on or 0 for off, not {value!r}.")
    return {name: float(settings.get(name, setting.default)) for name, setting in known.items()}


def checked_soc(soc: float, what: str) -> float:
    if not (isinstance(soc, int | float | np.number) and 0 <= soc <= 1):
        raise WorkbenchError(f"{what} must be a fraction from 0 to 1 (0.8 for 80 %), not {soc!r}.")
    return float(soc)
