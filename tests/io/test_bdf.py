import csv
import io

import numpy as np
import pandas as pd
import pytest
from reader_samples import cell_test, charge_ah, frame, warnings_of

from workbench.errors import WorkbenchError
from workbench.io.bdf import bdf_bytes, write_bdf
from workbench.io.read.source import read

pytestmark = pytest.mark.filterwarnings("error")
REMARKS = ["=1+1", "+cmd", "-x", "@a", "'=kept", "'plain", 'a "b", c', "two\nlines", "25 °C", "ok"]


@pytest.fixture
def recording():
    time, current, voltage = cell_test()
    noise = np.random.default_rng(0).normal(0, 1e-4, (3, 130))
    extra = {
        "Voltage (V)": voltage + noise[0],
        "Cycle": 4,
        "Step": np.repeat([3, 1], 65),
        "Temp": np.where(time == 200, np.nan, 25 + noise[1]),
        "Ambient": 20 + noise[2],
        "Ah": charge_ah(time, current),
        "=HYPERLINK(1)": REMARKS * 13,
    }
    return read(frame(**extra))


@pytest.mark.parametrize("ending", [".bdf.csv", ".csv.gz", ".bdf.parquet", ".CSV"])
def test_the_round_trip_is_exact(tmp_path, recording, ending):
    write_bdf(recording, tmp_path / f"cell{ending}")
    again = read(tmp_path / f"cell{ending}")
    pd.testing.assert_frame_equal(again.table, recording.table, check_exact=True)
    assert (again.name, again.origin.format) == ("cell", "BDF")
    assert not warnings_of(again)


def test_csv_has_the_labels_and_no_formulas(tmp_path, recording):
    header, *rows = csv.reader(io.StringIO(bdf_bytes(recording).decode(), newline=""))
    assert header[:8] == [
        "Test Time / s",
        "Current / A",
        "Voltage / V",
        "Cycle Count / 1",
        "Step Count / 1",
        "Surface Temperature / degC",
        "Ambient Temperature / degC",
        "Net Capacity / Ah",
    ]
    assert header[-1] == "'=HYPERLINK(1)"
    assert [row[-1] for row in rows[:4]] == ["'=1+1", "'+cmd", "'-x", "'@a"]
    assert rows[10][1] == "-2.0"
    write_bdf(recording, tmp_path / "cell.csv")
    assert (tmp_path / "cell.csv").read_bytes() == bdf_bytes(recording)


def test_an_unused_column_cannot_pass_for_a_bdf_one():
    recording = read(frame(net_capacity_ah=1.9))
    assert bdf_bytes(recording).splitlines()[0].endswith(b"Voltage / V,net_capacity_ah source")


def test_another_ending_is_refused_and_nothing_is_written(tmp_path, recording):
    with pytest.raises(WorkbenchError, match=r"\.csv, \.csv\.gz or \.parquet"):
        write_bdf(recording, tmp_path / "cell.xlsx")
    assert not list(tmp_path.iterdir())
