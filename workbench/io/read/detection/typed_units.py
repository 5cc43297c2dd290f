"""Units that someone typed beside the numbers, as in "3.7 V" or "250 mA"."""

import re
from dataclasses import replace

import numpy as np

from workbench.errors import Note
from workbench.io.columns import REQUIRED
from workbench.io.read import units
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.headers import Match, unit_named
from workbench.io.read.values import to_numbers

_NUMBER_AND_UNIT = r"^\s*([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\W\d_]*)\s*$"


def without_typed_units(raw: RawTable, chosen: dict[str, Match]) -> RawTable:
    """Each such column as numbers in the unit of its header, or else in BDF's. A bare number needs the header's."""
    for name in REQUIRED:
        match = chosen[name]
        cells = raw.frame[match.column]
        if cells.dtype.kind in "fiubmM":
            continue
        sample = (re.match(_NUMBER_AND_UNIT, str(cell)) for cell in cells.iloc[:: len(cells) // 50 + 1])
        if not any(found and unit_named(name, found[2]) for found in sample):
            continue
        parts = cells.astype(str).astype(object).str.extract(_NUMBER_AND_UNIT)
        target = match.unit or units.base_unit(name)
        typed = {word: unit_named(name, word) if word else match.unit for word in parts[1].dropna().unique()}
        sizes = {word: units.size(name, unit) / units.size(name, target) for word, unit in typed.items() if unit}
        values = to_numbers(parts[0], raw.decimal) * parts[1].map(sizes).to_numpy(float, na_value=np.nan)
        raw = replace(
            raw,
            frame=raw.frame.assign(**{match.column: values}),
            units_row=raw.units_row | {match.column: target},
            notes=(*raw.notes, Note(f'Took the units in "{match.column}" from its cells.')),
        )
    return raw
