"""Least squares for circuits: linear in the resistances, so only the time constants need a search.

Every set of time constants on a logarithmic grid is tried and the best is refined, so there is no starting guess.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import scipy

from workbench.core.arrays import Array, Mask
from workbench.core.correlated import sandwich_errors

_GRID_SIZE = 8
_STEP = 1e-4  # of a logarithm, for finite differences


@dataclass(frozen=True, eq=False)
class Columns:
    """A block of the design matrix, its coefficients of any sign or non-negative."""

    values: Array
    signed: Mask
    penalty: Array | None = None  # rows that the fit also pulls towards zero


@dataclass(frozen=True, eq=False)
class Problem:
    """target(*extras) ≈ fixed @ a + Σ pair(τ) @ b. Extras are positive, and searched like the time constants."""

    fixed: Columns
    pair: Callable[[float], Columns]
    target: Callable[..., Array]
    tau_range_s: tuple[float, float]
    extra_ranges: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Estimates:
    fixed: Array
    pairs: Array  # pairs × columns of a pair
    tau_s: Array
    extras: Array


@dataclass(frozen=True, eq=False)
class Solution:
    value: Estimates
    error: Estimates  # standard errors
    residual: Array  # target less fit
    covariance: Array  # but for a factor, of the fixed coefficients, the pairs', the time constants and the extras


def solve(problem: Problem, rc_pairs: int) -> Solution:
    ranges = np.log([problem.tau_range_s] * rc_pairs + list(problem.extra_ranges)).reshape(-1, 2)
    logs = _best_on_grid(problem, rc_pairs)
    if len(logs):
        logs = scipy.optimize.least_squares(
            lambda trial: _Fit(problem, trial, rc_pairs).penalised_residual,
            logs,
            bounds=tuple(ranges.T),
            jac=lambda trial: _Fit(problem, trial, rc_pairs).projected_jacobian(),
            ftol=1e-7,
            xtol=1e-6,
            gtol=None,
            max_nfev=40,
        ).x
    fit = _Fit(problem, np.r_[np.sort(logs[:rc_pairs]), logs[rc_pairs:]], rc_pairs)
    nonlinear = np.exp(fit.logs)
    errors, covariance = fit.standard_errors()
    linear_errors, log_errors = errors[: len(fit.coefficients)], errors[len(fit.coefficients) :]
    return Solution(
        fit.split(fit.coefficients, nonlinear),
        fit.split(linear_errors, nonlinear * log_errors),
        fit.residual,
        covariance,
    )


class _Design:
    def __init__(self, blocks: list[Columns]) -> None:
        self.values = np.hstack([block.values for block in blocks])
        self.signed = np.concatenate([block.signed for block in blocks])
        self.edges = np.cumsum([0] + [len(block.signed) for block in blocks])
        rows = [np.empty((0, len(self.signed)))]
        for block, start, stop in zip(blocks, self.edges, self.edges[1:], strict=False):
            if block.penalty is not None:
                rows.append(np.pad(block.penalty, ((0, 0), (int(start), len(self.signed) - int(stop)))))
        self.penalty = np.vstack(rows)
        self.gram = self.values.T @ self.values + self.penalty.T @ self.penalty


class _Fit:
    """The best coefficients for given time constants and extras."""

    def __init__(self, problem: Problem, logs: Array, rc_pairs: int) -> None:
        self.problem, self.logs, self.rc_pairs = problem, logs, rc_pairs
        self.blocks = [problem.pair(tau) for tau in np.exp(logs[:rc_pairs])]
        self.design = _Design([problem.fixed, *self.blocks])
        self.target = problem.target(*np.exp(logs[rc_pairs:]))
        self.coefficients = _constrained(self.design.gram, self.target @ self.design.values, self.design.signed)
        self.residual = self.target - self.design.values @ self.coefficients
        self.penalised_residual = np.r_[self.residual, -self.design.penalty @ self.coefficients]

    def split(self, linear: Array, nonlinear: Array) -> Estimates:
        fixed = self.design.edges[1]
        pairs = linear[fixed:].reshape(self.rc_pairs, -1) if self.rc_pairs else np.empty((0, 0))
        return Estimates(linear[:fixed], pairs, nonlinear[: self.rc_pairs], nonlinear[self.rc_pairs :])

    def sensitivities(self) -> Array:
        """How the fit moves against the target with each logarithm, the coefficients held."""
        pairs = self.split(self.coefficients, self.logs).pairs
        columns = np.empty((len(self.target), len(self.logs)))
        for k, nudged in enumerate(np.exp(self.logs + _STEP * np.eye(len(self.logs)))):
            if k < self.rc_pairs:
                columns[:, k] = (self.problem.pair(nudged[k]).values - self.blocks[k].values) @ pairs[k]
            else:
                columns[:, k] = self.target - self.problem.target(*nudged[self.rc_pairs :])
        return columns / _STEP

    def projected_jacobian(self) -> Array:
        """Kaufman's form: the sensitivities, less what the free coefficients can take up."""
        moves, free = self.sensitivities(), self.design.signed | (self.coefficients > 0)
        taken = np.zeros((len(free), len(self.logs)))
        taken[free] = _inverse(self.design.gram[np.ix_(free, free)]) @ (self.design.values.T @ moves)[free]
        return np.vstack([self.design.values @ taken - moves, self.design.penalty @ taken])

    def standard_errors(self) -> tuple[Array, Array]:
        """From the linearised fit, with the inverse of its information."""
        moves = self.sensitivities()
        cross = self.design.values.T @ moves
        information = np.block([[self.design.gram, cross], [cross.T, moves.T @ moves]])
        inverse, is_seen = _inverse(information), np.diag(information) > 0
        errors = sandwich_errors(np.hstack([self.design.values, moves]) @ inverse, self.residual)
        return np.where(is_seen, errors, np.nan), np.where(np.outer(is_seen, is_seen), inverse, np.nan)


def _best_on_grid(problem: Problem, rc_pairs: int) -> Array:
    def inner_grid(bounds: tuple[float, float], size: int) -> Array:
        return np.geomspace(*bounds, 2 * size + 1)[1::2]

    taus = inner_grid(problem.tau_range_s, _GRID_SIZE) if rc_pairs else np.empty(0)
    design = _Design([problem.fixed, *(problem.pair(tau) for tau in taus)])
    blocks = [np.arange(start, stop) for start, stop in zip(design.edges, design.edges[1:], strict=False)]
    extras = np.array([inner_grid(bounds, 5) for bounds in problem.extra_ranges]).T if problem.extra_ranges else [()]
    best, best_cost = np.empty(0), np.inf
    for extra in extras:
        target = problem.target(*extra)
        moment, total = target @ design.values, target @ target
        for chosen in combinations(range(len(taus)), rc_pairs):
            used = np.concatenate([blocks[0], *(blocks[k + 1] for k in chosen)])
            cost = total - moment[used] @ _constrained(
                design.gram[np.ix_(used, used)], moment[used], design.signed[used]
            )
            if cost < best_cost:
                best, best_cost = np.log(np.r_[taus[list(chosen)], extra]), cost
    return best


def _balanced(gram: Array) -> tuple[Array, Array]:
    """Unit diagonal, and just enough ridge for columns that are empty or alike."""
    scale = np.sqrt(np.diag(gram))
    scale = np.where(scale > 0, scale, 1.0)
    return gram / np.outer(scale, scale) + 1e-11 * np.eye(len(gram)), scale


def _inverse(gram: Array) -> Array:
    balanced, scale = _balanced(gram)
    return np.linalg.inv(balanced) / np.outer(scale, scale)


def _constrained(gram: Array, moment: Array, signed: Mask) -> Array:
    """Solve the normal equations with the unsigned coefficients held non-negative."""
    balanced, scale = _balanced(gram)
    coefficients = scipy.linalg.lapack.dposv(balanced, moment / scale)[1]
    if (coefficients[~signed] < 0).any():
        order, free = np.argsort(~signed, kind="stable"), int(signed.sum())
        upper = scipy.linalg.lapack.dpotrf(balanced[np.ix_(order, order)])[0]
        rotated = scipy.linalg.lapack.dtrtrs(upper, (moment / scale)[order], trans=1)[0]
        held = scipy.optimize.nnls(upper[free:, free:], rotated[free:], maxiter=50 * len(gram))[0]
        coefficients[order[free:]] = held
        if free:
            coefficients[order[:free]] = scipy.linalg.lapack.dtrtrs(
                upper[:free, :free], rotated[:free] - upper[:free, free:] @ held
            )[0]
    return np.asarray(coefficients / scale)
