from dataclasses import replace

import numpy as np
import pytest
from filterpy.kalman import ExtendedKalmanFilter
from hypothesis import given
from hypothesis import strategies as st
from known_cell import KnownCell, random_drive

from workbench.core.cell.drive import Drive
from workbench.core.cell.ocv_r import fit_ocv_r
from workbench.core.faults import Faults
from workbench.core.samples import Samples
from workbench.core.soc.estimators.liu import MODEL_SETTINGS
from workbench.core.soc.methods import METHODS
from workbench.core.soc.scoring import chatter

CELL = KnownCell()
MODEL = CELL.model()
A0, A1, A2, A3, A4, R = OCV_R = (3.3, 1.1, -0.9, 0.65, 0.01, 0.045)
CLEAN, TRUTH = CELL.run(*random_drive(6000, 1, -0.9), 0.95)
NOISY = Faults(voltage_noise_v=0.1, current_noise_a=0.1).applied_to(CLEAN)
LOOPS = ["sigma-delta-1", "sigma-delta-2", "sigma-delta"]

factors = st.floats(1e-4, 1)


def run(method, samples=NOISY, **settings):
    model = {} if method == "sigma-delta" else dict(zip(MODEL_SETTINGS, OCV_R, strict=True))
    return METHODS[method](MODEL, 0.6, **model, **settings).run(samples)


def f(x, current):
    return A0 + x * (A1 + x * (A2 + x * (A3 + x * A4))) + current * R


@given(factors, factors)
def test_the_first_order_loop_is_algorithm_1_bit_for_bit(alpha1, beta):
    x1, z, s1, expected = 0.6, 0.6, 0.0, []
    for voltage, current in zip(NOISY.voltage_v[:1500].tolist(), NOISY.current_a.tolist(), strict=False):
        v1 = f(x1, current)
        s1 = s1 + (voltage - v1)
        cm1 = 1 if s1 > 0 else 0
        x1 = x1 * (1 - alpha1) + cm1 * alpha1
        z = z * (1 - beta) + cm1 * beta
        expected.append(z)
    assert run("sigma-delta-1", NOISY[:1500], alpha1=alpha1, beta=beta).soc.tolist() == expected


@given(factors, factors, factors)
def test_the_second_order_loop_is_algorithm_2_bit_for_bit(alpha1, alpha2, beta):
    x1, x2, z, s1, s2, expected = 0.6, 0.6, 0.6, 0.0, 0.0, []
    for voltage, current in zip(NOISY.voltage_v[:1500].tolist(), NOISY.current_a.tolist(), strict=False):
        v1 = f(x2, current)
        s1 = s1 + (voltage - v1)
        cm1 = 1 if s1 > 0 else 0
        x1 = x1 * (1 - alpha1) + cm1 * alpha1
        v2 = f(x1, current)
        s2 = s2 + (v2 - v1)
        cm2 = 1 if s2 > 0 else 0
        x2 = x2 * (1 - alpha2) + cm2 * alpha2
        z = z * (1 - beta) + cm2 * beta
        expected.append(z)
    assert run("sigma-delta-2", NOISY[:1500], alpha1=alpha1, alpha2=alpha2, beta=beta).soc.tolist() == expected


def test_the_defaults_are_the_papers():
    assert [METHODS["sigma-delta-2"].checked({})[name] for name in ("alpha1", "alpha2", "beta")] == [0.03, 0.3, 0.005]


def test_algorithm_3_agrees_with_filterpy():
    peer, expected = ExtendedKalmanFilter(dim_x=1, dim_z=1), []
    peer.x, peer.P, peer.Q, peer.R, peer.B = np.array([[0.6]]), np.array([[0.25]]), 1e-4, 25, 1 / 7200
    for k, (voltage, current) in enumerate(zip(NOISY.voltage_v[:1500], NOISY.current_a, strict=False)):
        peer.predict(u=current if k else 0)
        peer.update(voltage, lambda x: (f(x + 1e-6, 0) - f(x - 1e-6, 0)) / 2e-6, f, hx_args=(current,))
        expected.append(peer.x.item())
    assert run("ekf-ocv-r", NOISY[:1500]).soc == pytest.approx(expected, abs=1e-8)


def test_the_ocv_r_model_is_recovered_from_a_drive():
    soc = np.linspace(1, 0, len(CLEAN))
    exact = Drive(Samples(CLEAN.time_s, CLEAN.current_a, f(soc, CLEAN.current_a)), soc)
    assert fit_ocv_r(MODEL, [exact]) == pytest.approx(OCV_R, abs=2e-4)


def test_the_published_filter_lags_a_ramp_and_feed_forward_does_not():
    time = np.arange(3000.0)
    soc = 0.95 - time / 3600
    ramp = Samples(time, np.full(3000, -2.0), f(soc, -2.0))
    assert np.mean((run("sigma-delta-1", ramp).soc - soc)[1500:]) == pytest.approx(200 / 3600, abs=0.012)
    ours = CELL.run(time, ramp.current_a, 0.95)[0]
    assert np.abs(run("sigma-delta", ours).soc - soc)[1500:].max() < 0.005


def test_with_its_improvements_off_ours_is_algorithm_1_on_the_cells_tables():
    plain = KnownCell(pairs=[])
    plain.r0 = lambda soc, current: 0.03
    samples, _ = plain.run(CLEAN.time_s, CLEAN.current_a, 0.95)
    off = dict.fromkeys(("feed_forward", "better_filter", "pi_delta", "slope_weight"), 0)
    model = plain.model()
    model = replace(model, circuit=replace(model.circuit, r0_charge_ohm=model.circuit.r0_discharge_ohm))
    ours = METHODS["sigma-delta"](model, 0.6, alpha1=0.03, beta=0.005, **off).run(samples).soc
    cubic = dict(zip(MODEL_SETTINGS, (3.3, 1.1, -0.9, 0.65, 0, 0.03), strict=True))
    theirs = METHODS["sigma-delta-1"](plain.model(), 0.6, **cubic).run(samples).soc
    assert ours[:100].tolist() == pytest.approx(theirs[:100].tolist()) and abs(np.mean(ours - theirs)) < 0.001


@pytest.mark.parametrize("method", LOOPS)
@pytest.mark.parametrize("sampling", ["10 Hz", "every 5 s", "irregular"])
def test_factors_behave_the_same_at_any_sample_rate(method, sampling):
    current = np.repeat(CLEAN.current_a[::5], 5)[:4000]
    time = {
        "10 Hz": np.arange(39_991) / 10,
        "every 5 s": np.r_[0, np.arange(4.0, 4000, 5)],
        "irregular": np.union1d(np.r_[0, np.arange(4.0, 4000, 5)], np.random.default_rng(0).uniform(0, 3999, 3000)),
    }[sampling]
    usual = run(method, CELL.run(np.arange(4000.0), current, 0.95)[0]).soc
    other = run(method, CELL.run(time, current[np.ceil(time - 1e-9).astype(int)], 0.95)[0]).soc
    apart = (other - usual[time.astype(int)])[time > 300]
    assert abs(apart.mean()) < 0.003 and apart.std() < 0.015


def test_chatter_is_the_ripple_without_the_drift():
    time = np.arange(6000.0)
    assert chatter(time / 1e4 + 0.01 * np.sin(2 * np.pi * time / 43)) == pytest.approx(0.01 / np.sqrt(2), rel=0.01)
