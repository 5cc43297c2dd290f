"""Delimited text."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.read.advice import counted, setting
from workbench.io.read.formats import joining, nested
from workbench.io.read.formats.encoding import to_utf8, with_line_feeds
from workbench.io.read.formats.layout import Layout, find_decimal, find_layout, is_blank
from workbench.io.read.formats.raw import RawTable, TextOptions, unique_names
from workbench.io.read.formats.text_body import AnotherTableError, read_body
from workbench.io.read.formats.text_tail import find_tail

_HEAD_BYTES = 2**20
_HEAD_LINES = 3000
_MOST_TABLES = 20
_QUOTED_LINE = re.compile(rb'(?m)^"((?:[^"\n]|"")*+)"[,;\t]*(?=\r?$)')


def recognises(data: bytes) -> bool:
    return True


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    data, notes = to_utf8(data, options.encoding)
    if _has_quoted_lines(data):
        data = _QUOTED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), data)
        notes.append(Note("Each line stood in quotes as a whole. Took them off."))
    tables: list[RawTable] = []
    skipped = 0
    while len(tables) < _MOST_TABLES:
        try:
            tables.append(_table(data, options, skipped))
        except AnotherTableError as another:
            data = with_line_feeds(data)
            start = _start_of_line(data, another.line - 1)
            tables.append(_table(data[:start], options, skipped))
            skipped = another.line - 1
            data = b"\n" * skipped + data[start:]  # so that lines keep their numbers
            notes.append(Note.warning(f"A table with other columns starts at line {another.line}. Joined it on."))
        else:
            whole = joining.join(tables, [""] * len(tables))
            return [replace(whole, notes=(*notes, *whole.notes))]
    raise ReadError(f"it holds more than {_MOST_TABLES} tables with differing columns. Put each in a file of its own.")


def _has_quoted_lines(data: bytes) -> bool:
    """As a spreadsheet saves a file that it did not split into columns."""
    lines = data[-4096:].split(b"\n")[1:]
    quoted = (found[1] for line in lines if (found := _QUOTED_LINE.match(line)))
    return 2 * sum(len(re.findall(rb"[,;\t|]", inner)) >= 2 for inner in quoted) > len(lines)


def _start_of_line(data: bytes, line: int) -> int:
    start = 0
    for _ in range(line):
        start = data.find(b"\n", start) + 1 or len(data)
    return start


def _head(data: bytes, skipped: int) -> list[str]:
    lines = data[: skipped + _HEAD_BYTES].decode(errors="ignore").split("\n", skipped + _HEAD_LINES)
    return [line.rstrip("\r") for line in lines[: skipped + _HEAD_LINES]]


def _table(data: bytes, options: TextOptions, skipped: int) -> RawTable:
    """The first `skipped` lines are empty, and stand for the tables before this one."""
    head = _head(data, skipped)
    if not any(line.strip() for line in head):
        raise ReadError("it is empty. Export or copy it again.")
    layout = find_layout(head, options)
    notes = []
    if levels := nested.find_levels(head, layout):
        data, summaries = nested.flatten(data, layout, levels)
        notes.append(Note(f"Took cycles and steps from the {counted(summaries, 'summary row')} among the records."))
        head = _head(data, skipped)
        layout = find_layout(head, replace(options, separator=layout.separator))
    _check_width(layout)
    start = _start_of_line(data, layout.first_line)
    tail = find_tail(data, start, layout)
    decimal, decimal_notes = (
        (options.decimal, []) if options.decimal else find_decimal(layout.sample + tail.rows, layout)
    )
    frame, lines, body_notes = read_body(data, start, tail.end, layout, decimal)
    if tail.cut_line:
        lines = np.append(lines, tail.cut_line)
    header = [*layout.header, *[""] * layout.usual_width][: frame.shape[1]]
    names = unique_names(header)
    frame.columns = pd.Index(names)
    padding = [name for name, given in zip(names, header, strict=True) if not given.strip() and _is_void(frame[name])]
    if preamble := sum(bool(line.strip(" \t,;")) for line in head[: layout.header_line]):
        notes.append(Note(f"Skipped {counted(preamble, 'line')} above the table."))
    if layout.units:
        notes.append(Note("Took units from the line below the names."))
    return RawTable(
        frame.drop(columns=padding) if padding else frame,
        "text",
        units_row=dict(zip(names, layout.units, strict=False)),
        decimal=decimal,
        lines=lines,
        notes=(*notes, *decimal_notes, *body_notes, *tail.notes),
    )


def _is_void(column: pd.Series) -> bool:
    filled = column.dropna()
    return filled.empty or bool((filled == " ").all())


def _check_width(layout: Layout) -> None:
    if not layout.sample:
        raise ReadError("it has a header but no complete rows of data. Export it again once the test has run.")
    names = len(layout.header)
    if names and 2 * sum(not is_blank(row[names:]) for row in layout.sample) > len(layout.sample):
        raise ReadError(
            f"the header on line {layout.header_line + 1} has {names} names, but the rows below it have "
            f"{layout.usual_width} cells, so it is unclear which is which. Name every column; if commas serve as both "
            f"separator and decimal mark, export it again with semicolons; or {setting('separator', ';')}."
        )
