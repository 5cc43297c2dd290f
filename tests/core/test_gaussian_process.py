import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

from workbench.core.bias.gaussian_process import fit_gp
from workbench.core.bias.polynomial import fit_quadratic
from workbench.core.bias.series import NOISE_MEMORY_S, Blocks, Series


def data(count, seed=0):
    random = np.random.default_rng(seed)
    points = random.normal(size=(count, 3))
    return points, np.sin(2 * points[:, 0]) + points[:, 1] * np.cos(points[:, 2]) + random.normal(0, 0.1, count)


def peer_at(process, **options):
    kernel = ConstantKernel(process.signal_std**2) * RBF(process.length_scale) + WhiteKernel(process.noise_std**2)
    return GaussianProcessRegressor(kernel, alpha=0, **options)


def test_on_a_small_set_it_is_scikit_learns_exact_process():
    (points, values), (unseen, _) = data(90), data(50, 1)
    ours = fit_gp([Series(points, values)])
    peer = peer_at(ours, optimizer=None).fit(points, values)
    mean, std = peer.predict(unseen, return_std=True)
    assert ours.mean(unseen) == pytest.approx(mean, abs=1e-6)
    assert ours.std(unseen) == pytest.approx(std, abs=1e-6)
    assert ours.log_likelihood == pytest.approx(peer.log_marginal_likelihood_value_, abs=1e-4)


def test_its_hyperparameters_are_those_that_scikit_learn_finds():
    points, values = data(90)
    ours = fit_gp([Series(points, values)])
    peer = GaussianProcessRegressor(ConstantKernel() * RBF() + WhiteKernel(0.1), alpha=0).fit(points, values)
    assert [ours.signal_std**2, ours.length_scale, ours.noise_std**2] == pytest.approx(
        np.exp(peer.kernel_.theta), rel=0.05
    )


def test_the_sparse_process_has_an_honest_band_that_opens_away_from_the_data():
    process, (unseen, truth) = fit_gp([Series(*data(5000))]), data(2000, 1)
    assert np.std(process.mean(unseen) - truth) < 0.2
    assert np.mean(np.abs(process.mean(unseen) - truth) < 1.96 * process.std(unseen)) > 0.93
    assert process.std(np.full((1, 3), 20.0)) == pytest.approx(np.hypot(process.signal_std, process.noise_std))


def test_means_with_correlated_noise_give_the_textbook_posterior():
    (points, values), (unseen, _) = data(80), data(20, 1)
    time_s = np.cumsum(np.random.default_rng(2).uniform(20, 50, 80))
    factor = np.linspace(1, 3, 80)
    ours = fit_gp([Series(points, values, Blocks(np.arange(80), time_s, factor))])
    kernel = ours.signal_std**2 * RBF(ours.length_scale)
    correlation = np.exp(-np.abs(time_s[:, None] - time_s) / NOISE_MEMORY_S)
    noise = ours.noise_std**2 * np.outer(factor, factor) * correlation
    expected = kernel(unseen, points) @ np.linalg.solve(kernel(points) + noise, values)
    assert ours.mean(unseen) == pytest.approx(expected, abs=1e-5)


def test_blocks_are_means_over_twenty_seconds():
    time_s = np.arange(10_000) / 2
    series = Series(time_s[:, None], 2 * time_s, Blocks.along(time_s, np.ones(10_000)))
    (rows,) = series.observations(lambda points: points)
    means = time_s.reshape(-1, 40).mean(axis=1)
    assert rows == pytest.approx(series.blocks.whitened(np.column_stack([means, 2 * means])))


def test_gradients_match_finite_differences():
    (points, values), (unseen, _) = data(300), data(20, 1)
    process, quadratic = fit_gp([Series(points, values)]), fit_quadratic(points, values)
    for function, gradient in ((process.mean, process.gradient), (quadratic, quadratic.gradient)):
        differences = [(function(unseen + step) - function(unseen - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
        assert gradient(unseen) == pytest.approx(np.transpose(differences), abs=1e-6)


@given(st.integers(0, 1000))
def test_any_quadratic_is_recovered(seed):
    a = np.random.default_rng(seed).normal(size=10)

    def equation_5(points):
        d, i, x = points.T
        return a @ [np.ones(len(d)), d, d**2, i, i**2, x, x**2, d * i, d * x, i * x]

    points, unseen = data(40, seed)[0], data(10, seed + 1)[0]
    assert fit_quadratic(points, equation_5(points))(unseen) == pytest.approx(equation_5(unseen))
