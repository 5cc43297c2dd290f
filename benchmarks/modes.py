"""A fit of degradation modes against PyProBE's, on TUM's P45B cell, and the sliders of `/modes` and `/ica`.

The data (Rehm et al., in PyDMA's repository) is not downloaded. `WORKBENCH_DATA` names a folder that has it as
`tum-p45b`.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from _browser import opened, served, slider_rows, time_slider
from _harness import Row, report, require, speed_up, timed
from _peers import python_with

import workbench as wb
from workbench.io.read.tables.half_cell import read_half_cell

FOLDER = Path(os.environ.get("WORKBENCH_DATA", ""), "tum-p45b")
PYPROBE = "2.6.1"


def measure() -> Iterator[Row]:
    require(FOLDER.is_dir(), "WORKBENCH_DATA has no tum-p45b")
    test = wb.read_ageing(FOLDER / "P45B_23.csv.gz")
    halves = [read_half_cell(FOLDER / name) for name in ("cathode_gitt.csv", "anode_lithiation_c50.csv")]
    table = wb.fit_modes(test, *halves).table
    seconds = timed(lambda: wb.fit_modes(test, *halves).table, 3).best / len(table)
    script = Path(__file__).with_name("_peer_pyprobe.py")
    peer = json.loads(subprocess.check_output([python_with("PyProBE-Data", PYPROBE), script, FOLDER]).splitlines()[-1])
    yield speed_up(f"Modes, each check-up (PyProBE {PYPROBE})", seconds, peer["seconds"], 1)
    ours, theirs = 1000 * table["rmse_v"].mean(), 1000 * peer["rmse_v"]
    yield Row("Modes, RMSE", f"{ours:.1f} mV", f"{theirs:.1f} mV", f"{ours / theirs:.2f}", "≤ 1", ours <= theirs)
    with served([]) as server:
        for route, label in (("modes", "Lost lithium"), ("ica", "Kernel width")):
            with opened(f"{server.address}/{route}") as page:
                page.wait_for_timeout(3000)
                yield from slider_rows(f"`/{route}` slider", time_slider(page, label, 8, route == "ica"), target_s=0.15)


if __name__ == "__main__":
    sys.exit(report(measure()))
