"""The end of a text table: its footer, and a last line that was only half written."""

import re
from dataclasses import dataclass, field

from workbench.errors import Note
from workbench.io.read.advice import counted
from workbench.io.read.formats.layout import Kind, Layout, Row, is_blank, kind, split

_TAIL_LINES = 60


@dataclass
class Tail:
    """Where the data ends, and what was found after it."""

    end: int
    rows: list[Row]
    cut_line: int | None = None
    notes: list[Note] = field(default_factory=list)


def find_tail(data: bytes, start: int, layout: Layout) -> Tail:
    """Leaves out a footer and a half-written last line, so that they cost a large file no speed."""
    last: list[tuple[int, Row]] = []  # where each line starts, and its cells, from the end backwards
    end = len(data)
    while end > start and len(last) < _TAIL_LINES:
        begin = max(data.rfind(b"\n", start, end - 1) + 1, start)
        last.append((begin, split(data[begin:end].decode().rstrip("\r\n"), layout.separator)))
        end = begin
    tail = Tail(len(data), [])
    footer = []
    while last and (is_blank(last[0][1]) or _is_footer(last[0][1], layout.usual_kinds)):
        if data.count(b'"', last[0][0], tail.end) % 2:
            break  # the end of a quoted cell that spans lines
        tail.end, row = last.pop(0)
        if not is_blank(row):
            footer.append(tail.end)
    if footer:
        line = data.count(b"\n", 0, footer[-1]) + 1
        tail.notes.append(Note.warning(f"Skipped a footer of {counted(len(footer), 'line')}, from line {line}."))
    tail.rows = [row for _, row in last[1:]]
    is_open = tail.end == len(data) and not data.endswith((b"\n", b"\r"))
    # An editor adds the line end to a line that was cut.
    if len(last) > 1 and (is_open or (len(last) > 5 and len(last[0][1]) < min(map(len, tail.rows)))):
        line = data.count(b"\n", 0, last[0][0]) + 1
        if _is_cut(last[0][1], tail.rows):
            tail.end, tail.cut_line = last[0][0], line
            tail.notes.append(Note.warning(f"Dropped the last line (line {line}), which is only half written."))
        elif len(tail.rows) > 5 and all(len(last[0][1][-1]) + 2 < len(row[-1]) for row in tail.rows if row):
            text = f'The file ends without a line end, and its last value ("{last[0][1][-1]}", line {line}) may be cut.'
            tail.notes.append(Note.warning(text))
    return tail


def _is_footer(row: Row, kinds: list[Kind]) -> bool:
    """A line that opens with a word where values belong, or is too short for data and all words."""
    found = [kind(cell) for cell in row]
    lead = next((at for at, each in enumerate(found) if each != "empty"), None)
    if lead is None or found[lead] != "word":
        return False
    return lead >= len(kinds) or kinds[lead] in ("number", "time") or "number" not in found


def _is_cut(row: Row, before: list[Row]) -> bool:
    full = [other for other in before if not is_blank(other)]
    if not full or len(row) > max(map(len, full)):
        return False
    if len(row) < min(map(len, full)):
        return True
    above = [other[len(row) - 1].strip() for other in full if len(other) >= len(row)]
    cell = row[-1].strip()
    if any(kind(other) != "number" for other in above):
        return False
    if not cell or (re.fullmatch(r"[-+\d.,]*[-+.,eE]", cell) and not above[0].endswith(cell[-1])):
        return True
    decimals = [len(re.sub(r"^[-+]?\d*", "", other)) for other in (cell, *above)]
    return len(above) >= 20 and len(set(decimals[1:])) == 1 and decimals[0] < decimals[1]
