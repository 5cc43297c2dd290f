"""Workbooks, tests that come in parts, and saved mappings."""

import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from reader_samples import STEP, assert_is_cell_test, cell_test, frame, lines, read_content, text, warnings_of, workbook

from workbench.errors import ReadError
from workbench.io.read.source import list_tests, read, read_all

pytestmark = pytest.mark.filterwarnings("error")
TIME, CURRENT, VOLTAGE = cell_test()
HEADER, *RECORDS = [list(frame()), *frame().to_numpy().tolist()]
COVER = [["Test report"], ["Channel", 3, 12.5], ["Mass", 1, 0.2]]


def durations(convert):
    return [HEADER, *([convert(t), i, v] for t, i, v in RECORDS)]


BOOKS = {
    "a cover and a title": {"Info": COVER, "Tabelle1": [["Cell 7"], [], *([None, *r] for r in [HEADER, *RECORDS])]},
    "a units row": {"Data": [["Time", "Current", "Voltage"], ["s", "A", "V"], *RECORDS]},
    "numbers as text": {"Data": [HEADER, *([str(x).replace(".", ",") for x in row] for row in RECORDS)]},
    "all in one column": {"Data": [[line.replace(",", ";")] for line in lines()]},
    "time cells": {"Data": durations(lambda t: datetime.time(0, int(t // 60), int(t % 60)))},
    "split over sheets": {"Channel_1": [HEADER, *RECORDS[:50]], "Channel_2": [HEADER, *RECORDS[50:]]},
    "split with one header": {"A": [HEADER, *RECORDS[:50]], "B": RECORDS[50:]},
    "a summary sheet": {
        "First": [["Cycle_Index", *HEADER], [1, 700, 0, 3.6], [2, 1390, 0, 3.8]],
        "Second": [HEADER, *RECORDS],
    },
}


@pytest.mark.parametrize("book", BOOKS)
def test_a_workbook_reads_as_the_clean_text_does(tmp_path, book):
    recording = read_content(tmp_path, workbook(**BOOKS[book]), "test.dat")
    assert_is_cell_test(recording)
    assert recording.table.shape == (130, 3)
    assert not warnings_of(recording)


def test_durations_of_over_a_day_keep_their_days(tmp_path):
    as_dates = durations(lambda t: datetime.datetime(1900, 1, 2) + datetime.timedelta(seconds=t))
    book = workbook(A=durations(lambda t: datetime.timedelta(2, t)), B=as_dates)
    (tmp_path / "test.xlsx").write_bytes(book)
    for recording in read_all(tmp_path / "test.xlsx"):
        np.testing.assert_allclose(recording.table.test_time_second, TIME + 2 * 86400)


def test_sheets_that_each_start_anew_are_separate_tests(tmp_path):
    with pytest.raises(ReadError, match='holds 2 tests: "A", "B"'):
        read_content(tmp_path, workbook(A=[HEADER, *RECORDS[:40]], B=[HEADER, *RECORDS]), "cells.xlsx")
    assert list_tests(tmp_path / "cells.xlsx") == ["A", "B"]
    assert_is_cell_test(read(tmp_path / "cells.xlsx::B"))


def test_temperatures_come_from_their_own_sheet(tmp_path):
    records = [["DataPoint", *HEADER], *([k, *row] for k, row in enumerate(RECORDS))]
    aux = [["DataPoint", "T1(℃)"], *([k, 20 + k / 100] for k in range(130))]
    table = read_content(tmp_path, workbook(record=records, auxTemp=aux)).table
    np.testing.assert_allclose(table.surface_temperature_celsius, 20 + np.arange(130) / 100)


def files(folder, *frames):
    paths = [folder / f"part{k}.csv" for k in range(len(frames))]
    for path, part in zip(paths, frames, strict=True):
        part.to_csv(path, index=False)
    return paths


SPLITS = {
    "in order": [frame()[:50], frame()[50:]],
    "out of order": [frame()[90:], frame()[:50], frame()[50:90]],
    "overlapping": [frame()[:80], frame()[50:]],
    "exported again later": [frame()[:80], frame()],
    "renamed": [frame()[:50], pd.DataFrame({"U/mV": VOLTAGE * 1e3, "I/mA": CURRENT * 1e3, "t/min": TIME / 60})[50:]],
}


@pytest.mark.parametrize("split", SPLITS)
def test_files_are_joined_into_the_test_they_came_from(tmp_path, split):
    paths = files(tmp_path, *SPLITS[split])
    recording = read(paths)
    assert_is_cell_test(recording)
    assert list(recording.table.index) == list(range(130))
    assert recording.origin.parts == tuple(path.name for path in paths)
    assert not warnings_of(recording)


@pytest.mark.parametrize("rows", [(slice(50, None), slice(50)), (slice(80), slice(50, None))], ids=["order", "overlap"])
def test_files_with_columns_named_by_hand_are_joined_by_those(tmp_path, rows):
    whole = pd.DataFrame({"p": TIME, "q": CURRENT, "r": VOLTAGE})
    columns = {"time": "p", "current": "Q", "voltage": "r"}
    assert_is_cell_test(read(files(tmp_path, *(whole[part] for part in rows)), columns=columns))


def test_files_that_each_start_anew_follow_their_dates_and_count_cycles_on(tmp_path):
    early, late = (
        frame(Cycle=1 + STEP // 3, Date=pd.Timestamp(day) + pd.to_timedelta(TIME, unit="s"), Note=day)
        for day in ("2024-01-05", "2024-01-09")
    )
    recording = read(files(tmp_path, late, early))
    assert list(recording.table.Note) == [*early.Note, *late.Note]
    assert list(recording.table.cycle_count) == [*early.Cycle, *(late.Cycle + 2)]
    assert "first at line 2 of part0.csv" in warnings_of(recording)


def test_parts_in_unknown_units_are_not_joined(tmp_path):
    with pytest.raises(ReadError, match=r'part1\.csv has no current column like "Current \(A\)"'):
        read(files(tmp_path, frame()[:50], frame()[50:].rename(columns={"Current (A)": "I"})))


def test_a_later_table_with_other_columns_is_joined_by_name(tmp_path):
    later = frame(Remark="x").iloc[50:, ::-1].to_csv(index=False)
    recording = read_content(tmp_path, text([*lines()[:51], "Restarted"]) + later)
    assert_is_cell_test(recording)
    assert "other columns starts at line 53" in warnings_of(recording)
    assert recording.table.Remark.count() == 80


RIG = pd.DataFrame({"a": TIME, "b": CURRENT * -1e3, "c": VOLTAGE, "Temp": 25.0})


def test_a_saved_mapping_reads_the_next_file_and_yields_to_options(tmp_path):
    first, second = files(tmp_path, RIG[:60], RIG)
    columns = {"time": "a", "current": "b", "voltage": "c", "temperature": None}
    chosen = read(first, columns=columns, units={"current": "mA"}, current_sign="discharge-positive")
    chosen.save_mapping(tmp_path / "rig.json")
    for mapping in (tmp_path / "rig.json", Path(__file__).parents[1] / "fixtures" / "mapping-format-1.json"):
        recording = read(second, mapping=mapping)
        assert_is_cell_test(recording)
        assert "Temp" in recording.table
        assert recording.origin.options == chosen.origin.options
    assert read(second, mapping=mapping, units={"current": "uA"}).table.current_ampere.min() == -0.002


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a saved mapping"),
        ('{"format": "battery-workbench/mapping", "format_version": 2}', "newer .*format 2"),
        ('{"format": "battery-workbench/cell", "format_version": 1}', "a cell model, not a mapping"),
        ('{"format": "battery-workbench/mapping", "format_version": 1, "units": 3}', '"units" is unknown, or'),
    ],
)
def test_a_bad_mapping_is_refused(tmp_path, content, told):
    (tmp_path / "rig.json").write_text(content)
    with pytest.raises(ReadError, match=f"rig.json .*{told}"):
        read(frame(), mapping=tmp_path / "rig.json")
