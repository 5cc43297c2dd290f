"""Cells and runs for the benchmarks, made from the bundled simulated NMC set."""

import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import workbench as wb
from workbench.core.samples import Samples

DATA = wb.dataset("simulated-nmc")
*TRAINING, HELD_OUT = DATA.labels("drive")
START_SOC = DATA.start_soc(HELD_OUT)


@cache
def fitted_cell(circuit: str = "global") -> wb.Cell:
    ocv, pulse = ([DATA.path(label) for label in DATA.labels(role)] for role in ("ocv", "pulse"))
    drive = [DATA.path(label) for label in TRAINING]
    with warnings.catch_warnings(action="ignore", category=wb.WorkbenchWarning):  # notes on the fit, not on speed
        return wb.fit(ocv, pulse, drive, drive_soc=[DATA.start_soc(label) for label in TRAINING], circuit=circuit)


def drive_cycle(count: int) -> Samples:
    """The held-out drive cycle, resampled evenly to this many samples."""
    whole = DATA.read(HELD_OUT).samples
    time = np.linspace(whole.time_s[0], whole.time_s[-1], count)
    return Samples(time, *(np.interp(time, whole.time_s, column) for column in (whole.current_a, whole.voltage_v)))


def write_csv(samples: Samples, path: Path) -> None:
    """With the digits that a cycler logs."""
    columns = {
        "Test Time / s": samples.time_s.round(3),
        "Current / A": samples.current_a.round(4),
        "Voltage / V": samples.voltage_v.round(5),
    }
    pyarrow.csv.write_csv(pa.table(columns), path)
