"""A charge or a discharge at a steady current, as one curve of voltage against the charge from its empty end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.health.life import Cycle, UnusableError
from workbench.core.health.phases import Charge, Phase, jitter, split_charge
from workbench.core.health.rise import LEAST_POINTS, largest_fall
from workbench.errors import FitError

DIRECTIONS = ("charge", "discharge")
SLOW_HOURS = 4.0

_SETTLING = 0.015  # of the sweep's charge, left out after a pause or a step of the current
_SAME_CURRENT = 0.06
_DIP_V = 0.05
_LEAST_SMOOTHING_V = 0.0013
_SMOOTHING = 0.005  # of the range of voltage over which most of the charge moves


@dataclass(frozen=True, eq=False)
class Sweep:
    """A discharge is held backwards, so that the voltage rises along every sweep."""

    charge_ah: Array
    voltage_v: Array
    current_a: float  # of its main stage; negative for a discharge

    def __len__(self) -> int:
        return len(self.charge_ah)

    @property
    def total_ah(self) -> float:
        return float(self.charge_ah[-1])

    @property
    def hours(self) -> float:
        return self.total_ah / abs(self.current_a)

    @cached_property
    def plateau_v(self) -> float:
        """The range of voltage without the steep ends."""
        return float(np.ptp(self.mean_voltage_v(self.total_ah * np.array([0.08, 0.12, 0.88, 0.92]))[::2]))

    @cached_property
    def resolution_v(self) -> float:
        """The step of the logged voltage."""
        steps = np.abs(np.diff(self.voltage_v))
        return float(steps[steps > 1e-9].min()) if (steps > 1e-9).any() and (steps < 1e-9).mean() > 0.2 else 0.0

    @property
    def smoothing_v(self) -> float:
        """The least detail of dQ/dV that it can show."""
        return max(_SMOOTHING * self.plateau_v, 0.6 * self.resolution_v, _LEAST_SMOOTHING_V)

    def mean_voltage_v(self, edges_ah: Array) -> Array:
        """Between each edge and the next, so that every sample counts."""
        within = np.clip(edges_ah, 0, self.total_ah)
        before = np.minimum(np.searchsorted(self.charge_ah, within, "right") - 1, len(self) - 2)
        at_edge_v = np.interp(within, self.charge_ah, self.voltage_v)
        areas = self._areas[before] + (within - self.charge_ah[before]) * (self.voltage_v[before] + at_edge_v) / 2
        widths = np.diff(within)
        return np.where(widths > 1e-9, np.diff(areas) / np.maximum(widths, 1e-9), at_edge_v[1:])

    def voltage_about(self, charge_ah: Array) -> Array:
        """The mean over a window about each of these rising charges, as wide as its nearer neighbour allows."""
        half_ah = np.minimum(np.diff(charge_ah, prepend=-np.inf), np.diff(charge_ah, append=np.inf)) / 2
        half_ah = np.minimum(half_ah, np.minimum(charge_ah, self.total_ah - charge_ah)).clip(0)
        return self.mean_voltage_v(np.column_stack([charge_ah - half_ah, charge_ah + half_ah]).ravel())[::2]

    def smoothed_dq_dv(self) -> tuple[Array, Array]:
        """Voltage and dQ/dV with no model: the plain alternative to the support vectors."""
        width_v = max(1.5 * self.smoothing_v, jitter(self.voltage_v))
        return dq_dv(self.charge_ah, self.voltage_v, width_v)

    @cached_property
    def _areas(self) -> Array:
        return np.r_[0.0, np.cumsum(np.diff(self.charge_ah) * (self.voltage_v[1:] + self.voltage_v[:-1]) / 2)]


def dq_dv(charge_ah: Array, voltage_v: Array, width_v: float) -> tuple[Array, Array]:
    """How the charge is distributed over voltage, smoothed by a Gaussian.

    That is the inverse of dV/dQ where the voltage rises, and stays finite where it is flat or dips.
    """
    order = np.argsort(voltage_v, kind="stable")
    shares_ah = np.gradient(charge_ah)[order]
    low, high = voltage_v[order[[0, -1]]]
    edges_v = np.linspace(low, max(high, low + width_v), int(np.clip(4 * (high - low) / width_v, 8, 20_000)))
    below_ah, step_v = np.interp(edges_v, voltage_v[order], np.cumsum(shares_ah) - shares_ah / 2), np.diff(edges_v)[0]
    return edges_v[1:] - step_v / 2, scipy.ndimage.gaussian_filter1d(np.diff(below_ah) / step_v, width_v / step_v)


def sweep_of(cycle: Cycle, direction: str) -> Sweep:
    """Without its CV phase. Stages at other currents are shifted in voltage to join the main one."""
    samples = cycle.slowest.get(direction)
    if samples is None:
        raise UnusableError(f"no {direction}")
    # Mirrored, a discharge has the phases of a charge.
    sign, mirror_v = (
        (1, 0.0) if direction == "charge" else (-1, float(np.ptp(samples.voltage_v) + 2 * samples.voltage_v.min()))
    )
    whole = split_charge(samples.time_s, sign * samples.current_a, mirror_v + sign * samples.voltage_v, cycle.rest_a)
    if len(whole.rise) < LEAST_POINTS or whole.cc.total_ah <= 0:
        raise UnusableError("too few CC points" if len(whole.rise) > 3 else "no CC phase")
    charge_ah, voltage_v = _joined(whole)
    if largest_fall(voltage_v) > _DIP_V + 6 * min(jitter(voltage_v), 0.005):
        raise UnusableError("the voltage is not monotone")
    current_a = sign * float(np.median(whole.cc.current_a))
    if sign > 0:
        return Sweep(charge_ah, voltage_v, current_a)
    return Sweep(charge_ah[-1] - charge_ah[::-1], mirror_v - voltage_v[::-1], current_a)


def usual_direction(cycles: Sequence[Cycle], given: str | None = None) -> str:
    """Charges, unless the discharges are slow and they are not."""
    if given is not None and given not in DIRECTIONS:
        raise FitError(f"The direction is 'charge' or 'discharge', not {given!r}.")
    charge, discharge = (longest_hours(cycles, direction) for direction in DIRECTIONS)
    return given or ("discharge" if not charge or charge < SLOW_HOURS <= discharge / 2 else "charge")


def slow_cycles(cycles: Sequence[Cycle], direction: str) -> list[Cycle]:
    """Those whose sweep is about as slow as the slowest. If none is slow, all that have one."""
    longest = longest_hours(cycles, direction)
    least = max(0.75 * SLOW_HOURS, longest / 3) if longest >= SLOW_HOURS else 1e-9
    return [cycle for cycle in cycles if longest_hours([cycle], direction) >= least]


def longest_hours(cycles: Sequence[Cycle], direction: str) -> float:
    """At its median current by charge, so that a long CV phase does not make a charge slow."""
    longest = 0.0
    for samples in (cycle.slowest[direction] for cycle in cycles if direction in cycle.slowest):
        moved_ah = np.cumsum(np.abs(samples.current_a[1:]) * np.diff(samples.time_s)) / 3600
        middle_a = abs(samples.current_a[1 + np.searchsorted(moved_ah, 0.4 * moved_ah[-1])])
        longest = max(longest, moved_ah[-1] / middle_a if middle_a else 0.0)
    return longest


def _joined(charge: Charge) -> tuple[Array, Array]:
    whole, total_ah = charge.whole, charge.rise.total_ah
    stages = [rows for rows in charge.stages if rows.stop - rows.start > 2]
    if sum(whole[rows].total_ah for rows in stages) < 0.8 * total_ah or len(stages) > 120:
        raise UnusableError("its current is not steady")
    parts: list[Phase] = []
    for rows in stages:
        own = whole[rows]
        settled = own.charge_ah >= min(_SETTLING * total_ah, own.total_ah / 2) * bool(parts)
        parts.append(Phase(*(getattr(whole, name)[rows][settled] for name in Phase.__annotations__)))
    firsts_v = [float(whole.voltage_v[b.start] - whole.voltage_v[a.stop - 1]) for a, b in pairwise(stages)]
    jumps_v = [_jump_v(*pair, first_v, total_ah) for pair, first_v in zip(pairwise(parts), firsts_v, strict=True)]
    shifts_v = np.cumsum([0.0, *jumps_v])
    shifts_v -= shifts_v[np.argmax([np.ptp(part.charge_ah) for part in parts])]
    charge_ah = np.concatenate([part.charge_ah for part in parts])
    return charge_ah - charge_ah[0], np.concatenate(
        [part.voltage_v - by for part, by in zip(parts, shifts_v, strict=True)]
    )


def _jump_v(before: Phase, after: Phase, first_v: float, total_ah: float) -> float:
    """What a step of the current adds to the voltage: the offset between a line through each side."""
    if abs(after.current_a[0] / before.current_a[-1] - 1) < _SAME_CURRENT:
        return 0.0
    middle_ah, lines = (before.charge_ah[-1] + after.charge_ah[0]) / 2, []
    for side in (before, after):
        apart_ah = np.abs(side.charge_ah - middle_ah)
        near = apart_ah <= max(apart_ah.min() + _SETTLING * total_ah, np.sort(apart_ah)[:3].max())
        columns = np.column_stack([side.charge_ah[near] - middle_ah, np.ones(near.sum())])
        lines.append(np.linalg.lstsq(columns, side.voltage_v[near])[0])
    bend, settled_v = lines[1] - lines[0]
    if abs(bend) * _SETTLING * total_ah > abs(first_v):  # too curved here for a line
        return first_v
    return float(np.median([settled_v, 0.8 * first_v, 3 * first_v]))
