"""Where one part of a file bears witness to another: the three checks, and the repairs that they allow."""

import numpy as np
import pandas as pd
import pytest
from reader_samples import STEP, assert_is_cell_test, cell_test, charge_ah, frame, warnings_of

from workbench.errors import ReadError
from workbench.io.read.source import read

pytestmark = pytest.mark.filterwarnings("error")
TIME, CURRENT, VOLTAGE = cell_test()
CHARGE = charge_ah(TIME, CURRENT)
FLOWED = np.diff(CHARGE, prepend=0)
SIZE = {"Current (A)": np.abs(CURRENT)}


def dates(seconds, start="2024-05-06"):
    return pd.Timestamp(start) + pd.to_timedelta(seconds, unit="s")


def verdicts(recording):
    return {check.name: check.passed for check in recording.checks}


def test_each_check_passes_fails_or_says_that_it_cannot_be_made():
    assert verdicts(read(frame(Ah=CHARGE, Date=dates(TIME)))) == {"Charge": True, "Clock": True, "Sign": True}
    assert verdicts(read(frame()[:9])) == {"Charge": None, "Clock": None, "Sign": None}
    faulty = read(frame(Ah=0.8 * CHARGE, Date=dates(2 * TIME)), current_sign="discharge-positive")
    assert verdicts(faulty) == {"Charge": False, "Clock": False, "Sign": False}
    assert "counts 0.4 Ah where the integrated current gives 0.5 Ah" in warnings_of(faulty)
    assert "does not keep pace" in warnings_of(faulty)


@pytest.mark.parametrize(
    ("jump", "told"), [(-3600, "daylight saving (60 min)"), (900, "pauses, or a changed date (15")]
)
def test_a_jump_of_the_wall_clock_leaves_test_time_alone(jump, told):
    recording = read(frame(Date=dates(TIME + jump * (TIME > 700))))
    assert_is_cell_test(recording)
    assert told in recording.checks[1].text
    assert not warnings_of(recording)


@pytest.mark.parametrize(
    "names", [("R", "C", "D"), ("Rest", "CC_Chg", "CC_DChg"), ("Pause", "Laden", "Entladen"), ("OCV", "C_CC", "D_CC")]
)
@pytest.mark.parametrize("rows", [slice(None), slice(0, 70), slice(70, None)], ids=["both", "discharge", "charge"])
def test_a_mode_column_gives_the_sign(names, rows):
    recording = read(frame(**SIZE, Mode=np.array(names)[np.sign(CURRENT).astype(int)])[rows])
    assert_is_cell_test(recording, rows)
    assert not warnings_of(recording)


def test_a_mode_that_names_no_direction_keeps_the_one_before():
    assert_is_cell_test(read(frame(**SIZE, State=np.repeat(["R", "D", "CV", "R", "C", "R"], [10, 50, 10, 10, 40, 10]))))


@pytest.mark.parametrize(
    ("source", "rows", "told"),
    [
        (frame(**SIZE, chgAh=FLOWED.clip(0).cumsum(), disAh=(-FLOWED).clip(0).cumsum()), slice(None), "counters"),
        (frame(**SIZE), slice(None), "by its voltage"),
        (frame(**SIZE, Step=STEP), CURRENT != 0, "by its voltage"),
    ],
    ids=["counters", "rests", "steps"],
)
def test_a_lost_sign_is_restored_with_a_warning(source, rows, told):
    recording = read(source[rows])
    assert_is_cell_test(recording, rows)
    assert told in warnings_of(recording)
    assert read(source[rows], current_sign="charge-positive").table.current_ampere.min() >= 0


def test_bdf_keeps_its_lost_sign_until_told():
    bdf = pd.DataFrame({"Test Time / s": TIME, "Current / A": np.abs(CURRENT), "Voltage / V": VOLTAGE})
    assert '--current-sign "unsigned"' in warnings_of(read(bdf))
    assert_is_cell_test(read(bdf, current_sign="unsigned"))


def test_the_sign_of_a_varying_load_is_not_guessed():
    current = np.repeat(np.random.default_rng(0).uniform(-2, 2, 26), 5)
    source = frame(**{"Current (A)": np.abs(current), "Voltage (V)": 3.7 + 0.04 * current})
    assert read(source).table.current_ampere.min() > 0
    with pytest.raises(ReadError, match="nothing in it shows which rows charge"):
        read(source, current_sign="unsigned")


def bare(**columns):
    return pd.DataFrame({"Voltage (V)": VOLTAGE, **columns})


@pytest.mark.parametrize(
    ("source", "told"),
    [
        (frame(**{"Voltage (V)": VOLTAGE * 1e3}), "labelled V. Read it in mV"),
        (frame(**{"Voltage (mV)": VOLTAGE}).drop(columns="Voltage (V)"), "labelled mV. Read it in V"),
        (frame(**{"Time (s)": TIME * 1e3}, Date=dates(TIME)), "labelled s. Read it in ms"),
        (frame(**{"Time (s)": TIME / 3600}, Ah=CHARGE), "labelled s. Read it in h"),
        (frame(**{"Current (A)": CURRENT * 1e3}, Ah=CHARGE, P_W=CURRENT * VOLTAGE), "labelled A. Read it in mA"),
        (bare(time_s=TIME, Current=CURRENT * 1e6, Ah=CHARGE), ""),
        (bare(Time=TIME * 1e3, I_A=CURRENT, Ah=CHARGE), ""),
        (bare(Time=TIME / 60, I_A=CURRENT, Capacity=CHARGE * 1e3), "Read it in min, judging by a charge counter"),
    ],
)
def test_a_wrong_or_missing_unit_is_put_right(source, told):
    recording = read(source)
    assert_is_cell_test(recording)
    assert told in warnings_of(recording) if told else not warnings_of(recording)


@pytest.mark.parametrize("witness", [{"mAh": CHARGE}, {"Power (mW)": CURRENT * VOLTAGE}, {}])
def test_a_few_unlabelled_milliamperes_need_a_witness(witness):
    recording = read(bare(time_s=TIME, Current=CURRENT, **witness))
    assert recording.table.current_ampere.min() == (-0.002 if witness else -2)
    assert any("--unit current=mA" in note.text for note in recording.notes) != bool(witness)


def test_a_stated_unit_is_never_overruled():
    assert read(frame(**{"Voltage (V)": VOLTAGE * 1e3}), units={"voltage": "V"}).table.voltage_volt.max() == 4000


@pytest.mark.parametrize("name", ["Step Time (s)", "Time (s)"])
def test_step_times_are_added_up_even_after_a_step_of_one_row(name):
    steps = np.repeat([1, 2, 3, 4, 5, 6], [10, 1, 59, 10, 40, 10])
    step_time = pd.Series(np.diff(TIME, prepend=0)).groupby(steps).cumsum()
    recording = read(bare(**{name: step_time}, I_A=CURRENT, Step=steps))
    assert_is_cell_test(recording)
    assert not warnings_of(recording)


@pytest.mark.parametrize(
    ("start", "zone"),
    [("2024-03-31 01:20", "Europe/Berlin"), ("2024-10-27 01:50", "Europe/Berlin"), ("2024-11-03 00:50", "US/Eastern")],
)
def test_daylight_saving_is_taken_out_of_local_dates(start, zone):
    local = dates(6 * TIME, pd.Timestamp(start, tz=zone)).strftime("%Y-%m-%d %H:%M:%S")
    recording = read(bare(Date=local, I_A=CURRENT))
    np.testing.assert_array_equal(recording.table.test_time_second, 6 * (TIME - 100))
    assert "daylight saving" in warnings_of(recording)


def test_an_hours_gap_on_another_day_stays():
    seconds = TIME + 3600 * (TIME > 700)
    assert read(bare(Date=dates(seconds), I_A=CURRENT)).table.test_time_second.iloc[-1] == seconds[-1] - 100


def test_times_that_excel_has_cut_are_mended():
    no_seconds = read(bare(Date=dates(TIME).strftime("%d/%m/%Y %H:%M"), I_A=CURRENT))
    np.testing.assert_allclose(no_seconds.table.test_time_second, TIME - 100)
    assert "only whole minutes" in warnings_of(no_seconds)
    no_hours = read(bare(Time=[f"{t // 60 % 60:02.0f}:{t % 60:04.1f}" for t in 6 * TIME], I_A=CURRENT))
    np.testing.assert_allclose(no_hours.table.test_time_second, 6 * TIME)
    with pytest.raises(ReadError, match="only the day"):
        read(bare(Date=dates(200 * TIME).strftime("%Y-%m-%d"), I_A=CURRENT))


def test_gaps_between_the_cycles_of_an_ageing_test_are_no_warning():
    cycles = pd.concat([frame(**{"Time (s)": TIME + 1e5 * k}, Cycle=10 * k) for k in range(4)], ignore_index=True)
    assert not warnings_of(read(cycles))
    assert "gaps" in warnings_of(read(cycles.drop(range(30, 50))))
