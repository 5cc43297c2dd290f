"""The rows of a raw table that hold a time, a current and a voltage, in the order they were measured."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.columns import SHORT_NAME_OF, TIME
from workbench.io.read.advice import choose_column, counted, sentence, setting
from workbench.io.read.detection.timeline import runs_backwards
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.values import Flags, Floats, to_numbers

_LARGEST_VALUE = 1e30  # instruments write 9.9e37 for an overload


class Rows:
    """`kept` picks them from a whole column, and `positions` are their places among the source's data rows."""

    def __init__(
        self, raw: RawTable, required: Mapping[str, Floats], columns: Mapping[str, str], dropped: Flags | None
    ) -> None:
        self.raw = raw
        self.notes: list[Note] = []
        self.kept: slice | np.ndarray = slice(None)
        if raw.frame.empty:
            raise ReadError("it has no rows of data. Export it again once the test has run.")
        if lacking := {name: _is_known(values) for name, values in required.items() if not _all_known(values)}:
            self.kept = self._usable(lacking, columns)
        if dropped is not None:
            usable = np.arange(len(raw.frame))[self.kept]
            self.kept = usable[~dropped[usable]]
            if not len(self.kept):
                raise ReadError("no row has a current and a voltage that can be. Check the logger's channels.")
        if runs_backwards(required[TIME][self.kept]):
            self.kept = np.arange(len(raw.frame))[self.kept][::-1]
            self.notes.append(
                Note.warning(f"The {len(self.kept):,} rows run from last to first. Reversed their order.")
            )
        self.positions = raw.frame.index[self.kept]

    def label_of(self, row: int) -> str:
        return self.raw.label_of(self.positions[row])

    def cells(self, column: str) -> pd.Series:
        return self.raw.frame[column].iloc[self.kept]

    def numbers(self, column: str, rows: slice = slice(None)) -> Floats:
        return _without_overloads(to_numbers(self.cells(column).iloc[rows], self.raw.decimal))

    def dropped_times(self, written_s: Floats, mended_s: Floats) -> tuple[float, ...]:
        """In the order of the source's rows, and on the mended time axis. `written_s` covers unusable rows too."""
        if len(self.positions) == self.raw.source_rows:
            return ()
        written = np.full(self.raw.source_rows, np.nan)
        written[self.raw.frame.index] = _without_overloads(written_s)
        order = np.argsort(self.positions)
        kept, time = self.positions.to_numpy()[order], mended_s[order]
        dropped = np.setdiff1d(np.arange(len(written)), kept, assume_unique=True)
        following = np.searchsorted(kept, dropped)
        before, after = np.maximum(following - 1, 0), np.minimum(following, len(kept) - 1)
        shift = time - written[kept]
        nearest = np.where(written[dropped] < written[kept[before]], after, before)  # it may open a restarted part
        moved = written[dropped] + shift[nearest]
        low, high = np.minimum(time[before], time[after]), np.maximum(time[before], time[after])
        return tuple(np.where(before == after, moved, np.clip(moved, low, high)).tolist())

    def _usable(self, known: Mapping[str, Flags], columns: Mapping[str, str]) -> np.ndarray:
        for name, is_known in known.items():
            if not is_known.any():
                cells = self.raw.frame[columns[name]].dropna()
                content = f'no numbers, but cells such as "{str(cells.iloc[0])[:40]}"' if len(cells) else "nothing"
                raise ReadError(
                    f'its {SHORT_NAME_OF[name]} column "{columns[name]}" holds {content}. '
                    + sentence(f"{choose_column(SHORT_NAME_OF[name])}, or {setting('decimal', ',')}")
                )
        usable = np.logical_and.reduce(list(known.values()))
        if not usable.any():
            raise ReadError("no row has time, current and voltage together. Export them on one time base.")
        lacking = " or ".join(SHORT_NAME_OF[name] for name in known)
        first = self.raw.label_of(self.raw.frame.index[np.argmin(usable)])
        dropped = counted(int(np.sum(~usable)), "row")
        self.notes.append(Note.warning(f"Dropped {dropped} with missing or unreadable {lacking}, first at {first}."))
        return np.flatnonzero(usable)


def _is_known(values: Floats) -> Flags:
    return np.abs(values) < _LARGEST_VALUE


def _all_known(values: Floats) -> bool:
    return bool(np.einsum("i,i", values, values) < _LARGEST_VALUE**2)


def _without_overloads(values: Floats) -> Floats:
    return values if _all_known(values) else np.where(_is_known(values), values, np.nan)
