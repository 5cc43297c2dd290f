"""Which rows can be used."""

import numpy as np

from workbench.errors import Note
from workbench.io.columns import CURRENT, SHORT_NAME_OF, TIME, VOLTAGE
from workbench.io.read.advice import choose_unit, counted
from workbench.io.read.detection.impossible import impossible_currents, impossible_voltages, runs_of
from workbench.io.read.detection.rows import Rows
from workbench.io.read.detection.sign import REST
from workbench.io.read.detection.unit_finder import UnitFinder
from workbench.io.read.stages.draft import Draft
from workbench.io.read.values import Flags, Floats, Times, as_digit_stamps, to_numbers, to_times


def keep_usable_rows(draft: Draft) -> None:
    """Those with a time, a current and a voltage that can be."""
    raw = draft.raw
    draft.times = _times(draft)
    current, voltage = (to_numbers(raw.frame[draft.columns[name]], raw.decimal) for name in (CURRENT, VOLTAGE))
    is_off, dropped = _screened(draft, current, voltage) if len(current) else (None, None)
    draft.rows = Rows(raw, {TIME: draft.times.values, CURRENT: current, VOLTAGE: voltage}, draft.columns, dropped)
    draft.values = {CURRENT: current[draft.rows.kept], VOLTAGE: voltage[draft.rows.kept]}
    if is_off is not None and is_off[draft.rows.kept].any():
        draft.set_voltages_aside(is_off[draft.rows.kept])
    draft.unit_finder = UnitFinder(draft.rows, draft.column_map, draft.options)
    draft.notes += [*draft.times.notes, *draft.rows.notes]


def _times(draft: Draft) -> Times:
    raw, wall, match = draft.raw, draft.column_map.clock, draft.column_map.chosen[TIME]
    dates = raw.frame[wall.column] if wall and wall.column != match.column else None
    times = to_times(raw.frame[match.column], raw.decimal, dates)
    if times.form == "number" and not match.unit and TIME not in draft.options.units:
        text = f'The time in "{match.column}" leaps at each minute, so its last digits were read as hhmmss.'
        return as_digit_stamps(times, Note.warning(f"{text} If it is a plain number, {choose_unit('time', 's')}."))
    return times


def _screened(draft: Draft, current: Floats, voltage: Floats) -> tuple[Flags | None, Flags | None]:
    """The rests in which the voltage was not measured, and the rows to drop."""
    is_off = None
    if (dropped := impossible_voltages(voltage)) is not None:
        # Many loads disconnect their sense leads when they are off. Without those rows a rest would count as load.
        is_off, rest = np.zeros(len(voltage), dtype=bool), REST * np.fmax.reduce(np.abs(current[~dropped]), initial=0)
        is_low = np.abs(voltage) < 0.5 * np.nanmedian(voltage[~dropped])
        for start, stop in runs_of(dropped & is_low & (np.abs(current) <= rest)):
            is_off[start:stop] = stop - start > 1
        if is_off.any():
            told = _naming(draft, VOLTAGE, voltage, is_off)
            advice = "Kept them for their time and current. Analyses take the last measured voltage there."
            draft.notes.append(Note.warning(f"At rest, found {told}. {advice}"))
        voltage, bad, dropped = np.where(dropped, np.nan, voltage), voltage, dropped & ~is_off
        if dropped.any():
            draft.notes.append(Note.warning(f"Dropped {_naming(draft, VOLTAGE, bad, dropped)}."))
            current = np.where(dropped, np.nan, current)
    if (spikes := impossible_currents(current, voltage)) is not None:
        told = _naming(draft, CURRENT, current, spikes)
        draft.notes.append(Note.warning(f"Dropped {told}: the voltage does not answer it."))
        dropped = spikes if dropped is None else dropped | spikes
    return is_off, dropped


def _naming(draft: Draft, name: str, values: Floats, rows: Flags) -> str:
    first = int(np.argmax(rows))
    return (
        f"{counted(int(rows.sum()), 'row')} with a {SHORT_NAME_OF[name]} that cannot be, first {values[first]:g} in "
        f'"{draft.columns[name]}" at {draft.raw.label_of(draft.raw.frame.index[first])}'
    )
