"""Cells turned into numbers and seconds. What cannot be read becomes NaN, for the caller to report."""

import re
import warnings
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from workbench.errors import Note, ReadError
from workbench.io.read import stamps

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

DAY_S = 86400.0
_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_CLOCK = (
    r"^(?:(?P<days>\d+)(?:\s*d(?:ays?)?,?\s*|[ .:-]))?(?P<hours>\d+):(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:[.,]\d*)?)"
    r"\s*(?P<half>[AaPp][Mm])?$"
)
_DATE = re.compile(
    r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d[- ](?!day)[A-Za-z]{3,9}[- ,]+\d|[A-Za-z]{3,9} \d+,? \d{4}|\d{8}T\d"
)
_DURATION = re.compile(r"P(\d+D)?T[\d.HMS]+|([\d.]+ ?(days?|d|h|min|m|s) ?){2,}")
_STAMP = r"^(\d{8})[-_ ](\d{6}(?:\.\d+)?)$"
_TIME_ZONE = r":\d\d[.\d]* ?(?:Z|UTC|GMT|[-+]\d\d:?\d*)$"
_PAST_MIDNIGHT = "The time is a time of day. Added a day wherever it passes midnight."
_DAY_AND_MONTH = r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)\b,?"


@dataclass(frozen=True)
class Times:
    values: Floats
    form: str = "number"  # or "clock" or "date", which are in seconds whatever the header says
    notes: list[Note] = field(default_factory=list)
    local_start: pd.Timestamp | None = None  # where values are 0, for dates that name no time zone


def to_numbers(column: pd.Series, decimal: str = ".") -> Floats:
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float, na_value=np.nan)
    text = pc.replace_substring(pc.utf8_normalize(_text(column), "NFKC"), "−", "-")
    text = pc.replace_substring_regex(text, r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$", r"-\1\2")  # "(1.5)" and "1.5-"
    other = "," if decimal == "." else "."
    # "3.712" among decimal commas means thousands only if no cell uses that mark for decimals.
    is_mixed = pc.any(pc.match_substring_regex(text, rf"^[-+]?(0[{other}]\d+|\d*[{other}](\d\d?|\d{{4,}}))$")).as_py()
    marks = "[ '’" + ("]" if is_mixed else f"{other}]")
    grouped = pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}({marks}\d{{3}})+([{decimal}]\d*)?$")
    text = pc.if_else(grouped, pc.replace_substring_regex(text, marks, ""), text)
    return _floats(pc.replace_substring(text, ",", ".") if is_mixed or decimal == "," else text)


def to_times(column: pd.Series, decimal: str = ".", dates: pd.Series | None = None) -> Times:
    """Numbers as they are; durations and dates in seconds. `dates` holds the days of a time-of-day column."""
    if column.dtype.kind == "m":
        return Times(column.dt.total_seconds().to_numpy(dtype=float, na_value=np.nan), "clock")
    if column.dtype.kind == "M":
        return _since_first(column, is_local=column.dt.tz is None)
    if column.dtype.kind in "fiub":
        return _numbers_or_dates(to_numbers(column))
    sample = _text(column.dropna().iloc[:: max(len(column) // 100, 1)]).to_pylist()
    if 2 * sum(bool(_DATE.search(cell)) for cell in sample) > len(sample):
        return _dates(_text(column).to_pandas(), str(column.name))
    if 2 * sum(":" in cell for cell in sample) <= len(sample):
        if 2 * sum(bool(_DURATION.fullmatch(cell)) for cell in sample) > len(sample):
            return to_times(pd.to_timedelta(_text(column).to_pandas(), errors="coerce"))
        if sample and re.fullmatch(_STAMP, sample[0]):
            column = _text(column).to_pandas().str.replace(_STAMP, r"\1\2", regex=True)
        return _numbers_or_dates(to_numbers(column, decimal))
    if 2 * sum(cell.count(":") == 1 for cell in sample) > len(sample):
        return _two_part_clock(column, sample[0])
    seconds = _clock(_text(column))
    if dates is not None and np.nanmax(seconds, initial=0) < DAY_S and _holds_only_days(dates):
        return _dates(_text(dates).to_pandas() + " " + _text(column).to_pandas(), str(dates.name))
    return _unwrapped(seconds, DAY_S, _PAST_MIDNIGHT)


def as_digit_stamps(times: Times, note: Note) -> Times:
    """Numbers that turn out to be hhmmss, in seconds and with the note. Any others come back as they are."""
    if (seconds := stamps.seconds_without_year(times.values)) is None:
        return times
    found = _unwrapped(seconds, DAY_S, _PAST_MIDNIGHT)
    return Times(found.values - np.nanmin(found.values), "clock", [note, *found.notes])


def changes_on_every_row(count: pd.Series) -> bool:
    """Or nearly, as the cycle number does in a summary."""
    head = count.iloc[:2000]
    return bool(np.mean(head.notna() & head.ne(head.shift())) > 0.9)


def _numbers_or_dates(numbers: Floats) -> Times:
    dates = stamps.full_dates(numbers)
    return Times(numbers) if dates is None else _since_first(dates, is_local=True)


def _text(column: pd.Series) -> pa.Array:
    text = pc.utf8_trim_whitespace(pa.array(column.astype("string"), pa.large_string()))
    return pc.replace_substring_regex(text, r"^(?:'|=\")([^\"]*)\"?$", r"\1")  # as spreadsheets mark text


def _floats(text: pa.Array) -> Floats:
    readable = pc.if_else(pc.match_substring_regex(text, _PLAIN_NUMBER), text, None)
    return np.array(readable.cast(pa.float64()).to_numpy(zero_copy_only=False), dtype=float)


def _clock(text: pa.Array) -> Floats:
    # Older Neware software puts a colon before the milliseconds.
    parts = pc.extract_regex(pc.replace_substring_regex(text, r"(:\d\d):(\d{3})$", r"\1.\2"), _CLOCK)
    days, hours, minutes, seconds = (
        _floats(pc.replace_substring(pc.struct_field(parts, name), ",", "."))
        for name in ("days", "hours", "minutes", "seconds")
    )
    half = pc.utf8_lower(pc.struct_field(parts, "half")).to_numpy(zero_copy_only=False)
    hours = np.select([half == "am", half == "pm"], [hours % 12, hours % 12 + 12], hours)
    return np.nan_to_num(days) * DAY_S + hours * 3600 + minutes * 60 + seconds


def _two_part_clock(column: pd.Series, example: str) -> Times:
    if not re.fullmatch(r"\d+:\d\d[.,]\d+", example):
        raise ReadError(
            f'times such as "{example}" in "{column.name}" may be hours and minutes, or minutes and seconds. '
            "Save them as h:mm:ss or as a number of seconds."
        )
    parts = pc.extract_regex(pc.replace_substring(_text(column), ",", "."), r"^(?P<m>\d+):(?P<s>[\d.]+)$")
    seconds = _floats(pc.struct_field(parts, "m")) * 60 + _floats(pc.struct_field(parts, "s"))
    return _unwrapped(seconds, 3600, "The time has lost its hours, as Excel does it. Added one at each full hour.")


def _unwrapped(seconds: Floats, period: float, told: str) -> Times:
    known = np.flatnonzero(np.isfinite(seconds))
    steps = np.diff(seconds[known])
    wraps = known[1:][(steps < period / 24 - period) & (seconds[known[:-1]] < period)]
    if not len(wraps):
        return Times(seconds, "clock")
    turns = np.cumsum(np.bincount(wraps, minlength=len(seconds)))
    return Times(seconds + period * turns, "clock", [Note.warning(told)])


def _holds_only_days(dates: pd.Series) -> bool:
    first = _text(dates.dropna().iloc[:1]).to_pylist()
    return bool(first) and ":" not in first[0] and bool(_DATE.search(first[0]))


def _dates(text: pd.Series, name: str) -> Times:
    text = text.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    if text.str.contains(_DAY_AND_MONTH.replace("(", "(?:"), na=False).mean() < 0.5:
        return _parse_dates(text)
    text = text.str.replace(r"^(\d{1,2}[-/.]\d{1,2})[-/.](\d\d)\b", r"\1/20\2", regex=True)
    readings = {
        order: _parse_dates(text.str.replace(_DAY_AND_MONTH, iso, regex=True))
        for order, iso in (("month first", r"\3-\1-\2"), ("day first", r"\3-\2-\1"))
    }
    # Read in the wrong order, dates are impossible, or leap a month at each midnight.
    merits = {order: (np.isnan(t.values).sum(), np.nansum(np.abs(np.diff(t.values)))) for order, t in readings.items()}
    best, other = sorted(merits, key=lambda order: merits[order])
    notes = []
    if merits[best][0] == merits[other][0] and merits[best][1] != merits[other][1]:
        text_ = f'The dates in "{name}" could be day or month first. Read them {best}, which makes the test shorter.'
        notes.append(Note.warning(text_))
    return replace(readings[best], notes=notes)


def _parse_dates(text: pd.Series) -> Times:
    """Tries the fast formats first. What is left must still start with its year or name its month."""
    dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True).dt.as_unit("us")
    for pattern in ("%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %I:%M:%S.%f %p", "mixed"):
        left = text[dates.isna() & text.notna()]
        if pattern == "mixed":
            left = left[left.str.contains(r"^\d{4}[-/.](?:0?\d|1[0-2])[-/.]|[A-Za-z]{3}")]
        if len(left):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                more = pd.to_datetime(left, format=pattern, errors="coerce", utc=True)
            dates = dates.fillna(more.dt.as_unit("us"))
    return _since_first(dates, is_local=not text.iloc[:5].str.contains(_TIME_ZONE, na=False).any())


def _since_first(dates: pd.Series, *, is_local: bool) -> Times:
    seconds = (dates - dates.min()).dt.total_seconds().to_numpy(dtype=float, na_value=np.nan)
    return Times(seconds, "date", local_start=dates.min() if is_local else None)
