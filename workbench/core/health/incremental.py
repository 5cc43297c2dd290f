"""Incremental capacity over a cell's life: one linear program for the first sweep, and a refit for each other."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import scipy

from workbench.core.arrays import Array, Mask, rms
from workbench.core.health.invariance import Invariance, quadratic_relation
from workbench.core.health.life import Cycle, UnusableError, each_usable
from workbench.core.health.phases import jitter
from workbench.core.health.svr import FixedVectors, KernelCurve, LpSvr, SvrSettings, Warp, chosen_settings
from workbench.core.health.sweep import Sweep, dq_dv, sweep_of
from workbench.errors import FitError

GRID_POINTS = 110
_BY_VOLTAGE = 0.3  # the share of the grid that is spaced evenly in voltage, where the rest is in charge
_STEEP = 1.5  # times the mean slope: beyond it ε grows, since an error there hardly moves dQ/dV
_ENDS = 0.002  # of a sweep, where its voltage still shows the step of the current
_MIDDLE = (0.08, 0.93)  # of a sweep: without the steep ends, as in the paper
_EDGE = 2  # points at each end of the grid, where a fit's slope is not to be trusted
_FINE = 5  # points of a curve for each of the grid's
_MOST_SOLVED = 40
_PROMINENCE = 0.06  # of the tallest peak
_LEAST_COVER = 0.4
_NARROWEST_WINDOW = 0.05
_PEAK_DRIFT = 0.15  # of the sweep, from one cycle to the next


@dataclass(frozen=True)
class ChargeWindow:
    """The paper's sampling: even steps over one range of charge, which is the same in Ah for every cycle."""

    start: float = 0.25  # as shares of the reference sweep
    end: float = 0.85
    points: int = 20  # the fewest of the paper's Table I

    def __post_init__(self) -> None:
        numbers = all(isinstance(one, int | float | np.number) for one in (self.start, self.end))
        if not (numbers and 0 <= self.start <= self.end - _NARROWEST_WINDOW <= 1 - _NARROWEST_WINDOW):
            raise FitError(
                f"The window is two shares of the sweep from 0 to 1, at least {_NARROWEST_WINDOW:g} apart, such as "
                f"(0.25, 0.85); not ({self.start!r}, {self.end!r})."
            )
        if not (isinstance(self.points, int | np.integer) and 10 <= self.points <= 300):
            raise FitError(f"The window takes 10 to 300 points, not {self.points!r}.")


def published_settings(sweep_ah: float) -> dict[str, float]:
    """The paper gives no σ, ε or w. Its Fig. 8 needs a small ε, since that does not scale with the curve."""
    return {"sigma_ah": float(f"{0.13 * sweep_ah:.2g}"), "epsilon_v": 1e-5, "weight": 100.0}


@dataclass(frozen=True)
class Peak:
    charge_ah: float
    voltage_v: float
    height_ah_per_v: float


@dataclass(frozen=True, eq=False)
class IcCurve:
    cycle: Cycle
    sweep: Sweep
    start_ah: float  # how far from empty it began
    grid_v: Array  # NaN where it does not cover the grid
    rmse_v: float
    fixed: bool  # whether the reference's vectors fitted it
    charge_ah: Array  # the rest are on this finer grid
    voltage_v: Array
    dq_dv: Array
    peaks: dict[int, Peak] = field(default_factory=dict)  # by the number that each keeps over life
    capacity_ah: float = np.nan  # measured

    @property
    def dv_dq(self) -> Array:
        return 1 / self.dq_dv


@dataclass(frozen=True, eq=False)
class Reference:
    """The sweep whose support vectors serve all the others.

    With no window, each is stretched to its length, so that their ends meet.
    """

    cycle: Cycle
    direction: str
    sweep: Sweep
    invariance: Invariance
    window: ChargeWindow | None = None

    @property
    def grid_ah(self) -> Array:
        return self.invariance.grid_ah

    def curve_of(self, cycle: Cycle, sweep: Sweep, start_ah: float, vectors: list[FixedVectors]) -> IcCurve:
        """On the reference's vectors or the latest in `vectors`. If neither fits it, its own are added to that list."""
        grid_ah, scale = self.grid_ah, 1.0 if self.window else (start_ah + sweep.total_ah) / self.sweep.total_ah
        grid_v = _on_grid(sweep, start_ah, scale * grid_ah)
        if self.window:
            grid_v[grid_ah > start_ah + sweep.total_ah] = np.nan
        covered = np.isfinite(grid_v)
        if covered.mean() < _LEAST_COVER:
            raise UnusableError("the CC phase covers too little of the grid")
        enough_v = max(self.invariance.settings.epsilon_v, 1.5 * jitter(grid_v[covered]))
        if self.window:  # the paper never solves again
            enough_v = np.inf

        def error_v(fit: KernelCurve) -> float:
            errors_v = (fit.voltage_v(grid_ah) - grid_v) / self.invariance.warp.tolerance_at(grid_ah)
            return rms(errors_v[covered if self.window else covered & _in_middle(grid_ah, self.sweep)])

        fit = on_fixed = self.invariance.fixed.fit(grid_v)
        if error_v(fit) > enough_v and vectors:
            fit = vectors[-1].fit(grid_v)
        if error_v(fit) > enough_v and cycle is not self.cycle:
            vectors.append(FixedVectors(grid_ah, self.solved(grid_v)))
            fit = vectors[-1].fit(grid_v)
        places = np.flatnonzero(covered)[_EDGE:-_EDGE]
        fine_ah = np.interp(np.linspace(places[0], places[-1], _FINE * len(places)), places, grid_ah[places])
        fine_v = fit.voltage_v(fine_ah)
        height = np.interp(fine_v, *dq_dv(scale * fine_ah, fine_v, sweep.smoothing_v))
        return IcCurve(cycle, sweep, start_ah, grid_v, error_v(fit), fit is on_fixed, scale * fine_ah, fine_v, height)

    def solved(self, grid_v: Array) -> KernelCurve:
        known, invariance = np.isfinite(grid_v), self.invariance
        return LpSvr(self.grid_ah[known], invariance.settings, invariance.warp).solve(grid_v[known]).curve

    def at_same_charge(self, curve: IcCurve) -> Array:
        """A curve's voltage on the grid with no stretching, for Eq. 22. It is NaN at either one's steep ends."""
        own_ah = self.grid_ah - curve.start_ah
        both = _in_middle(self.grid_ah, self.sweep) & _in_middle(own_ah, curve.sweep)
        return np.where(both, curve.sweep.voltage_about(own_ah), np.nan)


@dataclass(frozen=True, eq=False)
class IcLife:
    reference: Reference
    curves: tuple[IcCurve, ...]
    skipped: dict[int, str]

    @cached_property
    def relations(self) -> Array:
        """A row of `quadratic_relation` for each curve."""
        reference = self.reference
        aged = map(reference.at_same_charge, self.curves)
        return np.array([quadratic_relation(reference.invariance.reference_v, one) for one in aged]).reshape(-1, 4)

    @property
    def lasting_peaks(self) -> list[int]:
        """The numbers of those in a fifth of the curves or more, the commonest first."""
        counts = Counter(number for curve in self.curves for number in curve.peaks)
        return [number for number, count in counts.most_common() if count >= len(self.curves) / 5]

    @cached_property
    def solved_again(self) -> dict[int, Array]:
        """The support vectors of a linear program of its own, for some of the cycles."""
        found = {}
        for curve in self.curves[:: len(self.curves) // _MOST_SOLVED + 1]:
            with suppress(UnusableError):
                found[curve.cycle.number] = self.reference.solved(curve.grid_v).vectors_ah
        return found


def reference_of(
    cycles: Sequence[Cycle],
    direction: str,
    given: Mapping[str, float] | None = None,
    window: ChargeWindow | None = None,
) -> Reference:
    """The first of the early sweeps that is about as long as any. Settings that are not given are chosen."""
    sweeps, skipped = list[tuple[Cycle, Sweep]](), dict[int, str]()
    for cycle in cycles:
        found, why = each_usable([cycle], partial(sweep_of, direction=direction))
        sweeps, skipped = sweeps + found, skipped | why
        if len(sweeps) == 5:
            break
    if not sweeps:
        reasons = ", ".join(sorted(set(skipped.values()))) or f"no {direction}"
        raise FitError(f"No cycle has a {direction} at a steady current to analyse: {reasons}.")
    cycle, sweep = next(pair for pair in sweeps if pair[1].total_ah >= 0.95 * max(one.total_ah for _, one in sweeps))
    try:
        fitted = _whole_sweep(sweep, given or {}) if window is None else within_window(sweep, window, given or {})
    except UnusableError as reason:
        raise FitError(f"Cycle {cycle.number} cannot be the reference: {reason}.") from None
    return Reference(cycle, direction, sweep, fitted, window)


def within_window(sweep: Sweep, window: ChargeWindow, given: Mapping[str, float]) -> Invariance:
    grid_ah = sweep.total_ah * np.linspace(window.start, window.end, window.points)
    settings = SvrSettings(**published_settings(sweep.total_ah) | dict(given))
    return Invariance(grid_ah, sweep.voltage_about(grid_ah), settings)


def _whole_sweep(sweep: Sweep, given: Mapping[str, float]) -> Invariance:
    doubled_ah = _grid_ah(sweep, 2 * GRID_POINTS - 1)
    grid_ah = doubled_ah[::2]
    grid_v = sweep.voltage_about(grid_ah)
    slope = scipy.ndimage.gaussian_filter1d(np.abs(np.gradient(grid_v, grid_ah)), 1)
    warp = Warp(grid_ah, np.maximum(slope * sweep.total_ah / (_STEEP * sweep.plateau_v + 1e-9), 1))
    least_epsilon_v = max(min(0.002 * sweep.plateau_v, 0.001), sweep.resolution_v / 4)
    settings = chosen_settings(doubled_ah, sweep.voltage_about(doubled_ah), given, warp, least_epsilon_v)
    return Invariance(grid_ah, grid_v, settings, warp)


def follow_life(
    cycles: Sequence[Cycle], reference: Reference, capacity_ah: Mapping[Cycle, float] | None = None
) -> IcLife:
    template, vectors = reference.sweep, list[FixedVectors]()

    def placed(cycle: Cycle) -> IcCurve:
        nonlocal template
        sweep = sweep_of(cycle, reference.direction)
        is_known = cycle is reference.cycle or (reference.direction == "charge" and cycle.after_full_discharge)
        start_ah = 0.0 if is_known else _start_from_empty_ah(sweep, template)
        curve = reference.curve_of(cycle, sweep, start_ah, vectors)
        template = template if start_ah else sweep
        return replace(curve, capacity_ah=(capacity_ah or {}).get(cycle, np.nan))

    found, skipped = each_usable(cycles, placed)
    last_seen: dict[int, float] = {}
    for _, curve in found:
        for peak in sorted(peaks_of(curve), key=lambda peak: -peak.height_ah_per_v):
            place = peak.charge_ah / curve.charge_ah[-1]
            free = {number: abs(at - place) for number, at in last_seen.items() if number not in curve.peaks}
            near = [number for number, apart in free.items() if apart <= _PEAK_DRIFT]
            number = min(near, key=free.__getitem__, default=len(last_seen) + 1)
            curve.peaks[number], last_seen[number] = peak, place
    return IcLife(reference, tuple(curve for _, curve in found), skipped)


def peaks_of(curve: IcCurve) -> list[Peak]:
    order = np.argsort(curve.voltage_v)  # so that a dip does not cross one peak twice
    height, found = curve.dq_dv[order], []
    for k in np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1:
        sides = (height[k::-1], height[k:])
        base = max(side[: int(np.argmax(side > height[k])) or None].min() for side in sides)
        if height[k] - base >= _PROMINENCE * height.max():
            found.append(Peak(float(curve.charge_ah[order[k]]), float(curve.voltage_v[order[k]]), float(height[k])))
    return found


def _grid_ah(sweep: Sweep, points: int) -> Array:
    """Closer where the voltage is steep, so that narrow kernels follow the ends and wide ones the plateau."""
    fine_ah = sweep.total_ah * np.linspace(_ENDS, 1 - _ENDS, 2000)
    rise_v = np.maximum.accumulate(scipy.ndimage.gaussian_filter1d(sweep.voltage_about(fine_ah), 2, mode="nearest"))
    along = (1 - _BY_VOLTAGE) * np.linspace(0, 1, len(fine_ah)) + _BY_VOLTAGE * (rise_v - rise_v[0]) / (
        np.ptp(rise_v) or 1
    )
    spacing_ah = np.diff(np.interp(np.linspace(0, along[-1], points), along, fine_ah))
    spacing_ah = np.exp(scipy.ndimage.gaussian_filter1d(np.log(spacing_ah), points / 40, mode="nearest"))
    return np.asarray(fine_ah[0] + np.r_[0, np.cumsum(spacing_ah)] * np.ptp(fine_ah) / spacing_ah.sum())


def _on_grid(sweep: Sweep, start_ah: float, grid_ah: Array) -> Array:
    own_ah = grid_ah - start_ah
    return np.where(own_ah >= 0.02 * sweep.total_ah * bool(start_ah), sweep.voltage_about(own_ah), np.nan)


def _in_middle(charge_ah: Array, sweep: Sweep) -> Mask:
    return (charge_ah >= _MIDDLE[0] * sweep.total_ah) & (charge_ah <= _MIDDLE[1] * sweep.total_ah)


def _start_from_empty_ah(sweep: Sweep, template: Sweep) -> float:
    """Where along a whole sweep of about the same age it fits best, up to Eq. 22's p₀ and p₁."""
    charge_ah = np.linspace(0, template.total_ah, 201)
    voltage_v = template.voltage_about(charge_ah)
    if sweep.voltage_v[0] <= voltage_v[5] or sweep.total_ah >= template.total_ah:
        return 0.0
    own_ah = np.linspace(min(0.02 * template.total_ah, 0.2 * sweep.total_ah), sweep.total_ah, 60)
    starts_ah = charge_ah[charge_ah <= template.total_ah - 0.95 * sweep.total_ah]
    there_v = np.interp(starts_ah[:, None] + own_ah, charge_ah, voltage_v)
    gap_v = sweep.voltage_about(own_ah) - there_v
    offset_v = gap_v.mean(axis=1)
    gap_v, there_v = gap_v - offset_v[:, None], there_v - there_v.mean(axis=1, keepdims=True)
    gain = (gap_v * there_v).sum(axis=1) / np.maximum(np.square(there_v).sum(axis=1), 1e-12)
    shape_v = np.std(gap_v - gain[:, None] * there_v, axis=1)
    # Ageing adds overpotential, and only so much. That settles a curve with no features.
    is_added = offset_v * sweep.current_a > 0
    return float(starts_ah[np.argmin(np.hypot(shape_v, np.where(is_added, 0.1, 0.5) * offset_v))])
