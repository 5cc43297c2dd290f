"""The finished table."""

from typing import Any

import numpy as np
import pandas as pd

from workbench.io.columns import (
    LABELS,
    TIME,
    VOLTAGE,
)
from workbench.io.read.formats.raw import unique_names
from workbench.io.read.stages.draft import Draft
from workbench.io.read.units import convert
from workbench.io.spreadsheet import unescape_text

_LONG_ROWS = 100_000


def assemble_table(draft: Draft) -> None:
    """Our columns first, then the source's others."""
    draft.columns = {name: draft.columns[name] for name in LABELS if name in draft.columns}
    draft.notes += draft.unit_finder.notes + draft.unit_finder.describe(draft.columns)
    frame = draft.raw.frame
    used = set(draft.columns.values()) - draft.still_extra
    extras = [column for column in frame if column not in used]
    # An extra column must not pass for one of ours, here or in a BDF file written from this table.
    reserved = {*LABELS, *LABELS.values()}
    names = unique_names(f"{column} source" if column in reserved else column for column in extras)
    values = {name: draft.values[name] for name in LABELS if name in draft.values}
    if draft.written_voltage is not None:
        values[VOLTAGE] = convert(draft.written_voltage, VOLTAGE, draft.unit_finder.units[VOLTAGE])
    for name, column in zip(names, extras, strict=True):
        cells = draft.rows.cells(column)
        values[name] = cells.to_numpy() if cells.dtype in (np.float64, np.int64) else cells.array.copy()
    # A long file's columns were made for this table alone, and a copy would double the memory.
    is_ours = draft.raw.format != "DataFrame" and len(frame) > _LONG_ROWS
    values = {name: _writable(column) for name, column in values.items()} if is_ours else values
    table = pd.DataFrame(values, index=draft.rows.positions, copy=not is_ours)
    draft.table = unescape_text(table) if draft.vendor == "BDF" and draft.raw.format == "text" else table
    dropped = draft.rows.dropped_times(draft.times.values, draft.values[TIME])
    draft.table.attrs = {"source_rows": draft.raw.source_rows, "dropped_times": dropped}


def _writable(column: Any) -> Any:
    """pandas lends its arrays read-only, and Arrow's own memory always is."""
    if isinstance(column, np.ndarray):
        try:
            column.flags.writeable = True
        except ValueError:
            return column.copy()
    return column
