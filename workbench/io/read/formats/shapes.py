"""Tables of other shapes, brought to one test with a column for each quantity."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io.columns import CURRENT, CYCLE, TIME, VOLTAGE
from workbench.io.read import units
from workbench.io.read.formats.raw import WHOLE, RawTable
from workbench.io.read.headers import (
    CHARGE_CURRENT,
    DISCHARGE_CURRENT,
    LOOSE,
    PAIR,
    WALL_CLOCK,
    bare_name,
    count_required,
    matches,
)
from workbench.io.read.values import to_numbers, to_times

_NUMBERED = "(id|no|nr|num|number|name|index|idx)?"
_OF_A_CELL = re.compile(
    f"(cell|batt?|battery|channel|chan|ch|kanal|zelle|serial|barcode|vehicle|通道号?|条码){_NUMBERED}"
)
_OF_A_TEST = re.compile(
    f"(test|experiment|run|file|device|unit|slot|module|pack|node|port|addr|address|dut|){_NUMBERED}"
)
_LEAST_ROWS, _MOST_TESTS = 5, 2000


def reshaped(tables: list[RawTable]) -> list[RawTable]:
    found = []
    for table in (_with_one_current(_with_signals_apart(one)) for one in tables):
        is_summary = matches(CYCLE, table.frame) and not count_required(table.frame)
        tests = _split(table) if table.is_listed and not is_summary else [table]
        found += tests if len(tests) == 1 else [*tests, replace(table, test=table.test or WHOLE, is_listed=False)]
    return found


def _with_signals_apart(raw: RawTable) -> RawTable:
    """A bus logger writes a signal's name and its value on each row."""
    frame = raw.frame
    values = [column for column in frame if bare_name(column) in ("value", "val", "reading", "wert")]
    if len(values) != 1 or count_required(frame) == 3:
        return raw
    for column in (name for name in frame if frame[name].dtype.kind not in "fiubmM"):
        signals = [str(name) for name in frame[column].dropna().unique()[:200]]
        if len(signals) < 200 and matches(CURRENT, signals) and matches(VOLTAGE, signals):
            apart = {name: frame[values[0]].where(frame[column] == name) for name in signals}
            unit = next((name for name in frame if bare_name(name) in ("unit", "units")), None)
            stated = frame.groupby(column)[unit].first().dropna().astype(str).to_dict() if unit else {}
            rest = frame.drop(columns=[column, *values, *filter(None, [unit])])
            note = Note(f'Made a column of each signal in "{column}".')
            return replace(raw, frame=rest.assign(**apart), units_row=raw.units_row | stated, notes=(*raw.notes, note))
    return raw


def _with_one_current(raw: RawTable) -> RawTable:
    pair = [
        found[0] for role in (CHARGE_CURRENT, DISCHARGE_CURRENT) if (found := matches(role, raw.frame, raw.units_row))
    ]
    if len(pair) < 2 or any(one.rank < LOOSE for one in matches(CURRENT, raw.frame, raw.units_row)):
        return raw
    name, unit = PAIR.join(one.column for one in pair), pair[0].unit or pair[1].unit
    charge, discharge = (
        pd.Series(np.abs(to_numbers(raw.frame[one.column], raw.decimal)), raw.frame.index)
        * (units.size(CURRENT, one.unit) / units.size(CURRENT, unit) if one.unit and unit else 1)
        for one in pair
    )
    return replace(
        raw,
        frame=raw.frame.assign(**{name: charge.sub(discharge, fill_value=0)}),
        units_row=raw.units_row | {name: unit or ""},
        known_columns=raw.known_columns | {CURRENT: name},
        notes=(*raw.notes, Note(f'Took the current as "{pair[0].column}" less "{pair[1].column}".')),
    )


def _split(raw: RawTable) -> list[RawTable]:
    """One table for each value of a column that tells cells or tests apart."""
    for column in raw.frame:
        is_cell = bool(_OF_A_CELL.fullmatch(name := bare_name(column)))
        if not (is_cell or (name and _OF_A_TEST.fullmatch(name))):
            continue
        cells = raw.frame[column]
        if cells.dtype.kind in "mM" or (cells.dtype.kind == "f" and (cells.iloc[:1000] % 1 > 0).any()):
            continue
        if cells.iloc[: 2 * _MOST_TESTS].nunique() > _MOST_TESTS:  # a row number
            continue
        codes, labels = pd.factorize(cells)
        codes = pd.Series(codes).where(codes >= 0).ffill().bfill().to_numpy()  # a blank belongs to the test above it
        if 1 < len(labels) <= min(len(codes) / _LEAST_ROWS, _MOST_TESTS) and (is_cell or _overlap_in_time(raw, codes)):
            names = [f"{column}={int(label) if isinstance(label, float) else label}" for label in labels]
            return [test for at, name in enumerate(names) for test in _split(_rows_of(raw, codes == at, name))]
    return [raw]


def _overlap_in_time(raw: RawTable, codes: np.ndarray) -> bool:
    """Tests of one cell follow each other. Those of several alternate, or each starts its time and its cycles anew."""
    changes = np.flatnonzero(np.diff(codes))
    times = matches(TIME, raw.frame, raw.units_row) or matches(WALL_CLOCK, raw.frame, raw.units_row)
    if len(changes) > len(codes) / 2 or not times:
        return bool(times)
    for cycle in matches(CYCLE, raw.frame)[:1]:
        numbers = to_numbers(raw.frame[cycle.column], raw.decimal)
        if numbers[-1] > numbers[0] and not (np.diff(numbers) < 0).any():
            return False
    time = to_times(raw.frame[times[0].column], raw.decimal).values
    return len(changes) == codes.max() and bool(np.any(time[changes + 1] < time[changes]))


def _rows_of(raw: RawTable, chosen: np.ndarray, name: str) -> RawTable:
    frame = raw.frame[chosen]
    return replace(
        raw,
        frame=frame.reset_index(drop=True),
        test=f"{raw.test}/{name}" if raw.test else name,
        lines=frame.index.to_numpy() + 1 if raw.lines is None else np.asarray(raw.lines)[frame.index],
        line_word="row" if raw.lines is None else raw.line_word,
        parts=tuple((int(frame.index.searchsorted(start)), part) for start, part in raw.parts),
    )
