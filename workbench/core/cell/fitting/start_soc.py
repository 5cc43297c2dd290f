"""Where a test starts, judged from its voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.fitting.pulse_fit import EDGE_S
from workbench.core.cell.fitting.slow_test import RELAXED_REST_S
from workbench.core.cell.ocv import Ocv
from workbench.core.samples import Samples
from workbench.core.steps import rest_current_a, split_steps
from workbench.errors import Note

_VOLTAGE_ERROR_V = 0.005
_FULL_WITHIN = 0.01
_OPENING_S = 60.0
_SHORTEST_REST_S = 55.0
_UNRELAXED_V = 0.03


@dataclass(frozen=True)
class StartSoc:
    soc: float
    std: float  # how far off it could plausibly be
    basis: str  # empty if it was given
    trouble: str = ""  # why it is not to be trusted
    rested_std: float = 0.0  # what `std` would be had the cell been relaxed

    def refitted(self, soc: float) -> "StartSoc":
        """Once the fit has moved it to suit the whole test, only a flat OCV still leaves it unsure."""
        if not self.std:
            return self
        return StartSoc(soc, self.rested_std, f"{self.basis} and the fit", _flatness(self.rested_std))

    @property
    def in_words(self) -> str:
        return f"{self.soc:.1%} SOC" + f", give or take {100 * self.std:.0f}" * (self.std >= 0.01)

    def note(self, name: str) -> Note:
        if not self.trouble:
            return Note(f"{name} starts at {self.in_words}, judged from {self.basis}.")
        return Note.warning(
            f"{name} is taken to start at {self.soc:.1%} SOC, judged from {self.basis}. {self.trouble}, so this "
            f"could be {max(100 * self.std, 2):.0f} points off. Give its starting SOC if you know it."
        )


def start_notes(starts: Sequence[tuple[str, StartSoc]]) -> list[Note]:
    """For tests by name. Three or more sound starts that were judged in the same way share one note."""
    notes = [start.note(name) for name, start in starts if start.trouble]
    for basis in dict.fromkeys(start.basis for _, start in starts if start.basis):
        alike = [(name, start) for name, start in starts if start.basis == basis and not start.trouble]
        if len(alike) < 3:
            notes += [start.note(name) for name, start in alike]
        else:
            listed = "; ".join(f"{name} at {start.in_words}" for name, start in alike)
            notes.append(Note(f"Each of these starts as judged from {basis}: {listed}."))
    return notes


def opening_soc(samples: Samples, ocv: Ocv, capacity_ah: float) -> StartSoc:
    """From the opening rest or, failing that, the first minute's voltage taken back to zero current.

    With hysteresis it is read on the discharge branch, since labs reach a starting point by discharging from full.
    """
    floor = min(max(rest_current_a(samples), capacity_ah / 200), capacity_ah / 40)
    loaded = np.flatnonzero(np.abs(samples.current_a) > floor)
    rest = int(loaded[0]) if len(loaded) else len(samples)
    if rest:
        if rest < len(samples):  # the voltage may be logged ahead of the current
            rest = max(int(np.searchsorted(samples.time_s, samples.time_s[rest] - EDGE_S, side="right")), 1)
        voltage, basis = float(np.median(samples.voltage_v[max(rest - 5, 0) : rest])), "its opening rest"
        if ocv.soc_at(voltage, -1) > 1 - _FULL_WITHIN:
            return StartSoc(1.0, 0.0, basis)
        brief = samples.time_s[rest - 1] - samples.time_s[0] < _SHORTEST_REST_S
        slack, trouble = (_UNRELAXED_V, "That is too short to show a relaxed cell") if brief else (_VOLTAGE_ERROR_V, "")
    else:
        opening = samples[: max(int(np.searchsorted(samples.time_s, samples.time_s[0] + _OPENING_S)), 2)]
        varied = np.ptp(opening.current_a) > 0.2 * np.abs(opening.current_a).max()
        voltage = np.polyfit(opening.current_a, opening.voltage_v, 1)[1] if varied else opening.voltage_v[0]
        slack = _UNRELAXED_V + (0.0 if varied else 0.1 * abs(opening.current_a[0]) / capacity_ah)
        basis, trouble = "its first voltages", "It opens under load"
    soc = ocv.soc_at(voltage, -1 if ocv.branches_lie_apart else 0)
    std, rested_std = (
        max(abs(ocv.soc_at(voltage + way * error_v, side) - soc) for way in (-1, 1) for side in (-1, 1))
        for error_v in (slack, _VOLTAGE_ERROR_V)
    )
    return StartSoc(soc, std, basis, trouble or _flatness(std), rested_std)


def stepwise_start(samples: Samples, moved_soc: Array, ocv: Ocv, capacity_ah: float) -> StartSoc:
    """For a pulse test: full if it opens rested at full, else the start that best fits all its long rests."""
    opening = opening_soc(samples, ocv, capacity_ah)
    rows = np.array([step.stop - 1 for step in split_steps(samples) if step.is_rest_of(RELAXED_REST_S)])
    if (opening.soc == 1 and not opening.trouble) or len(rows) < 3:
        return opening
    side = np.where(np.diff(moved_soc[rows], prepend=0) > 0.02, 1.0, -1.0) * ocv.branches_lie_apart
    starts = np.linspace(0, 1, 1001) - moved_soc.max()
    residual = np.abs(samples.voltage_v[rows] - ocv(starts[:, None] + moved_soc[rows], side)).mean(axis=1)
    best = float(starts[np.argmin(residual)])
    std = float(np.abs(starts[residual <= residual.min() + _VOLTAGE_ERROR_V / 2] - best).max())
    return StartSoc(best, std, "its rests", _flatness(std), std)


def _flatness(std: float) -> str:
    return "The voltage says little about SOC there" if std > 0.08 else ""
