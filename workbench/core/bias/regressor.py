"""A scikit-learn regressor as a bias model."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.bias.interface import INPUTS, LOAD_INPUTS, BiasSettings, Learned, sample_of
from workbench.core.bias.tabled import NO_TABLE, Tabled, Tracker
from workbench.core.bias.training_data import TrainingData, with_temperature
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import low_passed, simulate
from workbench.core.charge import Intervals, intervals
from workbench.core.progress import Progress
from workbench.core.regression import Regression, Regressor, regressor_name
from workbench.core.samples import Samples
from workbench.errors import FitError

_SOC_GRID = np.linspace(0, 1, 21)
_CURVES: WeakKeyDictionary[Samples, WeakKeyDictionary["RegressorBias", Array]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class RegressorBias:
    """Along a recording, its inputs are held within their range in training."""

    inputs: tuple[str, ...]
    seen: Array
    input_range: Array  # rows: lowest and highest
    regression: Regression

    def __post_init__(self) -> None:
        counts = {len(self.inputs), self.seen.shape[-1], self.input_range.shape[-1], len(self.regression.centre) - 1}
        known = INPUTS.keys() - {"previous_bias_v"}
        if len(counts) > 1 or self.input_range.shape[:-1] != (2,) or not set(self.inputs) <= known:
            raise ValueError("the tables of a bias model do not match its inputs")

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.regression.mean(points), self.regression.std(points)

    def free_run(self, model: CellModel, samples: Samples, start_soc: float) -> Array:
        run = simulate(model, samples, start_soc)
        return run.voltage_v + self._at(self._load(samples, intervals(samples), {}), run.soc)

    def tracker(self) -> Tracker:
        """The filters cannot call Python, so they are given each sample's bias as a curve over SOC."""
        filters: dict[str, float] = {}

        def track(samples: Samples, steps: Intervals) -> Tabled:
            if not len(samples):
                return NO_TABLE
            # Tuning runs the same samples from their start many times over.
            known = WeakKeyDictionary() if filters else _CURVES.setdefault(samples, WeakKeyDictionary())
            load = self._load(samples, steps, filters)
            if self not in known:
                known[self] = frozen([self._at(load, soc) for soc in _SOC_GRID])
            return Tabled(
                known[self], np.arange(len(samples)), np.zeros(1, np.intp), frozen(np.ones((len(samples), 1)))
            )

        return track

    def _load(self, samples: Samples, steps: Intervals, filters: dict[str, float]) -> dict[str, Array]:
        """Every input but SOC. `filters` holds the low-passed currents between the pieces of a recording."""
        columns = {"current_a": samples.current_a, "temperature_celsius": samples.temperature_or_nan}
        for name, quantity in INPUTS.items():
            if quantity.tau_s:
                remainder = filters.get(name, 0.0) * np.exp(-np.cumsum(steps.dt_s) / quantity.tau_s)
                from_zero = low_passed(steps.dt_s, frozen(samples.current_a[:, None]), quantity.tau_s)[:, 0]
                columns[name] = from_zero + remainder
                filters[name] = float(columns[name][-1])
        return columns

    def _at(self, load: dict[str, Array], soc: Array | float) -> Array:
        columns = load | {"soc": np.broadcast_to(soc, load["current_a"].shape)}
        points = np.column_stack([columns[name] for name in self.inputs])
        points = np.where(np.isnan(points), self.regression.centre[:-1], points)
        return self.regression.mean(np.clip(points, *self.input_range))


def learn_regressor(
    regressor: Regressor, model: CellModel, drives: Sequence[Drive], settings: BiasSettings, progress: Progress
) -> Learned:
    if "previous_bias_v" in (settings.inputs or ()):
        raise FitError(
            "A scikit-learn model cannot take previous_bias_v, which needs a call for every sample. Use current_15s_a "
            "and current_250s_a for the load's history."
        )
    data = TrainingData(model, drives, settings.inputs or with_temperature(LOAD_INPUTS, drives))

    def fit(leaving_out: int | None, done: float) -> RegressorBias:
        progress(done, f"Training {regressor_name(regressor)}")
        points, bias_v = data.rows(leaving_out)
        input_range = np.array([points.min(axis=0), points.max(axis=0)])
        regression = Regression.trained(regressor, points, bias_v, data.scale)
        return RegressorBias(data.inputs, sample_of(points), input_range, regression)

    whole = fit(None, 0.0)
    return Learned(whole, data.for_each_drive([fit(k, (k + 1) / (len(data.folds) + 1)) for k in data.folds]))
