"""A cell's model along a profile, row for row and to its end."""

from dataclasses import replace

import numpy as np
import pandas as pd

from workbench.core.bias.interface import BiasModel
from workbench.core.cell.model import CellModel
from workbench.core.cell.power import current_for
from workbench.core.cell.simulate import simulate
from workbench.core.samples import Samples
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.suitability import temperature_warnings
from workbench.errors import Note, WorkbenchError
from workbench.io import columns
from workbench.io.read.tables.profile import Profile


def replayed(
    model: CellModel, profile: Profile, soc0: float, bias: BiasModel | None
) -> tuple[pd.DataFrame, list[Note]]:
    """A row for each usable row of the profile, and any warnings."""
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
    voltage = run.voltage_v if bias is None else bias.free_run(model, samples, soc0)
    return table.assign(model_voltage_volt=voltage, soc=run.soc), notes


def _held(samples: Samples) -> Samples:
    """A long step in a profile is meant, where in a log it is a gap. A counter makes its current flow throughout."""
    dt = np.diff(samples.time_s, prepend=samples.time_s[0])
    return replace(samples, counter_ah=np.cumsum(samples.current_a * dt) / 3600)
