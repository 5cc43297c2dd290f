"""The rows of a text table. Arrow parses the numbers, exactly and fast; an untidy body is first made rectangular."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from workbench.errors import Note, ReadError
from workbench.io.read.advice import counted, setting
from workbench.io.read.formats.encoding import with_line_feeds
from workbench.io.read.formats.layout import MISSING, SPACES, Kind, Layout, Row, is_blank, kind, split
from workbench.io.read.formats.raw import Lines
from workbench.io.read.headers import count_required

# What can be wrong with a line, and what the user is told.
_FAULTS = {
    "header": "Skipped {lines} repeating the header",
    "text": "Skipped {lines} of text among the data",
    "broken": "Dropped {lines} whose cells do not fit the header",
    "short": "Took the last cells as empty in {lines} with too few",
}


class AnotherTableError(Exception):
    """A header with other names stands at this line, counted from 1."""

    def __init__(self, line: int) -> None:
        self.line = line


def read_body(
    data: bytes, start: int, end: int, layout: Layout, decimal: str
) -> tuple[pd.DataFrame, Lines, list[Note]]:
    """The rows as a frame with numbered columns, and the line of each."""
    if start >= end:
        raise ReadError("it has a header but no complete rows of data. Export it again once the test has run.")
    kinds, has_quotes = layout.usual_kinds, data.find(b'"', start, end) >= 0
    body = pa.py_buffer(data).slice(start, end - start)
    if layout.separator != SPACES and layout.separator.isascii():
        try:
            frame = _parse(body, layout.separator, _types(layout, decimal)[: layout.usual_width], decimal, has_quotes)
        except pa.ArrowInvalid:
            pass
        else:
            one_line_each = not has_quotes or data.count(b"\n", start, end - 1) + 1 == len(frame)
            if one_line_each and _is_all_data(frame, kinds):
                return frame, range(layout.first_line + 1, layout.first_line + 1 + len(frame)), []
    tidy, lines, usable, notes = _rectangular(with_line_feeds(data[start:end]), layout, kinds)
    if not tidy:
        raise ReadError(f"none of its rows fits the header. Check the file, or {setting('separator', ';')}.")
    try:
        frame = _parse(pa.py_buffer(tidy), ",", _types(layout, decimal), decimal, has_quotes=True)
    except pa.ArrowInvalid as error:
        raise ReadError(f"its rows cannot be split into cells ({str(error)[:200]}). Export it again.") from error
    frame.index = pd.Index(np.flatnonzero(usable))
    return frame, lines, notes


def _types(layout: Layout, decimal: str) -> list[pa.DataType | None]:
    """What the first rows show of each column. None is for Arrow to find out, which is slower."""
    filled = zip(*(row for row in layout.sample if len(row) == layout.usual_width), strict=True)
    has_decimals = {at for at, cells in enumerate(filled) if any(decimal in cell for cell in cells)}
    return [
        pa.string() if usual in ("time", "word") else pa.float64() if at in has_decimals else None
        for at, usual in enumerate(layout.usual_kinds)
    ]


def _parse(
    body: pa.Buffer, separator: str, types: list[pa.DataType | None], decimal: str, has_quotes: bool
) -> pd.DataFrame:
    names = [str(at) for at in range(len(types))]

    def read(known: dict[str, pa.DataType]) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(body),
            arrow_csv.ReadOptions(column_names=names),
            arrow_csv.ParseOptions(
                delimiter=separator,
                quote_char=has_quotes and '"',
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
            ),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=known,
                null_values=MISSING,
                strings_can_be_null=True,
                decimal_point=decimal,
            ),
        )

    known = {name: shown for name, shown in zip(names, types, strict=True) if shown is not None}
    try:
        table = read(known)
    except pa.ArrowInvalid:  # some cell among the numbers is none
        table = read({name: shown for name, shown in known.items() if shown == pa.string()})
    columns = [column.cast(pa.float64()) if pa.types.is_null(column.type) else column for column in table.columns]
    return pa.table(columns, names=names).to_pandas(split_blocks=True)


def _is_all_data(frame: pd.DataFrame, kinds: list[Kind]) -> bool:
    """True when every row has a number, so that none can be a blank line, a comment or another header."""
    numbers = [frame[name] for name, usual in zip(frame, kinds, strict=False) if usual == "number"]
    return any(column.dtype.kind in "fi" and not column.hasnans for column in numbers)


def _rectangular(body: bytes, layout: Layout, kinds: list[Kind]) -> tuple[bytes, Lines, list[bool], list[Note]]:
    """Plain CSV of the usable rows; the line of each data row, and whether it is among them."""
    tidy = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(tidy, lineterminator="\n")
    lines, usable = [], []
    faults: dict[str, list[int]] = defaultdict(list)
    width, usual_width = len(kinds), layout.usual_width
    probe = kinds.index("number") if "number" in kinds else 0
    for line, row in _rows(body, layout):
        is_plain = len(row) == usual_width and probe < len(row) and row[probe][-1:].isdigit() and row != layout.header
        if not is_plain:
            if is_blank(row):
                continue
            fault = _fault(row, line, layout, kinds, usual_width)
            if fault:
                faults[fault].append(line)
            if fault in ("header", "text"):
                continue
        lines.append(line)
        usable.append(is_plain or fault != "broken")
        if usable[-1]:
            writer.writerow(row[:width] + [""] * (width - len(row)))
    notes = [
        Note.warning(f"{_FAULTS[fault].format(lines=counted(len(at), 'line'))}, first at line {at[0]}.")
        for fault, at in faults.items()
    ]
    tidy.seek(0)
    return tidy.buffer.read(), np.array(lines, dtype=np.int64), usable, notes


def _rows(body: bytes, layout: Layout) -> Iterator[tuple[int, Row]]:
    lines = body.decode().split("\n")
    at = 0
    while at < len(lines):
        first, text = at, lines[at]
        if text.count('"') % 2:
            # A quoted cell may span a few lines, but a stray quote must not swallow the data after it.
            for close in range(at + 1, min(at + 20, len(lines))):
                if len(split(lines[close].replace('"', ""), layout.separator)) >= layout.usual_width and (
                    len(split(text, layout.separator)) > 1
                ):
                    break
                if lines[close].count('"') % 2:
                    text, at = "\n".join(lines[first : close + 1]), close
                    break
        at += 1
        yield layout.first_line + first + 1, split(text, layout.separator)


def _fault(row: Row, line: int, layout: Layout, kinds: list[Kind], usual_width: int) -> str | None:
    found = [kind(cell) for cell in row]
    if "number" not in found and "word" in found:
        cells = _bare(row)
        if cells in (_bare(layout.header), _bare(layout.units)):
            return "header"
        if len(cells) >= max(3, len(_bare(layout.header)) - 3) and count_required(cells) == 3:
            raise AnotherTableError(line)
        if len(row) < usual_width or "time" not in found:
            return "text"
    if "number" not in found and len(row) < usual_width:
        return "text"
    if not is_blank(row[len(kinds) :]):
        return "broken"
    if len(row) >= usual_width:
        return None
    fits = layout.separator != SPACES and all(one in (usual, "empty") for one, usual in zip(found, kinds, strict=False))
    if not fits:
        return "broken" if found.count("number") > 1 else "text"
    return "short" if any(usual != "empty" for usual in kinds[len(row) :]) else None


def _bare(row: Row) -> Row:
    return [name for cell in row if (name := cell.strip(' \t\ufeff"'))]
