"""What every estimator must do, on made cells of varied chemistry, size and sampling."""

from dataclasses import replace

import numpy as np
import pytest
from made_cells import MadeCell, varied_cell

from workbench.core.samples import Samples
from workbench.core.soc.methods import METHODS
from workbench.core.soc.suitability import unexplained

ON_THE_MODEL = ("bank", "ekf", "ukf", "particle", "joint", "sigma-delta")
SEEDS = range(8)


def sampling_s(seed):
    return (1, 10, 0.25, 60, 5)[seed % 5]


def estimated(method, cell, guess, samples, **settings):
    return METHODS[method](cell.model(), guess, **settings).run(samples)


def covered(found, truth):
    return np.mean((found.soc_low - 1e-3 <= truth) & (truth <= found.soc_high + 1e-3))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("soc", [0.0, 0.3, 0.55, 0.85, 1.0])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_right_guess_at_rest_stays(seed, soc, side):
    cell, every = varied_cell(seed), sampling_s(seed)
    samples, _ = cell.steps([(0, 1000 * every, every)], soc, side=side, noise_v=5e-4, seed=seed)
    assert np.abs(estimated("bank", cell, soc, samples).soc - soc).max() < 0.005


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ON_THE_MODEL[1:5])
@pytest.mark.parametrize("soc", [0.0, 1.0])
def test_a_right_guess_at_an_end_stays_in_every_filter(seed, method, soc):
    cell, every, side = varied_cell(seed), sampling_s(seed), 2 * soc - 1
    samples, _ = cell.steps([(0, 600 * every, every)], soc, side=side, noise_v=5e-4, seed=seed)
    found = estimated(method, cell, soc, samples, hysteresis0=side)
    assert np.abs(found.soc - soc).max() < 0.03 and abs(found.soc[-1] - soc) < 0.015


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ON_THE_MODEL)
@pytest.mark.parametrize(("soc0", "rate_c"), [(1.0, -0.5), (0.0, 0.5)], ids=["from full", "from empty"])
@pytest.mark.parametrize("right", [True, False], ids=["right guess", "guess at the other end"])
def test_no_method_sticks_at_a_bound(seed, method, soc0, rate_c, right):
    """The cell is unlike its model: a tenth more resistive, and fuller or emptier than its slow test left it."""
    cell, every = varied_cell(seed), max(sampling_s(seed), 1)
    real = replace(cell, r0_v=1.1 * cell.r0_v)
    steps = [(0, 120, every), (rate_c, 6480, every)]
    samples, truth = real.steps(steps, soc0 - 0.004 * rate_c, side=-np.sign(rate_c), noise_v=1e-3, seed=seed)
    found = estimated(method, cell, soc0 if right else 1 - soc0, samples)
    later = slice(len(truth) // 4, None)
    assert found.soc[later].min() > 0.01 and found.soc[later].max() < 0.99
    assert abs(found.soc[-1] - truth[-1]) < (0.03 if method == "bank" else 0.15)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bank_is_honest_when_started_in_mid_charge_or_mid_drive(seed):
    cell = varied_cell(seed)
    for samples, truth in (cell.steps([(0.7, 4500, 1)], 0.02, noise_v=1e-3), cell.drive(5000, seed=seed, noise_v=1e-3)):
        found = estimated("bank", cell, truth[1500] - 0.2, samples[1500:])
        assert covered(found, truth[1500:]) > 0.9 and abs(found.soc[-1] - truth[-1]) < 0.04


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bank_holds_over_days_of_cycling_and_rest_with_an_offset(seed):
    cell = varied_cell(seed)
    day = [(-0.9, 3600, 10), (0, 8 * 3600, 60), (0.3, 10800, 30), (0, 12 * 3600, 60)]
    samples, truth = cell.steps(day * 5, 0.98, noise_v=1e-3, seed=seed)
    found = estimated("bank", cell, 0.98, replace(samples, current_a=samples.current_a + cell.capacity_ah / 500))
    assert np.sqrt(np.mean((found.soc - truth) ** 2)) < 0.015 and covered(found, truth) > 0.9
    assert unexplained(samples, found) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_the_band_allows_for_what_a_sparse_log_misses(seed):
    cell = varied_cell(seed)
    samples, truth = cell.drive(5000, seed=seed, noise_v=1e-3)
    assert covered(estimated("bank", cell, 0.75, samples[::20]), truth[::20]) > 0.85


@pytest.mark.parametrize("chemistry", ["nmc", "lfp"])
def test_the_bank_recovers_from_a_jump_that_the_log_hides(chemistry):
    cell = MadeCell(chemistry)
    samples, truth = cell.drive(13000, mean_c=-0.15, noise_v=1e-3)
    kept = np.r_[:2000, 7000:13000]
    spliced = Samples(np.arange(float(len(kept))), samples.current_a[kept], samples.voltage_v[kept])
    found = estimated("bank", cell, 0.95, spliced)
    width = found.soc_high - found.soc_low
    assert width[2000:3500].max() > 2 * width[1999] and abs(found.soc[-1] - truth[-1]) < 0.04
    assert found.soc_low[-1] < truth[-1] < found.soc_high[-1]


def test_a_model_of_another_cell_widens_the_band_and_gets_a_warning():
    cell = MadeCell()
    own, other = (one.drive(4000, noise_v=1e-3)[0] for one in (cell, replace(cell, r0_v=0.25)))
    usual, strange = (estimated("bank", cell, 0.95, samples) for samples in (own, other))
    assert unexplained(own, usual) == [] and "does not explain the voltage" in unexplained(other, strange)[0].text
    assert np.mean(strange.soc_high - strange.soc_low) > 2 * np.mean(usual.soc_high - usual.soc_low)


@pytest.mark.parametrize("method", ON_THE_MODEL)
def test_pieces_give_the_same_as_the_whole(method):
    cell = MadeCell("lfp")
    samples, _ = cell.drive(1500, celsius=5.0, noise_v=1e-3)
    estimator = METHODS[method](cell.model(), 0.6)
    pieces = [estimator.run(samples[start:stop]).soc for start, stop in ((0, 1), (1, 45), (45, 46), (46, 1500))]
    assert np.concatenate(pieces) == pytest.approx(estimated(method, cell, 0.6, samples).soc, abs=1e-12)
