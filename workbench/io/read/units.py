"""Conversion to BDF's units, and what the values say about a unit that the file does not state."""

import numpy as np

from workbench.errors import Note
from workbench.io.columns import CURRENT, SHORT_NAME_OF, TIME, UNITS, VOLTAGE, Unit
from workbench.io.read.advice import choose_unit
from workbench.io.read.values import Flags, Floats

_HIGHEST_VOLTAGE_V = 1500
LARGEST_CELL_AH = 1000
_LARGEST_CURRENT_A = 1000
_SUSPECT_CURRENT_A = 50
_SAMPLE_ROWS = 10_000


def base_unit(name: str) -> str:
    return next(iter(UNITS[name]))


def convert(values: Floats, name: str, unit: str) -> Floats:
    scale = UNITS[name][unit]
    return values if scale == Unit() else (values + scale.plus) * scale.times / scale.per


def size(name: str, unit: str) -> float:
    """In BDF's unit."""
    return UNITS[name][unit].times / UNITS[name][unit].per


def unit_warning(name: str, text: str, example: str) -> Note:
    return Note.warning(f"{text} To settle it, {choose_unit(SHORT_NAME_OF[name], example)}.")


def sample_of(values: Floats) -> slice:
    """Enough rows to judge sizes by."""
    return slice(None, None, len(values) // _SAMPLE_ROWS | 1)


def level_of(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known[sample_of(known)]))


def _largest(values: Floats) -> float:
    """Spikes aside."""
    return float(np.quantile(np.abs(values[sample_of(values)]), 0.999, method="lower"))


def unit_by_size(name: str, values: Floats, label: str | None) -> str | None:
    """For a voltage or a temperature whose values cannot be in the unit that is labelled, or customary."""
    if name != VOLTAGE:
        return "K" if label is None and 200 < level_of(values) < 450 else None
    largest = _largest(values)
    if label in (None, "V") and _HIGHEST_VOLTAGE_V < largest < 1e3 * _HIGHEST_VOLTAGE_V:
        return "mV"
    return "V" if label == "mV" and 1 < largest < 6 else None


def is_milliamperes(current: Floats, time: Floats, time_unit: str, breaks: Flags, is_labelled: bool) -> bool:
    """Whether amperes would mean a current or a capacity that no cell has. To overrule a label takes both."""
    largest = _largest(current)
    if largest <= (_LARGEST_CURRENT_A if is_labelled else _SUSPECT_CURRENT_A):
        return False
    flowed = (current[1:] * np.diff(time))[~breaks] * size(TIME, time_unit) / 3600
    too_much = bool(np.ptp(np.append(0, np.cumsum(flowed))) > LARGEST_CELL_AH)
    one_way = current.min() >= 0 or current.max() <= 0  # then the swing may span many cycles
    return too_much if is_labelled else largest >= _LARGEST_CURRENT_A or (too_much and not one_way)


def implausible(current: Floats, voltage: Floats, assumed: set[str], stated: set[str]) -> list[Note]:
    """Warnings about converted values. `assumed` had no unit at all; the user `stated` some, and knows best."""
    notes = []
    level = level_of(np.abs(voltage[sample_of(voltage)]))
    if VOLTAGE not in stated:
        if level > (100 if VOLTAGE in assumed else _HIGHEST_VOLTAGE_V):
            notes.append(unit_warning(VOLTAGE, f"The voltage is about {level:,.0f} V, too high for a cell.", "mV"))
        elif level < 0.006 and 0 < np.abs(voltage).max() < 0.006:
            notes.append(unit_warning(VOLTAGE, f"The voltage is about {level:.2g} V, too low for a cell.", "V"))
    largest = _largest(current)
    if CURRENT not in stated and largest > (_SUSPECT_CURRENT_A if CURRENT in assumed else 2 * _LARGEST_CURRENT_A):
        notes.append(unit_warning(CURRENT, f"The current reaches {largest:,.0f} A, which is a lot for a cell.", "mA"))
    return notes
