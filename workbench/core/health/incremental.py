"""Incremental capacity over a cell's life: one linear program for the first charge, and a refit for each other."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.invariance import Invariance, quadratic_relation
from workbench.core.health.life import Cycle, UnusableError, each_usable
from workbench.core.health.phases import Phase
from workbench.core.health.rise import checked_rise, mean_voltage_v, settled_ah, start_from_empty_ah
from workbench.core.health.svr import KernelCurve, LpSvr, chosen_settings
from workbench.errors import FitError

GRID_POINTS = 80
_FINE = 300
_MOST_SOLVED = 40
_EDGE = 4  # grid points at each end, where a fit's slope is not to be trusted
_PROMINENCE = 0.08  # of the tallest peak
_LEAST_COVER = 0.4
_BEFORE_END = 0.93  # an LFP cell's voltage then climbs too steeply for kernels that suit its plateau
_PEAK_DRIFT = 0.15  # of the grid's length, from one cycle to the next


@dataclass(frozen=True)
class Peak:
    charge_ah: float
    voltage_v: float
    height_ah_per_v: float


@dataclass(frozen=True, eq=False)
class IcCurve:
    cycle: Cycle
    start_ah: float  # how far from empty the charge began
    grid_v: Array  # NaN where it does not cover the grid
    fit: KernelCurve
    rmse_v: float
    charge_ah: Array  # the rest are on this finer grid
    voltage_v: Array
    dv_dq: Array
    peaks: dict[int, Peak] = field(default_factory=dict)  # by the number that each keeps over life
    capacity_ah: float = np.nan  # measured

    @property
    def dq_dv(self) -> Array:
        return 1 / self.dv_dq


@dataclass(frozen=True, eq=False)
class Reference:
    """The charge whose support vectors serve all the others."""

    cycle: Cycle
    grid_ah: Array
    invariance: Invariance

    def curve_of(self, cycle: Cycle, template: Cycle | None = None) -> IcCurve:
        """`template` is a charge from empty at about the same age, by which one that is not from empty is placed."""
        cc, grid_ah = checked_rise(cycle), self.grid_ah
        start_ah = 0.0 if cycle is self.cycle else start_from_empty_ah(cycle, checked_rise(template or self.cycle))
        grid_v = _on_grid(cc, start_ah, grid_ah)
        covered = np.isfinite(grid_v)
        if covered.mean() < _LEAST_COVER:
            raise UnusableError("the CC phase covers too little of the grid")
        fit = self.invariance.fixed.fit(grid_v)
        fine_ah = np.linspace(grid_ah[covered][_EDGE], grid_ah[covered][-1 - _EDGE], _FINE)
        if (slope := fit.dv_dq(fine_ah)).min() <= 0:
            raise UnusableError("the fitted voltage is not monotone, so it has no dQ/dV (raise σ or ε)")
        rmse_v = float(np.nanstd(fit.voltage_v(grid_ah) - grid_v))
        return IcCurve(cycle, start_ah, grid_v, fit, rmse_v, fine_ah, fit.voltage_v(fine_ah), slope)


@dataclass(frozen=True, eq=False)
class IcLife:
    reference: Reference
    curves: tuple[IcCurve, ...]
    skipped: dict[int, str]

    @cached_property
    def relations(self) -> Array:
        """A row of `quadratic_relation` for each curve."""
        reference_v = self.reference.invariance.reference_v
        return np.array([quadratic_relation(reference_v, curve.grid_v) for curve in self.curves]).reshape(-1, 4)

    @property
    def lasting_peaks(self) -> list[int]:
        """The numbers of those in a fifth of the curves or more, the commonest first."""
        counts = Counter(number for curve in self.curves for number in curve.peaks)
        return [number for number, count in counts.most_common() if count >= len(self.curves) / 5]

    @cached_property
    def solved_again(self) -> dict[int, Array]:
        """The support vectors of a linear program of its own, for some of the cycles."""
        grid_ah, settings, found = self.reference.grid_ah, self.reference.invariance.settings, {}
        for curve in self.curves[:: len(self.curves) // _MOST_SOLVED + 1]:
            known = np.isfinite(curve.grid_v)
            with suppress(UnusableError):
                found[curve.cycle.number] = LpSvr(grid_ah[known], settings).solve(curve.grid_v[known]).curve.vectors_ah
        return found


def reference_of(
    cycles: Sequence[Cycle], given: dict[str, float] | None = None, points: int = GRID_POINTS, most_share: float = 1.0
) -> Reference:
    """The first of the early charges that is about as long as any.

    The grid is a range that most charges cover, and at most the share `most_share` of that charge.
    """
    rises, skipped = each_usable(cycles, checked_rise)
    if not rises:
        raise FitError(
            f"No cycle has a CC charge to analyse: {', '.join(sorted(set(skipped.values()))) or 'no charge'}."
        )
    lengths_ah = np.array([rise.total_ah for _, rise in rises])
    cycle, cc = rises[int(np.argmax(lengths_ah[:5] >= 0.95 * lengths_ah[:5].max()))]
    end_ah = float(np.clip(np.quantile(lengths_ah, 0.1), 0.7 * cc.total_ah, most_share * cc.total_ah))
    doubled_ah = np.linspace(0.08 * cc.total_ah, 0.99 * _BEFORE_END * end_ah, 2 * points - 1)
    grid_ah = doubled_ah[::2]
    try:
        others = [rise for _, rise in rises[:: len(rises) // 8 + 1] if rise.total_ah > 0.7 * end_ah]
        curves_v = np.array([_on_grid(rise, 0.0, doubled_ah) for rise in (cc, *others)])
        settings = chosen_settings(grid_ah, curves_v, given or {}, doubled_ah[1::2])
        return Reference(cycle, grid_ah, Invariance(grid_ah, _on_grid(cc, 0.0, grid_ah), settings))
    except UnusableError as reason:
        raise FitError(f"Cycle {cycle.number} cannot be the reference: {reason}.") from None


def follow_life(cycles: Sequence[Cycle], reference: Reference, capacity_ah: Iterable[float] = ()) -> IcLife:
    template, measured = reference.cycle, dict(zip(cycles, capacity_ah, strict=False))

    def placed(cycle: Cycle) -> IcCurve:
        nonlocal template
        curve = reference.curve_of(cycle, template)
        template = template if curve.start_ah else cycle
        return replace(curve, capacity_ah=measured.get(cycle, np.nan))

    found, skipped = each_usable(cycles, placed)
    last_seen_ah: dict[int, float] = {}
    for _, curve in found:
        for peak in sorted(peaks_of(curve), key=lambda peak: -peak.height_ah_per_v):
            free = {n: abs(at - peak.charge_ah) for n, at in last_seen_ah.items() if n not in curve.peaks}
            near = [number for number, off_ah in free.items() if off_ah <= _PEAK_DRIFT * np.ptp(reference.grid_ah)]
            number = min(near, key=free.__getitem__, default=len(last_seen_ah) + 1)
            curve.peaks[number], last_seen_ah[number] = peak, peak.charge_ah
    return IcLife(reference, tuple(curve for _, curve in found), skipped)


def peaks_of(curve: IcCurve) -> list[Peak]:
    height, found = curve.dq_dv, []
    for k in np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1:
        sides = (height[k::-1], height[k:])
        base = max(side[: int(np.argmax(side > height[k])) or None].min() for side in sides)
        if height[k] - base >= _PROMINENCE * height.max():
            found.append(Peak(float(curve.charge_ah[k]), float(curve.voltage_v[k]), float(height[k])))
    return found


def _on_grid(cc: Phase, start_ah: float, grid_ah: Array) -> Array:
    own_ah = grid_ah - start_ah
    covered = (own_ah >= settled_ah(cc, grid_ah[-1])) & (own_ah <= _BEFORE_END * cc.total_ah)
    return np.where(covered, mean_voltage_v(cc, own_ah), np.nan)


def differenced(charge_ah: Array, voltage_v: Array, points: int = 200) -> tuple[Array, Array]:
    """Voltage and ΔQ/ΔV between logged samples, at most `points` of them. Where ΔV is zero it is NaN."""
    every = max(len(charge_ah) // points, 1)
    charge_ah, voltage_v = charge_ah[::every], voltage_v[::every]
    rise_v = np.diff(voltage_v)
    return voltage_v[1:] - rise_v / 2, np.diff(charge_ah) / np.where(rise_v == 0, np.nan, rise_v)
