"""What loggers and battery management systems write, which no cycler would."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reader_samples import assert_is_cell_test, cell_test, charge_ah, frame, lines, read_content, text, warnings_of

import workbench as wb
from workbench.errors import FitError, ReadError
from workbench.io.read.source import list_tests, read

TIME, CURRENT, VOLTAGE = cell_test()
DATES = pd.Timestamp("2024-03-14 22:50") + pd.to_timedelta(TIME - TIME[0], "s")


def timed(time, **extra):
    return pd.DataFrame({"Time": time, "Current (A)": CURRENT, "Voltage (V)": VOLTAGE, **extra})


@pytest.mark.parametrize(
    ("column", "value"),
    [("Current (A)", one) for one in (-9999, 999.9, 65.535, -32768, 412.3)]
    + [("Voltage (V)", one) for one in (65.535, 65535, -9999, 0, -3.79, 12.1)],
)
@pytest.mark.parametrize("row", [0, 10, 33, 75, 129])
def test_a_value_that_cannot_be_is_dropped_and_named(column, value, row):
    source = frame()
    source.loc[row, column] = value
    recording = read(source)
    assert_is_cell_test(recording, np.arange(130) != row)
    assert f"{value:g}" in warnings_of(recording)


def test_a_mark_for_no_value_may_fill_most_rows():
    known = np.arange(130) % 3 == 0
    assert_is_cell_test(read(frame(**{"Voltage (V)": np.where(known, VOLTAGE, 65535)})), known)


def test_a_real_pulse_a_half_cell_and_a_fresh_cell_are_left_alone():
    time = np.arange(2000.0)
    current = np.where(time == 900, -30, -0.1)
    half_cell = 1000 * (0.08 + 2.9 * np.exp(-time / 60))
    for amperes, name, voltage in (
        (current, "Voltage (V)", 3.9 + 0.02 * current - time / 1e4),
        (-0.001, "Voltage (mV)", half_cell),
        (0.1, "Voltage (V)", np.interp(time, [300, 400, 2000], [0, 3.3, 4.1])),
    ):
        recording = read(pd.DataFrame({"Time (s)": time, "Current (A)": amperes, name: voltage}))
        assert len(recording) == 2000 and "cannot be" not in warnings_of(recording)


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_rests_with_no_voltage_are_kept_but_neither_sign_nor_resistance_is_read_from_them(nmc):
    recording = read(frame(**{"Current (A)": -CURRENT, "Voltage (V)": VOLTAGE * (CURRENT != 0)}))
    np.testing.assert_array_equal(recording.table["current_ampere"], CURRENT)
    assert recording.table["voltage_volt"].min() == 0 and recording.samples.voltage_v.min() == VOLTAGE.min()
    with pytest.raises(FitError, match="voltage was not measured"):
        wb.fit(nmc.path("slow"), recording)


def test_an_unplugged_thermometer_is_blanked_and_an_unknown_one_is_named():
    recording = read(frame(T=np.where(TIME == 500, -127, 25.0)))
    assert "-127" in warnings_of(recording) and recording.table["surface_temperature_celsius"].isna().sum() == 1
    assert any('"bcell_maxTemp"' in note.text for note in read(frame(bcell_maxTemp=25)).notes)


@pytest.mark.parametrize(
    ("column", "in_turn"), [("Channel", True), ("cell_id", False), ("Test_ID", False), ("ID", True)]
)
def test_cells_in_one_table_are_tests_to_choose_from(tmp_path, column, in_turn):
    both = pd.concat([frame(**{"Voltage (V)": VOLTAGE - 0.3, column: 1}), frame(**{column: 2})])
    (both.sort_index(kind="stable") if in_turn else both).to_csv(path := tmp_path / "two.csv", index=False)
    assert list_tests(path) == [f"{column}=1", f"{column}=2"]
    with pytest.raises(ReadError, match="holds 2 tests"):
        read(path)
    assert_is_cell_test(read(f"{path}::{column}=2"))
    assert len(read(path, test="all")) == 260


def test_tests_of_one_cell_in_a_row_stay_one_and_unmarked_cells_are_warned_of():
    assert_is_cell_test(read(frame(Test_ID=np.arange(130) // 70, Channel=3)))
    both = pd.concat([frame(**{"Voltage (V)": VOLTAGE - 0.3}), frame()]).sort_index(kind="stable")
    assert "2 cells were logged in turn" in warnings_of(read(both))


def test_a_row_for_each_cycle_is_a_summary_unless_it_only_numbers_the_samples():
    with pytest.raises(ReadError, match='summary with a row for each "Cycle"'):
        read(frame(**{"Time (s)": TIME * 900}, Cycle=np.arange(130)))
    assert_is_cell_test(read(frame(Cycle=np.arange(130))))


@pytest.mark.parametrize(
    "time",
    [
        *(DATES.strftime(form).astype("int64") for form in ("%Y%m%d%H%M%S", "%y%m%d%H%M%S", "%m%d%H%M%S", "%H%M%S")),
        DATES.strftime("%Y%m%d_%H%M%S"),
        (DATES - DATES[0]).astype(str),
        [one.isoformat() for one in DATES - DATES[0]],
    ],
)
def test_stamps_and_durations_become_seconds(time):
    np.testing.assert_array_equal(read(timed(time)).table["test_time_second"], TIME - TIME[0])


@given(st.integers(0, 10**8), st.sampled_from([0.1, 1, 2, 10, 30, 60]))
def test_plain_seconds_are_never_taken_for_a_stamp(start, interval):
    time = start + interval * np.arange(130)
    np.testing.assert_array_equal(read(timed(time)).table["test_time_second"], time)


@pytest.mark.parametrize(
    ("per_second", "unit"), [(1 / 60, "min"), (1 / 3600, "h"), (1 / 86400, "d"), (1e3, "ms"), (1e6, "us")]
)
def test_a_time_that_cannot_be_in_seconds_gets_the_right_advice(per_second, unit):
    source = timed(TIME * 2 * per_second)
    assert f"--unit time={unit})" in warnings_of(read(source))
    np.testing.assert_allclose(read(source, units={"time": unit}).table["test_time_second"], 2 * TIME)


def test_a_counter_with_no_unit_does_not_turn_seconds_into_hours():
    in_seconds = read(timed(TIME, Q=3600 * charge_ah(TIME, CURRENT)))
    in_hours = read(timed(TIME / 3600, Q=charge_ah(TIME, CURRENT)))
    assert_is_cell_test(in_seconds)
    assert_is_cell_test(in_hours)
    assert not warnings_of(in_seconds) and "Read it in h" in warnings_of(in_hours)


@pytest.mark.parametrize(("mark", "separator"), [(",", "\t"), (".", ";")])
def test_thousands_are_told_from_decimals(tmp_path, mark, separator):
    rows = zip(TIME, 1000 * CURRENT, 1000 * VOLTAGE, strict=True)
    body = [separator.join(f"{value:,.0f}".replace(",", mark) for value in row) for row in rows]
    table = read_content(tmp_path, text([separator.join(["Time (s)", "Current (mA)", "Voltage (mV)"]), *body])).table
    np.testing.assert_allclose(table, np.transpose([TIME, CURRENT, VOLTAGE]), atol=6e-4)


def test_two_currents_that_disagree_are_a_warning():
    assert "1,000 times larger" in warnings_of(read(frame(I_A=1000 * CURRENT)))
    assert not warnings_of(read(frame(I_mA=1000 * CURRENT)))


@pytest.mark.parametrize("idle", [0, np.nan])
def test_charge_and_discharge_columns_make_one_current(idle):
    apart = {
        "Charge Current (A)": np.where(CURRENT >= 0, CURRENT, idle),
        "I_dis (mA)": np.where(CURRENT < 0, -1e3 * CURRENT, idle),
    }
    assert_is_cell_test(read(frame(**apart).drop(columns="Current (A)")))


@pytest.mark.parametrize("lag_s", [-0.2, 0, 0.2])
def test_current_and_voltage_on_rows_of_their_own_are_paired(lag_s):
    currents = frame(**{"Time (s)": TIME + lag_s}).drop(columns="Voltage (V)")
    wide = pd.concat([frame().drop(columns="Current (A)"), currents]).sort_values("Time (s)", kind="stable")
    long = wide.melt("Time (s)", var_name="Signal").dropna().sort_values("Time (s)", kind="stable")
    for source in (wide, long):
        assert_is_cell_test(recording := read(source))
        assert "different rows" in warnings_of(recording)


def test_the_line_that_a_power_cut_broke_is_lost_and_no_other(tmp_path):
    rows = lines()
    rows[40:42] = [rows[40][:-3] + "\0" * 500 + rows[41]]
    assert_is_cell_test(recording := read_content(tmp_path, text(rows)), np.arange(130) != 39)
    assert "NUL" in warnings_of(recording)


def test_whole_lines_may_be_quoted(tmp_path):
    assert_is_cell_test(read_content(tmp_path, text([f'"{line}"' for line in lines()])))
