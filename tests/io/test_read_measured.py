"""Measured files, against their own arrays and what their publishers say of them."""

import numpy as np
import pandas as pd
import pytest
from measured import SHARED, measured
from reader_samples import warnings_of
from scipy.io import loadmat

from workbench.io.read.source import list_tests, read, read_all

pytestmark = pytest.mark.filterwarnings("error")


def test_panasonic_pulses_follow_the_counter_across_gaps():
    recording = read(measured("panasonic-18650pf/25C/*HPPC*.mat"))
    table = recording.table
    assert np.trapezoid(table.current_ampere, table.test_time_second) / 3600 > -1.4
    assert table.net_capacity_ah.iloc[-1] - table.net_capacity_ah.iloc[0] == pytest.approx(-2.77, abs=0.01)
    assert warnings_of(recording).startswith("The log has 13 gaps")


@pytest.mark.parametrize("pattern", ["panasonic-18650pf/0C/*US06*", "stanford-m50t/HPPC*", "stanford-m50t/capacity*"])
def test_clean_files_give_no_warning(pattern):
    assert not warnings_of(read(measured(pattern)))


def test_a123_drive_is_reversed():
    path = measured("uccs-a123-26650/A002_DYN_20_P25.mat")
    source = loadmat(path, simplify_cells=True)["DYNData"]["script1"]
    table = read(path, test="script1").table
    assert list_tests(path) == ["script1", "script2", "script3"]
    np.testing.assert_array_equal(table.test_time_second, source["time"])
    np.testing.assert_array_equal(table.current_ampere, -source["current"])
    np.testing.assert_allclose(table.net_capacity_ah, source["chgAh"] - source["disAh"])


def test_warwick_pulses():
    recordings = read_all(measured("warwick-m50-24cells/*Pulse.mat"))
    assert len(recordings) == 4 * 9 * 6
    assert recordings[0].origin.test == "T0/SoC9/Cell19"
    assert {each.origin.columns["test_time_second"] for each in recordings} == {"ProgTime"}
    assert not any(map(warnings_of, recordings))


def test_xjtu_charges_are_joined_and_keep_their_label():
    path = measured("xjtu/*.csv")
    source, table = pd.read_csv(path), read(path).table
    assert table.test_time_second.iloc[-1] == pytest.approx(60 * source.groupby("Cycle").Time_Min.max().sum())
    np.testing.assert_allclose(table.current_ampere, source.Current)
    assert "Capacity" in table
    assert "net_capacity_ah" not in table
    assert not warnings_of(read(table))


EXPECTED = SHARED / "cycler-files" / "expected.csv"
EXPORTS = list(pd.read_csv(EXPECTED).itertuples()) if EXPECTED.exists() else []


@pytest.mark.parametrize("export", EXPORTS, ids=lambda export: export.path)
def test_a_vendor_export_is_read_rightly_with_no_options(export):
    recording = read(EXPECTED.parent / export.path)
    time, current, voltage = recording.table.iloc[:, :3].to_numpy().T
    assert warnings_of(recording) or "warn" not in export.expect
    assert (len(time), time[-1] - time[0]) == (export.rows, pytest.approx(export.duration_s))
    extremes = [export.min_voltage_v, export.max_voltage_v, export.min_current_a, export.max_current_a]
    assert [voltage.min(), voltage.max(), current.min(), current.max()] == pytest.approx(extremes, rel=1e-4)
    assert np.trapezoid(current, time) / 3600 == pytest.approx(export.net_charge_ah, rel=1e-4)
    assert export.path.split("/")[0] in recording.origin.format.lower().replace(" ", "")


@pytest.mark.parametrize("pattern", ["xjtu/*", "calce-*/*.gz", "nasa-pcoe/*18*", "calce-cs2/original/*", "a123*/cell*"])
def test_ageing_files_keep_their_cycles_and_give_no_warning(pattern):
    recording = read(measured(pattern))
    assert "cycle_count" in recording.table
    assert not warnings_of(recording)
