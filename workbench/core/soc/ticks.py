"""Estimators that run on a clock of one second, so that their factors mean the same at any sample rate."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from workbench.core.arrays import Array, Indices, frozen
from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals
from workbench.core.jit import compiled
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate, Estimator

LONGEST_INTERVAL_S = 3600.0  # of a longer one, only the charge is kept: by then every loop has settled


class Ticks(NamedTuple):
    """Means over each second, and the SOC that was counted in it."""

    voltage_v: Array
    current_a: Array
    moved_soc: Array
    celsius: Array  # as last known


class Clock:
    """A faster recording is averaged, and a slower one held. The first sample counts as one second."""

    def __init__(self, model: CellModel) -> None:
        self._model, self._sums, self._fresh = model, np.array([0, 0, 0, 0, np.nan]), True

    def add(self, samples: Samples, steps: Intervals) -> tuple[Ticks, Indices]:
        """The seconds that these samples complete, and how many of them are complete at each sample."""
        dt = np.minimum(steps.dt_s, LONGEST_INTERVAL_S)
        if self._fresh and len(dt):
            dt[0], self._fresh = 1.0, False
        moved = steps.soc_change(self._model.capacity_ah, self._model.coulombic_efficiency)
        table, finished = np.empty((4, int(dt.sum()) + 2)), np.empty(len(dt), np.intp)
        done = _tick(
            self._sums, dt, (samples.voltage_v, samples.current_a, moved, samples.temperature_or_nan), table, finished
        )
        return Ticks(*(frozen(row[:done]) for row in table)), finished


class Clocked(Estimator):
    """Between ticks the estimate stays as it was."""

    SIGNALS: ClassVar[tuple[str, ...]] = ()  # what the loop can show of its inside

    def _start(self, model: CellModel, soc0: float) -> None:
        self._clock, self._soc = Clock(model), soc0
        self._start_loop(model, soc0)

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        ticks, finished = self._clock.add(samples, steps)
        out = self.run_ticks(ticks, traced=True)
        soc = np.r_[self._soc, out[0]]
        self._soc = soc[-1]
        signals = dict(zip(("soc", *self.SIGNALS), out, strict=True)) | {"moved_soc": ticks.moved_soc}
        return Estimate(soc[finished], signals=signals)

    def run_ticks(self, ticks: Ticks, traced: bool = False) -> Array:
        """SOC after each tick in the first row and, if `traced`, each of `SIGNALS` in the others."""
        out = np.empty((1 + traced * len(self.SIGNALS), len(ticks.voltage_v)))
        self._loop(ticks, out)
        return out

    @abstractmethod
    def _start_loop(self, model: CellModel, soc0: float) -> None: ...

    @abstractmethod
    def _loop(self, ticks: Ticks, out: Array) -> None: ...


@compiled
def _tick(sums: Array, dt: Array, inputs: tuple[Array, Array, Array, Array], table: Array, finished: Indices) -> int:
    voltage, current, moved, temperature = inputs
    filled, volts, amps, soc, celsius = sums
    done = 0
    for k in range(len(dt)):
        left, celsius = dt[k], celsius if np.isnan(temperature[k]) else temperature[k]
        while left > 0:
            taken = min(left, 1 - filled)
            volts, amps, soc = volts + taken * voltage[k], amps + taken * current[k], soc + taken / dt[k] * moved[k]
            filled, left = filled + taken, left - taken
            if filled >= 1 - 1e-6:
                table[0, done], table[1, done], table[2, done] = volts / filled, amps / filled, soc
                table[3, done] = celsius
                filled = volts = amps = soc = 0.0
                done += 1
        finished[k] = done
    sums[0], sums[1], sums[2], sums[3], sums[4] = filled, volts, amps, soc, celsius
    return done
