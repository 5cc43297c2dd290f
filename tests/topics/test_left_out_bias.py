"""What left-out drives decide of a bias model: how much of it is used, its band, and which filters take it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_cell import KnownCell, as_table, random_drive
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

KNOWN = KnownCell()
SHRUNK = ["gp", "history"]


@pytest.fixture(scope="module")
def cell():
    return wb.fit(as_table(KNOWN.slow_test()), as_table(KNOWN.pulse_test()), rc_pairs=2, circuit="levels")


def drive(seed, bias, seconds=4000):
    """With 1 mV of noise, and a bias that is a function of the current and SOC."""
    samples, soc = KNOWN.run(*random_drive(seconds, seed, -1.1), 0.95, noise_v=0.001, seed=seed)
    return as_table(replace(samples, voltage_v=samples.voltage_v + bias(samples.current_a, soc)))


def shared_bias(current, soc):
    return 0.004 * current + 0.015 * np.sin(6 * soc)


def rmse_v(cell, table, bias=None):
    run = cell.simulate(table, 0.95, bias).query("soc > 0.15")
    return np.sqrt(np.mean((run["voltage_volt"] - run["model_voltage_volt"]) ** 2))


def held(run):
    return run["voltage_volt"].between(run["model_voltage_low_volt"], run["model_voltage_high_volt"]).mean()


@pytest.mark.parametrize("kind", SHRUNK)
def test_a_bias_that_drives_share_is_kept_and_its_stated_gain_is_that_on_a_new_drive(cell, kind):
    learned = wb.learn_bias(cell, [drive(seed, shared_bias) for seed in (1, 2, 3)], kind, drive_soc=0.95)
    bias, unseen = learned.bias(kind), drive(4, shared_bias)
    gain = 1 - rmse_v(learned, unseen, kind) / rmse_v(learned, unseen)
    assert bias.weight > 0.85 and gain > 0.6 and bias.gain == pytest.approx(gain, abs=0.15)
    run = learned.simulate(unseen, 0.95, kind)
    half_width_v = (run["model_voltage_high_volt"] - run["model_voltage_volt"]).median()
    assert held(run) > 0.9 and bias.coverage > 0.9 and half_width_v < rmse_v(learned, unseen)
    assert f"{100 * bias.gain:.0f} %" in bias.notes[0].text and "band holds" in bias.surface("current_a", "soc").caption


@pytest.mark.parametrize("kind", ["polynomial", *SHRUNK])
def test_drives_that_contradict_each_other_teach_nothing_and_say_so(cell, kind):
    drives = [drive(seed, lambda i, soc, sign=sign: sign * shared_bias(i, soc)) for seed, sign in ((1, 1), (2, -1))]
    learned = wb.learn_bias(cell, drives, kind, drive_soc=0.95)
    bias, run = learned.bias(kind), learned.simulate(drives[0], 0.95, kind)
    assert (bias.weight, bias.gain) == (0, 0) and "nothing to learn" in bias.notes[0].text
    assert run["model_voltage_volt"].tolist() == pytest.approx(cell.simulate(drives[0], 0.95)["model_voltage_volt"])
    assert held(run) > 0.9
    plain, usual = (wb.estimate_soc(learned, drives[0], 0.7, "ukf", bias=one).table for one in ("none", None))
    pd.testing.assert_frame_equal(plain, usual)


@pytest.mark.parametrize("kind", SHRUNK)
def test_a_knee_of_300_mv_in_training_does_not_spoil_the_correction_above_it(cell, kind):
    def with_knee(current, soc):
        return shared_bias(current, soc) - 3 * np.maximum(0.12 - soc, 0)

    drives = [drive(seed, with_knee, 8000) for seed in (1, 2)]
    to_empty = [one[cell.simulate(one, 0.95)["soc"].cummin() > 0.02] for one in drives]
    learned, unseen = wb.learn_bias(cell, to_empty, kind, drive_soc=0.95), drive(4, shared_bias)
    assert min(one["voltage_volt"].min() for one in to_empty) < 3.0
    assert rmse_v(learned, unseen, kind) < 0.2 * rmse_v(learned, unseen)


def test_a_drive_that_is_given_twice_is_not_left_out_for_itself(cell):
    with pytest.warns(wb.WorkbenchWarning, match="repeats"):
        assert wb.learn_bias(cell, [drive(1, shared_bias)] * 2, "gp", drive_soc=0.95).bias("gp").gain is None


def test_what_averaging_a_fast_log_leaves_is_not_learned(cell):
    drives = []
    for seed in (1, 2):
        time = np.arange(15_000) / 10
        current = np.repeat(np.random.default_rng(seed).normal(-1.5, 1, 5000), 3)
        run = cell.simulate(as_table(KNOWN.run(time, current, 0.95)[0]), 0.95)
        drives.append(run[["test_time_second", "current_ampere"]].assign(voltage_volt=run["model_voltage_volt"]))
    assert wb.learn_bias(cell, drives, "gp", drive_soc=0.95).bias("gp").weight == 0


def test_one_drive_gets_half_its_correction_and_no_figures(cell):
    bias = wb.learn_bias(cell, drive(1, lambda *_: 0.02), "gp", drive_soc=0.95).bias("gp")
    found = bias.predict(current_a=-1, soc=0.6).iloc[0]
    assert (bias.weight, bias.gain, bias.coverage) == (0.5, None, None) and "Add a second" in bias.notes[0].text
    assert found["bias_v"] == pytest.approx(0.01, abs=0.002)
    assert found["bias_low_v"] < 0 and found["bias_high_v"] > 0.02


def test_the_band_of_a_recursive_model_is_that_of_a_free_run(cell):
    """Each drive's own slow wander is easy to predict one step ahead, and impossible in a free run."""
    drives = [drive(seed, lambda i, soc, k=seed: 0.01 * np.sin(20 * soc + 2 * k)) for seed in (1, 2, 3, 4)]
    learned = wb.learn_bias(cell, drives[:3], "polynomial", drive_soc=0.95, as_published=True)
    assert learned.bias().weight == 1 and learned.bias().model.residual_std_v < 0.002
    assert held(learned.simulate(drives[3], 0.95, "polynomial")) > 0.9


def test_the_coefficients_are_those_of_the_recursion_that_made_the_data(cell):
    def recursive(current, soc):
        bias = [0.0]
        for amperes, level in zip(current, soc, strict=True):
            bias.append(0.9 * bias[-1] + 0.004 * amperes + 0.02 * level**2)
        return np.array(bias[1:])

    drives = []
    for seed in (1, 2):
        run = cell.simulate(drive(seed, shared_bias), 0.95)
        voltage = run["model_voltage_volt"] + recursive(run["current_ampere"], run["soc"])
        drives.append(run[["test_time_second", "current_ampere"]].assign(voltage_volt=voltage))
    found = wb.learn_bias(cell, drives, "polynomial", drive_soc=0.95, as_published=True).bias().coefficients
    expected = {"previous_bias_v": 0.9, "current_a": 0.004, "soc * soc": 0.02}
    assert len(found) == 10 and found.to_dict() == pytest.approx(dict.fromkeys(found.index, 0) | expected, abs=1e-3)


def test_the_command_gives_the_band_too(nmc, nmc_cell, tmp_path):
    nmc_cell.save(tmp_path / "cell.json")
    files = [tmp_path / "cell.json", nmc.path("mixed"), "-o", tmp_path / "run.csv"]
    done = CliRunner().invoke(app, ["simulate", *map(str, files), "--soc0", "0.9", "--bias", "gp"])
    assert done.exit_code == 0, done.output
    written, run = pd.read_csv(tmp_path / "run.csv"), nmc_cell.simulate(nmc.path("mixed"), 0.9, "gp")
    assert written["model_voltage_low_volt"].tolist() == pytest.approx(run["model_voltage_low_volt"], abs=1e-5)
    assert held(run) > 0.9


@pytest.mark.parametrize("method", ["ukf", "particle", "joint"])
def test_a_global_model_that_has_learned_its_drives_gives_the_sampling_filters_no_bias(nmc, nmc_cell, method):
    start = nmc.read("mixed").table[:600]
    plain, usual = (wb.estimate_soc(nmc_cell, start, 0.7, method, bias=bias).table for bias in ("none", None))
    pd.testing.assert_frame_equal(plain, usual)
