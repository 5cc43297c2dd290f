"""Reading a million rows of CSV, with every check and repair, against pandas' bare parser."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import Row, against_peer, report, require, timed
from _inputs import DATA, HELD_OUT

import workbench as wb

ROWS = 1_000_000
AT_MOST = 2.5


def long_test() -> pd.DataFrame:
    """The drive cycle over and over, with the columns and digits of an Arbin export."""
    drive = DATA.read(HELD_OUT).samples
    current, voltage = np.resize(drive.current_a, ROWS).round(4), np.resize(drive.voltage_v, ROWS).round(5)
    rows = np.arange(ROWS)
    time = rows + np.random.default_rng(0).uniform(0, 0.02, ROWS).round(3)
    columns = {
        "Data_Point": rows + 1,
        "Date_Time": pd.Timestamp("2024-05-06") + pd.to_timedelta(rows, unit="s"),
        "Test_Time(s)": time,
        "Step_Index": 1 + rows // 5000 % 4,
        "Cycle_Index": 1 + rows // 20_000,
        "Current(A)": current,
        "Voltage(V)": voltage,
        "Charge_Capacity(Ah)": (np.cumsum(current.clip(0)) / 3600).round(6),
        "Discharge_Capacity(Ah)": (np.cumsum((-current).clip(0)) / 3600).round(6),
        "Aux_Temperature_1(C)": (25 + np.sin(rows / 900)).round(2),
    }
    return pd.DataFrame(columns)


def against_pandas(name: str, path: Path, written: pd.DataFrame) -> Row:
    table = wb.read(path).table
    for ours, theirs in (("test_time_second", "Test_Time(s)"), ("current_ampere", "Current(A)")):
        require(np.array_equal(table[ours], written[theirs]), f"{theirs} was misread")
    # In turns, so that both meet the same load.
    turns = [[timed(lambda r=read: r(path), 1, False).best for read in (wb.read, pd.read_csv)] for _ in range(7)]
    ours_s, pandas_s = np.min(turns, axis=0)
    return against_peer(name, ours_s, pandas_s, AT_MOST)


def measure() -> Iterator[Row]:
    whole = long_test()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated-long.csv")
        for written in (whole[["Test_Time(s)", "Current(A)", "Voltage(V)"]], whole):
            written.to_csv(path, index=False, lineterminator="\r\n")
            yield against_pandas(f"Read CSV, 1 M rows of {written.shape[1]} columns (pandas)", path, written)


if __name__ == "__main__":
    sys.exit(report(measure()))
