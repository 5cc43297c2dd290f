"""Settling the SOC along each training test, and grouping the tests by temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.pulse_levels import pulse_windows
from workbench.core.cell.fitting.start_soc import StartSoc, opening_soc, stepwise_start
from workbench.core.cell.ocv import Ocv
from workbench.core.charge import counted_soc, first_blind_gap
from workbench.core.resample import averaged
from workbench.core.samples import Samples
from workbench.errors import FitError, Note

_SOC_SLACK = 0.08
SAME_TEMPERATURE_K = 6.0
_UNLIKE_RESISTANCE = 1.4

# A test and its starting SOC, or None to judge that from its voltage.
Test = tuple[Samples, float | None]


@dataclass(frozen=True, eq=False)
class SocCounter:
    ocv: Ocv
    capacity_ah: float
    coulombic_efficiency: float
    notes: list[Note]  # what it judged, and any warnings, are added here

    def pulse_test(self, samples: Samples, start: float | None) -> Drive:
        """With every sample, to be fitted level by level."""
        moved = counted_soc(samples, 0.0, self.capacity_ah, self.coulombic_efficiency)
        if not pulse_windows(samples, moved):
            raise FitError(
                f"Found no pulses in {samples.name}. A pulse test has constant-current steps of 1 to 65 s between "
                "rests. If this is a drive cycle or a slow test, give it as that."
            )
        return self.check(Drive(samples, self._noted(samples, start, stepwise=True).soc + moved))

    def drive(self, samples: Samples, start: float | None) -> Drive:
        return self.check(self.counted(samples, self._noted(samples, start, stepwise=False), cut_at_gap=True))

    def start_of(self, samples: Samples, start: float | None, stepwise: bool) -> StartSoc:
        """As given, or else judged from the voltage: of all its rests, if it is `stepwise`."""
        if start is not None:
            return StartSoc(start, 0.0, "")
        if not stepwise:
            return opening_soc(samples, self.ocv, self.capacity_ah)
        moved = counted_soc(samples, 0.0, self.capacity_ah, self.coulombic_efficiency)
        return stepwise_start(samples, moved, self.ocv, self.capacity_ah)

    def counted(self, samples: Samples, start: StartSoc, cut_at_gap: bool) -> Drive:
        """Averaged to 1 Hz, if it is faster."""
        if cut_at_gap and (gap := first_blind_gap(samples, self.capacity_ah)) is not None:
            self.notes.append(
                Note.warning(
                    f"{samples.name} has a gap under load at {samples.time_s[gap - 1]:.0f} s and no charge counter, "
                    "so its SOC is unknown from there. Only the part before it is used."
                )
            )
            samples = samples[:gap]
        means = averaged(samples)
        return Drive(means, counted_soc(means, start.soc, self.capacity_ah, self.coulombic_efficiency), start.std)

    def _noted(self, samples: Samples, start: float | None, stepwise: bool) -> StartSoc:
        found = self.start_of(samples, start, stepwise)
        if found.basis:
            self.notes.append(found.note(samples.name))
        return found

    def check(self, test: Drive, warn: bool = True) -> Drive:
        """That its SOC stays within reason."""
        low, high = test.soc.min(), test.soc.max()
        if low < -_SOC_SLACK or high > 1 + _SOC_SLACK:
            text = (
                f"Counted from {test.start_soc:.0%}, {test.samples.name} runs from {low:.0%} to {high:.0%} SOC of a "
                f"{self.capacity_ah:.3g} Ah cell. Check its starting SOC, its current's unit and sign, "
                "and that the slow test is of the same cell."
            )
            if low < -0.3 or high > 1.3:
                raise FitError(text)
            if warn:
                self.notes.append(Note.warning(text))
        return test


def by_temperature(tests: Sequence[Samples], home_celsius: float, notes: list[Note]) -> list[tuple[float, list[int]]]:
    """Each group's temperature and the places of its tests, starting with the group nearest `home_celsius`."""
    working = np.array([samples.working_celsius for samples in tests])
    if np.isnan(working).any():
        if np.isfinite(working).any() and np.nanmax(working) - np.nanmin(working) > SAME_TEMPERATURE_K:
            unknown = ", ".join(samples.name for samples, value in zip(tests, working, strict=True) if np.isnan(value))
            raise FitError(
                f"The tests are at several temperatures, but {unknown} has none. Give it a temperature column, "
                "or leave it out."
            )
        notes += _unlike(tests)
        return [(np.nan, list(range(len(tests))))]
    # A hard drive warms the cell, so tests are grouped by their cool end: the chamber's setting.
    chamber = np.array([np.nanquantile(samples.temperature_or_nan, 0.02) for samples in tests])
    order = np.argsort(chamber)
    groups = np.split(order, np.flatnonzero(np.diff(chamber[order]) > SAME_TEMPERATURE_K) + 1)
    found = [(float(working[group].mean()), sorted(group.tolist())) for group in groups]
    if len(found) > 1:
        notes.append(Note(f"The circuit has tables at {', '.join(f'{celsius:.0f}' for celsius, _ in found)} °C."))
    return sorted(found, key=lambda group: abs(group[0] - home_celsius))


def _unlike(tests: Sequence[Samples]) -> list[Note]:
    """With no temperatures to go by, tests that differ in resistance give themselves away."""
    ohms = []
    for samples in map(averaged, tests):
        change = np.diff(samples.current_a)
        jumps = np.abs(change) > 0.1 * np.abs(samples.current_a).max()
        if jumps.sum() >= 5:
            ohms.append((float(np.median(np.diff(samples.voltage_v)[jumps] / change[jumps])), samples.name))
    if len(ohms) < 2 or max(ohms)[0] <= _UNLIKE_RESISTANCE * min(ohms)[0]:
        return []
    (least, low), (most, high) = min(ohms), max(ohms)
    return [
        Note.warning(
            f"{high} shows {1000 * most:.3g} mΩ and {low} {1000 * least:.3g} mΩ, yet they are pooled "
            "into one circuit. If they are at different temperatures, give every test a temperature column."
        )
    ]
