"""What a file format hands over: a table under the file's own names, not yet interpreted."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from workbench.errors import Note

ZIP, OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how these containers start

WHOLE = "all"  # the name under which several tests can still be read as one

Lines = NDArray[np.int64] | range


@dataclass(frozen=True)
class TextOptions:
    """What the user said about a text file; None is for the reader to find out."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


@dataclass(frozen=True, eq=False)
class RawTable:
    """`frame` has unique text names, and each row's position among the source's data rows as its index."""

    frame: pd.DataFrame
    format: str
    test: str | None = None
    units_row: dict[str, str] = field(default_factory=dict)  # column -> a unit given apart from its name
    decimal: str = "."  # for the numbers that are still text
    lines: Lines | None = None  # the line of every data row, those too broken for `frame` included
    notes: tuple[Note, ...] = ()
    vendor: str | None = None
    line_word: str = "line"
    parts: tuple[tuple[int, str], ...] = ()  # of a joined table: the position where each starts, and its name
    known_columns: dict[str, str] = field(default_factory=dict)  # BDF name -> a column whose name would not tell
    is_listed: bool = True  # if not, it is another view of the listed tests, and is read only when named

    @property
    def source_rows(self) -> int:
        return len(self.frame) if self.lines is None else len(self.lines)

    @property
    def description(self) -> str:
        return "BDF" if self.vendor == "BDF" else " ".join(filter(None, (self.vendor, self.format)))

    def label_of(self, position: int) -> str:
        """Where a user finds a data row, counting from 1."""
        label = f"row {position + 1}" if self.lines is None else f"{self.line_word} {self.lines[position]}"
        part = next((name for start, name in reversed(self.parts) if start <= position), "")
        return f"{label} of {part}" if part else label


@dataclass(frozen=True)
class Format:
    """`parse` gives one table per test, and raises ReadError with the cause and the way out."""

    recognises: Callable[[bytes], bool]
    parse: Callable[[bytes, TextOptions], list[RawTable]]
    of_any_vendor: bool = False


def unique_names(names: Iterable[object]) -> list[str]:
    """Blank names become "Column 3"; repeats become "Loop #2"."""
    taken: dict[str, None] = {}
    for number, given in enumerate(names, 1):
        name = base = str(given).strip() or f"Column {number}"
        copy = 1
        while name in taken:
            copy += 1
            name = f"{base} #{copy}"
        taken[name] = None
    return list(taken)


def from_frame(frame: pd.DataFrame, format: str) -> RawTable:
    """A DataFrame's columns, with its index too where that is named or holds times."""
    is_time = isinstance(frame.index, pd.DatetimeIndex | pd.TimedeltaIndex)
    levels = [
        (name or "Timestamp", frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if (name is not None or is_time) and name not in frame.columns
    ]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame.columns]
    labels = unique_names([*names, *(name for name, _ in levels)])
    table = frame.reset_index(drop=True).set_axis(labels[: len(names)], axis="columns")
    for label, (_, values) in zip(labels[len(names) :], levels, strict=True):
        table[label] = values
    table.attrs = {}
    return RawTable(table, format)
