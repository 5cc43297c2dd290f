"""A model's voltage beside the measured one."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from workbench.core.arrays import Array, Mask, rms
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.pulse_levels import pulse_windows
from workbench.core.cell.fitting.sensitivity import states_along
from workbench.core.cell.model import CellModel
from workbench.core.samples import Samples
from workbench.core.steps import split_steps


@dataclass(frozen=True, eq=False)
class VoltageTrace:
    role: Literal["pulse", "drive"]
    soc: float  # of the pulses, or at the drive's start
    samples: Samples
    model_v: Array
    counted: Mask  # the samples that the error is taken over

    @property
    def close_up(self) -> slice | None:
        """The strongest pulse, with any that follow it within a few minutes, if that is a small part of the whole."""
        pulses = [step for step in split_steps(self.samples) if step.kind == "pulse"] if self.role == "pulse" else []
        if not pulses:
            return None
        peak = max(pulses, key=lambda step: abs(step.mean_current_a))
        near = [step for step in pulses if abs(step.start_s - peak.start_s) < 400]
        span = (near[0].start_s - 10, near[-1].start_s + 6 * near[-1].duration_s)
        start, stop = np.searchsorted(self.samples.time_s, span)
        return slice(start, stop + 1) if np.ptp(span) < self.samples.duration_s / 4 else None

    @property
    def residual_v(self) -> Array:
        return np.where(self.counted, self.samples.voltage_v - self.model_v, np.nan)

    @property
    def rmse_v(self) -> float:
        return rms(self.residual_v[self.counted])


def free_run(model: CellModel, drive: Drive) -> VoltageTrace:
    voltage = states_along(model, drive, np.arange(len(drive.soc)))["voltage_v"].copy()
    return VoltageTrace("drive", drive.start_soc, drive.samples, voltage, np.ones(len(voltage), dtype=bool))


def pulse_traces(model: CellModel, test: Drive) -> list[VoltageTrace]:
    """The model running free through a pulse test, cut into its levels. A test with none stays whole."""
    whole = free_run(model, test)
    windows = pulse_windows(test.samples, test.soc) or [(slice(None), test.start_soc)]
    return [
        VoltageTrace("pulse", soc, test.samples[rows], whole.model_v[rows], whole.counted[rows])
        for rows, soc in windows
    ]
