"""Gamry's .DTA files: settings, then one table for each curve."""

import re
from dataclasses import replace

from workbench.errors import Note, ReadError
from workbench.io.columns import CURRENT, TIME, VOLTAGE
from workbench.io.read.formats import text
from workbench.io.read.formats.encoding import with_line_feeds
from workbench.io.read.formats.raw import RawTable, TextOptions

_COLUMNS = {TIME: "T", CURRENT: "Im", VOLTAGE: "Vf"}


def recognises(data: bytes) -> bool:
    return bool(re.match(rb"(\xef\xbb\xbf)?EXPLAIN\s+TAG\t", data[:64]))


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    """The curves with a current, as one table. Other lines are blanked, so that lines keep their numbers."""
    lines = with_line_feeds(data).split(b"\n")
    kept, header, left_out = [b""] * len(lines), None, []
    for start in (at for at, line in enumerate(lines[:-1]) if re.match(rb"\w*CURVE\w*\tTABLE", line)):
        names = lines[start + 1].decode("latin-1").split()
        if not set(_COLUMNS.values()) <= set(names) or header not in (None, names):
            left_out.append(lines[start].split()[0].decode())
            continue
        at = start + (3 if header else 1)  # the names and the units are needed only once
        while at < len(lines) and lines[at].startswith(b"\t"):
            kept[at], at = lines[at][1:], at + 1
        header = names
    if header is None:
        raise ReadError(
            "it is a Gamry file with no curve of time, current and voltage, as an impedance spectrum or an "
            "open-circuit record is. Choose the file of a charge, a discharge or a pulse."
        )
    table = text.parse(b"\n".join(kept).rstrip() + b"\n", replace(options, separator="\t"))[0]
    notes = [Note(f"Left out the tables with other columns: {', '.join(left_out)}.")] if left_out else []
    units = table.units_row | {"T": "s", "Im": "A", "Vf": "V"}
    return [replace(table, vendor="Gamry", known_columns=_COLUMNS, units_row=units, notes=(*table.notes, *notes))]
