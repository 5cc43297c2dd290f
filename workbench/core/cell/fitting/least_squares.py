"""Fitting the global model's curves to all tests at once, by robust least squares on the free-running voltage."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from workbench.core.arrays import Array, Indices
from workbench.core.cell.drive import Drive
from workbench.core.cell.dynamics import States
from workbench.core.cell.fitting.curves import Curves
from workbench.core.cell.fitting.ocv_fit import LEAST_SLOPE_V, made_rising
from workbench.core.cell.fitting.sensitivity import jacobian, states_along
from workbench.core.cell.model import CellModel
from workbench.core.correlated import correlation_length
from workbench.core.jit import compiled
from workbench.core.progress import Progress

# The residual's relative size: at rest, as a share of the overpotential, and along the SOC axis. Its scale is fitted.
_RESIDUAL_V, _RESIDUAL_SHARE, _RESIDUAL_SOC = 0.003, 0.025, 0.002
_LEAST_SCALE = 0.03
_SCALE_QUANTILE = 0.8
_FULL_TEST_S = 5000.0  # of fresh data. A longer test mostly repeats itself, and counts no more
_LONGEST_MEMORY_S = 60.0  # residuals are independent after this, or sooner if they are seen to be
_DEGREES_OF_FREEDOM = 10.0  # of Student's distribution, which lets outliers count for less
_FRESH_S, _STALE_WEIGHT = 30.0, 0.1  # a sample tells less the longer the current has not changed, down to this
_CHANGE_C = 0.05  # a smaller change is none
_FRESH_C = 0.5  # at this rate the SOC moves fast enough to keep every sample fresh
_MOST_ROWS = 1000  # of a test
_MOST_ITERATIONS, _CONVERGED = 40, 1e-3
_FALLING_OCV_V = 0.002  # per unit of SOC: an OCV that falls this fast at a knot costs as much as one observation
_LEFT_OUT_WEIGHT = 0.05  # enough to settle what no other test shows, such as the only test at a temperature
_NUDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Observed:
    """A test, how much it counts, and how unsure its beginning is."""

    test: Drive
    weight: float = 1.0
    start_std: float = 0.0
    lead_in_std_a: float = 0.0


class _Linearised(NamedTuple):
    """One test's share of the normal equations."""

    gram: Array
    moment: Array


@dataclass(frozen=True, eq=False)
class Solution:
    curves: Curves
    weights: Array  # those of the curves, then two for each test whose beginning is unsure
    tests: list[Drive]  # with their beginnings as fitted
    parts: list[_Linearised]
    prior: _Linearised

    @property
    def model(self) -> CellModel:
        return self._rising(self.weights)

    @property
    def covariance(self) -> Array:
        return np.asarray(np.linalg.inv(self.prior.gram + sum(part.gram for part in self.parts)), dtype=float)

    def model_without(self, test: int) -> CellModel:
        """Nearly the fit that would have come without this test: one Gauss-Newton step from the whole."""
        shares = [_LEFT_OUT_WEIGHT if k == test else 1.0 for k in range(len(self.parts))]
        gram = self.prior.gram + sum(share * part.gram for share, part in zip(shares, self.parts, strict=True))
        move = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram), (_LEFT_OUT_WEIGHT - 1) * self.parts[test].moment)
        return self._rising(self.weights + move)

    def _rising(self, weights: Array) -> CellModel:
        model = self.curves.model(weights)
        return replace(model, ocv=made_rising(model.ocv)) if self.curves.free_ocv else model


def solve(curves: Curves, observed: Sequence[Observed], progress: Progress, start: Array | None = None) -> Solution:
    """Levenberg-Marquardt, with the residuals weighted anew at each iteration."""
    problem = _Problem(curves, observed)
    weights, damping = np.zeros(problem.size) if start is None else start, 10.0
    for iteration in range(_MOST_ITERATIONS):
        progress(1 - 0.85**iteration, "Fitting the cell model")
        parts, prior, cost = problem.linearise(weights)
        gram, moment = prior.gram + sum(part.gram for part in parts), prior.moment + sum(p.moment for p in parts)
        for _ in range(8):
            move = scipy.linalg.cho_solve(scipy.linalg.cho_factor(gram + damping * np.eye(problem.size)), moment)
            move /= max(np.abs(move).max() / 2, 1.0)  # beyond this the exponentials are nothing like linear
            if (gain := cost - problem.cost(weights + move)) > 0:
                weights, damping = weights + move, damping / 4
                break
            damping = 6 * damping + 1
        if not gain > _CONVERGED * cost and iteration >= (5 if start is None else 2):
            break
    parts, prior, _ = problem.linearise(weights)
    return Solution(curves, weights, [problem.begun(k, weights) for k in range(len(observed))], parts, prior)


class _Problem:
    def __init__(self, curves: Curves, observed: Sequence[Observed]) -> None:
        self.curves, self.observed = curves, observed
        self.rows, self.seconds = zip(
            *(_chosen_rows(one.test, curves.plain.capacity_ah) for one in observed), strict=True
        )
        unsure = [k for k, one in enumerate(observed) if one.start_std or one.lead_in_std_a]
        self.beginnings = {k: curves.size + 2 * place for place, k in enumerate(unsure)}
        self.size = curves.size + 2 * len(unsure)
        self._variances: list[Array] = []
        self._evidence: list[Array] = []

    def begun(self, k: int, weights: Array) -> Drive:
        one = self.observed[k]
        if k not in self.beginnings:
            return one.test
        start, lead_in = weights[self.beginnings[k] :][:2]
        shift = min(one.start_std * start, max(1 - one.test.start_soc, 0.0))
        test = replace(one.test, soc=one.test.soc + shift, lead_in_a=one.lead_in_std_a * lead_in)
        vars(test)["load"] = one.test.load  # it is the same, and slow to make
        return test

    def cost(self, weights: Array) -> float:
        model = self.curves.model(weights)
        residuals = [self._residual(k, self._states(k, model, weights)) for k in range(len(self.observed))]
        return self._cost(residuals, weights, model)

    def linearise(self, weights: Array) -> tuple[list[_Linearised], _Linearised, float]:
        model = self.curves.model(weights)
        runs = [jacobian(self.curves, weights, model, self.begun(k, weights), rows) for k, rows in enumerate(self.rows)]
        residuals = [self._residual(k, states) for k, (states, _) in enumerate(runs)]
        self._weigh([states for states, _ in runs], residuals, model.circuit.rc_pairs)
        parts = []
        for k, ((states, by_curves), residual) in enumerate(zip(runs, residuals, strict=True)):
            moves = np.pad(by_curves, ((0, 0), (0, self.size - self.curves.size)))
            for weight in (self.beginnings[k], self.beginnings[k] + 1) if k in self.beginnings else ():
                nudged = self._states(k, model, weights - _NUDGE * (np.arange(self.size) == weight))
                moves[:, weight] = (states["voltage_v"] - nudged["voltage_v"]) / _NUDGE
            nu = _DEGREES_OF_FREEDOM
            root = np.sqrt(self._evidence[k] * (nu + 1) / (nu * self._variances[k] + residual**2))
            moves *= root[:, None]
            parts.append(_Linearised(moves.T @ moves, (root * residual) @ moves))
        return parts, self._prior(weights, model), self._cost(residuals, weights, model)

    def _states(self, k: int, model: CellModel, weights: Array) -> States:
        return states_along(model, self.begun(k, weights), self.rows[k])

    def _residual(self, k: int, states: States) -> Array:
        return np.asarray(self.observed[k].test.samples.voltage_v[self.rows[k]] - states["voltage_v"])

    def _weigh(self, runs: Sequence[States], residuals: Sequence[Array], pairs: int) -> None:
        """Each row's variance, and the share of an independent observation that it is."""
        sizes = []
        for states in runs:
            slope, lagged = np.abs(states["ocv_slope_v"]), np.abs(states["lagged"])
            over = np.abs(states["ohmic_v"]) + lagged[:, :pairs].sum(axis=1) + slope * lagged[:, pairs:].sum(axis=1)
            sizes.append(
                np.hypot(np.hypot(_RESIDUAL_V * self.curves.cells, _RESIDUAL_SHARE * over), _RESIDUAL_SOC * slope)
            )
        standard = [residual / size for residual, size in zip(residuals, sizes, strict=True)]
        seconds = [
            own * min(one.weight * _FULL_TEST_S / own.sum(), 1)
            for one, own in zip(self.observed, self.seconds, strict=True)
        ]
        shares = np.array([own.sum() for own in seconds]) / sum(own.sum() for own in seconds)
        scale = max(float(shares @ [np.quantile(np.abs(one), _SCALE_QUANTILE) for one in standard]), _LEAST_SCALE)
        # Errors that last count once.
        lasting = [correlation_length(np.tanh(one / scale / 2)) for one in standard]
        spans = [length * own.mean() for length, own in zip(lasting, self.seconds, strict=True)]
        memory_s = min(float(shares @ spans), _LONGEST_MEMORY_S)
        self._variances = [(scale * size) ** 2 for size in sizes]
        self._evidence = [own / memory_s for own in seconds]

    def _cost(self, residuals: Sequence[Array], weights: Array, model: CellModel) -> float:
        nu, falling = _DEGREES_OF_FREEDOM, self._falling(model)
        each = zip(residuals, self._variances, self._evidence, strict=True)
        fit = sum(evidence @ np.log1p(residual**2 / variance / nu) for residual, variance, evidence in each)
        return float((nu + 1) * fit + weights @ weights + falling @ falling)

    def _falling(self, model: CellModel) -> Array:
        """How far the discharge branch is from rising, between each two knots."""
        slopes = np.diff(model.ocv.discharge_v) / np.diff(model.ocv.soc)
        return np.minimum(slopes - LEAST_SLOPE_V, 0) / _FALLING_OCV_V * self.curves.free_ocv

    def _prior(self, weights: Array, model: CellModel) -> _Linearised:
        falling, knots = self._falling(model), model.ocv.soc
        moves = np.zeros((len(falling), self.size))
        moves[:, self.curves.ocv_weights] = np.diff(self.curves.ocv_terms(knots), axis=0) / np.diff(knots)[:, None]
        moves *= (falling < 0)[:, None] / _FALLING_OCV_V
        return _Linearised(np.eye(self.size) + moves.T @ moves, -weights - falling @ moves)


def _chosen_rows(test: Drive, capacity_ah: float) -> tuple[Indices, Array]:
    """The rows to fit, drawn by how much they tell, and the seconds of fresh data that each stands for."""
    told = np.cumsum(_fresh_seconds(test.load.dt_s, test.samples.current_a, capacity_ah))
    count = min(len(told), _MOST_ROWS)
    # Seeded, and not evenly spaced: a stride could fall in step with a repeating drive.
    wanted = (np.arange(count) + np.random.default_rng(0).random(count)) / count * told[-1]
    rows, repeats = np.unique(np.searchsorted(told, wanted), return_counts=True)
    return rows, repeats * told[-1] / count


@compiled
def _fresh_seconds(dt: Array, current: Array, capacity_ah: float) -> Array:
    seconds, held_a, since = np.empty(len(dt)), 0.0, 0.0
    for k in range(len(dt)):
        if abs(current[k] - held_a) > _CHANGE_C * capacity_ah:
            held_a, since = current[k], 0.0
        span = min(max(dt[k], 0.01), 2 * _FRESH_S) if k else 1.0
        since += span
        seconds[k] = span * max(
            _FRESH_S / (_FRESH_S + since), _STALE_WEIGHT, min(abs(current[k]) / (_FRESH_C * capacity_ah), 1.0)
        )
    return seconds
