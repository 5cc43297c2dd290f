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
from _harness import Row, duration, report, require, timed
from _peers import python_with

import workbench as wb
from workbench.core.arrays import Array, rms
from workbench.core.cell.ocv_fit import fit_ocv
from workbench.core.charge import counted_soc

FOLDER = Path(os.environ.get("WORKBENCH_DATA", ""), "lg-hg2")
LOWEST_SOC = 0.2


def recordings(*patterns: str) -> list[wb.Recording]:
    return [wb.read(path) for pattern in patterns for path in sorted(FOLDER.glob(pattern))]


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


def measure() -> Iterator[Row]:
    require(FOLDER.is_dir(), "WORKBENCH_DATA names no folder with lg-hg2 in it")
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    slow, pulses, drives = (recordings(pattern) for pattern in ("*C20*", "*HPPC*", "*Mixed*"))
    unseen = recordings("*_US06.csv.gz", "*_LA92.csv.gz", "*_HWFET.csv.gz")
    cells = {}

    def fit_s(circuit: str, copies: int = 1) -> float:
        def fit() -> None:
            cells[circuit, copies] = wb.fit(slow, pulses * copies, drives * copies, drive_soc=1.0, circuit=circuit)

        return timed(fit, repeats=1, warm_up=False).best

    for circuit in ("global", "levels"):
        wb.fit(slow, pulses[:1], drives[:1], drive_soc=1.0, circuit=circuit)  # loads the compiled loops
    ours, levels, doubled = fit_s("global"), fit_s("levels"), fit_s("global", 2)
    label = "HG2 fit at six temperatures (level by level)"
    yield Row(label, duration(ours), duration(levels), f"{ours / levels:.2f}× as long", "≤ 1", ours <= levels)
    ratio = doubled / (2 * ours)
    yield Row(
        "HG2 fit, each test given twice", duration(doubled), "", f"{ratio:.2f} per sample", "≤ 1.25", ratio <= 1.25
    )

    cell = cells["global", 1]
    voltages = [cell.simulate(drive, 1.0)["model_voltage_volt"].to_numpy() for drive in unseen]
    own, peer = (
        mean_and_worst_mv(unseen, one, cell.capacity_ah) for one in (voltages, peer_voltages(cell, drives, unseen))
    )
    for what, own_mv, peer_mv in zip(("mean", "worst chamber"), own, peer, strict=True):
        figures = f"{own_mv:.1f} mV", f"{peer_mv:.1f} mV", f"{own_mv / peer_mv:.2f}"
        yield Row(f"HG2 voltage RMSE, {what} (PyBatteryID 3.0.2)", *figures, "≤ 1", own_mv <= peer_mv)


if __name__ == "__main__":
    sys.exit(report(measure()))
