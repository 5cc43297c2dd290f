"""A regularised particle filter. It assumes no shape for the distribution of SOC, which helps on a flat OCV.

A model's error lasts minutes, so the particles are weighed once a block, on the block's mean error. In between they
all follow the count.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import scipy

from workbench.core.arrays import Z_95, Array
from workbench.core.bias.tabled import trust
from workbench.core.cell import dynamics
from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals, Load, load_of
from workbench.core.jit import compiled
from workbench.core.samples import Samples
from workbench.core.soc.estimator import SEED_SETTING, Estimate, Setting
from workbench.core.soc.estimators.sampling import SamplingFilter
from workbench.core.soc.estimators.voltage_model import Parts, VoltageModel, sample_weight, voltages

_BLOCK_S = 10.0
_JITTER = 0.2  # after resampling, as a share of the cloud's standard deviation
# What is kept between samples: the cloud's mean and variance, and since the last weighing the SOC counted, the
# variance to add, the time, the independent measurements that it amounts to, and their summed error.
_MEAN, _VARIANCE, _COUNTED, _ADDED, _WAITED, _EVIDENCE, _ERROR = range(7)


class ParticleFilter(SamplingFilter):
    name = "particle"
    label = "Particle filter"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        **SamplingFilter.SETTINGS,
        "particles": Setting(
            "Particles", "", "More give a steadier estimate, and cost more.", 200, (10, 100_000), slider=(20, 2000)
        ),
        "seed": SEED_SETTING,
    }

    def _start(self, model: CellModel, soc0: float) -> None:
        self._model = VoltageModel(model, self.bias, soc0, self.settings["hysteresis0"])
        self._random = np.random.default_rng(int(self.settings["seed"]))
        count, std = round(self.settings["particles"]), max(self.settings["soc0_error"], 1e-9)
        # Even steps, weighted: draws from the guess would leave none near the truth when the guess is far off.
        socs = np.linspace(max(soc0 - 4 * std, 0), min(soc0 + 4 * std, 1), count)
        # What of the guess lies beyond full or empty goes to that end, where a cell so often is.
        weights = (
            np.diff(scipy.special.ndtr((np.r_[-np.inf, (socs[1:] + socs[:-1]) / 2, np.inf] - soc0) / std)) + 1e-300
        )
        # The first place is the mean's, at which the model runs.
        self._cloud = (np.r_[soc0, socs], np.r_[0.0, weights / weights.sum()])
        self._kept = np.array([soc0, 0.0, 0.0, 0.0, np.inf, 0.0, 0.0])

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        soc, std, expected = np.empty((3, len(samples)))
        parts, load = self._model.along(samples, steps), load_of(samples, steps)
        _filter(
            parts, self._cloud, self._kept, self._noise, self._random, load, samples.voltage_v, (soc, std, expected)
        )
        soc, low, high = (np.clip(soc + side * Z_95 * std, 0, 1) for side in (0, -1, 1))
        return Estimate(soc, low, high, expected)


@compiled
def _filter(
    parts: Parts,
    cloud: tuple[Array, Array],
    kept: Array,
    noise: tuple[float, float, float],
    random: np.random.Generator,
    load: Load,
    voltage: Array,
    outputs: tuple[Array, Array, Array],
) -> None:
    socs, weights = cloud
    voltage_error, memory_s, drift = noise
    means, stds, expected = outputs
    model, volts, count = parts.model, np.empty(len(socs)), len(socs) - 1
    for k in range(len(voltage)):
        sample = dynamics.sample_at(load, k)
        moved = dynamics.soc_change(model, sample.dt_s, sample.mean_current_a)
        # The first sample counts whole. Were it a sliver, the estimate would start at the middle of the cloud.
        share = 1.0 if kept[_WAITED] == np.inf else sample_weight(sample.dt_s, memory_s)
        share *= trust(parts.table, k, voltage_error)
        kept[_COUNTED] += moved
        kept[_ADDED] += dynamics.process_variance(model, drift**2, sample.dt_s, load.current_std_a[k])
        kept[_WAITED] += sample.dt_s
        kept[_EVIDENCE] += share
        due = kept[_WAITED] >= _BLOCK_S
        socs[0] = kept[_MEAN] + kept[_COUNTED]
        for p in range(1, len(socs) if due else 0):
            socs[p] = min(max(socs[p] + kept[_COUNTED] + np.sqrt(kept[_ADDED]) * random.standard_normal(), 0.0), 1.0)
        voltages(parts, k, sample, moved, socs if due else socs[:1], volts)
        expected[k] = volts[0]
        kept[_ERROR] += share * (voltage[k] - volts[0])
        if due:
            measured, best = expected[k] + kept[_ERROR] / kept[_EVIDENCE], -np.inf
            for p in range(1, len(socs)):
                weights[p] = np.log(weights[p]) - kept[_EVIDENCE] / 2 * ((measured - volts[p]) / voltage_error) ** 2
                best = max(best, weights[p])
            total = mean = square = squared_weights = 0.0
            for p in range(1, len(socs)):
                weights[p] = np.exp(weights[p] - best)
                total += weights[p]
            for p in range(1, len(socs)):
                weights[p] /= total
                mean += weights[p] * socs[p]
                square += weights[p] * socs[p] ** 2
                squared_weights += weights[p] ** 2
            for j in range(_COUNTED, len(kept)):
                kept[j] = 0.0
            kept[_MEAN], kept[_VARIANCE] = mean, max(square - mean**2, 0.0)
            if squared_weights * count > 2:
                # Systematic resampling, then Liu and West's jitter, which keeps the cloud's mean and variance.
                source, reached, start = 1, weights[1], random.random()
                for p in range(1, len(socs)):
                    while reached < (p - 1 + start) / count and source < count:
                        source += 1
                        reached += weights[source]
                    volts[p] = socs[source]
                for p in range(1, len(socs)):
                    jitter = _JITTER * np.sqrt(kept[_VARIANCE]) * random.standard_normal()
                    socs[p], weights[p] = mean + np.sqrt(1 - _JITTER**2) * (volts[p] - mean) + jitter, 1 / count
        means[k], stds[k] = kept[_MEAN] + kept[_COUNTED], np.sqrt(kept[_VARIANCE] + kept[_ADDED])
