"""Fitting the circuit to drive cycles: resistance tables against SOC, with one time constant for each pair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from workbench.core.arrays import Array, frozen
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.hysteresis_fit import RATE_RANGE, rested_voltage
from workbench.core.cell.fitting.separable import Columns, Estimates, Problem, solve
from workbench.core.cell.model import Circuit
from workbench.core.cell.ocv import Ocv
from workbench.core.cell.simulate import low_passed
from workbench.core.charge import intervals
from workbench.errors import FitError

_KNOT_SPACING = 0.1
_SMOOTHING = 0.03  # a step between two knots costs as much as this share of the current through it
_MOST_ROWS = 40_000
_FEWEST_ROWS = 60


@dataclass(frozen=True, eq=False)
class DriveFit:
    circuit: Circuit
    error: Circuit
    tau_range_s: tuple[float, float]
    hysteresis_rate: float
    hysteresis_rate_error: float
    covariance: Array  # at each knot, of the circuit's rows but for a factor


def fit_drives(drives: Sequence[Drive], ocv: Ocv, rc_pairs: int, hysteresis: bool) -> DriveFit:
    """Minimises the free-running voltage error. Each drive starts from a rested cell."""
    soc = np.concatenate([drive.soc for drive in drives])
    current = np.concatenate([drive.samples.current_a for drive in drives])
    voltage = np.concatenate([drive.samples.voltage_v for drive in drives])
    if len(soc) < _FEWEST_ROWS or np.ptp(soc) < 1e-4:
        raise FitError(
            f"{', '.join(drive.samples.name for drive in drives)} holds too little current to fit a circuit. "
            "Give a pulse test, or a drive cycle of some minutes at least."
        )
    low, high = np.clip([soc.min(), soc.max()], 0, 1)
    count = round((high - low) / _KNOT_SPACING) + 1
    knots = np.linspace(low, high, count) if count > 1 else np.array([(low + high) / 2])
    hats = np.column_stack([np.interp(soc, knots, unit) for unit in np.eye(count)])
    rows = slice(None, None, -(-len(soc) // _MOST_ROWS))

    steps = [intervals(drive.samples) for drive in drives]
    dt = frozen(np.concatenate([np.r_[np.inf, one.dt_s[1:]] for one in steps]))  # an endless rest opens each
    drive_current = frozen(hats * np.concatenate([np.r_[0, one.current_a[1:]] for one in steps])[:, None])

    peak = np.abs(current).max()
    ways = [
        way for way in (np.minimum(current, 0), np.maximum(current, 0)) if np.mean(np.abs(way) > 0.02 * peak) > 0.01
    ]
    ohmic = ways if len(ways) == 2 else [current]
    smooth = _SMOOTHING * np.linalg.norm(current[rows]) / np.sqrt(count) * np.diff(np.eye(count), axis=0)
    typical_dt = float(np.median(dt[(dt > 0) & np.isfinite(dt)]))
    longest = min(max(drive.samples.duration_s for drive in drives) / 4, 3000.0)
    tau_range = (typical_dt, max(longest, 4 * typical_dt))
    problem = Problem(
        Columns(
            np.hstack([hats[rows] * way[rows, None] for way in ohmic]),
            np.zeros(count * len(ohmic), dtype=bool),
            scipy.linalg.block_diag(*[smooth] * len(ohmic)),
        ),
        lambda tau_s: Columns(low_passed(dt, drive_current, tau_s)[rows], np.zeros(count, dtype=bool), smooth),
        lambda rate=0.0: (voltage - np.concatenate([rested_voltage(ocv, drive, rate) for drive in drives]))[rows],
        tau_range,
        (RATE_RANGE,) if hysteresis else (),
    )
    solution = solve(problem, rc_pairs)

    def table(part: Estimates) -> Array:
        pairs = part.pairs.reshape(rc_pairs, count).T
        return np.column_stack([part.fixed[:count], part.fixed[-count:], pairs, np.tile(part.tau_s, (count, 1))])

    errors = table(solution.error)
    if len(ohmic) == 1:
        errors[:, 0 if current.sum() > 0 else 1] = np.nan
    rate, rate_error = (float(part.extras[0]) if hysteresis else 0.0 for part in (solution.value, solution.error))
    linear = count * (len(ohmic) + rc_pairs)
    pairs, taus = np.arange(count * len(ohmic), linear), linear + np.arange(rc_pairs)
    places = table(Estimates(np.arange(float(count * len(ohmic))), 1.0 * pairs, 1.0 * taus, np.empty(0))).astype(
        np.intp
    )
    covariance = solution.covariance[places[:, :, None], places[:, None, :]]
    circuit = Circuit.from_rows(knots, table(solution.value))
    return DriveFit(circuit, Circuit.from_rows(knots, errors), tau_range, rate, rate_error, covariance)
