"""Sensor faults to put on a recording, to see which estimators stand them."""

from dataclasses import dataclass, fields, replace
from typing import Literal

import numpy as np

from workbench.core.arrays import Array
from workbench.core.samples import Samples
from workbench.errors import WorkbenchError

NOISE_KINDS = ("uniform", "gaussian", "heavy-tailed")


@dataclass(frozen=True, kw_only=True)
class Faults:
    """Sensor faults, applied in the order gain, offset, noise, spikes and rounding.

    Parameters
    ----------
    noise : {"uniform", "gaussian", "heavy-tailed"}
        Uniform noise lies within ± its size. The others have the same variance, and the last is Student's t with three
        degrees of freedom.
    voltage_noise_v, current_noise_a : float
        The size of the noise, in V and A.
    spike_share : float
        The fraction of the samples that have a spike.
    voltage_spike_v, current_spike_a : float
        A spike is ± this, in V and A.
    voltage_offset_v, current_offset_a : float
        Added to every reading, in V and A.
    voltage_gain, current_gain : float
        The error as a fraction, so 0.01 reads 1 % high.
    voltage_step_v, current_step_a : float
        The resolution, in V and A.
    seed : int
        Of the noise and the spikes.
    """

    noise: Literal["uniform", "gaussian", "heavy-tailed"] = "uniform"
    voltage_noise_v: float = 0.0
    current_noise_a: float = 0.0
    spike_share: float = 0.01
    voltage_spike_v: float = 0.0
    current_spike_a: float = 0.0
    voltage_offset_v: float = 0.0
    current_offset_a: float = 0.0
    voltage_gain: float = 0.0
    current_gain: float = 0.0
    voltage_step_v: float = 0.0
    current_step_a: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.noise not in NOISE_KINDS:
            raise WorkbenchError(f"The noise is one of {', '.join(NOISE_KINDS)}; not {self.noise!r}.")
        for name in (field.name for field in fields(self)[1:]):
            value = getattr(self, name)
            low = -np.inf if "offset" in name else -0.5 if "gain" in name else 0
            high = 1 if name == "spike_share" else 0.5 if "gain" in name else np.inf
            if not (isinstance(value, int | float | np.number) and np.isfinite(value) and low <= value <= high):
                raise WorkbenchError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")

    def applied_to(self, samples: Samples) -> Samples:
        """A faulty current sensor also spoils the cycler's counter, so that is left out."""
        voltage = (
            self.voltage_gain,
            self.voltage_offset_v,
            self.voltage_noise_v,
            self.voltage_spike_v,
            self.voltage_step_v,
        )
        current = (
            self.current_gain,
            self.current_offset_a,
            self.current_noise_a,
            self.current_spike_a,
            self.current_step_a,
        )
        return replace(
            samples,
            voltage_v=self._sensed(samples.voltage_v, 0, *voltage),
            current_a=self._sensed(samples.current_a, 1, *current),
            counter_ah=None if any(current) else samples.counter_ah,
        )

    def _sensed(
        self, true: Array, sensor: int, gain: float, offset: float, noise: float, spike: float, step: float
    ) -> Array:
        # A stream for each fault, so that changing one leaves the others' draws as they were.
        noise_draws, spike_draws = (np.random.default_rng([int(self.seed), sensor, k]) for k in range(2))
        sensed = true * (1 + gain) + offset
        if noise and self.noise == "uniform":
            sensed += noise_draws.uniform(-noise, noise, len(true))
        elif noise and self.noise == "gaussian":
            sensed += noise_draws.normal(0, noise / np.sqrt(3), len(true))
        elif noise:
            sensed += noise / 3 * noise_draws.standard_t(3, len(true))
        if spike:
            draws = spike_draws.uniform(-1, 1, len(true))
            sensed += spike * np.sign(draws) * (np.abs(draws) < self.spike_share)
        return np.round(sensed / step) * step if step else sensed
