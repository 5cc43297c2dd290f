"""A load to simulate: a recording, or a table of time and current or power that has no voltage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.errors import Note, ReadError
from workbench.io.columns import CURRENT, VOLTAGE
from workbench.io.read.advice import setting
from workbench.io.read.detection.column_map import map_columns
from workbench.io.read.detection.timeline import GAPS_NOTE
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.headers import POWER, matches
from workbench.io.read.options import CHARGE_POSITIVE, DISCHARGE_POSITIVE, Options
from workbench.io.read.source import Source, read_amended
from workbench.io.read.values import to_numbers
from workbench.io.recording import Recording

_STAND_IN_V = 3.7  # the reader's checks need a voltage, and a level one tells them nothing
_WATTS = {"W": 1.0, "mW": 1e-3}


@dataclass(frozen=True, eq=False)
class Profile:
    recording: Recording  # its voltage is a stand-in unless `has_voltage`, and its current is watts if `is_power`
    has_voltage: bool
    is_power: bool


def read_profile(source: Source, **options: Any) -> Profile:
    """Takes the options of `read`."""
    if isinstance(source, Recording):
        return Profile(source, True, False)
    lacking: set[str] = set()

    def completed(raw: RawTable, given: Options) -> tuple[RawTable, Options]:
        chosen, frame = map_columns(raw, given).chosen, raw.frame
        lacking.update({CURRENT, VOLTAGE} - chosen.keys())
        if CURRENT in lacking:
            frame = frame.assign(**{CURRENT: _watts(raw)})
        if VOLTAGE in lacking:
            frame = frame.assign(**{VOLTAGE: _STAND_IN_V})
            given = replace(given, current_sign=CHARGE_POSITIVE) if given.current_sign == "auto" else given
        return replace(raw, frame=frame), given

    recording = read_amended(source, completed, **options)
    if VOLTAGE in lacking:
        notes = [_as_held(note) if note.text.startswith(GAPS_NOTE) else note for note in recording.notes]
        if options.get("current_sign", "auto") == "auto":
            what, way_out = "power" if CURRENT in lacking else "current", setting("current_sign", DISCHARGE_POSITIVE)
            notes.append(Note(f"With no voltage to tell by, positive {what} charges. If it discharges, {way_out}."))
        recording = replace(recording, notes=tuple(notes))
    return Profile(recording, VOLTAGE not in lacking, CURRENT in lacking)


def _as_held(gaps: Note) -> Note:
    """In a profile a long step is meant."""
    return Note(f"{gaps.text} Each row's load is held since the row before.")


def _watts(raw: RawTable) -> np.ndarray:
    found = [one for one in matches(POWER, raw.frame, raw.units_row) if one.unit in _WATTS]
    if not found:
        raise ReadError(
            "it has neither a current nor a power with its unit. Name the column current_ampere or power_watt."
        )
    return to_numbers(raw.frame[found[0].column], raw.decimal) * _WATTS[str(found[0].unit)]
