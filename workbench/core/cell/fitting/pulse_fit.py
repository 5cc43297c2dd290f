"""Fitting one circuit to the pulses at each SOC level, as in Xi et al. (2019) section IV.A."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, Mask, frozen
from workbench.core.cell.fitting.pulse_levels import FEWEST_SAMPLES, LEVEL_SOC
from workbench.core.cell.fitting.separable import Columns, Problem, solve
from workbench.core.cell.fitting.trace import VoltageTrace
from workbench.core.cell.model import Circuit
from workbench.core.cell.simulate import low_passed
from workbench.core.charge import intervals
from workbench.core.samples import Samples
from workbench.core.steps import rest_current_a

EDGE_S = 0.35  # voltage and current can be logged this far apart, so such samples are not fitted
_HISTORY_S = 3600.0


@dataclass(frozen=True, eq=False)
class PulseFit:
    """`value` and `error` are rows of a `Circuit`. An error is NaN where the data says nothing."""

    value: Array
    error: Array
    tau_range_s: tuple[float, float]
    trace: VoltageTrace
    covariance: Array  # of `value`, but for a factor


def fit_pulse(test: Samples, rows: slice, ocv_v: Array, rc_pairs: int, soc: float = np.nan) -> PulseFit:
    """Constant parameters for some rows of a test, with `ocv_v` the OCV at those rows.

    The pairs start from what the current before left in them. Corrections to the OCV's level and slope are
    fitted too and then discarded, so that its errors do not end up in the resistances.
    """
    samples = test[rows]
    current = samples.current_a
    earliest = int(np.searchsorted(test.time_s, samples.time_s[0] - _HISTORY_S))
    history = test[earliest : rows.stop]
    steps, own = intervals(history), slice(len(history) - len(samples), None)
    fitted = _clear_of_edges(samples)
    floor = max(rest_current_a(samples), 0.02 * np.abs(current).max())
    both_ways = (current[fitted] > floor).any() and (current[fitted] < -floor).any()
    ohmic = [np.minimum(current, 0), np.maximum(current, 0)] if both_ways else [current]
    fixed = np.column_stack([*ohmic, np.ones(len(samples)), np.cumsum(steps.charge_ah[own])])
    # When an unlogged discharge ran is unknown; the cell is taken to have relaxed from it.
    drive = frozen(np.where(np.abs(history.current_a) > floor, steps.current_a, history.current_a)[:, None])

    def pair(tau_s: float) -> Array:
        return low_passed(steps.dt_s, drive, tau_s)[own]

    dt = np.diff(samples.time_s)
    shortest = max(float(np.quantile(dt[dt > 0], 0.05)) / 2, EDGE_S)
    tau_range = (shortest, max(min(samples.duration_s / 2, 3000.0), 4 * shortest))
    target = (samples.voltage_v - ocv_v)[fitted]
    problem = Problem(
        Columns(fixed[fitted], np.arange(fixed.shape[1]) >= len(ohmic)),
        lambda tau_s: Columns(pair(tau_s)[fitted], np.array([False])),
        lambda: target,
        tau_range,
    )
    solution = solve(problem, rc_pairs)
    best = solution.value
    model_v = ocv_v + fixed @ best.fixed + sum(pair(tau) @ r for tau, r in zip(best.tau_s, best.pairs, strict=True))
    value, error = (
        np.r_[part.fixed[0], part.fixed[len(ohmic) - 1], part.pairs.ravel(), part.tau_s]
        for part in (best, solution.error)
    )
    if not both_ways:
        error[0 if current[np.argmax(np.abs(current))] > 0 else 1] = np.nan
    places = np.r_[0, len(ohmic) - 1, fixed.shape[1] + np.arange(2 * rc_pairs)]
    trace = VoltageTrace("pulse", soc, samples, model_v, fitted)
    return PulseFit(value, error, tau_range, trace, solution.covariance[np.ix_(places, places)])


def tabulate(fits: Sequence[PulseFit]) -> tuple[Circuit, Circuit]:
    """The tables and their standard errors. Fits at nearly the same SOC, from repeated tests, are averaged."""
    ordered = sorted(fits, key=lambda fit: fit.trace.soc)
    socs = np.array([fit.trace.soc for fit in ordered])
    values, errors = np.array([fit.value for fit in ordered]), np.array([fit.error for fit in ordered])
    level = np.r_[0, np.cumsum(np.diff(socs) > LEVEL_SOC)]
    knots, rows, row_errors = [], [], []
    for same in (level == k for k in range(level[-1] + 1)):
        known = np.isfinite(errors[same])
        weight = np.where(known.any(axis=0), known, True)
        count = weight.sum(axis=0)
        mean = (values[same] * weight).sum(axis=0) / count
        scatter = np.nan_to_num(errors[same]) ** 2 + weight * (values[same] - mean) ** 2
        knots.append(socs[same].mean())
        rows.append(mean)
        row_errors.append(np.where(known.any(axis=0), np.sqrt(scatter.sum(axis=0)) / count, np.nan))
    return Circuit.from_rows(np.array(knots), np.array(rows)), Circuit.from_rows(np.array(knots), np.array(row_errors))


def _clear_of_edges(samples: Samples) -> Mask:
    time, current = samples.time_s, samples.current_a
    edges = np.flatnonzero(np.abs(np.diff(current)) > 0.05 * np.abs(current).max()) + 1
    clear = np.ones(len(samples), dtype=bool)
    for edge in edges:
        clear[edge : np.searchsorted(time, time[edge - 1] + EDGE_S)] = False
        clear[np.searchsorted(time, time[edge] - EDGE_S, side="right") : edge] = False
    clear[0] = True  # with a rest of a few samples, the first is the only sure reading before the pulse
    return clear if clear.sum() >= FEWEST_SAMPLES else np.ones(len(samples), dtype=bool)
