"""Logs in which current and voltage arrive on rows of their own."""

from dataclasses import replace

import numpy as np

from workbench.errors import Note
from workbench.io.columns import CURRENT, TIME, VOLTAGE
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.headers import Match
from workbench.io.read.values import Floats, to_times


def on_one_time_base(raw: RawTable, chosen: dict[str, Match]) -> RawTable:
    """The rows with a voltage, each with the other columns' readings of about that time."""
    frame, voltage = raw.frame, raw.frame[chosen[VOLTAGE].column]
    if not voltage.iloc[:1000].hasnans:
        return raw
    has_voltage, has_current = voltage.notna().to_numpy(), frame[chosen[CURRENT].column].notna().to_numpy()
    fewest = min(has_voltage.sum(), has_current.sum())
    if fewest < 3 or np.sum(has_voltage & has_current) > 0.5 * fewest:
        return raw
    time = to_times(frame[chosen[TIME].column], raw.decimal).values
    paired = frame[has_voltage].copy()
    for column in frame:
        known = np.flatnonzero(frame[column].notna())
        if len(known) and paired[column].hasnans:
            paired[column] = frame[column].iloc[_partners(time, np.flatnonzero(has_voltage), known)].array
    text = (
        f"Current and voltage are on different rows. Kept the {len(paired):,} rows with a voltage, and gave each the "
        f"nearest of the {has_current.sum():,} currents, so resistances at a step of the current are uncertain."
    )
    return replace(
        raw,
        frame=paired,
        lines=range(1, len(frame) + 1) if raw.lines is None else raw.lines,
        line_word="row" if raw.lines is None else raw.line_word,
        notes=(*raw.notes, Note.warning(text)),
    )


def _partners(time: Floats, rows: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The latest reading, or the next if that is nearer and belongs to the same round of the logger."""
    following = np.searchsorted(known, rows, "right")
    before, after = known[np.maximum(following - 1, 0)], known[np.minimum(following, len(known) - 1)]
    wait = np.abs(time[after] - time[rows])
    is_next = (wait < np.abs(time[rows] - time[before])) & (wait < np.nanmedian(np.abs(np.diff(time[rows]))) / 2)
    return np.where(is_next, after, before)
