"""A fit of degradation modes against PyProBE's, on TUM's P45B cell (Rehm et al., in PyDMA's repository)."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from _harness import Row, against_peer, report, timed
from _measured import folder_of
from _peers import python_with

import workbench as wb
from workbench.io.read.tables.half_cell import read_half_cell

PYPROBE = "2.6.1"


def measure() -> Iterator[Row]:
    folder = folder_of("tum-p45b")
    test = wb.read_ageing(folder / "P45B_23.csv.gz")
    halves = [read_half_cell(folder / name) for name in ("cathode_gitt.csv", "anode_lithiation_c50.csv")]
    table = wb.fit_modes(test, *halves).table
    seconds = timed(lambda: wb.fit_modes(test, *halves).table, 3).best / len(table)
    script = Path(__file__).with_name("_peer_pyprobe.py")
    peer = json.loads(subprocess.check_output([python_with("PyProBE-Data", PYPROBE), script, folder]).splitlines()[-1])
    yield against_peer(f"Modes, each check-up (PyProBE {PYPROBE})", seconds, peer["seconds"], 1)
    ours, theirs = 1000 * table["rmse_v"].mean(), 1000 * peer["rmse_v"]
    yield against_peer(f"Modes, RMSE (PyProBE {PYPROBE})", ours, theirs, 1, "{:.1f} mV".format)


if __name__ == "__main__":
    sys.exit(report(measure()))
