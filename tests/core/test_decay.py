import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit
from scipy.stats import pearsonr

from workbench.core.health.cv_features import early_value, pearson
from workbench.core.health.decay import Decay, decoupled
from workbench.core.health.decay_fits import DECAY_FITS, optimal, single_time_constant_s
from workbench.core.health.life import UnusableError
from workbench.core.health.maps import fit_map

TABLE_1 = {1: (1000, Decay(0.55, 80, 0.7, 500)), 2: (2000, Decay(1.0, 500, 1.4, 2000))}


def noisy(duration_s, truth, seed):
    time = np.arange(duration_s + 1.0)
    return time, truth.current_a(time) + np.random.default_rng(seed).normal(0, 0.005, len(time))


@pytest.mark.parametrize(
    ("case", "fit", "papers_ma"),
    [
        (1, "decoupled", 5.1),
        (1, "nls", 5.1),
        (1, "optimal", 5.1),
        (2, "decoupled-repeated", 5.8),
        (2, "nls", 5.0),
        (2, "pso", 6.1),
        (2, "optimal", 5.0),
    ],
)
def test_table_2s_errors_are_reached(case, fit, papers_ma):
    duration_s, truth = TABLE_1[case]
    fits = [DECAY_FITS[fit](*noisy(duration_s, truth, seed)) for seed in range(15)]
    assert round(1000 * np.median([one.rmse_a for one in fits]), 1) <= papers_ma
    assert np.median([one.tau2_s for one in fits]) == pytest.approx(truth.tau2_s, rel=0.06)
    assert np.median([one.tau1_s for one in fits]) == pytest.approx(truth.tau1_s, rel=0.06)


def test_one_pass_reads_case_2s_slow_part_as_eq_5_predicts():
    """The fast part has not died away, so even with no noise Eq. 5 at the end is short of τ₂."""
    time, truth = np.arange(2001.0), TABLE_1[2][1]
    fast, slow = truth.parts_a(np.array([1990.0]))
    found = decoupled(time, truth.current_a(time), window_s=20)
    assert found.tau2_s == pytest.approx(((fast + slow) / (fast / 500 + slow / 2000))[0], rel=0.01)


@given(st.floats(0.1, 0.9), st.floats(5, 300), st.floats(3, 30), st.integers(0, 99))
def test_the_optimum_is_no_worse_than_a_fit_started_at_the_truth(share, tau1_s, ratio, seed):
    truth = Decay(share, tau1_s, 1 - share, tau1_s * ratio)
    time, current = noisy(1500, truth, seed)
    start = [truth.fast_a, truth.tau1_s, truth.slow_a, truth.tau2_s]
    bounds = ([0, 1.5, 0, 1.5], [np.inf, 30000, np.inf, 30000])
    peer = curve_fit(lambda t, *x: Decay(*x).current_a(t), time, current, start, bounds=bounds)[0]
    assert optimal(time, current).rmse_a <= Decay.scored(peer, time, current).rmse_a * (1 + 1e-4)


@pytest.mark.parametrize("fit", DECAY_FITS)
def test_twenty_uneven_points_do_and_ten_do_not(fit):
    truth, time = Decay(0.4, 60, 0.6, 700), np.r_[0, np.geomspace(5, 2500, 19)]
    assert DECAY_FITS[fit](time, truth.current_a(time)).tau2_s == pytest.approx(700, rel=0.05)
    with pytest.raises(UnusableError, match="too few CV points"):
        DECAY_FITS[fit](time[::2], truth.current_a(time[::2]))


def test_the_empirical_time_constant_is_recovered():
    time = np.arange(900.0)
    assert single_time_constant_s(time, 2 * np.exp(-time / 250) + 0.1) == pytest.approx(250, rel=1e-4)


def test_the_early_value_never_uses_a_later_charge():
    assert early_value(np.array([np.nan, 4, 2, np.nan, 9, 1])) == pytest.approx([np.nan, 4, 3, 3, 4, 4], nan_ok=True)


def test_correlation_agrees_with_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    assert pearson(np.r_[x, np.nan], np.r_[x + y, 1]) == pytest.approx(pearsonr(x, x + y).statistic)


def test_the_maps_recover_the_papers_equations():
    x = np.linspace(1, 2, 300)
    assert fit_map(x, 2.6638 - 0.1653 * x, "linear").below == pytest.approx([-0.1653, 2.6638])
    eq_19 = [-7.2032, 15.0887, -3.3522]
    assert fit_map(x, np.polyval(eq_19, x), "quadratic").below == pytest.approx(eq_19)
    eq_13 = np.where(x <= 1.094, np.polyval([8.6383, -18.9011, 14.7192], x), 4.8617 - 0.4739 * x)
    found = fit_map(x, eq_13, "two-piece")
    assert found.above == pytest.approx([-0.4739, 4.8617], rel=0.01)
    assert found(x) == pytest.approx(eq_13, abs=0.03)  # the paper's pieces are 37 mAh apart at the knot; ours meet
