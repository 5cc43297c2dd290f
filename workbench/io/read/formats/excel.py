"""Workbooks. Each sheet of records is a test, unless it carries on from the sheet before."""

from dataclasses import replace

import numpy as np

from workbench.errors import Note, ReadError
from workbench.io.columns import CYCLE, STEP, SURFACE_TEMPERATURE
from workbench.io.read.advice import listed
from workbench.io.read.formats import joining, sheets, text
from workbench.io.read.formats.raw import RawTable, TextOptions
from workbench.io.read.headers import count_required, matches
from workbench.io.read.values import changes_on_every_row


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    tables = _tables(data, options)
    tests: list[list[RawTable]] = []
    for table in _records(tables):
        if tests and joining.carries_on(tests[-1][-1], table):
            tests[-1].append(table)
        else:
            tests.append([table])
    used = {table.test for parts in tests for table in parts}
    others = [table for table in tables if table.test not in used]
    found = []
    for parts in tests:
        whole = _with_temperatures(joining.join(parts, [f'sheet "{part.test}"' for part in parts]), others)
        note = Note(f"Read the records from sheet{'s' * (len(parts) > 1)} {listed([str(p.test) for p in parts])}.")
        found.append(replace(whole, test=parts[0].test if len(tests) > 1 else None, notes=(note, *whole.notes)))
    return found


def _tables(data: bytes, options: TextOptions) -> list[RawTable]:
    tables: list[RawTable] = []
    refusals = []
    for name, content in sheets.sheets_as_text(data):
        # With no tab, the sheet has one column: a text file that Excel opened without splitting it.
        separator = sheets.SEPARATOR if sheets.SEPARATOR.encode() in content else options.separator
        try:
            table = text.parse(content, TextOptions(None, separator, options.decimal))[0]
        except ReadError as error:
            refusals.append((len(content), f'in sheet "{name}", {error}'))
            continue
        if tables and list(table.frame) == [f"Column {k + 1}" for k in range(tables[-1].frame.shape[1])]:
            before = tables[-1]  # a sheet that takes the overflow may not repeat the header
            named = replace(table, frame=table.frame.set_axis(before.frame.columns, axis=1), units_row=before.units_row)
            table = named if joining.carries_on(before, named) else table
        tables.append(replace(table, format="workbook", test=name, line_word="row"))
    size, cause = max(refusals, default=(0, "it is a workbook with nothing in it. Export it again."))
    # A cover sheet may fail, but one that is large enough to hold records must not vanish unseen.
    if not tables or size > 20 * sum(table.frame.size for table in tables):
        raise ReadError(cause)
    lost = tuple(Note.warning(f"Left out a sheet: {cause}") for size, cause in refusals if size > 50_000)
    return [replace(table, notes=(*table.notes, *lost)) for table in tables]


def _records(tables: list[RawTable]) -> list[RawTable]:
    """Those with time, current and voltage or, where none names them, the large ones."""
    named = [table for table in tables if count_required(table.frame) == 3]
    most = max(len(table.frame) for table in tables)
    if records := [table for table in named if not _is_summary(table)]:
        return records
    return [table for table in tables if len(table.frame) >= 0.1 * most]


def _is_summary(table: RawTable) -> bool:
    """One row for each cycle or step."""
    counts = (table.frame[found[0].column] for role in (CYCLE, STEP) if (found := matches(role, table.frame)))
    return any(map(changes_on_every_row, counts))


def _with_temperatures(records: RawTable, others: list[RawTable]) -> RawTable:
    """Neware puts auxiliary channels on sheets of their own, under the same record numbers."""
    frame = records.frame
    for other in (table.frame for table in others if len(table.frame) == len(frame)):
        if np.array_equal(other.iloc[:, 0], frame.iloc[:, 0]) and matches(SURFACE_TEMPERATURE, other):
            frame = frame.assign(**{name: other[name].array for name in other if name not in frame})
    return replace(records, frame=frame)
