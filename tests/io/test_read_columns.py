import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from reader_samples import assert_is_cell_test, cell_test, frame, warnings_of

from workbench.errors import ReadError
from workbench.io.read.source import preview, read, read_all

pytestmark = pytest.mark.filterwarnings("error")
TIME, CURRENT, VOLTAGE = cell_test()


@pytest.mark.parametrize(
    ("names", "scales"),
    [
        (("test_time_second", "current_ampere", "voltage_volt"), (1, 1, 1)),
        (("Test Time / s", "Current / A", "Voltage / V"), (1, 1, 1)),
        (("t", "I", "V"), (1, 1, 1)),
        (("t_s", "I_A", "U_V"), (1, 1, 1)),
        (("Time_Min", "Current_mA", "Voltage_mV"), (1 / 60, 1e3, 1e3)),
        (("time/h", "<I>/mA", "Ewe/V"), (1 / 3600, 1e3, 1)),
        (("Test (Sec)", "mAmps", "Volts"), (1, 1e3, 1)),
        (("Zeit [ms]", "Strom [µA]", "Spannung [V]"), (1e3, 1e6, 1)),
        (("elapsedTimeMs", "Current (mA) avg", "Potential (V vs. Li)"), (1e3, 1e3, 1)),
    ],
)
def test_names_and_units_are_detected(names, scales):
    recording = read(pd.DataFrame({n: v * s for n, v, s in zip(names, cell_test(), scales, strict=True)}))
    assert_is_cell_test(recording)
    assert not warnings_of(recording)


def test_units_may_be_typed_in_the_cells():
    current = [f"{1e3 * i:g}mA" if i > 0 else f"{i} A" for i in CURRENT]
    voltage = [f"{v} V" if k % 2 else str(v) for k, v in enumerate(VOLTAGE)]
    recording = read(pd.DataFrame({"Time": [f"{t} s" for t in TIME], "Current": current, "Voltage (V)": voltage}))
    assert_is_cell_test(recording)
    assert not warnings_of(recording)


def test_unlabelled_millivolts_and_milliamperes_are_inferred_with_a_warning():
    recording = read(pd.DataFrame({"time": TIME, "current": CURRENT * 1e3, "voltage": VOLTAGE * 1e3}))
    assert_is_cell_test(recording)
    assert "Read it in mV" in warnings_of(recording)
    assert "Read it in mA" in warnings_of(recording)


def test_unlabelled_time_takes_its_unit_from_the_wall_clock_or_the_counter():
    minutes = frame().drop(columns="Time (s)").assign(Time=TIME / 60)
    assert_is_cell_test(read(minutes.assign(Date=pd.to_datetime(TIME, unit="s"))))
    assert_is_cell_test(read(minutes.assign(Ah=np.cumsum(CURRENT) / 360)))


def test_implausible_values_are_a_warning():
    assert "--unit time=h" in warnings_of(read(frame().drop(columns="Time (s)").assign(Time=TIME / 3600)))
    assert "too high for a cell" in warnings_of(read(frame(**{"Voltage (V)": VOLTAGE * 1e6})))
    assert "1,000 times more" in warnings_of(read(frame(Ah=np.cumsum(CURRENT) / 0.36)))


@pytest.mark.parametrize(("other", "real"), [("Step Time (s)", "Time (s)"), ("Time", "Total Time"), ("T", "t")])
def test_step_time_is_not_taken_for_test_time(other, real):
    recording = read(pd.DataFrame({other: TIME % 300, real: TIME, "I": CURRENT, "V": VOLTAGE}))
    assert_is_cell_test(recording)
    assert not warnings_of(recording)


STAMPS = pd.Timestamp("2024-03-12 23:50") + pd.to_timedelta(TIME - 100, unit="s")


@pytest.mark.parametrize(
    "columns",
    [
        {"Date Time": STAMPS},
        {"Date Time": STAMPS.strftime("%Y-%m-%dT%H:%M:%S+01:00")},
        {"Date Time": STAMPS.strftime("%d.%m.%Y %H:%M:%S")},
        {"Date Time": STAMPS.strftime("%m/%d/%y %I:%M:%S %p")},
        {"Date Time": STAMPS.strftime("%d-%b-%Y %H:%M:%S")},
        {"Date": STAMPS.strftime("%d/%m/%Y"), "Time": STAMPS.strftime("%H:%M:%S")},
        {"Timestamp": 1.7e9 + TIME},
        {"Timestamp": 1.7e12 + 1000 * TIME},
    ],
)
def test_dates_become_seconds_from_the_first(columns):
    recording = read(frame().drop(columns="Time (s)").assign(**columns))
    np.testing.assert_allclose(recording.table.test_time_second, TIME - 100)
    assert not warnings_of(recording)


def test_durations_are_not_shifted():
    clock = [f"1d 00:{t // 60:02.0f}:{t % 60:04.1f}" for t in TIME]
    np.testing.assert_array_equal(read(frame(**{"Time (s)": clock})).table.test_time_second, TIME + 86400)
    assert_is_cell_test(read(frame().drop(columns="Time (s)").set_index(pd.to_timedelta(TIME, unit="s"))))


def test_optional_columns_and_extras():
    step = np.repeat([1, 2, 1, 2, 7], [10, 60, 10, 40, 10])
    source = frame(Step_Index=step, Cycle=3.0, Temp=298.15, Remark="x", **{"Chamber Temp (°F)": 50})
    table = read(source).table
    assert list(table.step_count) == list(np.repeat([1, 2, 3, 4, 5], [10, 60, 10, 40, 10]))
    assert list(table.Step_Index) == list(step)
    assert set(table.cycle_count) == {3}
    assert set(table.Remark) == {"x"}
    np.testing.assert_allclose(table.surface_temperature_celsius, 25)
    np.testing.assert_allclose(table.ambient_temperature_celsius, 10)


def test_choices_override_detection():
    source = frame(shunt=CURRENT * -1e3, Temp=25.0).assign(**{"Current (A)": 0.0})
    options = {"columns": {"current": "shunt", "temperature": None}, "units": {"current": "mA"}}
    recording = read(source, current_sign="discharge-positive", **options)
    assert_is_cell_test(recording)
    assert list(recording.table)[3:] == ["Current (A)", "Temp"]
    assert not warnings_of(recording)
    assert read(source, **recording.origin.options).table.equals(recording.table)


def test_two_equally_likely_columns_are_a_warning():
    assert '"Voltage [V]" could be it too' in warnings_of(read(frame(**{"Voltage [V]": VOLTAGE + 1})))


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ({"columns": {"current": "Amps"}}, 'no column "Amps"'),
        ({"columns": {"power": "P"}}, "not a quantity"),
        ({"columns": {"time": None}}, "cannot be left out"),
        ({"columns": {"time": "Time (s)", "current": "Time (s)"}}, "two quantities"),
        ({"units": {"current": "V"}}, "not a current unit"),
        ({"units": {"cycle": "s"}}, "takes no unit"),
        ({"current_sign": "up"}, "not a current sign"),
        ({"encoding": "runes"}, "not a known encoding"),
        ({"separator": "ab"}, "cannot be the separator"),
        ({"decimal": ";"}, "cannot be the decimal mark"),
        ({"test": "a"}, "only one test"),
    ],
)
def test_bad_options_are_refused(options, told):
    with pytest.raises(ReadError, match=told):
        read(frame(), **options)


def test_a_dataframe_is_neither_changed_nor_shared():
    source = frame(Extra=1.0).set_axis(np.arange(130)[::-1])
    before = source.copy(deep=True)
    recording = read(source)
    recording.table.iloc[0, :] = -1.0
    pd.testing.assert_frame_equal(source, before)
    assert list(recording.table.index) == list(range(130))
    assert recording.origin.sha256 == read(before).origin.sha256 != read(frame(Extra=2.0)).origin.sha256


def test_a_recording_is_returned_as_it_is():
    recording = read(frame())
    assert read(recording) is recording is read_all(recording)[0]
    with pytest.raises(ReadError, match="read already"):
        read(recording, units={"current": "mA"})


def test_preview_works_without_the_required_columns():
    shown = preview(pd.DataFrame({"Time (min)": TIME, "x": CURRENT, "y": VOLTAGE}), columns={"current": "gone"})
    assert list(shown.head) == ["Time (min)", "x", "y"]
    assert (shown.columns, shown.units) == ({"test_time_second": "Time (min)"}, {"test_time_second": "min"})


def test_reading_text_leaves_heavy_libraries_alone(tmp_path):
    heavy = {"scipy", "numba", "h5py", "polars", "fastnda", "galvani", "python_calamine"}
    (path := tmp_path / "test.csv").write_text(frame().to_csv(index=False))
    code = "import sys, workbench; print(len(workbench.read(sys.argv[1])), *sys.modules)"
    rows, *loaded = subprocess.check_output([sys.executable, "-c", code, path], text=True).split()
    assert int(rows) == len(TIME) and "workbench.io.read.formats.hdf5" in loaded
    assert heavy.isdisjoint(loaded)
