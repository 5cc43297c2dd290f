import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_charges import voltage_at
from scipy.optimize import linprog

from workbench.core.health import electrodes
from workbench.core.health.invariance import Invariance, area, quadratic_relation
from workbench.core.health.plane import Window
from workbench.core.health.svr import FixedVectors, LpSvr, SvrSettings, kernel

GRID = np.linspace(0.1, 0.9, 40)
SETTINGS = SvrSettings(0.12, 0.001, 100.0)


def curve(seed=0):
    return voltage_at(GRID) + np.random.default_rng(seed).normal(0, 5e-4, len(GRID))


@pytest.fixture(scope="module")
def invariance():
    return Invariance(GRID, curve(), SETTINGS)


def inside(polygon, points):
    edges, to_points = np.roll(polygon, -1, axis=0) - polygon, points[:, None] - polygon
    return (edges[:, 0] * to_points[..., 1] - edges[:, 1] * to_points[..., 0] >= 0).all(axis=1)


def test_the_fit_is_the_optimum_of_eq_3(invariance):
    fit, n = invariance.fit, len(GRID)
    excess = np.maximum(np.abs(fit.curve.voltage_v(GRID) - curve()) - 0.001, 0)
    gram, eye, one = kernel(GRID, GRID, 0.12), np.eye(n), np.ones((n, 1))
    rows = np.block([[gram, -gram, -eye, one], [-gram, gram, -eye, -one]])
    cost, bounds = [1] * 2 * n + [100] * n + [0], [(0, None)] * 3 * n + [(None, None)]
    peer = linprog(cost, rows, 0.001 + np.r_[curve(), -curve()], bounds=bounds, method="highs-ipm")
    assert np.abs(fit.curve.beta).sum() + 100 * excess.sum() == pytest.approx(peer.fun, rel=1e-5)
    assert len(fit.vectors) < n / 2


def test_the_basis_meets_eq_13(invariance):
    program, basis, n = LpSvr(GRID, SETTINGS), invariance.fit.basis, len(GRID)
    matrix, cost = program.standard_matrix, np.r_[np.ones(2 * n), np.full(2 * n, 100), np.zeros(2 * n + 1)]
    assert np.linalg.solve(matrix[:, basis], program.right_side(curve())).min() > -1e-8
    assert (cost - cost[basis] @ np.linalg.solve(matrix[:, basis], matrix)).min() > -1e-6


@given(st.integers(0, 999), st.floats(-10, 10))
def test_proposition_3_1_a_shift_keeps_the_vectors(seed, shift_v):
    before, after = (LpSvr(GRID, SETTINGS).solve(curve(seed) + by) for by in (0, shift_v))
    assert np.array_equal(before.vectors, after.vectors)
    assert after.curve.beta == pytest.approx(before.curve.beta, abs=1e-5)
    assert after.curve.mu - before.curve.mu == pytest.approx(shift_v, abs=1e-5)


def test_the_polygon_agrees_with_monte_carlo_and_with_solving_again(invariance):
    polygon, window = invariance.strict_polygon(), Window.on(invariance, "strict", np.empty((0, 2)))
    points = window.points(np.random.default_rng(0).uniform(window.low, window.high, (40_000, 2)))
    strict = invariance.is_strict(points)
    assert np.array_equal(strict, inside(polygon, points))
    assert strict.mean() * np.prod(window.high - window.low) == pytest.approx(area(polygon), rel=0.1)
    for point in (*points[strict][:15], *points[~strict][:15]):
        same_basis = np.array_equal(invariance.solved_at(point).basis, invariance.fit.basis)
        assert same_basis == inside(polygon, point[None])[0]
    assert (invariance.shares_kept(points[strict][:15]) == 1).all()


def test_the_wedge_is_where_the_relation_rises(invariance):
    points = np.random.default_rng(0).uniform(-10, 10, (2000, 2))
    voltages = np.linspace(curve().min(), curve().max(), 5000)
    rising = [(np.diff(p1 * voltages + p2 * voltages**2) >= 0).all() for p1, p2 in points]
    assert np.array_equal(invariance.is_monotone(points), rising)
    assert np.array_equal(inside(invariance.wedge_polygon(), points), rising)


def test_the_refit_is_least_squares_and_its_tolerance_is_exact(invariance):
    fixed = FixedVectors(GRID, invariance.fit.curve)
    for point in invariance.tolerance_polygon(0.002)[::100]:
        voltage = invariance.voltage_v(point)
        assert fixed.theta(voltage) == pytest.approx(np.linalg.lstsq(fixed.phi, voltage)[0], rel=1e-5, abs=1e-6)
        assert np.std(fixed.fit(voltage).voltage_v(GRID) - voltage) == pytest.approx(0.002, rel=1e-5)


def test_the_slope_agrees_with_finite_differences(invariance):
    fit = invariance.fit.curve
    assert fit.dv_dq(GRID) == pytest.approx((fit.voltage_v(GRID + 1e-6) - fit.voltage_v(GRID - 1e-6)) / 2e-6, abs=1e-6)


def test_eq_22_is_recovered():
    assert quadratic_relation(curve(), 0.3 + 0.8 * curve() + 0.05 * curve() ** 2) == pytest.approx(
        (0.3, 0.8, 0.05, 0), abs=1e-8
    )


def test_lost_lithium_is_lost_capacity():
    charge = np.linspace(0, 1, 1001)
    new, aged = (charge[np.isfinite(electrodes.lithiations(charge, lost)[0])][-1] for lost in (0, 0.1))
    assert new - aged == pytest.approx(0.1, abs=0.01)
