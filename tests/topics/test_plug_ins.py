"""Users' own estimators."""

import sys
from importlib.metadata import EntryPoint

import numpy as np
import panel as pn
import param
import pytest
from own_estimators import Kalman, Observer

import workbench as wb
from workbench.topics.soc import plug_in

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture(scope="module")
def drive(nmc):
    return wb.read(nmc.read("mixed").table[:3000])


def test_it_is_given_the_count_and_the_model_that_ours_use(nmc_cell, drive):
    voltages = []

    class Counter(wb.Estimator):
        def step(self, sample):
            self.soc += sample.soc_change
            voltages.append(self.model.step(self.soc, sample))
            return self.soc

    found = wb.compare_soc(nmc_cell, drive, 0.9, [Counter, "coulomb"])
    assert found["counter"].estimate.soc == pytest.approx(found["coulomb"].estimate.soc)
    simulated = nmc_cell.simulate(drive, 0.9)["model_voltage_volt"]
    assert voltages[-len(drive) :] == pytest.approx(simulated.tolist(), abs=1e-6)


def test_it_is_ranked_beside_ours_with_its_band_and_under_faults(nmc_cell, drive):
    methods = [Observer(name="slow", gain=1e-4), Observer, Kalman, "ekf"]
    found = wb.compare_soc(nmc_cell, drive, 0.7, methods, reference_soc0=0.9)
    assert found["slow"].score.rmse > 0.1 > 0.01 > found["observer"].score.rmse
    assert "soc_low" in found["kalman"].table and "soc_low" not in found["observer"].table
    offset = wb.estimate_soc(nmc_cell, drive, 0.7, Observer, faults=wb.Faults(voltage_offset_v=0.05))
    assert (offset.estimate.soc - found["observer"].estimate.soc)[-1000:].mean() == pytest.approx(0.05, abs=0.02)


def test_it_gives_the_same_sample_by_sample(nmc_cell, drive):
    whole, live = wb.estimate_soc(nmc_cell, drive, 0.7, Kalman), wb.estimator(nmc_cell, 0.7, Kalman)
    samples = drive.samples[:200]
    rows = zip(samples.time_s, samples.current_a, samples.voltage_v, strict=True)
    assert [live.step(*row).soc for row in rows] == pytest.approx(whole.estimate.soc[:200], abs=1e-3)


def test_its_numbers_are_mapped_and_tuned(nmc_cell, drive):
    table = wb.factor_map(nmc_cell, drive, 0.7, Observer, reference_soc0=0.9, size=3).table
    for row in table.iloc[[0, -1]].itertuples():
        settings = {Observer: {"gain": row.gain, "smoothing": row.smoothing}}
        one = wb.compare_soc(nmc_cell, drive, 0.7, Observer, settings=settings, reference_soc0=0.9, settling_s=1500)
        assert row.rmse == pytest.approx(one["observer"].score.rmse, rel=0.02)
    assert wb.tune(nmc_cell, drive, Observer(gain=1e-5), drive_soc=0.9, settings={"smoothing": 0.5})["gain"] > 1e-3


def test_its_settings_become_knobs_of_that_one_model(nmc_cell, drive):
    soc = wb.models.Soc(cell=nmc_cell, data=drive, method=Observer, gain=0.02)
    pn.Param(soc).widget("gain").value = 1e-4
    assert soc.result.settings["gain"] == 1e-4 and "gain" not in wb.models.Soc.param
    soc.method = Kalman
    soc.noise_v = 0.2
    assert soc.result.settings == {"noise_v": 0.2}
    soc.method = "observer"
    assert soc.gain == 1e-4


@pytest.mark.parametrize(
    ("step", "told"),
    [
        (lambda self, sample: 1 / 0, "failed at 0 s: ZeroDivisionError"),
        (lambda self, sample: None, "must return SOC"),
        (lambda self, sample: 70.0, "SOC is a fraction"),
        (lambda self, sample: np.nan, "gave nan"),
        (lambda self, sample: (0.5, -1), "0 or more"),
    ],
)
def test_a_faulty_one_is_named_with_its_fault(nmc_cell, drive, step, told):
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.estimate_soc(nmc_cell, drive, 0.7, type("Mine", (wb.Estimator,), {"step": step}))


@pytest.mark.parametrize(
    ("members", "told"),
    [
        ({"start": lambda self: {}["gain"]}, r"Mine failed in start\(\): KeyError: 'gain'"),
        ({"start": lambda self: sys.exit("no licence")}, "SystemExit: no licence"),
        ({"__init__": lambda self, **settings: 1 / 0}, "cannot be made: ZeroDivisionError"),
    ],
)
def test_one_that_cannot_start_is_named_with_its_fault(nmc_cell, drive, members, told):
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.estimate_soc(nmc_cell, drive, 0.7, type("Mine", (Observer,), members))


def test_wrong_names_and_settings_are_refused(nmc_cell, drive):
    class Ekf(Observer):
        pass

    for method, settings, told in (
        (Ekf, {}, "workbench's own"),
        (Observer, {"gain": 5}, "at most 0.1"),
        (Observer, {"gian": 0.1}, "any of gain, smoothing"),
        (param.Parameterized, {}, "subclass of wb.Estimator"),
    ):
        with pytest.raises(wb.WorkbenchError, match=told):
            wb.estimate_soc(nmc_cell, drive, 0.7, method, settings=settings)


def test_a_broken_entry_point_is_left_out_with_a_warning(monkeypatch):
    values = {"good": "own_estimators:Observer", "gone": "own_estimators:Gone", "odd": "math:pi"}
    entries = [EntryPoint(name, value, plug_in.ENTRY_POINTS) for name, value in values.items()]
    monkeypatch.setattr(plug_in, "entry_points", lambda group: entries)
    with pytest.warns(wb.WorkbenchWarning, match="is left out") as warned:
        assert list(plug_in.installed.__wrapped__()) == ["good"]
    assert len(warned) == 2
