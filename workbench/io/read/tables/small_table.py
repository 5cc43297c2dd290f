"""Small tables that people keep by hand, such as cells' capacities, read as text however they were saved."""

import csv
import io
import os
import re
import unicodedata
from collections import Counter

import numpy as np
import pandas as pd

from workbench.errors import ReadError
from workbench.io.limits import check_columns
from workbench.io.loading import load, naming
from workbench.io.paths import expanded
from workbench.io.read.advice import listed
from workbench.io.read.formats import sheets, unpacked, unsupported
from workbench.io.read.formats.encoding import to_utf8
from workbench.io.read.formats.layout import MISSING, SEPARATORS, SPACES, THOUSANDS_OR_DECIMALS, Row, kind, marks_shown
from workbench.io.read.formats.raw import TextOptions, unique_names
from workbench.io.read.headers import is_unit
from workbench.io.read.values import Floats, to_numbers

Rows = dict[int, Row]  # by their number in the file

_SUMMARY = re.compile(r"(grand )?(total|sum|summe|mean|average|avg|median|count|end|exported|generated)\b(?![-_ ]?\d$)")


def read_small_table(path: str | os.PathLike[str], skip_comments: bool = False) -> pd.DataFrame:
    """Every cell is trimmed text, "" where empty. The index is each row's number in the file, for messages."""
    file = expanded(path)
    with naming(file.name or str(file)):
        data = unpacked(load(file))
        if sheets.is_workbook(data):
            tries = [_rows(text.decode(), sheets.SEPARATOR) for _, text in sheets.sheets_as_text(data)]
            rows = max(tries, key=lambda rows: sum(map(_has_values, rows.values())), default={})
        elif unsupported.recognises(data):
            unsupported.refuse(data, TextOptions())
        else:
            text = to_utf8(data, None)[0].decode()
            text = re.sub(r"(?m)^#.*", "", text) if skip_comments else text
            rows = max((_rows(text, separator) for separator in SEPARATORS), key=_tidiness)
        table = _table(rows)
    table.attrs["file"] = file.name
    return table


def numbers(table: pd.DataFrame, column: str, whole: bool = False) -> Floats:
    """A column as numbers, with NaN where it is empty. Among `whole` ones, "1,000" beside "50" is a thousand."""
    with naming(table.attrs.get("file", "the table")):
        if column not in table:
            raise ReadError(f'it has no column "{column}", only {listed(list(table))}. Rename or add the column.')
        cells = table[column].astype("string").fillna("").str.strip()
        values = to_numbers(cells, _decimal_mark(cells, table, whole))
        wrong = ~np.isfinite(values) & ~cells.isin(MISSING).to_numpy(bool)
        if wrong.any():
            at = int(np.argmax(wrong))
            raise ReadError(
                f'"{cells.iloc[at][:40]}" in row {table.index[at]} of "{column}" is not a number. '
                "Correct it, or leave the cell empty."
            )
    return values


def _decimal_mark(cells: pd.Series, table: pd.DataFrame, whole: bool) -> str:
    """In "1,250" the mark groups thousands only where the column's other numbers are of that size."""
    unsure = cells.str.fullmatch(THOUSANDS_OR_DECIMALS.pattern).to_numpy(bool)
    shown = marks_shown(cells)
    if not unsure.any():
        return "," if shown[","] > shown["."] else "."
    example = cells[unsure].iloc[0]
    mark, other = (",", ".") if "," in example else (".", ",")
    sizes = np.abs(to_numbers(cells[~unsure], other))
    if not shown[mark] and np.any(sizes >= (0 if whole else 100)):
        return other
    elsewhere = marks_shown(map(str, table.to_numpy().ravel()))
    if elsewhere[other] and not elsewhere[mark] and not shown:
        raise ReadError(
            f'"{example}" in row {cells.index[unsure][0]} of "{cells.name}" may have decimals or thousands. '
            "Save the table with one decimal mark and no thousands separator."
        )
    return mark


def _rows(text: str, separator: str) -> Rows:
    if separator == SPACES:
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = {number: [_bare(cell) for cell in row] for number, row in enumerate(reader, 1)}
    except csv.Error:
        return {}
    return {number: row for number, row in rows.items() if any(row)}


def _bare(cell: str) -> str:
    """Without blanks, and without the ="007" that stops Excel from reformatting a value."""
    plain = unicodedata.normalize("NFC", cell).replace("\xa0", " ")  # differences that nobody can see
    return re.sub(r'^="(.*)"$', r"\1", plain.strip().strip("\0\ufeff\u200b")).strip()


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _has_values(row: Row) -> bool:
    return _filled(row) > 1 and "number" in _kinds(row)


def _kinds(row: Row) -> set[str]:
    return {kind(cell) for cell in row if cell}


def _tidiness(rows: Rows) -> tuple[bool, int]:
    """The right separator gives a header, and rows of its width that hold numbers."""
    if not rows or _filled(header := rows[_header_number(rows)]) < 2:
        return False, 0
    return not _has_values(header), sum(_has_values(row) and len(row) >= _filled(header) for row in rows.values())


def _header_number(rows: Rows) -> int:
    """The row of words that is as wide as the values and has most of them right below it."""
    widths = Counter(_filled(row) for row in rows.values() if _has_values(row))
    if not widths:
        return max(rows, key=lambda number: _filled(rows[number]))
    width = widths.most_common(1)[0][0]
    below: dict[int, int] = {}
    latest = None
    for number, row in rows.items():
        if _has_values(row):
            if latest is not None:
                below[latest] += 1
            continue
        # Further down, a row of words is a repeated header or lacks its values.
        is_early = latest is None or (row != rows[latest] and below[latest] < max(3, 0.2 * widths.total()))
        if is_early and _filled(row) >= max(2, width - 1) and not _is_units(row) and "empty" not in _kinds(row):
            latest, below[number] = number, 0
    return max(below, key=lambda number: (below[number], number), default=next(iter(rows)))


def _is_units(row: Row) -> bool:
    return all(is_unit(cell) or not cell.strip("-[]()#") or cell[0] in "[(" for cell in row)


def _table(rows: Rows) -> pd.DataFrame:
    if not rows:
        raise ReadError("it holds no table. Save it with a row of names and the values below them.")
    first = _header_number(rows)
    header = rows[first]
    check_columns(len(header))
    body = {number: row for number, row in rows.items() if number > first and row != header}
    if _filled(header) > 1:
        body = {number: row for number, row in body.items() if not _is_remark(row, number == first + 1)}
        while body and _is_footer(body[last := next(reversed(body))], header):
            del body[last]
    for number, row in body.items():
        if any(row[len(header) :]):
            raise ReadError(
                f"row {number} has more cells than the header in row {first} has names. Name every column; if commas "
                "serve as both separator and decimal mark, save it with semicolons."
            )
    cells = [(row + [""] * len(header))[: len(header)] for row in body.values()]
    table = pd.DataFrame(cells, pd.Index(list(body), dtype=int), unique_names(header), dtype=object)
    return table[[name for name, given in zip(table, header, strict=True) if given or any(table[name])]]


def _is_remark(row: Row, follows_header: bool) -> bool:
    return (row[0].startswith("#") and not _has_values(row)) or (follows_header and _is_units(row))


def _is_footer(row: Row, header: Row) -> bool:
    lead = next(filter(None, row)).lower()
    return _filled(row) < 2 or bool(_SUMMARY.match(lead)) or (len(row) < _filled(header) and not _has_values(row))
