"""The bundled files hold what the catalogue and docs/datasets.md say they do."""

import hashlib
from functools import cache

import numpy as np
import pandas as pd
import pytest

from workbench.io.datasets.catalogue import dataset, datasets
from workbench.io.datasets.shipped import shipped

COLUMNS = {
    "Test Time / s": "time",
    "Current / A": "current",
    "Voltage / V": "voltage",
    "Step Count / 1": "step",
    "Net Capacity / Ah": "net_ah",
    "Ambient Temperature / degC": "temperature",
}
NOMINAL_AH = {"nmc": 5.0, "lfp": 2.3}
LIMITS_VOLT = {"nmc": (2.5, 4.2), "lfp": (2.0, 3.6)}
DRIVES = ["urban", "stop-and-go", "mixed"]

pytestmark = pytest.mark.parametrize("cell", ["nmc", "lfp"])


@cache
def table(cell, test):
    """A file's rows, with the SOC that follows from the catalogue and the counter."""
    entry = dataset(f"simulated-{cell}")
    (file,) = (file for file in entry.files if file.path == f"simulated-{cell}-{test}.bdf.csv.gz")
    rows = pd.read_csv(shipped("datasets") / entry.folder / file.path)
    assert list(rows) == list(COLUMNS)
    return rows.rename(columns=COLUMNS).assign(soc=lambda rows: file.start_soc + rows.net_ah / entry.capacity_ah)


def steps(cell, test):
    """Each step's last row, with its length and its mean C-rate."""
    grouped = table(cell, test).groupby("step")
    ends = grouped.last()
    return ends.assign(duration=np.diff(ends.time, prepend=0), c_rate=grouped.current.mean() / NOMINAL_AH[cell])


def slow_branches(cell, soc):
    """The discharge and the charge voltage about one SOC."""
    slow = table(cell, "slow")
    near = slow[(slow.soc - soc).abs() < 0.005]
    return near[near.step == 2].voltage.mean(), near[near.step == 4].voltage.mean()


def test_the_catalogue_lists_exactly_the_files_on_disk(cell):
    entry = dataset(f"simulated-{cell}")
    on_disk = {path.name: path.read_bytes() for path in (shipped("datasets") / entry.folder).iterdir()}
    assert {name: (hashlib.sha256(content).hexdigest(), len(content)) for name, content in on_disk.items()} == {
        file.path: (file.sha256, file.size_bytes) for file in entry.files
    }
    assert entry.size_bytes < 1_000_000
    assert sum(entry.size_bytes for entry in datasets().values() if entry.folder) < 5_000_000
    # The gzip header has no flags (so no file name) and no time, which would change the checksum at each run.
    assert {content[3:8] for content in on_disk.values()} == {bytes(5)}


@pytest.mark.parametrize("test", ["slow", "pulse", *DRIVES])
def test_a_rows_current_is_what_moved_the_counter_since_the_row_before(cell, test):
    rows = table(cell, test)
    interval_s = np.diff(rows.time)
    assert (rows.time[0], rows.net_ah[0], rows.step[0]) == (0, 0, 1)
    assert interval_s.min() > 0
    assert set(np.diff(rows.step)) == {0, 1}
    assert (rows.temperature == 25).all()
    error_ah = np.diff(rows.net_ah) - rows.current[1:] * interval_s / 3600
    assert (error_ah.abs() < 0.012 * interval_s / 3600 + 1.5e-5).all()  # six sigma of noise, and rounding


def test_the_slow_test_defines_capacity_and_closes(cell):
    slow = steps(cell, "slow")
    assert list(slow.c_rate) == pytest.approx([0, -1 / 25, 0, 1 / 25, 0], abs=5e-4)
    assert list(slow.soc) == pytest.approx([1, 0, 0, 1, 1], abs=1e-4)
    assert (slow.voltage[2], slow.voltage[4]) == pytest.approx(LIMITS_VOLT[cell], abs=0.004)
    assert slow.voltage[5] == pytest.approx(slow.voltage[1], abs=0.005)
    assert dataset(f"simulated-{cell}").capacity_ah == pytest.approx(NOMINAL_AH[cell], rel=0.03)


def test_pulses_come_every_five_per_cent(cell):
    pulse = steps(cell, "pulse")
    assert len(pulse) == 1 + 20 * 6
    rested, discharge, charge = pulse[0:-1:6], pulse[1::6], pulse[3::6]
    assert list(rested.soc) == pytest.approx(np.linspace(1, 0.05, 20), abs=1e-4)
    assert list(rested.duration[1:]) == pytest.approx([7200] * 19)
    assert [*discharge.duration, *charge.duration] == pytest.approx([10] * 40)
    assert list(discharge.c_rate) == pytest.approx([-1] * 20, abs=1e-3)
    assert list(charge.c_rate) == pytest.approx([0.25] + [0.75] * 19, abs=1e-3)
    assert (discharge.voltage.to_numpy() < rested.voltage.to_numpy()).all()


def test_edges_are_logged_densely_and_long_rests_sparsely(cell):
    rows = table(cell, "pulse")
    interval_s = np.diff(rows.time)
    assert interval_s[np.diff(rows.step) > 0] == pytest.approx(0.1)
    assert np.median(interval_s[rows.step[1:] == 7]) == pytest.approx(30)


def test_only_lfp_rests_away_from_the_middle_of_its_slow_branches(cell):
    rested = steps(cell, "pulse")[0::6]
    below_middle = [np.mean(slow_branches(cell, row.soc)) - row.voltage for row in rested[6:15].itertuples()]
    assert np.mean(below_middle) == pytest.approx({"nmc": 0, "lfp": 0.012}[cell], abs=0.002)


def test_sensor_noise(cell):
    rows = table(cell, "pulse")
    settled = rows[(rows.step == 61) & (rows.time > rows[rows.step == 61].time.max() - 4000)]
    assert settled.voltage.std() == pytest.approx(0.001, rel=0.2)
    assert settled.current.std() == pytest.approx(0.002, rel=0.2)


@pytest.mark.parametrize("test", DRIVES)
def test_a_drive_runs_from_a_rest_at_ninety_per_cent_to_fifteen(cell, test):
    rows = table(cell, test)
    assert 8_000 < len(rows) < 20_000
    assert (np.diff(rows.time) == 1).all()
    assert (rows.soc.iloc[0], rows.soc.iloc[-1]) == pytest.approx((0.9, 0.15), abs=1e-3)
    assert rows.current.min() / NOMINAL_AH[cell] == pytest.approx(-2.5, abs=0.01)
    assert rows.current.max() / NOMINAL_AH[cell] > 0.5
    # The pulse test reaches 90 % by another path, and rests at the same voltage.
    pulse = table(cell, "pulse")
    assert rows[rows.step == 1].voltage.mean() == pytest.approx(pulse[pulse.step == 13].voltage[-60:].mean(), abs=1e-3)
