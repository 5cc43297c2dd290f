"""One model of the LG HG2 cell from -20 to 40 °C: the fit's time, and its voltage beside PyBatteryID's.

The data (doi:10.17632/cp3473x7xv.3) is not downloaded. `WORKBENCH_DATA` names a folder that has it as `lg-hg2`.
"""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _harness import Row, against_peer, report
from _manual import ROOT
from _measured import folder_of, hg2_cell, hg2_unseen_drives, recordings
from _peers import python_with

import workbench as wb
from workbench.core.arrays import Array, rms
from workbench.core.cell.fitting.ocv_fit import fit_ocv
from workbench.core.charge import counted_soc

LOWEST_SOC = 0.2
RELEASE = "604e69f"  # the last whose default was the level-by-level circuit


def mean_and_worst_mv(unseen: list[wb.Recording], voltages: list[Array], capacity_ah: float) -> tuple[float, float]:
    """Over the chambers, of each one's mean RMSE."""
    by_chamber: dict[str, list[float]] = {}
    for drive, voltage in zip(unseen, voltages, strict=True):
        scored = counted_soc(drive.samples, 1.0, capacity_ah) > LOWEST_SOC
        error = (np.asarray(voltage, dtype=float) - drive.samples.voltage_v)[scored]
        by_chamber.setdefault(drive.name.partition("_")[0], []).append(1000 * rms(error))
    means = [float(np.mean(errors)) for errors in by_chamber.values()]
    return float(np.mean(means)), max(means)


def peer_voltages(cell: wb.Cell, training: list[wb.Recording], unseen: list[wb.Recording]) -> list[Array]:
    """It takes drives alone, and the slow discharge as its OCV."""

    def columns(drive: wb.Recording) -> dict[str, list[float]]:
        names = {"time": "time_s", "current": "current_a", "voltage": "voltage_v", "temperature": "temperature_celsius"}
        return {name: getattr(drive.samples, field).tolist() for name, field in names.items()}

    assert cell.training is not None
    soc = np.linspace(-0.02, 1.02, 521)
    task = {
        "capacity_ah": cell.capacity_ah,
        "soc": soc.tolist(),
        "ocv": fit_ocv(cell.training.slow_test)(soc, -1).tolist(),
    }
    task |= {"training": list(map(columns, training)), "unseen": list(map(columns, unseen))}
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "task.json"), Path(folder, "voltages.json")
        given.write_text(json.dumps(task))
        script = Path(__file__).with_name("_peer_pybatteryid.py")
        subprocess.run([python_with("pybatteryid", "3.0.2"), script, given, found], check=True, stdout=sys.stderr)
        return json.loads(found.read_text())


def fit_s(code: Path, copies: int = 1) -> float:
    """In a process of its own, with the package that is in the folder `code`."""
    command = [sys.executable, Path(__file__).resolve().with_name("_timed_fit.py"), folder_of("lg-hg2"), str(copies)]
    return float(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(code)}))


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    drives, unseen = recordings("lg-hg2", "*Mixed*"), hg2_unseen_drives()
    with tempfile.TemporaryDirectory() as release:
        subprocess.run(["git", "archive", f"--output={release}/code.tar", RELEASE, "workbench"], cwd=ROOT, check=True)
        subprocess.run(["tar", "xf", "code.tar"], cwd=release, check=True)
        ours, before, doubled = fit_s(ROOT), fit_s(Path(release)), fit_s(ROOT, copies=2)
    yield against_peer("HG2 fit at six temperatures (the level-by-level release)", ours, before, at_most=1)
    yield against_peer("HG2 fit with each test given twice (twice the time for once)", doubled, 2 * ours, at_most=1.25)

    cell = hg2_cell()
    voltages = [cell.simulate(drive, 1.0)["model_voltage_volt"].to_numpy() for drive in unseen]
    own, peer = (
        mean_and_worst_mv(unseen, one, cell.capacity_ah) for one in (voltages, peer_voltages(cell, drives, unseen))
    )
    for what, own_mv, peer_mv in zip(("mean", "worst chamber"), own, peer, strict=True):
        yield against_peer(f"HG2 voltage RMSE, {what} (PyBatteryID 3.0.2)", own_mv, peer_mv, 1, "{:.1f} mV".format)


if __name__ == "__main__":
    sys.exit(report(measure()))
