"""Distributions over cells, the mean cell, and the bias surface."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_cell import KnownCell, random_drive
from scipy import stats

from workbench.core.cell.drive import Drive
from workbench.core.population import mean_cell, one_state
from workbench.core.population.candidates import fitted_candidates
from workbench.core.population.distribution import Variability
from workbench.core.population.moving_least_squares import moving_least_squares
from workbench.core.population.response_surface import BiasAlongTest, learn_surface
from workbench.errors import FitError

LAWS = {
    "normal": stats.norm(3, 0.5),
    "lognormal": stats.lognorm(0.4, scale=2),
    "weibull": stats.weibull_min(60, scale=0.02),
    "beta": stats.beta(5, 2),
    "gamma": stats.gamma(4, scale=3),
    "uniform": stats.uniform(2, 1),
}


def spread_of(values, distribution="correlated"):
    cells, parameters = (tuple(map(str, range(size))) for size in values.shape)
    return Variability(cells, parameters, values, distribution)


@pytest.mark.parametrize("name", LAWS)
def test_a_known_distribution_is_recovered_from_a_large_sample(name):
    best = fitted_candidates(LAWS[name].rvs(20_000, random_state=0))[0]
    assert best.name == name
    assert (*best.law.args, *best.law.kwds.values()) == pytest.approx(
        (*LAWS[name].args, *LAWS[name].kwds.values()), rel=0.03
    )


@given(st.floats(1e-5, 0.3), st.floats(1e-4, 0.3))
def test_the_candidates_agree_on_the_mean_however_little_cells_differ(variation, mean):
    values = mean * np.exp(variation * np.array([-1.2, -0.3, 0.1, 0.4, 1.0]))
    found = fitted_candidates(values)
    assert len(found) == 6 and np.isfinite([one.log10_likelihood for one in found]).all()
    assert [one.law.mean() for one in found] == pytest.approx([values.mean()] * 6, abs=0.2 * values.std())


@pytest.mark.parametrize("count", [3, 10])
def test_the_interval_holds_a_new_cell_95_times_in_100_however_few_there_were(count):
    values = np.random.default_rng(count).lognormal(0, 0.05, (count + 1, 600))
    variability = spread_of(values[1:])
    low, high = variability.quantiles(np.array([0.025, 0.975]))
    assert np.mean((low < values[0]) & (values[0] < high)) == pytest.approx(0.95, abs=0.025)


def test_draws_follow_that_interval_and_keep_the_correlation():
    values = np.exp(np.random.default_rng(0).multivariate_normal([0, 1], [[0.01, -0.016], [-0.016, 0.04]], 12))
    variability = spread_of(values)
    draws, shares = variability.draw(np.random.default_rng(1), 50_000), np.array([0.025, 0.5, 0.975])
    assert np.quantile(draws, shares, axis=0) == pytest.approx(variability.quantiles(shares), rel=0.01)
    assert np.corrcoef(np.log(draws).T) == pytest.approx(np.corrcoef(np.log(values).T), abs=0.01)


def test_the_papers_table_3():
    values = np.array(
        [[23, 21, 24, 22], [37, 37, 36, 35], [16026] * 4, [172, 162, 171, 163], [196280, 197010, 196290, 196820]]
    )
    variability = spread_of(values.T / 1e4, "published")
    assert (variability.variations * variability.mean) == pytest.approx([1.29e-4, 9.57e-5, 0, 5.23e-4, 0.037], rel=0.01)
    assert variability.random.tolist() == [True, True, False, True, False]


@given(st.integers(0, 1000), st.integers(1, 3), st.integers(1, 2))
def test_moving_least_squares_reproduces_polynomials(seed, inputs, degree):
    random = np.random.default_rng(seed)
    points, places = random.uniform(0, 1, (120, inputs)), random.uniform(-0.1, 1.1, (30, inputs))
    linear, square = random.normal(size=inputs), random.normal(size=(inputs, inputs)) * (degree - 1)

    def polynomial(x):
        return (2 + x @ linear + np.sum(x @ square * x, axis=1))[:, None]

    assert moving_least_squares(points, polynomial(points), places, degree) == pytest.approx(
        polynomial(places), abs=1e-8
    )


def test_moving_least_squares_is_level_where_the_points_do_not_vary():
    points = np.column_stack([np.linspace(0, 1, 30), np.zeros(30)])
    assert moving_least_squares(points, 1 + points[:, :1], np.array([[0.4, 2.0]])).item() == pytest.approx(1.4)


def test_the_surface_recovers_a_known_bias_and_its_spread():
    cell, misfits = KnownCell(), []
    for k in range(4):
        samples, soc = cell.run(*random_drive(6000, k), 0.95, noise_v=0.002, seed=k)
        biased = replace(samples, voltage_v=samples.voltage_v + 0.004 * samples.current_a + 0.03 * (soc - 0.5))
        misfits.append(BiasAlongTest.of(k, cell.model(), Drive(biased, soc), True))
    surface, points = learn_surface(misfits)[0].bias, np.array([[-3, 0.4, -0.8], [1, 0.8, -0.6]])
    for mean, std in (surface.predict(points), surface.laid_out_at(points)):
        assert mean == pytest.approx([-0.015, 0.013], abs=4e-4) and std == pytest.approx([0.002] * 2, rel=0.2)
    assert surface.lasting_share < 0.05


def test_the_one_state_model_is_recovered():
    cell = KnownCell(pairs=[], gap_v=0.017, gamma=40)
    samples, soc = cell.run(*random_drive(5000), 0.9, noise_v=0.001)
    found = one_state.calibrated(KnownCell().model(), [Drive(samples, soc)])
    assert mean_cell.values_of([found])[0, 2:] == pytest.approx([0.03, 0.024, 40, 0.017], rel=0.02)


def test_the_mean_cell_scaled_to_a_cells_values_has_those_values():
    cells = [
        KnownCell(2.0, gap_v=0.01, gamma=30, tilt=0.2),
        KnownCell(2.1, [(0.01, 5), (0.03, 99)], 0.02, 50, tilt=0.5),
    ]
    models = [cell.model() for cell in cells]
    values = mean_cell.values_of(models)
    again = [mean_cell.scaled(mean_cell.mean_model(models), row, values.mean(axis=0)) for row in values]
    assert mean_cell.values_of(again) == pytest.approx(values)


def test_unlike_models_are_cut_down_to_what_they_share_or_refused():
    plain, notes = KnownCell().model(), []
    warm = replace(plain, circuit=replace(plain.circuit, celsius=25.0))
    cold = replace(plain.circuit, r0_discharge_ohm=2 * plain.circuit.r0_discharge_ohm, celsius=0.0)
    rich = replace(warm, other_circuits=(cold,), hysteresis_rate=20.0, from_drives=True)
    found = mean_cell.made_alike({"A": warm, "B": rich}, notes)
    assert mean_cell.values_of(found)[0] == pytest.approx(mean_cell.values_of(found)[1])
    assert len(notes) == 3 and all("(B)" in note.text for note in notes)
    both = mean_cell.mean_model(mean_cell.made_alike({"A": rich, "B": rich}, []))
    assert both.circuit_at(0).r0_discharge_ohm == pytest.approx(0.06)
    for other, words in ((KnownCell(pairs=[]), "A has 2 RC pairs and B 0"), (KnownCell(5.0), "not of one type")):
        with pytest.raises(FitError, match=words):
            mean_cell.made_alike({"A": plain, "B": other.model()}, [])
