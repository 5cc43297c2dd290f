"""The unscented, the joint and the particle filter."""

import numpy as np
import pytest
from filterpy.kalman import JulierSigmaPoints, UnscentedKalmanFilter
from known_cell import KnownCell, random_drive, true_ocv

from workbench.core.arrays import Z_95
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.soc.estimators.joint import JointUkf
from workbench.core.soc.estimators.particle import ParticleFilter
from workbench.core.soc.estimators.ukf import Ukf

CELL = KnownCell(tilt=0.6)
R0_OHM = 0.03 * CELL.scale(0.5)


@pytest.mark.parametrize(("method", "n"), [(Ukf, 1), (JointUkf, 3)])
def test_the_ukf_agrees_with_filterpy(method, n):
    samples, _ = CELL.run(*random_drive(400), 0.7, noise_v=0.002)
    ours = method(CELL.model(), 0.6, voltage_error_v=0.02, error_memory_s=0, soc_drift=0.03, soc0_error=0.1).run(
        samples
    )

    def move(x, dt, current):
        return x + np.eye(n)[0] * current * dt / 7200 * (x[1] if n > 1 else 1)

    def measure(x, before, dt, current):
        ohms = CELL.r0(x[0], current) + (x[2] if n > 1 else 0)
        return [true_ocv(x[0]) + current * ohms + sum(CELL.pair_voltages(before, x[0], dt, current))]

    points = JulierSigmaPoints(n, kappa=3 - n)
    peer = UnscentedKalmanFilter(n, 1, 1.0, measure, move, points)
    peer.x, peer.P, peer.R = np.array([0.6, 1, 0][:n]), np.diag([0.1, 0.15, 0.3 * R0_OHM][:n]) ** 2, 0.02**2
    pairs, states, spreads = [0.0, 0.0], [], []
    for dt, i, voltage in zip(np.diff(samples.time_s, prepend=0), samples.current_a, samples.voltage_v, strict=True):
        peer.Q = np.diag([0.03, 0.001, 0.02 * R0_OHM][:n]) ** 2 * dt / 3600
        peer.predict(dt, current=i)
        peer.sigmas_f = points.sigma_points(peer.x, peer.P)  # filterpy's own would leave the process noise out
        before, pairs = pairs, CELL.pair_voltages(pairs, peer.x[0], dt, i)
        peer.update(voltage, before=before, dt=dt, current=i)
        states.append(peer.x.copy())
        spreads.append(np.sqrt(peer.P[0, 0]))
    assert ours.soc == pytest.approx(np.array(states)[:, 0], abs=1e-9)
    assert (ours.soc_high - ours.soc) / Z_95 == pytest.approx(spreads, rel=1e-7)
    if n > 1:
        assert ours.health["capacity_ah"] == pytest.approx(2 / np.array(states)[:, 1], rel=1e-8)
        assert ours.health["r0_ohm"] == pytest.approx(R0_OHM + np.array(states)[:, 2], rel=1e-8)


@pytest.mark.parametrize("doubt", [0.0, 10.0])
def test_the_covariance_stays_sound_at_the_limits_of_the_settings(doubt):
    samples, _ = CELL.run(*random_drive(3000), 0.9, noise_v=0.01)
    found = JointUkf(CELL.model(), 0.1, voltage_error_v=1e-6, error_memory_s=0, soc_drift=0, soc0_error=doubt).run(
        samples
    )
    assert (found.soc_low <= found.soc).all() and (found.soc <= found.soc_high).all()
    assert (found.health["r0_low_ohm"] < found.health["r0_high_ohm"]).all()


def test_the_joint_filter_recovers_an_aged_cell():
    aged = KnownCell(capacity_ah=1.6, tilt=0.6)
    aged.r0 = lambda soc, current: CELL.r0(soc, current) + 0.008
    samples, truth = aged.run(*random_drive(4500, 2), 0.95, noise_v=0.001)
    found = JointUkf(CELL.model(), 0.7, voltage_error_v=0.002, error_memory_s=10, soc_drift=0.001).run(samples)
    assert found.health["capacity_ah"][-1] == pytest.approx(1.6, rel=0.005)
    assert found.health["r0_ohm"][-1] == pytest.approx(R0_OHM + 0.008, rel=0.01)
    assert found.soc[-1] == pytest.approx(truth[-1], abs=0.002)


def test_where_the_posterior_is_gaussian_the_particles_give_kalmans():
    samples, _ = CELL.run(*random_drive(1501), 0.7, noise_v=0.01)
    settings = {"voltage_error_v": 0.01, "error_memory_s": 20, "soc_drift": 0.02, "soc0_error": 0.03}
    kalman = Ekf(CELL.model(), 0.68, **settings).run(samples)
    found = ParticleFilter(CELL.model(), 0.68, particles=3000, **settings).run(samples)
    assert found.soc[100::10] == pytest.approx(kalman.soc[100::10], abs=5e-4)
    # The particles count the first sample whole, which narrows their band until later ones outweigh it.
    assert (found.soc_high - found.soc)[200::10] == pytest.approx((kalman.soc_high - kalman.soc)[200::10], rel=0.1)


def test_a_long_recording_is_the_same_in_pieces(monkeypatch):
    samples, _ = CELL.run(*random_drive(500), 0.7)
    whole = JointUkf(CELL.model(), 0.5).run(samples)
    monkeypatch.setattr("workbench.core.soc.estimator._PIECE_ROWS", 64)
    pieces = JointUkf(CELL.model(), 0.5).run(samples)
    assert np.array_equal(pieces.soc_low, whole.soc_low)
    assert np.array_equal(pieces.health["capacity_ah"], whole.health["capacity_ah"])
