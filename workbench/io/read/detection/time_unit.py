"""Which units of time a test can have, by what its voltage does and how much charge it would hold."""

from dataclasses import dataclass

import numpy as np

from workbench.io.columns import TIME
from workbench.io.read import units
from workbench.io.read.values import Floats

WORDS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "ms": "milliseconds", "us": "microseconds"}
_HALF_SWEEP = 0.15  # of the voltage: about what half a charge or discharge moves it by
_QUICKEST_HALF_SWEEP_S = 400.0
_LONGEST_S = 5 * 365 * 86400.0


@dataclass(frozen=True)
class Pace:
    """A test's extent, in the unit in which its time is written."""

    duration: float
    interval: float
    half_sweeps: float  # under steady loads
    charge: float  # its whole swing, in amperes times that unit

    @classmethod
    def of(cls, time: Floats, current_a: Floats, voltage: Floats) -> "Pace":
        intervals, rises = np.diff(time), np.diff(voltage)
        steady = np.abs(np.diff(current_a)) < 0.02 * np.abs(current_a[1:])
        drift = sum(abs(rises[steady & (sign * current_a[1:] > 0)].sum()) for sign in (1, -1))
        interval = float(np.median(intervals[units.sample_of(intervals)]))
        charge = np.ptp(np.cumsum(current_a[1:] * np.minimum(intervals, 10 * interval)))
        level = units.level_of(np.abs(voltage[units.sample_of(voltage)]))
        is_one_way = current_a.min() >= 0 or current_a.max() <= 0  # then the swing may span many cycles
        half_sweeps = float(drift / (_HALF_SWEEP * level)) if level > 1 else 0.0
        return cls(time[-1] - time[0], interval, half_sweeps, charge / max(half_sweeps / 2 * is_one_way, 1))

    def objection(self, unit: str) -> str:
        """What speaks against a unit, if anything does."""
        duration_s, interval_s, charge_as = units.size(TIME, unit) * np.array(
            [self.duration, self.interval, self.charge]
        )
        if duration_s < 10 or (self.half_sweeps > 0.5 and duration_s < _QUICKEST_HALF_SWEEP_S * self.half_sweeps):
            return f"the test lasts only {duration_s:.3g} s, which is short for what the voltage does"
        if interval_s >= 500 or interval_s == 100 or duration_s > _LONGEST_S:
            return f"the rows are {interval_s:,.0f} s apart"
        if charge_as / 3600 > units.LARGEST_CELL_AH:
            return f"the cell would hold {charge_as / 3600:,.0f} Ah"
        return ""

    def likeliest(self) -> str | None:
        """Of the units other than seconds. Loggers sample at whole seconds, if not far faster."""
        fitting = [unit for unit in WORDS if unit != "s" and not self.objection(unit)]
        intervals_s = {unit: self.interval * units.size(TIME, unit) for unit in fitting}
        whole = [unit for unit, seconds in intervals_s.items() if abs(seconds - round(seconds)) < 0.005 * seconds]
        return next(iter(whole or fitting), None)
