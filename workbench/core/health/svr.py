"""Support vector regression as a linear program (Weng et al., Eqs. 1 to 11), and the refit on fixed vectors."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from itertools import product
from typing import Any

import highspy
import numpy as np
import scipy

from workbench.core.arrays import Array, Indices, rms
from workbench.core.health.life import UnusableError
from workbench.core.health.phases import jitter
from workbench.errors import FitError

_NEGLIGIBLE = 1e-9  # the solver drops smaller entries, so the kernel that it is given has none
_WIDTHS = (0.25, 0.13, 0.075, 0.055, 0.04, 0.03)  # of the grid's length
_WEIGHTS = (10.0, 1000.0)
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
class Warp:
    """Our change for a whole sweep: the kernels lie along an axis that is stretched where the voltage is steep.

    With no points it changes nothing, as in the paper.
    """

    charge_ah: Array = field(default_factory=lambda: np.empty(0))  # these are evenly spaced along that axis
    tolerance: Array = field(default_factory=lambda: np.empty(0))  # at each, by how much ε is multiplied

    def __call__(self, charge_ah: Array, derivative: int = 0) -> Array:
        if not len(self.charge_ah):
            return np.ones(len(charge_ah)) if derivative else charge_ah
        return np.asarray(self._spline(np.clip(charge_ah, *self.charge_ah[[0, -1]]), derivative))

    def tolerance_at(self, charge_ah: Array) -> Array:
        return np.interp(charge_ah, self.charge_ah, self.tolerance) if len(self.charge_ah) else np.ones(len(charge_ah))

    @cached_property
    def _spline(self) -> "scipy.interpolate.CubicSpline":
        return scipy.interpolate.CubicSpline(
            self.charge_ah, np.linspace(self.charge_ah[0], self.charge_ah[-1], len(self.charge_ah))
        )


UNWARPED = Warp()


@dataclass(frozen=True, eq=False)
class KernelCurve:
    """Voltage against charge: Eq. 8."""

    vectors_ah: Array
    beta: Array
    mu: float
    sigma_ah: float
    warp: Warp = UNWARPED

    def kernels(self, charge_ah: Array) -> Array:
        return kernel(self.warp(charge_ah), self.warp(self.vectors_ah), self.sigma_ah)

    def voltage_v(self, charge_ah: Array) -> Array:
        return self.kernels(charge_ah) @ self.beta + self.mu

    def dv_dq(self, charge_ah: Array) -> Array:
        pull = (self.warp(self.vectors_ah) - self.warp(charge_ah)[:, None]) / self.sigma_ah**2
        return (self.kernels(charge_ah) * pull) @ self.beta * self.warp(charge_ah, derivative=1)


@dataclass(frozen=True, eq=False)
class SvrFit:
    curve: KernelCurve
    vectors: Indices  # places on the grid
    basis: Indices  # columns of `LpSvr.standard_matrix`


def kernel(charge_ah: Array, centres_ah: Array, sigma_ah: float) -> Array:
    return np.exp(-0.5 * np.square((charge_ah[:, None] - centres_ah) / sigma_ah))


class LpSvr:
    """The program on one grid. Only its right side depends on the voltage, so each solve starts from the last."""

    def __init__(self, grid_ah: Array, settings: SvrSettings, warp: Warp = UNWARPED) -> None:
        self.grid_ah, self.settings = grid_ah, settings
        self._warp, self._tolerance = warp, np.tile(warp.tolerance_at(grid_ah), 2)
        n = len(grid_ah)
        gram = kernel(warp(grid_ah), warp(grid_ah), settings.sigma_ah)
        gram[gram <= _NEGLIGIBLE] = 0
        eye, none, ones = np.eye(n), np.zeros((n, n)), np.ones((n, 1))
        self._matrix = np.block([[gram, -gram, -eye, none, ones], [-gram, gram, none, -eye, -ones]])
        sparse, program = scipy.sparse.csc_array(self._matrix), highspy.HighsLp()
        program.num_row_, program.num_col_ = self._matrix.shape
        program.col_cost_ = np.r_[np.ones(2 * n), settings.weight / self._tolerance, 0.0]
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
        return self.settings.epsilon_v * self._tolerance + np.r_[voltage_v, -voltage_v]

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
        curve = KernelCurve(self.grid_ah[vectors], beta[vectors], float(x[-1]), self.settings.sigma_ah, self._warp)
        # The solver lists the slack of row r as −1 − r.
        basis = np.sort(np.where(basic >= 0, basic, self.mu_column - basic)).astype(np.intp)
        return SvrFit(curve, vectors, basis)


class FixedVectors:
    """Eqs. 26 to 32: with the vectors and the grid fixed, a fit is one product with a constant matrix."""

    def __init__(self, grid_ah: Array, reference: KernelCurve) -> None:
        self._reference = reference
        self.phi = np.column_stack([reference.kernels(grid_ah), np.ones(len(grid_ah))])
        self._weights = 1 / reference.warp.tolerance_at(grid_ah)
        self._h = np.linalg.pinv(self._weights[:, None] * self.phi, rcond=1e-10) * self._weights

    def theta(self, voltage_v: Array) -> Array:
        return self._h @ voltage_v

    def fit(self, voltage_v: Array) -> KernelCurve:
        """Where a charge does not cover the grid its voltage is NaN, and the curve stays near the reference's."""
        reference, known = self._reference, np.isfinite(voltage_v)
        if known.all():
            theta = self.theta(voltage_v)
        else:
            start = np.r_[reference.beta, reference.mu]
            left_v = self._weights * (voltage_v - self.phi @ start)
            theta = start + np.linalg.lstsq((self._weights[:, None] * self.phi)[known], left_v[known], rcond=1e-5)[0]
        return replace(reference, beta=theta[:-1], mu=float(theta[-1]))


def chosen_settings(
    charge_ah: Array,
    voltage_v: Array,
    given: Mapping[str, float],
    warp: Warp = UNWARPED,
    least_epsilon_v: float = _LEAST_EPSILON_V,
) -> SvrSettings:
    """ε from the noise; σ and w for the fewest vectors whose refit stays well within ε, or nearly as close as any.

    Every other point of the curve is the grid, and those between judge.
    """
    if len(given) == len(fields(SvrSettings)):
        return SvrSettings(**given)
    grid_ah, grid_v = charge_ah[::2], voltage_v[::2]
    epsilon_v = given.get("epsilon_v", float(f"{max(1.5 * jitter(grid_v), least_epsilon_v):.2g}"))
    sigmas = [given["sigma_ah"]] if "sigma_ah" in given else [float(f"{w * np.ptp(grid_ah):.3g}") for w in _WIDTHS]
    tried = []
    for sigma_ah, weight in product(sigmas, [given["weight"]] if "weight" in given else _WEIGHTS):
        settings = SvrSettings(sigma_ah, epsilon_v, weight)
        try:
            curve = LpSvr(grid_ah, settings, warp).solve(grid_v).curve
        except UnusableError:
            continue
        errors_v = FixedVectors(grid_ah, curve).fit(grid_v).voltage_v(charge_ah[1::2]) - voltage_v[1::2]
        tried.append((rms(errors_v / warp.tolerance_at(charge_ah[1::2])), len(curve.beta), settings))
    if not tried:
        raise UnusableError(_ILL_CONDITIONED)
    enough_v = max(1.15 * min(one[0] for one in tried), 0.5 * epsilon_v)
    return min((one for one in tried if one[0] <= enough_v), key=lambda one: (one[1], one[0]))[2]


def svr_settings(sigma_ah: float | None, epsilon_v: float | None, weight: float | None) -> dict[str, float]:
    """Those that are given, checked."""
    named = dict(zip(SvrSettings.__annotations__, (sigma_ah, epsilon_v, weight), strict=True))
    SvrSettings(*(1.0 if value is None else value for value in named.values()))
    return {name: value for name, value in named.items() if value is not None}
