"""scikit-learn's regressors as bias and health models."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.linear_model import BayesianRidge, LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture(scope="module")
def cell(nmc):
    return wb.fit(nmc.path("slow"), nmc.path("pulse"))


@pytest.fixture(scope="module")
def biased(nmc, cell):
    """Drives whose voltage is the model's, plus 20 mV, plus 4 mΩ."""
    drives = []
    for name in ("urban", "stop"):
        table = cell.simulate(nmc.read(name).table[:1500], 0.9)
        noise = np.random.default_rng(0).normal(0, 1e-3, len(table))
        voltage = table["model_voltage_volt"] + 0.02 + 0.004 * table["current_ampere"] + noise
        drives.append(table[["test_time_second", "current_ampere"]].assign(voltage_volt=voltage))
    return drives


def test_a_known_bias_is_recovered_and_corrects_the_voltage_and_the_estimate(cell, biased):
    learned = wb.learn_bias(cell, biased[0], LinearRegression(), drive_soc=0.9)
    found = learned.bias().predict(current_a=[0, -5])
    assert found["bias_v"].tolist() == pytest.approx([0.02, 0.0], abs=5e-4)
    voltage = learned.simulate(biased[1], 0.9, "linearregression")["model_voltage_volt"]
    assert (voltage - biased[1]["voltage_volt"]).abs().mean() < 1.5e-3
    scores = wb.compare_soc(learned, biased[1], 0.7, ["ekf", "ekf-linearregression"], reference_soc0=0.9)
    assert scores["ekf-linearregression"].score.rmse < 0.003 < scores["ekf"].score.rmse


@pytest.mark.parametrize("regressor", [BayesianRidge(), LinearRegression()], ids=["with-std", "without"])
def test_left_out_drives_give_a_band_as_wide_as_the_noise(cell, biased, regressor):
    found = wb.learn_bias(cell, biased, regressor, drive_soc=0.9).bias().predict(current_a=0)
    assert 1.96e-3 < (found["bias_high_v"] - found["bias_v"]).item() < 2 * 1.96e-3


@pytest.mark.parametrize(
    "regressor",
    [
        make_pipeline(PolynomialFeatures(2), Ridge(alpha=np.float64(0.1))),
        RandomForestRegressor(3, max_depth=3),
        GaussianProcessRegressor(RBF([1.0, 1.0]) + WhiteKernel(0.01), optimizer=None),
    ],
    ids=["pipeline", "random", "kernel"],
)
def test_it_is_saved_as_plain_json_and_predicts_the_same(cell, biased, regressor, tmp_path):
    learned = wb.learn_bias(cell, biased[0][:400], regressor, drive_soc=0.9, inputs=["current_a", "soc"])
    learned.save(tmp_path / "cell.json")
    before, after = (one.bias().predict(current_a=[-3, 1]) for one in (learned, wb.load(tmp_path / "cell.json")))
    pd.testing.assert_frame_equal(before, after)
    assert not hasattr(regressor, "n_features_in_")


def test_code_is_neither_saved_nor_loaded(cell, biased, tmp_path):
    path = tmp_path / "cell.json"
    with pytest.raises(wb.WorkbenchError, match="cannot be saved, because it holds tanh"):
        wb.learn_bias(cell, biased[0], make_pipeline(FunctionTransformer(np.tanh), Ridge()), drive_soc=0.9).save(path)
    assert not path.exists()
    wb.learn_bias(cell, biased[0], Ridge(), drive_soc=0.9).save(path)
    path.write_text(json.dumps(json.loads(path.read_text())).replace('"class": "Ridge"', '"class": "os.system"'))
    with pytest.raises(wb.ReadError, match=r"needs 'os\.system'"):
        wb.load(path)


@pytest.mark.parametrize(
    ("wrong", "told"),
    [
        (Ridge, r"as in Ridge\(\)"),
        (LogisticRegression(), "must be a regressor"),
        (make_pipeline(PolynomialFeatures()), "must be a regressor"),
    ],
)
def test_what_is_no_regressor_is_refused(cell, biased, wrong, told):
    with pytest.raises(wb.FitError, match=told):
        wb.fit_soh(wb.dataset("simulated-nmc-ageing").path("Cell 1"), method=wrong)
    with pytest.raises(wb.FitError, match=told):
        wb.learn_bias(cell, biased[0], wrong, drive_soc=0.9)


def test_two_of_a_kind_are_cross_validated_apart(cell, biased):
    errors = wb.cross_validate(cell, biased, [Ridge(), Ridge(alpha=1e6)], drive_soc=0.9).summary["voltage_rmse_v"]
    assert errors["ridge"] < 0.002 < errors["ridge-2"] < errors["none"]


def test_a_regressor_is_a_health_model(tmp_path):
    data = wb.dataset("simulated-nmc-ageing")
    *training, unseen = (wb.read_ageing(data.path(label)) for label in data.labels())
    model = wb.fit_soh(training, nominal_ah=5.0, method=Ridge())
    model.save(tmp_path / "soh.json")
    result = wb.load_soh(tmp_path / "soh.json").predict(unseen)
    pd.testing.assert_frame_equal(result.table, model.predict(unseen).table)
    assert (model.method, len(model.validation)) == ("ridge", 3)
    assert result.score.rmse < 0.02 and result.score.coverage > 0.8
