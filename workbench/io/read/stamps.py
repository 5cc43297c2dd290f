"""Dates and times that are written as one number, such as 20240314093010."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_PROBED_ROWS = 200
_THIS_CENTURY = 2e13


def full_dates(numbers: NDArray[np.float64]) -> pd.Series | None:
    """From YYYYMMDDhhmmss, which may have milliseconds or lack its seconds or its century."""
    first = np.fmax.reduce(numbers[:_PROBED_ROWS], initial=0)
    if 1.9e13 < first < 2.1e13:
        readings = [numbers]
    elif 1.9e16 < first < 2.1e16:
        readings = [numbers / 1000]
    elif 1e11 < first < 1e12:
        readings = [numbers * 100, numbers + _THIS_CENTURY]
    else:
        return None
    return next((dates for reading in readings if (dates := _dates(reading)) is not None), None)


def seconds_without_year(numbers: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """From hhmmss, with or without month and day. Such numbers pass for seconds, but leap by 40 at each minute."""
    head = numbers[:_PROBED_ROWS]
    if len(numbers) < 10 or not 0 <= np.fmin.reduce(head) < 1.3e9 or np.any((head % 100 >= 60) | (head % 1e4 >= 6000)):
        return None
    day = np.fmax.reduce(head) // 1e6
    # The month or day that is not written is any with 31 days, and the year a leap year only if it has to be.
    missing = (0 if day > 100 else 100 if day else 101) * 1e6
    year = 0 if np.any(numbers // 1e6 == 229) else 1e10
    if (dates := _dates(numbers + missing + year + _THIS_CENTURY)) is None:
        return None
    seconds = (dates - dates.min().normalize()).dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)
    written, intervals = np.diff(numbers), np.diff(seconds)
    if not np.any(intervals > 0):
        return None
    is_even = intervals <= 1.2 * np.median(intervals[intervals > 0])
    leaps = (written > intervals + 39) & (written > 1.2 * np.nanmedian(written[intervals > 0]))
    made_even = np.sum(leaps & is_even)
    return seconds if made_even >= max(2, 0.5 * leaps.sum()) else None


def _dates(numbers: NDArray[np.float64]) -> pd.Series | None:
    """None unless nearly all are dates."""
    places = {"year": 1e10, "month": 1e8, "day": 1e6}
    parts = {name: numbers // place % (1e4 if name == "year" else 100) for name, place in places.items()}
    hours, minutes, seconds = numbers // 1e4 % 100, numbers // 100 % 100, np.round(numbers % 100, 3)
    valid = (hours < 24) & (minutes < 60) & (seconds < 60) & (parts["year"] > 1900) & (parts["year"] < 2100)
    days = pd.to_datetime(pd.DataFrame(parts).where(pd.Series(valid), 0).astype(int), errors="coerce")
    dates = days + pd.to_timedelta(np.where(valid, 3600 * hours + 60 * minutes + seconds, 0), "s")
    return dates if dates.notna().sum() >= 0.99 * np.isfinite(numbers).sum() else None
