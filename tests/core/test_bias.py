from dataclasses import replace

import numpy as np
import pytest
from known_cell import KnownCell, random_drive

from workbench.core.bias import history_noise
from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.bias.load_history import DURATION, MOVED_SOC, ROW_SIZE
from workbench.core.bias.regression import PAPER_INPUTS
from workbench.core.cell.drive import Drive
from workbench.core.cell.simulate import simulate
from workbench.core.progress import silent
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.soc.estimators.ekf_bias import GpEkf

CELL = KnownCell()
MODEL = CELL.model()


def recursive_bias(previous, current, soc):
    return 0.9 * previous + 0.0004 * current + 0.004 * (soc - 0.5) ** 2


def biased_drive(seed, noise_v=0.0):
    samples, soc = CELL.run(*random_drive(4000, seed, -1.2), 0.95, noise_v=noise_v, seed=seed)
    bias, previous = [], 0.0
    for current, level in zip(samples.current_a, soc, strict=True):
        bias.append(previous := recursive_bias(previous, current, level))
    return Drive(replace(samples, voltage_v=samples.voltage_v + bias), soc)


def learned(kind, noise_v=0.0, **settings):
    drives = [biased_drive(seed, noise_v) for seed in (1, 2)]
    return BIAS_KINDS[kind].learn(MODEL, drives, BiasSettings(**settings), silent)


@pytest.fixture(scope="module")
def paper_gp():
    return learned("gp", 0.0002, inputs=PAPER_INPUTS, gp_mean="zero").bias


@pytest.mark.parametrize("kind", BIAS_KINDS)
def test_a_known_bias_is_removed_from_an_unseen_drive(kind):
    unseen = biased_drive(3)
    before = unseen.samples.voltage_v - simulate(MODEL, unseen.samples, 0.95).voltage_v
    after = unseen.samples.voltage_v - learned(kind).bias.free_run(MODEL, unseen.samples, 0.95)
    span = {"history": 30, "gp": 20}.get(kind, 1)  # these learn from means over as many seconds
    before, after = (error[:3960].reshape(-1, span).mean(axis=1) for error in (before, after))
    assert np.std(after) < (0.35 if kind == "history" else 0.15) * np.std(before)


@pytest.mark.parametrize("kind", BIAS_KINDS)
def test_running_free_never_looks_at_the_voltage(kind):
    bias, samples = learned(kind).bias, biased_drive(3).samples
    blind = replace(samples, voltage_v=np.zeros(len(samples)))
    assert np.array_equal(bias.free_run(MODEL, samples, 0.95), bias.free_run(MODEL, blind, 0.95))


def test_each_fold_is_blind_to_its_drive():
    drives = [biased_drive(1), biased_drive(2)]
    spoiled = [
        Drive(replace(drives[0].samples, voltage_v=drives[0].samples.voltage_v + 0.05), drives[0].soc),
        drives[1],
    ]
    folds = [BIAS_KINDS["polynomial"].learn(MODEL, some, BiasSettings(), silent).without for some in (drives, spoiled)]
    first, second = ([fold[k].free_run(MODEL, drives[0].samples, 0.95) for fold in folds] for k in (0, 1))
    assert first[0] == pytest.approx(first[1], abs=1e-6) and np.abs(second[0] - second[1]).max() > 0.03


def test_many_drives_are_left_out_in_groups_that_are_blind_to_each():
    drives = [biased_drive(seed) for seed in range(8)]
    last = drives[-1].samples
    spoiled = [*drives[:-1], Drive(replace(last, voltage_v=last.voltage_v + 0.05), drives[-1].soc)]
    folds = [BIAS_KINDS["polynomial"].learn(MODEL, some, BiasSettings(), silent).without for some in (drives, spoiled)]
    own, other = ([fold[k].free_run(MODEL, last, 0.95) for fold in folds] for k in (7, 0))
    assert own[0] == pytest.approx(own[1], abs=1e-6) and np.abs(other[0] - other[1]).max() > 0.001


def test_the_compiled_recursion_feeds_back_its_own_prediction(paper_gp):
    drive = biased_drive(1)
    samples, previous, expected = drive.samples[:300], 0.0, []
    for k, (current, soc) in enumerate(zip(samples.current_a, drive.soc, strict=False)):
        point = np.clip([[previous, current, soc]], *paper_gp.input_range)
        expected.append(np.clip(paper_gp.predict(point)[0][0], *paper_gp.bias_range_v))
        previous = expected[-1] if k else 0.0
    found = paper_gp.free_run(MODEL, samples, 0.95) - simulate(MODEL, samples, 0.95).voltage_v
    assert found == pytest.approx(expected, abs=1e-7)


def test_the_filter_uses_the_analytic_soc_derivative(paper_gp):
    one = biased_drive(1).samples[100:101]

    def slope(method, bias):
        """H, from the variance after one update."""
        found = method(MODEL, 0.7, bias, voltage_error_v=1.0, error_memory_s=0, soc0_error=0.1).run(one)
        return np.sqrt((1.959964 / (found.soc_high - found.soc)[0]) ** 2 - 100)

    around = paper_gp.predict(np.array([[0, one.current_a[0], 0.7 + step] for step in (-1e-4, 1e-4)]))[0]
    assert slope(GpEkf, paper_gp) - slope(Ekf, None) == pytest.approx(np.diff(around)[0] / 2e-4, rel=1e-3)
    assert paper_gp.gradient(np.array([[0, one.current_a[0], 0.7]]))[0, 2] == pytest.approx(
        np.diff(around)[0] / 2e-4, rel=1e-3
    )


def test_the_recursion_is_the_same_at_ten_times_the_sample_rate():
    bias, (time, current) = learned("polynomial").bias, random_drive(600)
    slow, fast = CELL.run(time, current, 0.8)[0], CELL.run(np.arange(5991) / 10, np.repeat(current, 10)[9:], 0.8)[0]
    assert bias.free_run(MODEL, fast, 0.8)[::10] == pytest.approx(bias.free_run(MODEL, slow, 0.8), abs=1e-6)


def test_the_recursion_stays_bounded_far_outside_its_training():
    bias = learned("polynomial").bias
    wild = replace(bias, quadratic=replace(bias.quadratic, coefficients=bias.quadratic.coefficients + 5))
    samples = biased_drive(3).samples
    assert np.abs(wild.free_run(MODEL, samples, 0.95) - simulate(MODEL, samples, 0.95).voltage_v).max() < 0.03


def test_whitening_is_the_inverse_cholesky_factor_of_the_noise():
    rows = np.random.default_rng(0).random((30, ROW_SIZE))
    rows[:, DURATION], rows[:, MOVED_SOC] = 30, -np.arange(30) / 100
    sizes, decays = np.empty((2, 30, history_noise.NOISE_STATES))
    white = [
        history_noise.describe(row, 0.01, size, decay) for row, size, decay in zip(rows, sizes, decays, strict=True)
    ]
    lags = np.abs(np.subtract.outer(np.arange(30), np.arange(30)))
    covariance = np.diag(np.square(white)) + sum(
        np.outer(s, s) * d**lags for s, d in zip(sizes.T, decays[0], strict=True)
    )
    expected = np.linalg.inv(np.linalg.cholesky(covariance))
    assert history_noise.whitened(np.eye(30), rows, np.ones(30)) == pytest.approx(expected, abs=1e-10)
