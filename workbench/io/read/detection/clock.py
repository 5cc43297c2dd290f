"""The wall clock: as a check on the test time, and as the time itself where a file has no other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.checks import CLOCK, Check
from workbench.io.columns import TIME, UNITS
from workbench.io.read.advice import choose_column, counted
from workbench.io.read.detection.rows import Rows
from workbench.io.read.detection.timeline import RowLabel
from workbench.io.read.values import DAY_S, Floats, to_times
from workbench.io.summary import duration

_HOUR_S = 3600.0
_READINGS = 200
_CLOCKS_CHANGE_IN = (3, 4, 9, 10, 11)  # months


@dataclass(frozen=True, eq=False)
class WallClock:
    """Its readings at a sample of rows, far enough apart for its resolution."""

    column: str
    rows: np.ndarray
    seconds: Floats
    resolution_s: float

    def unit_of(self, time: Floats) -> str | None:
        """The unit in which `time` keeps pace with the clock."""
        steps, ticks = np.diff(time[self.rows]), np.diff(self.seconds)
        if np.sum(steps > 0) < 2:
            return None
        pace = np.median(ticks[steps > 0] / steps[steps > 0])
        return next((name for name, unit in UNITS[TIME].items() if 0.8 < pace * unit.per / unit.times < 1.25), None)

    def check(self, time_s: Floats) -> Check:
        steps, ticks = np.diff(time_s[self.rows]), np.diff(self.seconds)
        lead = ticks - steps
        jumps = np.abs(lead) > 2 * self.resolution_s + 0.01 * steps
        is_hour = jumps & (np.abs(np.abs(lead) - _HOUR_S) < 2 * self.resolution_s + 1)
        if np.sum(jumps) > max(0.5 * len(jumps), 1):
            spans = f'{duration(steps.sum())} of test time pass while "{self.column}" advances {duration(ticks.sum())}'
            return Check(CLOCK, False, f"Test time does not keep pace with the clock: {spans}.")
        text = f'Test time keeps pace with "{self.column}"'
        exceptions = [
            f"{what} ({duration(float(np.abs(lead[where]).sum()))})"
            for what, where in (
                ("daylight saving", is_hour),
                ("pauses, or a changed date", jumps & ~is_hour & (lead > 0)),
                ("the clock being set back", jumps & ~is_hour & (lead < 0)),
            )
            if where.any()
        ]
        but = f", but for jumps that look like {' and '.join(exceptions)}" if exceptions else ""
        return Check(CLOCK, True, f"{text}{but}.")


def read_clock(rows: Rows, column: str) -> WallClock | None:
    """None where the column holds no dates, or they are too coarse for the length of the test."""
    cells = rows.cells(column)
    at = np.unique(np.linspace(0, len(cells) - 1, _READINGS).astype(int))
    try:
        stamps = to_times(cells.iloc[at], rows.raw.decimal)
    except ReadError:
        return None
    per_tick = epoch_unit(stamps.values, is_clock=True) if stamps.form == "number" else 1.0
    known = np.isfinite(stamps.values)
    if per_tick is None or known.sum() < max(3, 0.5 * len(at)):
        return None
    seconds = per_tick * (stamps.values[known] - stamps.values[known][0])
    resolution = 1.0 if stamps.local_start is not None and stamps.local_start.second else _resolution(seconds)
    spacing = max(float(np.median(np.abs(np.diff(seconds)))), float(np.ptp(seconds)) / len(seconds) / 10, 1e-9)
    every = int(np.ceil(10 * resolution / spacing))
    if every > len(seconds) / 3:  # a short test: its two halves must do
        every = (len(seconds) - 1) // 2
        if np.ptp(seconds) < 10 * resolution:
            return None
    return WallClock(column, at[known][::every], seconds[::every], resolution)


def epoch_unit(values: Floats, *, is_clock: bool) -> float | None:
    """Seconds per unit, if these numbers are dates: Unix time, or the day numbers of Excel and MATLAB."""
    first = float(values[np.argmax(np.isfinite(values))])
    if is_clock and (3e4 < first < 6e4 or 7.2e5 < first < 7.6e5):
        known = values[np.isfinite(values)]
        if np.ptp(known) < 2000 and np.any(known % 1):
            return DAY_S if np.median(np.diff(known)) < 0.005 else None
    return next((1 / scale for scale in (1, 1e3, 1e6, 1e9) if 9e8 < first / scale < 4e9), None)


def without_daylight_saving(seconds: Floats, start: pd.Timestamp, label_of: RowLabel) -> tuple[Floats, list[Note]]:
    """Local dates as elapsed time. Clocks change by an hour, early on a Sunday in spring or autumn."""
    steps = np.diff(seconds)
    shifts = np.zeros(len(seconds))
    for at in np.flatnonzero(np.abs(np.abs(steps) - _HOUR_S) < _HOUR_S / 2)[:10_000]:
        around = np.append(steps[max(at - 3, 0) : at], steps[at + 1 : at + 4])
        hour = np.copysign(_HOUR_S, steps[at])
        if len(around) and 0 <= steps[at] - hour <= 1.5 * around.max() < _HOUR_S / 2:
            before = start + pd.Timedelta(seconds=seconds[at])
            if before.weekday() == 6 and before.month in _CLOCKS_CHANGE_IN and before.hour < 4:
                shifts[at + 1] = hour
    if not shifts.any():
        return seconds, []
    changes = np.flatnonzero(shifts)
    text = f"The clock changes for daylight saving {counted(len(changes), 'time')}, first at {label_of(changes[0])}."
    return seconds - np.cumsum(shifts), [Note.warning(f"{text} Took the hour out, so that time runs evenly.")]


def spread_evenly(seconds: Floats, column: str) -> tuple[Floats, list[Note]]:
    """Where dates are coarser than the logging, as after Excel has cut their seconds off."""
    firsts = np.flatnonzero(np.diff(seconds, prepend=np.nan))
    if len(firsts) > 0.6 * len(seconds) or len(seconds) < 5:
        return seconds, []
    resolution = _resolution(seconds)
    if resolution == DAY_S:
        raise ReadError(
            f'"{column}" gives only the day, or never changes. Export it with the time of day, '
            f"or {choose_column('time')}."
        )
    if np.any(seconds % 1) or len(firsts) < 2:
        return seconds, []
    counts = np.diff(firsts, append=len(seconds))
    # The first and the last tick are seldom full, so they take their neighbours' rate.
    full = np.r_[counts[:2].max(), counts[1:-1], counts[-2:].max()]
    origins = np.r_[counts[0] - full[0], firsts[1:]]
    spread = seconds + resolution * (np.arange(len(seconds)) - np.repeat(origins, counts)) / np.repeat(full, counts)
    text = f'"{column}" counts only whole {"minutes" if resolution == 60 else "seconds"}, so rows share a time.'
    return spread, [Note.warning(f"{text} Spread them evenly. Export the test time for exact values.")]


def _resolution(seconds: Floats) -> float:
    whole = np.round(seconds - seconds[0], 2)
    return next((size for size in (DAY_S, 60.0) if not np.any(whole % size)), 1.0)
