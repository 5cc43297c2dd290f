"""A cell's model along a profile, row for row and to its end."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core.arrays import Z_95
from workbench.core.cell.drive import Drive
from workbench.core.cell.power import current_for
from workbench.core.cell.simulate import simulate
from workbench.core.samples import Samples
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.suitability import temperature_warnings, untrained
from workbench.errors import Note, WorkbenchError
from workbench.io import columns
from workbench.io.read.tables.profile import Profile
from workbench.io.saved.cell_file import CellRecord


def replayed(record: CellRecord, profile: Profile, soc0: float, bias: str | None) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each usable row of the profile, and any warnings. `bias` names one of the cell's."""
    model, calibration = record.model, record.calibration
    samples, soc0 = profile.recording.samples, checked_soc(soc0, "The starting SOC")
    table = profile.recording.table[list(columns.REQUIRED[: 3 if profile.has_voltage else 2])]
    if profile.is_power:
        if bias is not None:
            raise WorkbenchError("A power profile runs on the cell model alone. Leave the bias out, or give a current.")
        power_w = samples.current_a
        samples = replace(samples, current_a=current_for(model, samples, power_w, soc0))
        table = table.assign(**{columns.CURRENT: samples.current_a}, power_watt=power_w)
    if not profile.has_voltage or profile.is_power:
        samples = _held(samples)
    run, notes = simulate(model, samples, soc0), temperature_warnings(model, samples)
    if np.abs(run.soc - 0.5).max() > 0.55:
        span = f"{run.soc.min():.0%} to {run.soc.max():.0%}"
        notes.append(
            Note.warning(f"The simulation runs from {span} SOC. Beyond empty or full its voltage means nothing.")
        )
    if bias is None:
        return table.assign(model_voltage_volt=run.voltage_v, soc=run.soc), notes
    voltage_v = calibration.biases[bias].free_run(model, samples, soc0)
    half_width_v = Z_95 * calibration.banded(bias, model).std_along(Drive(samples, run.soc), voltage_v - run.voltage_v)
    band = {"model_voltage_low_volt": voltage_v - half_width_v, "model_voltage_high_volt": voltage_v + half_width_v}
    notes += untrained(calibration.conditions[bias], samples, run.soc)
    return table.assign(model_voltage_volt=voltage_v, soc=run.soc, **band), notes


def _held(samples: Samples) -> Samples:
    """A long step in a profile is meant, where in a log it is a gap. A counter makes its current flow throughout."""
    dt = np.diff(samples.time_s, prepend=samples.time_s[0])
    return replace(samples, counter_ah=np.cumsum(samples.current_a * dt) / 3600)
