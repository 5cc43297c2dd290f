import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from known_cell import KnownCell, random_drive, true_ocv

from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.soc.scoring import score
from workbench.errors import WorkbenchError

CELL = KnownCell(tilt=0.6)


def test_the_ekf_agrees_with_filterpy():
    samples, _ = CELL.run(*random_drive(1500), 0.8, noise_v=0.002)
    ours = Ekf(CELL.model(), 0.6, voltage_error_v=0.02, error_memory_s=0, soc_drift=0.03, soc0_error=0.1).run(samples)

    peer = ExtendedKalmanFilter(dim_x=1, dim_z=1)
    peer.x, peer.P, peer.R, peer.B = np.array([[0.6]]), np.array([[0.01]]), np.array([[0.02**2]]), 1 / 7200
    pairs, socs, spreads = [0.0, 0.0], [], []
    for dt, current, voltage in zip(
        np.diff(samples.time_s, prepend=0), samples.current_a, samples.voltage_v, strict=True
    ):

        def measure(x, before=pairs, dt=dt, i=current):
            return true_ocv(x) + i * CELL.r0(x, i) + sum(CELL.pair_voltages(before, x, dt, i))

        peer.Q = np.array([[0.03**2 * dt / 3600]])
        peer.predict(u=current * dt)
        pairs = CELL.pair_voltages(pairs, peer.x.item(), dt, current)
        peer.update(voltage, lambda x, h=measure: (h(x + 1e-6) - h(x - 1e-6)) / 2e-6, measure)
        socs.append(peer.x.item())
        spreads.append(np.sqrt(peer.P.item()))
    assert ours.soc == pytest.approx(socs, abs=1e-8)
    assert (ours.soc_high - ours.soc) / 1.959964 == pytest.approx(spreads, rel=1e-6)


def test_with_a_true_model_the_ekf_converges_from_far_off():
    samples, truth = CELL.run(*random_drive(3000), 0.9, noise_v=0.001)
    assert np.abs(Ekf(CELL.model(), 0.2).run(samples).soc - truth)[600:].max() < 0.003


def test_the_ekf_behaves_alike_at_any_sample_rate():
    time, current = random_drive(600)
    slow = CELL.run(time, current, 0.8)[0]
    fast = CELL.run(np.arange(5991) / 10, np.repeat(current, 10)[9:], 0.8)[0]
    at_1_hz, at_10_hz = (Ekf(CELL.model(), 0.6).run(samples) for samples in (slow, fast))
    assert at_10_hz.soc_high[300::10] == pytest.approx(at_1_hz.soc_high[30:], abs=0.001)


def test_the_ekf_widens_its_band_over_a_gap_and_recovers():
    samples, truth = CELL.run(*random_drive(6000), 0.9)
    kept = np.r_[:1000, 2500:6000]
    found = Ekf(CELL.model(), 0.9).run(Samples(samples.time_s[kept], samples.current_a[kept], samples.voltage_v[kept]))
    width = found.soc_high - found.soc_low
    assert width[1000] > 2 * width[999]
    assert found.soc[-1] == pytest.approx(truth[-1], abs=0.005)


def test_bad_settings_and_samples_are_refused():
    model = CELL.model()
    with pytest.raises(WorkbenchError, match=r"fraction from 0 to 1 \(0.8 for 80 %\)"):
        Ekf(model, 80)
    with pytest.raises(WorkbenchError, match="Its settings are: voltage_error_v"):
        Ekf(model, 0.5, noise=1)
    with pytest.raises(WorkbenchError, match="soc_drift must be a number from 0"):
        Ekf(model, 0.5, soc_drift=float("nan"))
    ekf = Ekf(model, 0.5)
    ekf.step(10, 0, 3.7)
    with pytest.raises(WorkbenchError, match="Time went back"):
        ekf.step(9, 0, 3.7)
    with pytest.raises(WorkbenchError, match="must be finite"):
        ekf.step(11, 0, float("nan"))


def test_scores_leave_out_the_settling_time():
    time = np.arange(2000.0)
    soc = np.where(time < 100, 0.8, np.where(time < 1300, 0.53, 0.46))
    found = score(time, Estimate(soc, soc - 0.035, soc + 0.035), np.full(2000, 0.5))
    assert (found.rmse, found.max_error) == pytest.approx((np.sqrt(0.00125), 0.04))
    assert (found.convergence_s, found.coverage, found.band_width) == pytest.approx((100, 0.5, 0.07))
