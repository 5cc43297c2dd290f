"""Each paper's preset, against the settings that the paper prints."""

import numpy as np
import pandas as pd
import pytest

import workbench as wb
from workbench.topics.population.cohort import saved_sister

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

PRINTED = {
    "ekf": {"voltage_error_v": 0.001, "error_memory_s": 0, "soc_drift": (1e-8 * 3600) ** 0.5},
    "sigma-delta-1": {"alpha1": 0.03, "beta": 0.005},
    "sigma-delta-2": {"alpha1": 0.03, "alpha2": 0.3, "beta": 0.005},
    "ekf-ocv-r": {"p0": 0.25, "q": 1e-4, "r": 25},
}
PRINTED |= dict.fromkeys(["ekf-polynomial", "ekf-gp"], PRINTED["ekf"])


@pytest.fixture(scope="module")
def start(nmc):
    return nmc.read("mixed").table[:2500]


@pytest.fixture(scope="module")
def lfp_life():
    return wb.read_ageing(wb.dataset("simulated-lfp-ageing").path("Cell 1"))


@pytest.mark.parametrize("method", PRINTED)
def test_an_estimator_takes_the_papers_settings_over_tuned_ones_and_yours_over_both(nmc_cell, start, method):
    first = next(iter(PRINTED[method]))
    tuned = nmc_cell.with_settings(method, {first: 0.02})
    published = wb.estimate_soc(tuned, start, 0.7, method, as_published=True)
    pd.testing.assert_frame_equal(
        published.table, wb.estimate_soc(tuned, start, 0.7, method, settings=PRINTED[method]).table
    )
    assert wb.estimator(tuned, 0.7, method, settings={first: 0.01}, as_published=True).settings[first] == 0.01


def test_a_method_of_ours_has_no_published_settings(nmc_cell, start):
    with pytest.raises(wb.WorkbenchError, match="as_published"):
        wb.estimate_soc(nmc_cell, start, 0.7, "bank", as_published=True)


def test_the_loops_model_sets_the_whole_experiment_and_takes_it_back(nmc_cell, start):
    loop = wb.models.SigmaDelta(cell=nmc_cell, data=start, reference_soc0=0.9, compare=["ekf"])
    loop.as_published = True
    assert (loop.method, loop.soc0, loop.voltage_noise_v, loop.current_noise_a) == ("sigma-delta-2", 0.6, 0.1, 0.1)
    assert loop.result.settings.items() >= PRINTED["sigma-delta-2"].items()
    assert loop.comparison["ekf"].settings["voltage_error_v"] > 0.002  # not the other paper's
    loop.as_published = False
    assert (loop.method, loop.soc0, loop.faults) == ("sigma-delta", 0.7, wb.Faults())


def test_the_bias_model_is_the_same_by_switch_and_by_call(nmc, nmc_cell):
    drives = [nmc.read(name).table[:2000] for name in ("urban", "stop")]
    model = wb.models.Bias(cell=nmc_cell, data=drives, kind="gp", drive_soc=0.9)
    model.as_published = True
    called = wb.learn_bias(nmc_cell, drives, "gp", drive_soc=0.9, as_published=True).bias("gp")
    assert called.inputs == ("previous_bias_v", "current_a", "soc") and called.weight == 1
    assert called.coefficients.all()  # its mean is the polynomial
    pd.testing.assert_frame_equal(*(bias.predict(current_a=[-5, 0]) for bias in (model.result, called)), rtol=1e-3)
    with pytest.raises(wb.FitError, match="not in the paper"):
        wb.learn_bias(nmc_cell, drives, "history", drive_soc=0.9, as_published=True)


def test_the_time_constant_that_correlates_better_is_chosen(lfp_life):
    correlation = wb.compare_features(lfp_life, features=["tau1", "tau2"]).correlation.iloc[0].abs()
    assert wb.fit_soh(lfp_life, as_published=True).method == correlation.idxmax() == "tau2"
    assert wb.models.Cv(data=lfp_life, as_published=True).method == "tau2"


def test_the_window_is_the_same_charge_for_every_cycle(lfp_life):
    ica = lfp_life.ica(as_published=True)
    ends = ica.curves.groupby("cycle_count")["charge_ah"].agg(["min", "max"])
    sweep_ah = lfp_life.ica().curves.query("cycle_count == 1")["charge_ah"].max()
    assert len(ends[:-1].drop_duplicates()) == 1  # the last charge ends inside it
    assert ica.svr.invariance.grid_ah == pytest.approx(np.linspace(0.25, 0.85, 20) * sweep_ah, rel=0.02)
    assert wb.models.Ica(data=lfp_life, as_published=True).result.svr.settings == ica.svr.settings
    with pytest.raises(wb.FitError, match="window"):
        lfp_life.ica(window=(0.8, 0.2))


def test_the_strict_region_fills_the_wedge_at_a_small_epsilon_alone(lfp_life):
    small, large = (lfp_life.ica(as_published=True, epsilon_v=epsilon).svr for epsilon in (1e-5, 1e-3))
    p1, p2 = np.random.default_rng(0).uniform(-10, 10, (2, 50_000))
    assert small.strict_share == pytest.approx(small.is_strict(p1, p2).mean(), abs=0.01)
    assert small.strict_share > 0.48 and large.strict_share < 0.02


def test_a_point_of_the_plane_is_answered_in_words(lfp_life):
    small, large = (lfp_life.ica(as_published=True, epsilon_v=epsilon).svr for epsilon in (1e-5, 1e-3))
    assert small.verdict(p1=1.5, p2=0.1).startswith("Inside the strict region.")
    assert large.verdict(p1=0.3, p2=0).startswith("Within tolerance.")
    assert large.verdict(p1=5, p2=5).startswith("Neither") and "falls" in small.verdict(p1=-1, p2=0)


def test_a_population_has_the_one_state_model_normal_parameters_and_the_ekf(start):
    data, names = wb.dataset("simulated-nmc-sisters"), ["Cell 1", "Cell 2", "Cell 3"]
    cells = {name: {"cell": saved_sister(name), "pulse": data.path(f"{name} pulse")} for name in names}
    population = wb.fit_population(cells, as_published=True)
    assert set(population.table["distribution"]) == {"constant", "normal"} and "r1_ohm" not in population.cells
    resistance = population.cells["r0_discharge_ohm"]
    drawn = population.draw(20_000)["r0_discharge_ohm"]
    assert [drawn.mean(), drawn.std()] == pytest.approx([resistance.mean(), resistance.std()], rel=0.02)
    usual, ekf = (population.estimate_soc(start[:300], 0.7, one, settings={"runs": 20}) for one in (None, "ekf"))
    pd.testing.assert_frame_equal(usual.table, ekf.table)
