"""For which changes y = p₂y*² + p₁y* + p₀ of the voltage the support vectors stay (Weng et al., Eqs. 15 to 25)."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from workbench.core.arrays import Array, Mask
from workbench.core.health.life import UnusableError
from workbench.core.health.svr import UNWARPED, FixedVectors, LpSvr, SvrFit, SvrSettings, Warp
from workbench.core.progress import Progress, silent

PAPER_SQUARE = 10.0
_SLACK_V = 1e-9


def quadratic_relation(reference_v: Array, aged_v: Array) -> tuple[float, float, float, float]:
    """Eq. 22's p₀, p₁ and p₂, and the RMS of what it leaves over."""
    known = np.isfinite(aged_v)
    if len(np.unique(reference_v[known])) < 4:
        return np.nan, np.nan, np.nan, np.nan
    fit = np.polynomial.Polynomial.fit(reference_v[known], aged_v[known], 2)
    p0, p1, p2 = np.pad(fit.convert().coef, (0, 2))[:3]
    return float(p0), float(p1), float(p2), float(np.std(fit(reference_v[known]) - aged_v[known]))


class Invariance:
    """Regions of the (p₁, p₂) plane for one reference curve. Points and polygons are arrays of such rows."""

    def __init__(self, grid_ah: Array, reference_v: Array, settings: SvrSettings, warp: Warp = UNWARPED) -> None:
        self.warp = warp
        self.grid_ah, self.reference_v, self.settings = grid_ah, reference_v, settings
        self._program = LpSvr(grid_ah, settings, warp)
        self.fit = self._program.solve(reference_v)
        self.fixed = FixedVectors(grid_ah, self.fit.curve)
        # p₀ has no effect (Proposition 3.1), so it is set to keep the mean voltage.
        self._shapes = np.column_stack([reference_v, reference_v**2])
        self._shapes -= self._shapes.mean(axis=0)

    def voltage_v(self, point: Array) -> Array:
        return self._shapes @ point + self.reference_v.mean()

    def is_strict(self, points: Array) -> Mask:
        """The paper's test, B⁻¹b ≥ 0, for Monte Carlo."""
        return np.asarray((self._margins[:, :2] @ points.T + self._margins[:, 2:] >= -_SLACK_V).all(axis=0))

    def is_monotone(self, points: Array) -> Mask:
        return np.asarray((self._wedge[:, :2] @ points.T >= 0).all(axis=0))

    def strict_polygon(self, half_width: float = PAPER_SQUARE) -> Array:
        """Exact, since each row of B⁻¹b is linear in p₁ and p₂."""
        return _clipped(_square(half_width), self._margins + np.array([0, 0, _SLACK_V]))

    @property
    def strict_share(self) -> float:
        """Of the paper's square."""
        return area(self.strict_polygon()) / (2 * PAPER_SQUARE) ** 2

    @property
    def wedge_share(self) -> float:
        return area(self.wedge_polygon()) / (2 * PAPER_SQUARE) ** 2

    def strict_share_at(self, epsilon_v: float) -> float:
        """With the program solved again at another ε. NaN if it cannot be."""
        try:
            settings = replace(self.settings, epsilon_v=epsilon_v)
            return Invariance(self.grid_ah, self.reference_v, settings, self.warp).strict_share
        except UnusableError:
            return np.nan

    def wedge_polygon(self, half_width: float = PAPER_SQUARE) -> Array:
        return _clipped(_square(half_width), self._wedge)

    def fixed_error_v(self, points: Array) -> Array:
        """The RMS residual of the fixed-vector fit."""
        return np.sqrt(np.square(points @ self._residual_factor.T).sum(axis=1))

    def tolerance_polygon(self, tolerance_v: float) -> Array:
        """Where that residual is within a tolerance: an ellipse about the origin."""
        angle = np.linspace(0, 2 * np.pi, 720, endpoint=False)
        circle = tolerance_v * np.array([np.cos(angle), np.sin(angle)])
        return np.asarray(np.linalg.solve(self._residual_factor, circle), dtype=float).T

    def solved_at(self, point: Array) -> SvrFit:
        """By a program of its own, so that it may be called while `shares_kept` runs."""
        return LpSvr(self.grid_ah, self.settings, self.warp).solve(self.voltage_v(point))

    def shares_kept(self, points: Array, progress: Progress = silent) -> Array:
        """Solving again at each point: the vectors in both sets over those in either. 1 means the same vectors."""
        program, shares = LpSvr(self.grid_ah, self.settings, self.warp), np.full(len(points), np.nan)
        for k, point in enumerate(points):
            progress(k / len(points), "Solving again across the plane")
            try:
                shares[k] = shared_vectors(self.fit, program.solve(self.voltage_v(point)))
            except UnusableError:
                continue
        return shares

    @cached_property
    def _margins(self) -> Array:
        """Each basic variable but μ as a·p₁ + b·p₂ + c."""
        program = self._program
        sides = np.column_stack([np.vstack([self._shapes, -self._shapes]), program.right_side(0 * self.reference_v)])
        rows = np.linalg.solve(program.standard_matrix[:, self.fit.basis], sides)
        return np.asarray(rows[self.fit.basis != program.mu_column])

    @cached_property
    def _wedge(self) -> Array:
        return np.array([[1, 2 * self.reference_v.min(), 0], [1, 2 * self.reference_v.max(), 0]])

    @cached_property
    def _residual_factor(self) -> Array:
        residuals = self._shapes - self.fixed.phi @ self.fixed.theta(self._shapes)
        return np.linalg.qr(residuals / np.sqrt(len(residuals))).R


def shared_vectors(one: SvrFit, other: SvrFit) -> float:
    either = len(np.union1d(one.vectors, other.vectors))
    return len(np.intersect1d(one.vectors, other.vectors)) / either if either else 1.0


def area(polygon: Array) -> float:
    x, y = (polygon - polygon[:1]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def clipped_to(polygon: Array, low: Array, high: Array) -> Array:
    return _clipped(polygon, np.array([[1, 0, -low[0]], [0, 1, -low[1]], [-1, 0, high[0]], [0, -1, high[1]]]))


def _square(half_width: float) -> Array:
    return half_width * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])


def _clipped(polygon: Array, half_planes: Array) -> Array:
    """What is left of a convex polygon where a·x + b·y + c ≥ 0 for every row."""
    for plane in half_planes:
        height = polygon @ plane[:2] + plane[2]
        if (height >= 0).all():
            continue
        kept = []
        for k in range(len(polygon)):
            if (height[k - 1] >= 0) != (height[k] >= 0):
                kept.append(polygon[k] + (polygon[k - 1] - polygon[k]) * height[k] / (height[k] - height[k - 1]))
            if height[k] >= 0:
                kept.append(polygon[k])
        polygon = np.reshape(kept, (-1, 2))
    return polygon
