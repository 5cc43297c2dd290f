"""SOC as a distribution, as in Xi et al. (2014) section 3.6: the corrected filter on draws of what is unsure."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from workbench.core.arrays import Array, Indices
from workbench.core.cell.model import CellModel
from workbench.core.parallel import results_of
from workbench.core.population.learning import PopulationModel
from workbench.core.population.mean_cell import scaled
from workbench.core.population.response_surface import ResponseSurface
from workbench.core.progress import Progress, part_of, silent
from workbench.core.samples import Samples
from workbench.core.soc.estimator import SEED_SETTING, Estimate, Estimator, Setting

SOURCES = {"sensors": "Sensors", "parameters": "Parameters", "bias": "Model bias", "guess": "First guess"}
SHARES = np.array([0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975])  # the quantiles of the fan
SETTINGS = {
    "runs": Setting("Runs", "", "More give a steadier band.", 400, (20, 100_000), slider=(50, 2000)),
    "voltage_sensor_v": Setting(
        "Voltage sensor", "mV", "The standard deviation of its offset, and of its noise.", 0.001, (0, 0.02), 1000
    ),
    "current_sensor_c": Setting(
        "Current sensor", "% of 1C", "The standard deviation of its offset, and of its noise.", 0.001, (0, 0.02), 100
    ),
    "seed": SEED_SETTING,
}
_CHUNK_SAMPLES = 200_000
_EVERY_ROW = 1000


@dataclass(frozen=True, eq=False)
class Fan:
    """The runs' quantiles, beside the filter with no correction and any reference."""

    time_s: Array
    quantiles: Array  # `SHARES` × samples
    uncorrected: Array
    reference: Array | None
    settled: int  # the first row after the settling time


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some of the runs, with all that they need. Each run has its own seed, so how they are shared out is all one."""

    method: type[Estimator]
    settings: Mapping[str, float]
    model: CellModel
    surface: ResponseSurface
    samples: Samples
    rows: Indices
    usual: Array  # the mean cell's parameters
    bias_std_v: Array | None
    sensors: tuple[float, float] | None  # volts and amperes
    seed: int
    runs: range
    values: Array  # runs × parameters
    guesses: Array
    lasting_biases: Array  # in standard deviations

    def __call__(self) -> NDArray[np.float32]:
        """Runs × rows of SOC."""
        found = np.empty((len(self.runs), len(self.rows)), np.float32)
        for k, values in enumerate(self.values):
            model = self.model if np.array_equal(values, self.usual) else scaled(self.model, values, self.usual)
            estimator = self.method(model, self.guesses[k], self.surface, **self.settings)
            found[k] = estimator.run(self._sensed(k)).soc[self.rows]
        return found

    def _sensed(self, k: int) -> Samples:
        """A drawn bias is taken off the voltage, which to the filter is the same as adding it to the model."""
        samples, surface = self.samples, self.surface
        voltage, current, counter = samples.voltage_v, samples.current_a, samples.counter_ah
        elapsed_s = samples.time_s - samples.time_s[0]

        def draws(stream: int, count: int) -> tuple[float, NDArray[np.float32]]:
            random = np.random.default_rng([self.seed, self.runs[k], stream])
            return random.standard_normal(), random.standard_normal(count, np.float32)

        if self.bias_std_v is not None:
            spell = (elapsed_s / (2 * surface.memory_s)).astype(np.intp)
            lasting, (_, passing) = self.lasting_biases[k], draws(0, min(spell[-1] + 1, 2**20))
            share = surface.lasting_share
            error = np.sqrt(share) * lasting + np.sqrt(1 - share) * passing.take(spell, mode="wrap")
            voltage = voltage - self.bias_std_v * error
        if self.sensors is not None:
            volts, amperes = self.sensors
            (offset_v, noise_v), (offset_a, noise_a) = draws(1, len(samples)), draws(2, len(samples))
            voltage, current = voltage + volts * (offset_v + noise_v), current + amperes * (offset_a + noise_a)
            counter = None if counter is None else counter + amperes * offset_a / 3600 * elapsed_s
        return replace(samples, voltage_v=voltage, current_a=current, counter_ah=counter)


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    population: PopulationModel
    samples: Samples
    soc0: float
    method: type[Estimator]
    filter_settings: Mapping[str, float]
    settings: Mapping[str, float]  # of `SETTINGS`
    workers: int | None = None
    scheduler: str | None = None

    @cached_property
    def nominal(self) -> Estimate:
        """The one run with nothing drawn."""
        model, surface = self.population.model, self.population.surface
        return self.method(model, self.soc0, surface, **self.filter_settings).run(self.samples)

    @cached_property
    def rows(self) -> Indices:
        """Where the runs are compared. They part fastest at the start, and a long recording must fit in memory."""
        rows = [0]
        while (following := rows[-1] + 1 + rows[-1] // _EVERY_ROW) < len(self.samples):
            rows.append(following)
        return np.array(rows, np.intp)

    def chunks(self, sources: Collection[str]) -> list[Chunk]:
        population, runs, seed = self.population, round(self.settings["runs"]), int(self.settings["seed"])
        cells, guessing, biasing = np.random.default_rng(seed).spawn(3)
        values, lasting = population.variability.draw(cells, runs), population.variability.standard_draws(biasing, runs)
        off = scipy.special.ndtri(
            (guessing.permutation(runs) + 0.5) / runs
        )  # even shares of a normal: chance would decide the band
        guesses = np.clip(self.soc0 + self.filter_settings["soc0_error"] * off, 0, 1)
        if "parameters" not in sources:
            values[:] = population.variability.mean
        if "guess" not in sources:
            guesses[:] = self.soc0
        sensors = (self.settings["voltage_sensor_v"], self.settings["current_sensor_c"] * population.model.capacity_ah)
        shared = (self.method, self.filter_settings, population.model, population.surface, self.samples, self.rows)
        bias_std_v = population.surface.along(self.samples, self.nominal.soc)[1] if "bias" in sources else None
        errors = (bias_std_v, sensors if "sensors" in sources else None)
        size = min(max(_CHUNK_SAMPLES // len(self.samples), 1), 25)
        parts = (slice(start, start + size) for start in range(0, runs, size))
        usual = population.variability.mean
        return [
            Chunk(*shared, usual, *errors, seed, range(runs)[part], values[part], guesses[part], lasting[part])
            for part in parts
        ]

    def fan(self, sources: Collection[str] = tuple(SOURCES), progress: Progress = silent) -> Array:
        """`SHARES` × samples. Between `rows` each quantile keeps its last distance from the nominal run.

        That run stands in for the median, which would only add the draws' own noise to it.
        """
        chunks, found = self.chunks(sources), []
        for k, socs in enumerate(results_of(chunks, self.workers, self.scheduler)):
            progress((k + 1) / len(chunks), "Running the Monte Carlo")
            found.append(socs)
        ordered = np.sort(np.vstack(found).T.copy(), axis=1)
        apart = ordered[:, np.round(SHARES * (ordered.shape[1] - 1)).astype(np.intp)].T - self.nominal.soc[self.rows]
        sides = np.sign(SHARES - 0.5)[:, None]
        apart = sides * np.maximum(sides * apart, 0)
        return np.clip(self.nominal.soc + np.repeat(apart, np.diff(self.rows, append=len(self.samples)), axis=1), 0, 1)

    def budget(self, progress: Progress = silent) -> dict[str, Array]:
        """For each source on its own, the `deviation` at each sample, from half as many runs."""
        found, fewer = {}, replace(self, settings={**self.settings, "runs": max(self.settings["runs"] / 2, 20)})
        for k, source in enumerate(SOURCES):
            found[source] = deviation(fewer.fan([source], part_of(progress, k / len(SOURCES), (k + 1) / len(SOURCES))))
        return found


def deviation(fan: Array) -> Array:
    """The standard deviation of a normal with the same 80 % band. The runs' own would rest on a few extreme ones."""
    return np.asarray((fan[-2] - fan[1]) / (2 * scipy.special.ndtri(SHARES[-2])))
