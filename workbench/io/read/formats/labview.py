"""LabVIEW's measurement files (.lvm), whose channels have their units above the table."""

import re
from dataclasses import replace

from workbench.io.columns import CURRENT, VOLTAGE
from workbench.io.read.formats import text
from workbench.io.read.formats.raw import RawTable, TextOptions
from workbench.io.read.headers import matches, unit_named


def recognises(data: bytes) -> bool:
    return data.startswith(b"LabVIEW Measurement")


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    table = text.parse(data, options)[0]
    labels = re.search(rb"(?m)^Y_Unit_Label[\t,](.*)", data[:20_000])
    stated = re.split("[\t,]", labels[1].decode("latin-1").rstrip()) if labels else []
    units = dict(zip(table.frame.columns[1:], stated, strict=False))
    known = {}
    for role in (CURRENT, VOLTAGE):  # channels are often called "Untitled 1" or "ai0"
        fitting = [column for column, unit in units.items() if unit_named(role, unit)]
        if len(fitting) == 1 and not matches(role, table.frame):
            known[role] = fitting[0]
    return [replace(table, format=".lvm", units_row=units | {"X_Value": "s"}, known_columns=known)]
