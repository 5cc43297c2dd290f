"""Result tables with a row for each row of the input."""

from collections.abc import Mapping

import pandas as pd

from workbench.core.arrays import Array
from workbench.io.columns import TIME
from workbench.io.recording import Recording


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
