"""Values into BDF's units."""

import numpy as np

from workbench.errors import Note
from workbench.io.columns import (
    AMBIENT_TEMPERATURE,
    CURRENT,
    LABELS,
    SURFACE_TEMPERATURE,
    TIME,
    VOLTAGE,
)
from workbench.io.read import units
from workbench.io.read.advice import choose_column, counted, listed
from workbench.io.read.headers import mentions_temperature
from workbench.io.read.stages.draft import Draft
from workbench.io.read.values import Floats, Times


def convert_voltage(draft: Draft) -> None:
    draft.values[VOLTAGE] = draft.unit_finder.by_size(VOLTAGE, draft.values[VOLTAGE])


def convert_time_and_current(draft: Draft) -> None:
    """Their units are judged together, since a charge counter shows only their product."""
    line, current, in_seconds = draft.line, draft.values[CURRENT], draft.times.form != "number"
    time_unit, current_unit = draft.unit_finder.time_and_current(
        line.time, current, draft.values[VOLTAGE], line.breaks, draft.wall_clock, in_seconds=in_seconds
    )
    draft.values[TIME] = units.convert(line.time, TIME, time_unit)
    draft.values[CURRENT] = units.convert(current, CURRENT, current_unit)
    draft.times = Times(units.convert(draft.times.values, TIME, time_unit), draft.times.form)


def read_temperatures(draft: Draft) -> None:
    for name in (SURFACE_TEMPERATURE, AMBIENT_TEMPERATURE):
        if name not in draft.column_map.chosen:
            continue
        column, is_chosen = draft.column_map.chosen[name].column, name in draft.options.columns
        numbers = draft.rows.numbers(column)
        if np.isnan(numbers).all():
            draft.leave_out(name, column, "it holds no numbers")
        elif name == SURFACE_TEMPERATURE and not is_chosen and column not in (name, LABELS[name]) and not numbers.any():
            draft.leave_out(name, column, "it is exactly 0 throughout, as with no sensor")
        elif -100 < (level := units.level_of(celsius := draft.unit_finder.by_size(name, numbers))) < 200 or is_chosen:
            draft.values[name], draft.columns[name] = _without_sensor_faults(draft, column, celsius, level), column
        else:
            del draft.unit_finder.units[name]
            draft.leave_out(name, column, f"it reads about {level:,.0f} °C")
    taken = {match.column for match in draft.column_map.chosen.values()}
    others = [column for column in draft.raw.frame if column not in taken and mentions_temperature(column)]
    if others and SURFACE_TEMPERATURE not in {*draft.values, *draft.options.columns}:
        text = f"No cell temperature was read. If it is in {listed(others, 5)}, {choose_column('temperature')}."
        draft.notes.append(Note(text))


def _without_sensor_faults(draft: Draft, column: str, celsius: Floats, level: float) -> Floats:
    """An unplugged sensor reads such values as -127 or 6553.5."""
    if not -100 < level < 200 or not (np.fmin.reduce(celsius) <= -100 or np.fmax.reduce(celsius) > 1200):
        return celsius
    faulty = (celsius <= -100) | (celsius > 1200)
    first = int(np.argmax(faulty))
    text = f'"{column}" has a temperature that cannot be in {counted(int(faulty.sum()), "row")}'
    where = f"first {celsius[first]:g} °C at {draft.rows.label_of(first)}"
    draft.notes.append(Note.warning(f"{text}, {where}. Left it blank there."))
    return np.where(faulty, np.nan, celsius)
