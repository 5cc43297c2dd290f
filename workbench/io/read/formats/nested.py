"""Exports in which rows for each cycle and step stand among the records, under a header for each level."""

import csv
import io
from dataclasses import dataclass

from workbench.io.columns import CYCLE, STEP
from workbench.io.read.formats.layout import SPACES, Layout, Row, is_blank, kind, split
from workbench.io.read.headers import MODE, matches


@dataclass(frozen=True)
class Level:
    width: int
    carried: dict[int, str]  # the cells, by position, that the records below take on


def find_levels(head: list[str], layout: Layout) -> list[Level]:
    """The summary levels, outermost first. Each header is indented by one cell more than the one above."""
    depth = _indent(layout.header)
    if layout.separator == SPACES or not 0 < depth <= min(layout.header_line, 3):
        return []
    if all(_indent(row) < depth for row in layout.sample):
        return []  # only a first column with no name
    headers = [split(line, layout.separator) for line in head[layout.header_line - depth : layout.header_line]]
    if any(_indent(row) != at or "number" in map(kind, row) for at, row in enumerate(headers)):
        return []
    wanted = [role for role in (CYCLE, STEP, MODE) if not matches(role, layout.header)]
    levels: list[Level] = []
    for header in reversed(headers):
        names = [cell.strip() for cell in header]
        found = {role: each[0].column for role in wanted if (each := matches(role, filter(None, names)))}
        wanted = [role for role in wanted if role not in found]
        width = max((at + 1 for at, name in enumerate(names) if name), default=1)
        levels.insert(0, Level(width, {names.index(name): name for name in found.values()}))
    return levels if any(level.carried for level in levels) else []


def flatten(data: bytes, layout: Layout, levels: list[Level]) -> tuple[bytes, int]:
    """The records, each opened by its cycle and step, and the number of summary rows. Lines keep their numbers."""
    depth = len(levels)
    flat = io.StringIO()
    flat.write("\n" * layout.header_line)
    writer = csv.writer(flat, delimiter=layout.separator, lineterminator="\n")
    carried = {name: "" for level in levels for name in level.carried.values()}
    writer.writerow([*carried, *layout.header[depth:]])
    summaries = 0
    for line in data.decode().split("\n")[layout.header_line + 1 :]:
        row = split(line.rstrip("\r"), layout.separator)
        indent = _indent(row)
        if is_blank(row) or row == layout.header:
            row = []
        elif indent >= depth:
            row = [*carried.values(), *row[depth:]]
        elif kind(row[indent]) == "number":
            summaries += 1
            _carry(row, levels[indent:], indent, carried)
            row = []
        writer.writerow(row)
    return flat.getvalue()[:-1].encode(), summaries


def _carry(row: Row, levels: list[Level], indent: int, carried: dict[str, str]) -> None:
    for depth, level in enumerate(levels, indent + 1):
        carried.update({name: row[at].strip() for at, name in level.carried.items() if at < len(row)})
        if is_blank(row[level.width :]):
            return
        row = [""] * depth + row[level.width :]  # Neware writes the first step on the line of its cycle


def _indent(row: Row) -> int:
    return next((at for at, cell in enumerate(row) if cell.strip()), 0)
