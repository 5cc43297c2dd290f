"""How the accuracy scripts try a cell on a drive. The truth is the Coulomb count from the drive's known start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

import workbench as wb
from workbench.core.arrays import Array, rms
from workbench.core.charge import counted_soc
from workbench.core.resample import averaged
from workbench.core.samples import Samples
from workbench.core.soc.scoring import SETTLING_S

WAKE_SOCS, LOWEST_SOC, GUESS_ERROR = (0.9, 0.6), 0.2, -0.2


@dataclass(frozen=True, eq=False)
class Trial:
    samples: Samples
    truth: Array
    guess: float
    settling_s: float = 0.0

    @property
    def table(self) -> pd.DataFrame:
        """All that the model is shown."""
        samples = self.samples
        columns = {
            "test_time_second": samples.time_s,
            "current_ampere": samples.current_a,
            "voltage_volt": samples.voltage_v,
            "surface_temperature_celsius": samples.temperature_celsius,
        }
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})

    @property
    def last_row_above_the_knee(self) -> int:
        return int(np.flatnonzero(self.truth > LOWEST_SOC)[-1])


def whole_drive(drive: wb.Recording, capacity_ah: float, start_soc: float = 1.0) -> Trial:
    """At 1 Hz, with the right guess."""
    samples = averaged(drive.samples)
    return Trial(samples, counted_soc(samples, start_soc, capacity_ah), start_soc)


def started_under_load(whole: Trial) -> Iterator[Trial]:
    for soc in WAKE_SOCS:
        rows = slice(int(np.argmax(whole.truth < soc)), whole.last_row_above_the_knee)
        if rows.start and whole.samples[rows].duration_s > 2 * SETTLING_S:
            yield Trial(whole.samples[rows], whole.truth[rows], soc + GUESS_ERROR, SETTLING_S)


def voltage_rmse_mv(cell: wb.Cell, whole: Trial, bias: str | None = None) -> float:
    run = free_run(cell, whole, bias)
    return 1000 * rms(run["voltage_volt"] - run["model_voltage_volt"])


def free_run(cell: wb.Cell, whole: Trial, bias: str | None) -> pd.DataFrame:
    return cell.simulate(whole.table[: whole.last_row_above_the_knee], whole.guess, bias=bias)
