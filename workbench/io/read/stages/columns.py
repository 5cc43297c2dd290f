"""Which column is which."""

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io.columns import (
    CYCLE,
    LABELS,
    REQUIRED,
    SHORT_NAME_OF,
    STEP,
)
from workbench.io.read.advice import counted
from workbench.io.read.detection.column_map import map_columns, refuse_summary, require_columns
from workbench.io.read.detection.time_base import on_one_time_base
from workbench.io.read.detection.typed_units import without_typed_units
from workbench.io.read.headers import is_bdf
from workbench.io.read.stages.draft import Draft
from workbench.io.read.values import Floats


def find_columns(draft: Draft) -> None:
    """Match the columns to quantities by their names, and strip any units that were typed beside the numbers."""
    draft.column_map = map_columns(draft.raw, draft.options)
    refuse_summary(draft.raw, draft.column_map, draft.options)
    require_columns(draft.raw, draft.column_map)
    draft.raw = on_one_time_base(draft.raw, draft.column_map.chosen)
    if (plain := without_typed_units(draft.raw, draft.column_map.chosen)) is not draft.raw:
        draft.raw, draft.column_map = plain, map_columns(plain, draft.options)
    draft.columns = {name: draft.column_map.chosen[name].column for name in REQUIRED}
    draft.vendor = "BDF" if is_bdf(draft.columns.values()) else draft.raw.vendor
    draft.notes += [*draft.raw.notes, *draft.column_map.notes]


def read_counts(draft: Draft) -> None:
    """The cycle and step numbers."""
    for name in (CYCLE, STEP):
        if name not in draft.column_map.chosen:
            continue
        match = draft.column_map.chosen[name]
        cells, numbers = draft.rows.cells(match.column), draft.rows.numbers(match.column)
        if name == STEP and np.isnan(numbers).all():  # steps may be named, not numbered
            codes = pd.factorize(cells.astype("string"))[0]
            numbers = np.where(codes < 0, np.nan, codes)
        blank = np.isnan(numbers)
        if blank.all() or not (cells.dtype.kind == "i" or _are_whole(numbers[~blank])):
            draft.leave_out(name, match.column, "it does not hold whole numbers")
            continue
        if blank.any():
            numbers = pd.Series(numbers).ffill().bfill().to_numpy()
            first = draft.rows.label_of(int(np.argmax(blank)))
            text = f'"{match.column}" is blank in {counted(int(blank.sum()), "row")}, first at {first}.'
            draft.notes.append(Note.warning(f"{text} Carried the {SHORT_NAME_OF[name]} number on."))
        if name == STEP and (match.column not in (STEP, LABELS[STEP]) or np.any(np.diff(numbers) < 0)):
            numbers = np.cumsum(np.append(True, numbers[1:] != numbers[:-1]))
            draft.still_extra.add(match.column)
        draft.values[name], draft.columns[name] = numbers.astype(np.int64), match.column


def _are_whole(numbers: Floats) -> bool:
    return np.array_equal(numbers, np.rint(numbers)) and bool(np.abs(numbers).max() <= 2**53)
