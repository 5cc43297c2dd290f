"""Result tables: a row for each row of the input, written as CSV."""

import os
from collections.abc import Mapping

import pandas as pd

from workbench.core.arrays import Array
from workbench.io.atomic import atomic_write
from workbench.io.columns import TIME
from workbench.io.recording import Recording
from workbench.io.spreadsheet import escape_text


def csv_bytes(table: pd.DataFrame) -> bytes:
    return str(escape_text(table).to_csv(index=False, lineterminator="\r\n")).encode()


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    with atomic_write(path) as stream:
        stream.write(csv_bytes(table))


def by_input_row(recording: Recording, values: Mapping[str, Array]) -> pd.DataFrame:
    """A row that the reader could not use keeps its place, and repeats the estimate before it."""
    source = recording.table
    table = pd.DataFrame({TIME: source[TIME], **values}, index=source.index)
    dropped_times = source.attrs.get("dropped_times", ())
    rows = pd.RangeIndex(source.attrs.get("source_rows", 0))
    if not len(dropped_times) or len(rows) != len(source) + len(dropped_times):
        return table
    dropped = rows.difference(source.index)
    table = table.reindex(rows if source.index[0] <= source.index[-1] else rows[::-1]).ffill().bfill()
    table.loc[dropped, TIME] = pd.Series(dropped_times, dropped).dropna().reindex(dropped).fillna(table[TIME])
    return table
