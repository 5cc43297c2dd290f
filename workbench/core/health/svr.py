"""Support vector regression as a linear program (Weng et al., Eqs. 1 to 11), and the refit on fixed vectors."""

from dataclasses import dataclass, fields
from functools import cached_property
from itertools import product
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csc_array

from workbench.core.arrays import Array, Indices
from workbench.core.health.life import UnusableError
from workbench.core.health.phases import jitter
from workbench.errors import FitError

_NEGLIGIBLE = 1e-9  # the solver drops smaller entries, so the kernel that it is given has none
_WIDTHS = (0.25, 0.18, 0.13, 0.1, 0.075, 0.055)  # of the grid's length
_WEIGHTS = (10.0, 100.0, 1000.0)
_LEAST_EPSILON_V = 0.001  # about what a cycler resolves
_ILL_CONDITIONED = "the linear program is too ill-conditioned to solve (lower σ or w)"


@dataclass(frozen=True)
class SvrSettings:
    sigma_ah: float
    epsilon_v: float
    weight: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < np.inf:
                raise FitError(f"{name} must be a positive number, not {value!r}. Leave it out to have it chosen.")


@dataclass(frozen=True, eq=False)
class KernelCurve:
    """Voltage against charge: Eq. 8."""

    vectors_ah: Array
    beta: Array
    mu: float
    sigma_ah: float

    def voltage_v(self, charge_ah: Array) -> Array:
        return kernel(charge_ah, self.vectors_ah, self.sigma_ah) @ self.beta + self.mu

    def dv_dq(self, charge_ah: Array) -> Array:
        pull = (self.vectors_ah - charge_ah[:, None]) / self.sigma_ah**2
        return (kernel(charge_ah, self.vectors_ah, self.sigma_ah) * pull) @ self.beta


@dataclass(frozen=True, eq=False)
class SvrFit:
    curve: KernelCurve
    vectors: Indices  # places on the grid
    basis: Indices  # columns of `LpSvr.standard_matrix`
    objective: float


def kernel(charge_ah: Array, centres_ah: Array, sigma_ah: float) -> Array:
    return np.exp(-0.5 * np.square((charge_ah[:, None] - centres_ah) / sigma_ah))


class LpSvr:
    """The program on one grid. Only its right side depends on the voltage, so each solve starts from the last."""

    def __init__(self, grid_ah: Array, settings: SvrSettings) -> None:
        self.grid_ah, self.settings = grid_ah, settings
        n = len(grid_ah)
        gram = kernel(grid_ah, grid_ah, settings.sigma_ah)
        gram[gram <= _NEGLIGIBLE] = 0
        eye, none, ones = np.eye(n), np.zeros((n, n)), np.ones((n, 1))
        self._matrix = np.block([[gram, -gram, -eye, none, ones], [-gram, gram, none, -eye, -ones]])
        sparse, program = csc_array(self._matrix), highspy.HighsLp()
        program.num_row_, program.num_col_ = self._matrix.shape
        program.col_cost_ = np.r_[np.ones(2 * n), np.full(2 * n, settings.weight), 0.0]
        program.col_lower_, program.col_upper_ = np.r_[np.zeros(4 * n), -np.inf], np.full(4 * n + 1, np.inf)
        program.row_lower_, program.row_upper_ = np.full(2 * n, -np.inf), np.zeros(2 * n)
        entries = program.a_matrix_
        entries.start_, entries.index_, entries.value_ = sparse.indptr, sparse.indices, sparse.data
        self._solver: Any = highspy.Highs()
        options: dict[str, Any] = {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "primal_feasibility_tolerance": 1e-9,
        }
        for name, value in options.items():
            self._solver.setOptionValue(name, value)
        self._solver.passModel(program)

    @property
    def mu_column(self) -> int:
        return 4 * len(self.grid_ah)

    @cached_property
    def standard_matrix(self) -> Array:
        """Eq. 11's A, with one free column for μ in place of μ⁺ and μ⁻."""
        return np.hstack([self._matrix, np.eye(len(self._matrix))])

    def right_side(self, voltage_v: Array) -> Array:
        return self.settings.epsilon_v + np.r_[voltage_v, -voltage_v]

    def solve(self, voltage_v: Array) -> SvrFit:
        n, solver = len(self.grid_ah), self._solver
        solver.changeRowsBounds(2 * n, np.arange(2 * n), np.full(2 * n, -np.inf), self.right_side(voltage_v))
        for _ in range(2):
            solver.run()
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                break
            solver.clearSolver()  # a basis from a very different curve can stall it
        else:
            raise UnusableError(_ILL_CONDITIONED)
        x, basic = np.array(solver.getSolution().col_value), solver.getBasicVariables()[1]
        beta = x[:n] - x[n : 2 * n]
        vectors = np.flatnonzero(np.abs(beta) > _NEGLIGIBLE)
        curve = KernelCurve(self.grid_ah[vectors], beta[vectors], float(x[-1]), self.settings.sigma_ah)
        # The solver lists the slack of row r as −1 − r.
        basis = np.sort(np.where(basic >= 0, basic, self.mu_column - basic)).astype(np.intp)
        return SvrFit(curve, vectors, basis, solver.getObjectiveValue())


class FixedVectors:
    """Eqs. 26 to 32: with the vectors and the grid fixed, a fit is one product with a constant matrix."""

    def __init__(self, grid_ah: Array, reference: KernelCurve) -> None:
        self._reference = reference
        self.phi = np.column_stack([kernel(grid_ah, reference.vectors_ah, reference.sigma_ah), np.ones(len(grid_ah))])
        self._h = np.linalg.pinv(self.phi, rcond=1e-10)

    def theta(self, voltage_v: Array) -> Array:
        return self._h @ voltage_v

    def fit(self, voltage_v: Array) -> KernelCurve:
        """Where a charge does not cover the grid its voltage is NaN, and the curve stays near the reference's."""
        reference, known = self._reference, np.isfinite(voltage_v)
        if known.all():
            theta = self.theta(voltage_v)
        else:
            start = np.r_[reference.beta, reference.mu]
            theta = start + np.linalg.lstsq(self.phi[known], (voltage_v - self.phi @ start)[known], rcond=1e-5)[0]
        return KernelCurve(reference.vectors_ah, theta[:-1], float(theta[-1]), reference.sigma_ah)


def chosen_settings(grid_ah: Array, curves_v: Array, given: dict[str, float], between_ah: Array) -> SvrSettings:
    """ε from the noise; σ and w for the fewest vectors whose refit stays well within ε, or nearly as close as any.

    The rows of `curves_v` are the reference and some other charges, at the grid's points and those between them.
    The points between judge. A curve that falls has no dQ/dV, so settings under which fewest fall come first.
    """
    if len(given) == len(fields(SvrSettings)):
        return SvrSettings(**given)
    on_grid_v, between_v = curves_v[:, ::2], curves_v[:, 1::2]
    epsilon_v = given.get("epsilon_v", float(f"{max(1.5 * jitter(on_grid_v[0]), _LEAST_EPSILON_V):.2g}"))
    widths = [given["sigma_ah"]] if "sigma_ah" in given else [float(f"{w * np.ptp(grid_ah):.3g}") for w in _WIDTHS]
    tried = []
    for sigma_ah, weight in product(widths, [given["weight"]] if "weight" in given else _WEIGHTS):
        settings = SvrSettings(sigma_ah, epsilon_v, weight)
        try:
            reference = LpSvr(grid_ah, settings).solve(on_grid_v[0]).curve
        except UnusableError:
            continue
        fixed = FixedVectors(grid_ah, reference)
        fits = [(fixed.fit(one), judge, np.isfinite(judge)) for one, judge in zip(on_grid_v, between_v, strict=True)]
        falling = sum(fit.dv_dq(between_ah[known]).min() <= 0 for fit, _, known in fits)
        error_v = np.mean([np.nanstd(fit.voltage_v(between_ah) - judge) for fit, judge, _ in fits])
        tried.append((falling, error_v, len(reference.beta), settings))
    if not tried:
        raise UnusableError(_ILL_CONDITIONED)
    falling, least_v = min(one[:2] for one in tried)
    good = [one for one in tried if one[0] == falling and one[1] <= max(1.15 * least_v, 0.7 * epsilon_v)]
    return min(good, key=lambda one: (one[2], one[1]))[3]


def svr_settings(sigma_ah: float | None, epsilon_v: float | None, weight: float | None) -> dict[str, float]:
    """Those that are given, checked."""
    named = dict(zip(SvrSettings.__annotations__, (sigma_ah, epsilon_v, weight), strict=True))
    SvrSettings(*(1.0 if value is None else value for value in named.values()))
    return {name: value for name, value in named.items() if value is not None}
