import numpy as np
import pandas as pd
import pytest
from reader_samples import STEP, assert_is_cell_test, cell_test, charge_ah, frame, warnings_of

from workbench.errors import ReadError
from workbench.io.read.source import read

pytestmark = pytest.mark.filterwarnings("error")
TIME, CURRENT, VOLTAGE = cell_test()
CHARGE = charge_ah(TIME, CURRENT)


def at_rest(time):
    return read(pd.DataFrame({"Time (s)": time, "Current (A)": 0.0, "Voltage (V)": 3.7}))


@pytest.mark.parametrize(
    ("written", "mended", "told"),
    [
        ([5, 6, 6, 7], [5, 6, 6, 7], ""),
        ([10, 11, 0, 13, 14], [10, 11, 11, 13, 14], "out of order in 1 row, first at row 3"),
        ([10, 11, 0, 0, 14, 15], [10, 11, 11, 11, 14, 15], "out of order in 2 rows"),
        ([10, 11, 999, 13, 14, 15], [10, 11, 11, 13, 14, 15], "out of order in 1 row, first at row 3"),
        ([10, 12, 11, 13, 14], [10, 12, 12, 13, 14], "out of order in 1 row"),
        ([0, 1, 2, 3, 0, 1, 2, 3, 4], [0, 1, 2, 3, 3, 4, 5, 6, 7], "restarts 1 time, first at row 5"),
        ([1, 2, 3, 4, 1, 2, 3], [1, 2, 3, 4, 5, 6, 7], "restarts 1 time"),
        ([90, 91, 92, 50, 51, 52], [90, 91, 92, 92, 93, 94], "restarts 1 time"),
        ([4, 3, 3, 2, 1], [1, 2, 3, 3, 4], "last to first"),
    ],
)
def test_time_is_mended_and_reported(written, mended, told):
    recording = at_rest(written)
    assert list(recording.table.test_time_second) == mended
    assert told in warnings_of(recording) if told else not warnings_of(recording)


def test_a_reversed_file_keeps_its_row_positions():
    recording = read(frame()[::-1])
    assert_is_cell_test(recording)
    assert list(recording.table.index) == list(range(129, -1, -1))


def test_shuffled_rows_are_refused():
    with pytest.raises(ReadError, match="out of order"):
        read(frame().sample(frac=1, random_state=0))


def test_dropped_times_are_on_the_mended_axis():
    source = pd.DataFrame({"t": [0, 1, 2, 3, 0, 1, 2, 3], "I": 0.0, "V": [3, 3, 3, 3, 3, 3, np.nan, 3]})
    assert read(source).table.attrs == {"source_rows": 8, "dropped_times": (5.0,)}


def test_a_gap_is_reported_and_not_filled():
    recording = read(frame().drop(range(30, 50)))
    assert len(recording.table) == 110
    assert "1 gap, first after row 30; the longest is 210 s" in warnings_of(recording)


def test_a_change_of_sample_rate_is_no_gap():
    assert not at_rest(np.cumsum(np.repeat([0.1, 60, 0.1, 600, 1], [50, 20, 50, 2, 50]))).notes


@pytest.mark.parametrize("rows", [slice(None), slice(15, 65), slice(85, 115)], ids=["steps", "discharge", "charge"])
def test_discharge_positive_current_is_reversed(rows):
    recording = read(frame(**{"Current (A)": -CURRENT})[rows])
    assert_is_cell_test(recording, rows)
    assert recording.origin.current_sign == "discharge-positive"
    assert "Reversed the sign" in warnings_of(recording)
    assert not warnings_of(read(frame()[rows]))


def test_the_sign_is_found_under_a_smooth_load():
    current = np.sin(np.arange(130) / 3) - 2
    source = frame(**{"Current (A)": -current, "Voltage (V)": 3.7 + 0.05 * current})
    np.testing.assert_array_equal(read(source).table.current_ampere, current)


def test_counters_settle_the_sign_where_the_voltage_is_flat():
    flat = frame(**{"Current (A)": 1.0, "Voltage (V)": 3.3})
    assert "does not show which sign" in warnings_of(read(flat))
    assert set(read(flat.assign(chgAh=0.0, disAh=TIME / 3600)).table.current_ampere) == {-1}


def test_a_stated_sign_is_kept_but_doubted():
    bdf = pd.DataFrame({"Test Time / s": TIME, "Current / A": -CURRENT, "Voltage / V": VOLTAGE})
    for recording in read(bdf), read(frame(**{"Current (A)": -CURRENT}), current_sign="charge-positive"):
        np.testing.assert_array_equal(recording.table.current_ampere, -CURRENT)
        assert "it is discharge-positive" in warnings_of(recording)


@pytest.mark.parametrize("rows", [slice(None), CURRENT != 0], ids=["rests", "no rests"])
def test_unsigned_current_is_a_warning(rows):
    assert "never changes sign" in warnings_of(read(frame(**{"Current (A)": np.abs(CURRENT)})[rows]))


def by_step(increments):
    return pd.Series(increments).groupby(STEP).cumsum()


FLOWED = np.diff(CHARGE, prepend=0)
COUNTERS = {
    "net": {"Ah": CHARGE},
    "net, discharge positive, in mAh": {"Capacity (mAh)": -1000 * CHARGE},
    "net, reset by step": {"Ah": by_step(FLOWED)},
    "unsigned, reset by step": {"Amp-hr": by_step(np.abs(FLOWED))},
    "pair": {"chgAh": np.cumsum(FLOWED.clip(0)), "disAh": np.cumsum((-FLOWED).clip(0))},
    "pair, reset by step": {
        "Charge_Capacity": by_step(FLOWED.clip(0)),
        "Discharge_Capacity": by_step(-FLOWED.clip(None, 0)),
    },
    "with blanks": {"Ah": np.where(np.arange(130) % 10 == 5, np.nan, CHARGE)},
}


@pytest.mark.parametrize("kind", COUNTERS)
def test_counters_become_one_signed_running_count(kind):
    source = frame(**COUNTERS[kind])
    recording = read(source)
    np.testing.assert_allclose(recording.table.net_capacity_ah, CHARGE, atol=1e-12)
    assert not warnings_of(recording)
    assert read(source, columns=recording.origin.columns).table.equals(recording.table)


def test_the_counter_is_followed_across_a_gap():
    table = read(frame(Ah=CHARGE).drop(range(8, 73))).table
    assert table.net_capacity_ah.iloc[8] == pytest.approx(-2 * 600 / 3600)


@pytest.mark.parametrize("values", [1.9, 2 - 0.01 * STEP, 0.8 * CHARGE], ids=["constant", "label", "other scale"])
def test_a_column_that_does_not_follow_the_current_stays_extra(values):
    assert list(read(frame(Capacity=values)).table)[3:] == ["Capacity"]
