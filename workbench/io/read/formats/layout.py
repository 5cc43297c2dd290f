"""How a text table is laid out: its separator, header, units row and decimal mark, judged from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import islice, zip_longest
from typing import Literal

from workbench.errors import Note, ReadError
from workbench.io.columns import VOLTAGE
from workbench.io.limits import MAX_COLUMNS, check_columns
from workbench.io.read.advice import sentence, setting
from workbench.io.read.formats.raw import TextOptions
from workbench.io.read.headers import count_required, is_unit, matches

SPACES = " "  # as a separator: any run of blanks
SEPARATORS = (",", ";", "\t", "|", SPACES)
MISSING = ("", "NA", "N/A", "n/a", "NaN", "nan", "NAN", "-nan", "null", "NULL", "None", "#N/A", "<NA>", "NaT")
SAMPLE_ROWS = 200
_MOST_NAMES = 5000  # judging a name is slow, and a file of prose is all names

Kind = Literal["empty", "number", "time", "word"]
Row = list[str]

_NUMBER = re.compile(r"[-+−]?(\d{1,3}([.,'’ \xa0\u202f]\d{3})+([.,]\d*)?|\d+([.,]\d*)?|[.,]\d+)([eE][-+−]?\d+)?")
_TIME = re.compile(r".{0,24}\d:\d\d.{0,32}|\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}")
THOUSANDS_OR_DECIMALS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Row  # empty where the file has none
    header_line: int  # counted from 0, as is `first_line`
    first_line: int  # the first that may hold data
    sample: list[Row]  # the first data rows
    units: Row = field(default_factory=list)

    @cached_property
    def usual_width(self) -> int:
        return Counter(map(len, self.sample)).most_common(1)[0][0]

    @cached_property
    def usual_kinds(self) -> list[Kind]:
        width = max(self.usual_width, len(self.header))
        columns = ([kind(row[at]) if at < len(row) else "empty" for row in self.sample] for at in range(width))
        return [Counter(kinds).most_common(1)[0][0] for kinds in columns]


@lru_cache(maxsize=4096)
def kind(cell: str) -> Kind:
    text = cell.strip().removeprefix("'")
    if text.startswith('="'):  # how some exports stop Excel from reformatting a value
        text = text[2:-1]
    if text in MISSING:
        return "empty"
    if len(text) < 64 and _NUMBER.fullmatch(text.removesuffix("-").strip("()")):
        return "number"
    return "time" if _TIME.fullmatch(text) else "word"


def split(line: str, separator: str) -> Row:
    """One line's cells. A quote left open ends with its line."""
    if separator == SPACES:
        line = line.strip().replace("\t", " ")
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_blank(row: Row) -> bool:
    return not "".join(row).strip().strip("\0")


def find_layout(lines: list[str], options: TextOptions) -> Layout:
    best: tuple[tuple[int, bool, float], Layout] | None = None
    for separator in (options.separator,) if options.separator else SEPARATORS:
        layout = _layout_with(lines, separator)
        if layout is None:
            continue
        kinds = [kind(cell) for row in layout.sample[:20] for cell in row]
        score = (count_required(layout.header), separator != SPACES, 1 - kinds.count("word") / len(kinds))
        if best is None or score > best[0]:
            best = score, layout
        if score[0] == 3:
            break
    if best:
        return _with_unquoted_header(best[1], lines)
    check_columns(max(line.count(mark) for line in lines for mark in SEPARATORS[:-1]) + 1)
    if any(count_required(split(line, separator)) >= 2 for line in lines[:50] for separator in SEPARATORS[:-1]):
        raise ReadError(
            "it has a header, but no rows of numbers were found below it. Export it again once the test has run, "
            f"or {setting('separator', ';')}."
        )
    raise ReadError(
        "no table of numbers was found in it. Choose a cycler's export with time, current and voltage, "
        f"or {setting('separator', ';')}."
    )


def _layout_with(lines: list[str], separator: str) -> Layout | None:
    if separator != SPACES and not any(separator in line for line in lines):
        return None
    # A long protocol may stand above the table, on one line.
    split_lines = ((number, split(line, separator)) for number, line in enumerate(lines))
    unread = ((number, row) for number, row in split_lines if len(row) <= MAX_COLUMNS and not is_blank(row))
    rows: list[tuple[int, Row]] = []
    names = 0
    is_data: list[bool] = []
    named = None  # the latest line that names time, current and voltage
    for at, (number, row) in enumerate(unread):
        rows.append((number, row))
        is_data.append(_is_data(row))
        if len(row) < 3:
            continue
        if not is_data[at]:
            names += sum(map(bool, row))
            if names < _MOST_NAMES and count_required(row) == 3:
                named = at
        elif named is not None and (at - named <= 4 or len(row) == len(rows[named][1])):
            return _below([*rows, *islice(unread, SAMPLE_ROWS)], named, separator)  # whatever the preamble holds
    widths = [len(row) for (_, row), data in zip(rows, is_data, strict=True) if data]
    if not widths:
        return None
    width = Counter(widths).most_common(1)[0][0]
    fits = [data and len(row) == width for (_, row), data in zip(rows, is_data, strict=True)]
    first = next((at for at in range(len(rows)) if all(fits[at : at + 5])), fits.index(True))
    while first and is_data[first - 1]:
        first -= 1
    candidates = [at for at in range(max(first - 3, 0), first) if len(rows[at][1]) > 1 and not is_data[at]]
    if not candidates:
        sample = [row for _, row in rows[first : first + SAMPLE_ROWS] if _is_data(row)]
        return Layout(separator, [], rows[first][0], rows[first][0], sample)
    above = max(candidates, key=lambda at: (not _is_units(rows[at][1]), count_required(rows[at][1]), at))
    return _below(rows, above, separator)


def _below(rows: list[tuple[int, Row]], at: int, separator: str) -> Layout:
    """The layout of a table whose header is rows[at]."""
    if at and _is_units(rows[at][1]) and count_required(rows[at - 1][1]) >= 2:
        at -= 1  # "sec, Amps, Volts" would do for a header, but the names are above it
    header_line, header = rows[at]
    units = rows[at + 1][1] if _is_units(rows[at + 1][1]) else []
    last = at + bool(units)
    sample: list[Row] = []
    for _, row in rows[last + 1 : last + 1 + 3 * SAMPLE_ROWS]:
        if _is_data(row):
            sample.append(row)
        elif sample and row not in (header, units) and count_required(row[:100]) == 3:
            break  # another table
        if len(sample) == SAMPLE_ROWS:
            break
    first_line = rows[last + 1][0] if last + 1 < len(rows) else rows[last][0] + 1
    return Layout(separator, header, header_line, first_line, sample, units)


def _is_data(row: Row) -> bool:
    kinds = [kind(cell) for cell in row]
    values = kinds.count("number") + kinds.count("time")
    return values >= 2 and "number" in kinds and (values >= kinds.count("word") or values >= 3)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.strip("-[]() ") not in ("", "1")]
    fewest = 2 if all(cell.strip()[:1] == "[" for cell in cells) else max(2, len(cells) / 3)
    return not any(kind(cell) == "number" for cell in cells) and sum(map(is_unit, cells)) >= fewest


def _with_unquoted_header(layout: Layout, lines: list[str]) -> Layout:
    """Between blanks, "Time (s)" falls into two cells; put such names together again."""
    if layout.separator != SPACES or len(layout.header) in (0, layout.usual_width):
        return layout
    line = lines[layout.header_line].strip().lstrip("#% ")
    for pattern in (r"\s{2,}|\t", r"(?<![/\s])\s+(?![\s(\[/])", r"(?<=[)\]])\s+"):
        header = re.split(pattern, line)
        if len(header) == layout.usual_width:
            return replace(layout, header=header)
    kinds = layout.usual_kinds
    stamp = next((at for at in range(len(layout.header)) if kinds[at : at + 2] == ["time", "time"]), None)
    if stamp is not None and len(layout.header) + 1 == layout.usual_width:  # one name for a date and its time of day
        return replace(layout, header=[*layout.header[: stamp + 1], "Time of day", *layout.header[stamp + 1 :]])
    raise ReadError(
        f"the names on line {layout.header_line + 1} cannot be paired with the {layout.usual_width} values below them. "
        f"Save it with commas or tabs between the columns, or {setting('separator', ';')}."
    )


def marks_shown(cells: Iterable[str]) -> Counter[str]:
    """How often each decimal mark occurs in the numbers that can be read in only one way."""
    sure = (cell for cell in cells if kind(cell) == "number" and not THOUSANDS_OR_DECIMALS.fullmatch(cell))
    each = (re.findall("[.,]", cell) for cell in sure)
    return Counter(marks[-1] for marks in each if marks and marks.count(marks[-1]) == 1)


def find_decimal(rows: list[Row], layout: Layout) -> tuple[str, list[Note]]:
    cells = [cell.strip() for row in rows for cell in row]
    sure = marks_shown(cells)
    unsure = {cell[-4]: cell for cell in reversed(cells) if THOUSANDS_OR_DECIMALS.fullmatch(cell)}
    if sure[","] > sure["."]:
        return ",", [Note("Numbers were read with a decimal comma.")]
    if not sure["."] and len(unsure) == 1 and any(map(_passes_a_thousand, zip_longest(*rows, fillvalue=""))):
        [(grouping, example)] = unsure.items()
        return "." if grouping == "," else ",", [Note(f'The mark in numbers such as "{example}" separates thousands.')]
    if sure["."] or "," not in unsure:
        return ".", []
    names = map(" ".join, zip_longest(layout.header, layout.units, fillvalue=""))
    in_millivolts = any(found.unit == "mV" for found in matches(VOLTAGE, names))
    mark = "." if layout.separator == "," or "." in unsure or in_millivolts else ","
    advice = sentence(f"if that is wrong, {setting('decimal', ',' if mark == '.' else '.')}")
    reading = "a decimal mark" if mark == "," else "a thousands separator"
    return mark, [Note.warning(f'The comma in numbers such as "{unsure[","]}" was read as {reading}. {advice}')]


def _passes_a_thousand(column: tuple[str, ...]) -> bool:
    """Whether it has both "990" and "1,000". With decimals, the first would have them too."""
    cells = [cell.strip().lstrip("-+−") for cell in column]
    has_hundreds = any(re.fullmatch(r"[1-9]\d\d", cell) for cell in cells)
    marked = [cell for cell in cells if THOUSANDS_OR_DECIMALS.fullmatch(cell)]
    return has_hundreds and bool(marked) and (any(cell.endswith("0") for cell in marked) or max(map(len, marked)) == 5)
