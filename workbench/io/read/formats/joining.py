"""One table from the parts of a test: several files, sheets, or tables within one text file."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.columns import CYCLE, LABELS, REQUIRED, SHORT_NAME_OF, TIME, UNITS
from workbench.io.read.advice import counted, listed
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.headers import WALL_CLOCK, Match, matches
from workbench.io.read.units import convert, size
from workbench.io.read.values import Floats, to_numbers, to_times


def carries_on(before: RawTable, after: RawTable) -> bool:
    """The same columns, and a record number or a time that goes on from where it was."""
    if list(before.frame) != list(after.frame) or len(before.frame) < 2 or after.frame.empty:
        return False
    seam = pd.concat([before.frame.tail(200), after.frame.head(1)])
    if (np.diff(to_numbers(seam.iloc[-3:, 0], before.decimal)) == 1).all():
        return True
    with suppress(ReadError):
        if time := _best(before, TIME) or _best(before, WALL_CLOCK):
            steps = np.diff(to_times(seam[time.column], before.decimal).values)
            return bool(0 <= steps[-1] <= 100 * steps[:-1].max())
    return False


def join_files(parts: Sequence[RawTable], names: Sequence[str], chosen: Mapping[str, str]) -> RawTable:
    """In the order of their dates or times, and otherwise as given. `chosen` has the columns that the user named."""
    alike: dict[str, Any] = {"units_row": parts[0].units_row, "known_columns": {**parts[0].known_columns, **chosen}}
    parts = [
        replace(part, frame=_named_alike(part, parts[0], name), **alike)
        for part, name in zip(parts, names, strict=True)
    ]
    order = order_in_time(parts) or list(range(len(parts)))
    whole = join([parts[k] for k in order], [names[k] for k in order])
    note = Note(f"Joined {listed([names[k] for k in order])}, in that order.")
    return replace(whole, test=None, notes=(note, *whole.notes))


def join(parts: Sequence[RawTable], names: Sequence[str]) -> RawTable:
    """`names` say where each part is from, for messages. They are empty for the tables of one text file."""
    first = parts[0]
    if len(parts) == 1:
        return first
    frames: list[pd.DataFrame] = []
    lines, starts, rows = [], [], 0
    notes = []
    for part, name in zip(parts, names, strict=True):
        notes += [Note.warning(f"In {name}: {n.text}") if name and n.level == "warning" else n for n in part.notes]
        frame = _named_alike(part, first, name or "a later table")
        skipped = 0
        if frames and (repeated := _overlap(frames[-1], frame, first)):
            notes.append(Note(f"Left out {counted(repeated, 'row')} of {name or 'a table'} that the part before has."))
            frame, skipped = frame.iloc[repeated:], int(frame.index[repeated - 1]) + 1
        if frame.empty:
            continue
        if frames and (cycle := _column(first, CYCLE)) and (shift := _cycle_shift(frames[-1], frame, cycle)):
            frame = frame.assign(**{cycle: frame[cycle] + shift})
            notes.append(Note(f"The cycle number starts again in {name or 'a later table'}. Added {shift} to it."))
        frames.append(frame.set_axis(frame.index + rows - skipped))
        lines.append((np.arange(len(part.frame)) + 1 if part.lines is None else np.asarray(part.lines))[skipped:])
        starts.append((rows, name))
        rows += len(lines[-1])
    if not frames:
        return first
    return replace(
        first,
        frame=pd.concat(frames),
        lines=np.concatenate(lines),
        line_word="row" if first.lines is None else first.line_word,
        parts=tuple(starts),
        notes=tuple(dict.fromkeys(notes)),
    )


def _best(table: RawTable, role: str) -> Match | None:
    return next(iter(matches(role, table.frame, table.units_row)), None)


def _column(table: RawTable, role: str) -> str | None:
    if (known := table.known_columns.get(role)) in table.frame:
        return known
    return best.column if (best := _best(table, role)) else None


def order_in_time(parts: Sequence[RawTable]) -> list[int] | None:
    """None unless their dates or times show that they follow each other."""
    for role in (WALL_CLOCK, TIME):
        found = [(part, column) for part in parts if (column := _column(part, role)) and len(part.frame)]
        if len(found) < len(parts):
            continue
        with suppress(ReadError):
            ends = pd.concat([part.frame[column].iloc[[0, -1]] for part, column in found], ignore_index=True)
            times = to_times(ends, parts[0].decimal)
            spans: Floats = times.values.reshape(-1, 2)
            order = np.argsort(spans[:, 0], kind="stable").tolist()
            # Parts that each count from about zero say nothing of their order.
            if not times.notes and all(spans[b, 0] > spans[a].mean() for a, b in pairwise(order)):
                return order
    return None


def _named_alike(part: RawTable, first: RawTable, name: str) -> pd.DataFrame:
    """The part's columns under the first part's names, and in its units."""
    frame = part.frame
    for role in LABELS:
        ours, theirs = _best(first, role), _best(part, role)
        if ours is None or (theirs is None and role not in REQUIRED):
            continue
        if theirs is None or (ours.unit != theirs.unit and role in UNITS and None in (ours.unit, theirs.unit)):
            raise ReadError(
                f'{name} has no {SHORT_NAME_OF[role]} column like "{ours.column}", so it cannot be joined on. '
                "Convert each part to BDF by itself, and join those files."
            )
        if ours.unit and theirs.unit and ours.unit != theirs.unit and role in UNITS:
            base = convert(to_numbers(frame[theirs.column], part.decimal), role, theirs.unit)
            frame = frame.assign(**{theirs.column: base / size(role, ours.unit) - UNITS[role][ours.unit].plus})
        if ours.column not in frame:
            frame = frame.rename(columns={theirs.column: ours.column})
    return frame


def _overlap(before: pd.DataFrame, after: pd.DataFrame, first: RawTable) -> int:
    """How many rows at the start of a part repeat the end of the one before, as when a running test is exported."""
    keys = [column for role in (*REQUIRED, WALL_CLOCK) if (column := _column(first, role))] or list(before)
    if after.empty or not set(keys) <= set(before) & set(after):
        return 0
    old, new = (pd.util.hash_pandas_object(_comparable(each[keys]), index=False).to_numpy() for each in (before, after))
    for start in np.flatnonzero(old == new[0])[:10]:
        count = min(len(old) - start, len(new))
        if np.array_equal(old[start : start + count], new[:count]):
            return int(count)
    return 0


def _comparable(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.astype({name: float if dtype.kind in "fiub" else str for name, dtype in frame.dtypes.items()})


def _cycle_shift(before: pd.DataFrame, after: pd.DataFrame, column: str) -> int:
    if not all(column in each and each[column].dtype.kind in "fiu" for each in (before, after)):
        return 0
    shift = float(before[column].max()) - float(after[column].min()) + 1
    # A part may open within the last cycle of the one before.
    return int(shift) if 1 < shift < 1e9 else 0
