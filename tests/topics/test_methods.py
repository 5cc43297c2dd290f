"""What holds for every estimator, and what the default promises beyond that."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from known_cell import KnownCell, as_table, protocol, random_drive

import workbench as wb
from workbench.core.samples import Samples
from workbench.core.soc.methods import METHODS

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

CAPACITY_AH = 5.09072
COLUMNS = ["test_time_second", "current_ampere", "voltage_volt"]


@pytest.fixture(scope="module")
def mixed(nmc):
    """An unseen drive that opens under load, and its true SOC."""
    table = nmc.read("mixed").table[1500:].reset_index(drop=True)
    return table[[*COLUMNS, "ambient_temperature_celsius"]], 0.9 + table["net_capacity_ah"].to_numpy() / CAPACITY_AH


def warnings_of(result):
    return " ".join(note.text for note in result.notes if note.level == "warning")


def width(result):
    return (result.table["soc_high"] - result.table["soc_low"]).to_numpy()


@pytest.mark.parametrize("method", METHODS)
@given(seed=st.integers(0, 1000))
def test_sample_by_sample_is_the_same_as_whole(nmc_cell, method, seed):
    random = np.random.default_rng(seed)
    time = np.cumsum(random.choice([0, 0.1, 1, 15, 200, 3000], 60, p=[0.1, 0.2, 0.4, 0.2, 0.08, 0.02]))
    counter, celsius = np.where(
        random.random((2, 60)) < 0.5, random.normal([[0], [25]], [[0.01], [3]], (2, 60)), np.nan
    )
    samples = Samples(time, random.normal(0, 2, 60), random.normal(3.7, 0.05, 60), celsius, counter)
    whole, stepper = wb.estimator(nmc_cell, 0.5, method).run(samples), wb.estimator(nmc_cell, 0.5, method)
    rows = zip(time, samples.current_a, samples.voltage_v, celsius, counter, strict=True)
    readings = [stepper.step(t, i, v, temperature_celsius=c, net_capacity_ah=q) for t, i, v, c, q in rows]
    assert [reading.soc for reading in readings] == whole.soc.tolist()
    assert whole.soc_low is None or [reading.soc_low for reading in readings] == whole.soc_low.tolist()


def test_no_estimator_diverges_over_a_week():
    cell = KnownCell(gap_v=0.01, gamma=50, tilt=0.4)
    drives = [as_table(cell.run(*random_drive(5000, seed, -1.1), 0.95, noise_v=0.001)[0]) for seed in (1, 2)]
    fitted = wb.fit(as_table(cell.slow_test()), as_table(cell.pulse_test()), drives, drive_soc=0.95)
    drive = random_drive(4200, 5, -1.1)[1]
    lap = np.r_[drive, np.zeros(1200), np.full(3600, -drive.sum() / 3600), np.zeros(1800)]
    second_lap, truth = (part[len(lap) :] for part in cell.run(np.arange(2.0 * len(lap)), np.tile(lap, 2), 0.9))
    laps = 7 * 86400 // len(lap)
    noise = np.random.default_rng(0).normal(0, 0.001, laps * len(lap))
    offset_current = np.tile(lap, laps) + cell.capacity_ah / 500
    week = Samples(np.arange(float(len(noise))), offset_current, np.tile(second_lap.voltage_v, laps) + noise)
    for method in fitted.methods:
        found = wb.estimator(fitted, 0.6, method).run(week)
        assert np.isfinite(found.soc).all()
        # Liu et al.'s methods have a crude model, and their loops lag a 1C ramp by several points.
        bound = {"coulomb": 0.5, "bank": 0.003, "ekf-ocv-r": 0.15, "sigma-delta-1": 0.12, "sigma-delta-2": 0.12}.get(
            method, 0.05
        )
        assert np.abs(found.soc[-len(lap) :] - truth).max() < bound, method


@pytest.mark.parametrize("guess", [0.0, 0.5, 1.0])
def test_the_default_recovers_under_load_with_an_honest_narrow_band(nmc_cell, mixed, guess):
    table, truth = mixed
    result = wb.estimate_soc(nmc_cell, table, guess, reference_soc0=truth[0])
    assert result.method == "bank"
    assert result.score.rmse < 0.003 and result.score.coverage > 0.9 and result.score.band_width < 0.02


def test_the_default_tolerates_a_sensor_offset(nmc_cell, mixed):
    table, truth = mixed
    offset = table.assign(current_ampere=table["current_ampere"] + CAPACITY_AH / 200)
    errors = {
        name: abs(wb.estimate_soc(nmc_cell, offset, truth[0], name).table["soc"].iloc[-2000] - truth[-2000])
        for name in ("coulomb", "bank")
    }
    assert errors["bank"] < 0.002 < 0.01 < errors["coulomb"]


@pytest.mark.parametrize("time_shows_it", [True, False])
def test_the_default_finds_its_way_back_after_lost_data(nmc_cell, mixed, time_shows_it):
    table, truth = mixed
    table = table.drop(range(2000, 4500))
    table = table if time_shows_it else table.assign(test_time_second=np.arange(len(table)))
    assert abs(wb.estimate_soc(nmc_cell, table, 0.8).table["soc"].iloc[-1500] - truth[-1500]) < 0.01


def test_outside_its_training_the_band_widens_and_says_so(nmc_cell, mixed):
    table, _ = mixed
    usual, cold = (wb.estimate_soc(nmc_cell, table.assign(ambient_temperature_celsius=c), 0.7) for c in (25, 10))
    assert warnings_of(usual) == "" and "the circuit was measured only at 25 °C" in warnings_of(cold)
    assert width(cold)[600:].mean() > 1.5 * width(usual)[600:].mean()


class TestPoorTraining:
    cell = KnownCell(tilt=0.4)

    def fitted(self, time, current, start=0.95):
        drive = as_table(self.cell.run(time, current, start, noise_v=0.001)[0])
        return wb.fit(as_table(self.cell.slow_test()), as_table(self.cell.pulse_test()), drive, drive_soc=start)

    @pytest.mark.parametrize(
        ("load", "words"),
        [
            (random_drive(5000, 1, -1.1), "one training drive"),
            (protocol([(0, 60, 1), (-1, 5500, 1)]), "steady current"),
            (random_drive(700, 1), "cover only"),
            (random_drive(200, 1), "too short to learn the bias from"),
        ],
    )
    def test_it_is_usable_with_a_warning(self, load, words):
        fitted = self.fitted(*load)
        assert words in warnings_of(fitted)
        unseen = as_table(self.cell.run(*random_drive(4500, 7, -1.1), 0.9, noise_v=0.001, seed=7)[0])
        scores = wb.compare_soc(fitted, unseen, 0.7, reference_soc0=0.9).scores.set_index("method")
        assert scores["rmse"].drop(["coulomb", "ekf-ocv-r", "sigma-delta-1", "sigma-delta-2"]).max() < 0.02
        assert scores["coverage"][fitted.default_method] > 0.9

    def test_without_drives_the_bank_still_runs_and_the_methods_on_a_bias_say_why(self):
        fitted = wb.fit(as_table(self.cell.slow_test()), as_table(self.cell.pulse_test()))
        assert wb.estimate_soc(fitted, as_table(self.cell.pulse_test())).method == "bank"
        with pytest.raises(wb.WorkbenchError, match="Fit the cell with a drive cycle"):
            wb.estimator(fitted, 0.5, "ekf-gp")


@pytest.mark.parametrize("circuit_from", ["pulses", "drives"])
def test_tables_follow_temperature_between_the_tested_ones(circuit_from, tmp_path):
    def at(celsius):
        factor = np.exp(3000 * (1 / (celsius + 273.15) - 1 / 298.15))
        cell = KnownCell(pairs=[(0.012 * factor, 8.0), (0.02 * factor, 150.0)])
        cell.r0 = lambda soc, current: 0.03 * factor
        return cell

    def logged(samples, celsius):
        return as_table(samples).assign(surface_temperature_celsius=float(celsius))

    def drive(celsius, seed):
        return logged(at(celsius).run(*random_drive(4500, seed, -1.1), 0.95, noise_v=0.0005, seed=seed)[0], celsius)

    pulses = [logged(at(celsius).pulse_test(), celsius) for celsius in (0, 25)] if circuit_from == "pulses" else []
    drives = [drive(0, 1), drive(25, 2), drive(25, 3)]
    wb.fit(logged(at(25).slow_test(), 25), pulses, drives, drive_soc=0.95).save(tmp_path / "cell.json")
    cell, unseen = wb.load(tmp_path / "cell.json"), drive(11, 9)
    assert set(cell.table["temperature_celsius"].round()) == {0, 25}
    assert np.std(cell.simulate(unseen, 0.95)["model_voltage_volt"] - unseen["voltage_volt"]) < 0.002
    known = wb.estimate_soc(cell, unseen, 0.7, reference_soc0=0.95)
    unknown = wb.estimate_soc(cell, unseen[COLUMNS], 0.7, reference_soc0=0.95)
    assert known.score.rmse < 0.005 and "has no temperature" in warnings_of(unknown)
    assert unknown.score.band_width > known.score.band_width


def test_cross_validation_is_learning_without_each_drive(nmc):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), rc_pairs=1)
    drives = [nmc.read(name) for name in ("urban", "stop")]
    found = wb.cross_validate(cell, drives, ["polynomial"], drive_soc=0.9)
    run = wb.learn_bias(cell, drives[0], "polynomial", drive_soc=0.9).simulate(drives[1], 0.9, bias="polynomial")
    run = run[: np.flatnonzero(run["soc"] >= 0.2)[-1] + 1]
    by_hand = np.sqrt(np.mean((run["voltage_volt"] - run["model_voltage_volt"]) ** 2))
    assert found.table.set_index(["drive", "bias"])["voltage_rmse_v"][drives[1].name, "polynomial"] == pytest.approx(
        by_hand
    )
    assert "ekf-polynomial" not in cell.methods
    with pytest.raises(wb.FitError, match="two or more"):
        wb.cross_validate(cell, drives[0])


def test_a_bias_predicts_with_a_band_and_names_its_inputs(nmc_cell):
    for kind in ("polynomial", "gp", "history"):
        table = nmc_cell.bias(kind).predict(soc=[0.3, 0.6], current_a=-5)
        assert isinstance(table, pd.DataFrame) and (table["bias_low_v"] < table["bias_high_v"]).tolist() == [True, True]
    with pytest.raises(wb.WorkbenchError, match="Its inputs are: previous_bias_v, current_a, soc"):
        nmc_cell.bias("polynomial").predict(colour=1)
