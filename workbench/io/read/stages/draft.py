"""A recording in the making."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io.checks import Check
from workbench.io.columns import (
    SHORT_NAME_OF,
    VOLTAGE,
)
from workbench.io.read.detection import clock, timeline
from workbench.io.read.detection.column_map import ColumnMap
from workbench.io.read.detection.rows import Rows
from workbench.io.read.detection.unit_finder import UnitFinder
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.options import Options
from workbench.io.read.values import Flags, Floats, Times
from workbench.io.recording import held_over


@dataclass(eq=False)
class Draft:
    """What the stages have found so far. Quantities go by their BDF names."""

    raw: RawTable
    options: Options
    columns: dict[str, str] = field(default_factory=dict)  # the source's column for each quantity
    values: dict[str, Any] = field(default_factory=dict)  # at the usable rows; in the file's units until converted
    notes: list[Note] = field(default_factory=list)
    checks: dict[str, Check] = field(default_factory=dict)
    still_extra: set[str] = field(default_factory=set)  # source columns that say more than what was made of them
    current_sign: str = "auto"  # the convention that the file follows
    counters_sign: int = 0  # what its charge and discharge counters say of that, if anything
    unmeasured: Flags | None = None  # the rows whose voltage was set aside
    written_voltage: Floats | None = None  # with those

    column_map: ColumnMap = field(init=False)
    vendor: str | None = field(init=False)
    times: Times = field(init=False)  # of every row, usable or not
    rows: Rows = field(init=False)
    unit_finder: UnitFinder = field(init=False)
    line: timeline.Timeline = field(init=False)
    wall_clock: clock.WallClock | None = field(init=False)
    table: pd.DataFrame = field(init=False)

    def changes(self, *names: str) -> Flags:
        """For each interval between rows: whether one of these counts changes."""
        changes = np.zeros(len(self.rows.positions) - 1, dtype=bool)
        for name in set(names) & set(self.values):
            changes |= np.diff(self.values[name]) != 0
        return changes

    def set_voltages_aside(self, rows: Flags) -> None:
        """So that units and sign are judged without them. The table gets them back."""
        self.unmeasured, self.written_voltage = rows, self.values[VOLTAGE]
        self.values[VOLTAGE] = held_over(self.values[VOLTAGE], rows)

    def leave_out(self, name: str, column: str, reason: str) -> None:
        """Say why a column is not taken for the quantity that it seemed to hold."""
        text = f'Kept "{column}" as an extra column, not as the {SHORT_NAME_OF[name]}: {reason}.'
        self.notes.append(Note.warning(text) if name in self.options.columns else Note(text))
