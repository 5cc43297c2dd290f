"""Time that never falls, and the holes in it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from workbench.errors import Note, ReadError
from workbench.io.read.advice import choose_column, counted
from workbench.io.read.values import Flags, Floats

RowLabel = Callable[[int], str]  # from a row of the arrays to where the source has it, as in "line 12"

GAPS_NOTE = "The log has"  # how the note on gaps begins
_FEW_ROWS = 5
_LONGEST_STRAY_RUN = 200
_GAP_RATIO = 10
_NEIGHBOURS = 6


@dataclass(frozen=True)
class Timeline:
    time: Floats
    gaps: Flags  # for each interval between rows
    breaks: Flags  # a gap, or an interval whose length is not what the file said
    notes: list[Note]


def runs_backwards(time: Floats) -> bool:
    falls = np.count_nonzero(time[1:] < time[:-1])
    return bool(falls >= 2 and falls > 9 * np.count_nonzero(time[1:] > time[:-1]))


def mend_time(written: Floats, label_of: RowLabel, counts: Mapping[str, np.ndarray], is_step_time: bool) -> Timeline:
    """`counts` are the file's cycle and step numbers, under those words."""
    mended = np.zeros(len(written) - 1, dtype=bool)
    time, notes = written, []
    if np.any(falls := written[1:] < written[:-1]):
        starts = {word: np.flatnonzero(np.diff(count)) + 1 for word, count in counts.items()}
        word = next((word for word, rows in starts.items() if _restarts_at(written, rows)), "step" * is_step_time)
        if word == "cycle":
            rows = starts[word][falls[starts[word] - 1]]
            time, mended[rows - 1] = _added_up(written, rows), True
        elif word:
            rows = starts.get(word, np.empty(0, int))  # after a very short step, the next one's time need not fall
            time = _added_up(written, np.union1d(rows[_is_low(written, rows)], np.flatnonzero(falls) + 1))
        if word:
            notes.append(Note(f"The time starts again in each {word}. Added the {word}s up, with no pause between."))
        time, more = _without_falls(time, mended, label_of)
        notes += more
    gaps = _find_gaps(time) & ~mended
    return Timeline(time, gaps, gaps | mended, notes)


def _restarts_at(time: Floats, starts: np.ndarray) -> bool:
    """Whether time goes back to about zero at most of these rows, and stays back."""
    if not len(starts):
        return False
    before, following = time[starts - 1], time.take(starts + 1, mode="clip")
    return bool(np.mean((time[starts] < before) & _is_low(time, starts)) > 0.6 and np.mean(following < before) >= 0.4)


def _is_low(time: Floats, rows: np.ndarray) -> Flags:
    return time[rows] <= np.maximum(0.1 * time[rows - 1], 1.5 * (time.take(rows + 1, mode="clip") - time[rows]))


def _added_up(time: Floats, starts: np.ndarray) -> Floats:
    shifts = np.zeros(len(time))
    shifts[starts] = time[starts - 1]
    total = time + np.cumsum(shifts)
    rounding = np.maximum.accumulate(total) - total
    return np.where(rounding < 1e-12 * np.abs(total), total + rounding, total)


def _without_falls(written: Floats, mended: Flags, label_of: RowLabel) -> tuple[Floats, list[Note]]:
    """Stray rows take the previous row's time, and what follows a restart is moved to follow on. Marks `mended`."""
    falls = np.flatnonzero(np.diff(written) < 0) + 1
    if len(falls) > max(0.3 * len(written), _FEW_ROWS):
        raise ReadError(
            f"its time goes backwards {counted(len(falls), 'time')}, first at {label_of(falls[0])}, so the rows are "
            f"out of order or mix several tests. Sort or split them, or {choose_column('time')}."
        )
    time = written.copy()
    shifts = np.zeros(len(time))
    strays: list[int] = []
    restarts: list[int] = []
    for row in falls.tolist():
        if time[row] >= time[row - 1]:
            continue  # within a run that is already mended
        if _leapt_ahead(time, row - 1):
            time[row - 1] = time[row - 2] if row > 1 else time[row]
            strays.append(row - 1)
        elif count := _stray_rows(time, row):
            time[row : row + count] = time[row - 1]
            strays.extend(range(row, row + count))
        else:
            shifts[row] = time[row - 1] - (0 if _starts_from_zero(time, row) else time[row])
            restarts.append(row)
    rows = np.array(strays, dtype=int)
    touched = np.concatenate([rows - 1, rows, np.array(restarts, dtype=int) - 1])
    mended[touched[(touched >= 0) & (touched < len(mended))]] = True
    notes = []
    if strays:
        text = f"Time is out of order in {counted(len(strays), 'row')}, first at {label_of(strays[0])}."
        notes.append(Note.warning(f"{text} Gave each the time of the row before."))
    if restarts:
        text = f"Time goes back or restarts {counted(len(restarts), 'time')}, first at {label_of(restarts[0])}."
        notes.append(Note.warning(f"{text} Moved each part to follow the one before; any pause between is lost."))
    # The running maximum only absorbs the rounding of the shifts.
    return np.maximum.accumulate(time + np.cumsum(shifts)), notes


def _leapt_ahead(time: Floats, row: int) -> bool:
    """The row before the fall is the odd one: the rows after it carry on from the row before it."""
    after = time[row + 1 : row + 1 + _FEW_ROWS]
    return bool(row > 0 and after[0] > time[row - 1] and len(after) > 1 and time[row] > after[1])


def _stray_rows(time: Floats, row: int) -> int:
    """How many rows pass before time is back where it was; 0 if it has restarted."""
    before = time[row - 1]
    ahead = time[row : row + _LONGEST_STRAY_RUN]
    back = int(np.argmax(ahead >= before))
    if not back:
        return int(len(ahead) == 1)
    pace = np.diff(ahead[:back]).max(initial=0)
    leaps_back = ahead[back] - ahead[back - 1] > max(0.5 * (before - ahead[0]), 3 * pace)
    return back if leaps_back or (back <= _FEW_ROWS and not _starts_from_zero(time, row)) else 0


def _starts_from_zero(time: Floats, row: int) -> bool:
    """Then the first time after the restart is itself the time that has passed."""
    steps = np.diff(time[row : row + _FEW_ROWS])
    return bool(0 <= time[row] <= 1.5 * steps.max(initial=0))


def _find_gaps(time: Floats) -> Flags:
    """The intervals that are far longer than the sampling on both sides of them."""
    intervals = np.diff(time)
    gaps = np.zeros(len(intervals), dtype=bool)
    if not np.any((intervals > 0) & (intervals < intervals.max(initial=0) / _GAP_RATIO)):
        return gaps
    moving = np.flatnonzero(intervals > 0)
    if len(moving) < 3:
        return gaps
    steps = np.pad(intervals[moving], _NEIGHBOURS)  # the zeros stand for nothing beyond either end
    left, middle, right = (steps[_NEIGHBOURS + at : len(steps) - _NEIGHBOURS + at] for at in (-1, 0, 1))
    suspects = np.flatnonzero(middle > _GAP_RATIO * np.minimum(left, right))
    # Two like intervals in a row are a slower rate, however briefly it lasts.
    for side in (left, right):
        suspects = suspects[np.abs(side[suspects] - middle[suspects]) > 0.05 * middle[suspects]]
    offsets = np.arange(1, _NEIGHBOURS + 1)
    # The second longest on each side, so that one gap does not hide the next.
    pace = [np.sort(steps[suspects[:, None] + _NEIGHBOURS + side * offsets], axis=1)[:, -2] for side in (-1, 1)]
    usual = np.maximum(*pace)
    gaps[moving[suspects[(middle[suspects] > _GAP_RATIO * usual) & (usual > 0)]]] = True
    return gaps


def describe_gaps(time: Floats, current: Floats, gaps: Flags, label_of: RowLabel, expected: Flags) -> list[Note]:
    """Gaps at the `expected` intervals are no cause for a warning."""
    at = np.flatnonzero(gaps)
    if not len(at):
        return []
    lengths = time[at + 1] - time[at]
    loaded = np.maximum(np.abs(current[at]), np.abs(current[at + 1])) > 0.02 * np.abs(current).max()
    text = (
        f"{GAPS_NOTE} {counted(len(at), 'gap')}, first after {label_of(at[0])}; "
        f"the longest is {_duration(lengths.max())}. No rows were added."
    )
    # Cyclers pause for a moment between steps, which hides nothing.
    matters = np.any((lengths >= np.where(loaded, 10, 60)) & ~expected[at])
    return [Note.warning(text) if matters else Note(text)]


def _duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:,.1f} h"
    return f"{seconds:,.0f} s" if seconds >= 100 else f"{seconds:.3g} s"
