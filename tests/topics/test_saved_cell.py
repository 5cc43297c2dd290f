import hashlib
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import workbench as wb
from workbench.io.saved.cell_file import cell_bytes, cell_record
from workbench.io.saved.kinds import CELL

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_saved_cell_is_the_same_cell(nmc, nmc_cell, tmp_path):
    nmc_cell.save(tmp_path / "cell.json")
    again = wb.load(tmp_path / "cell.json")
    assert cell_bytes(again.record) == (tmp_path / "cell.json").read_bytes()
    assert (again.notes, again.provenance) == (nmc_cell.notes, nmc_cell.provenance)
    pd.testing.assert_frame_equal(*(wb.compare_soc(one, nmc.path("mixed")).table for one in (again, nmc_cell)))


def test_a_fitted_cell_can_be_sent_to_another_process(nmc_cell):
    assert cell_bytes(pickle.loads(pickle.dumps(nmc_cell)).record) == cell_bytes(nmc_cell.record)


def test_provenance_has_the_inputs_hashes(nmc, nmc_cell):
    provenance = nmc_cell.provenance
    assert provenance["inputs"][0]["sha256"] == hashlib.sha256(nmc.path("slow").read_bytes()).hexdigest()
    assert (provenance["package_version"], provenance["settings"]["rc_pairs"]) == (wb.__version__, 3)


def numbers_in(value):
    if isinstance(value, dict | list):
        return set().union(*map(numbers_in, value.values() if isinstance(value, dict) else value))
    return {value}


def lost_in(saved):
    """What only the filter bank of format 1 read, and scikit-learn's defaults, which format 3 spelled out."""
    if saved["format_version"] == 3:
        return {2, "C", "auto", 1e-4}
    history = saved["biases"]["history"]["model"]
    return numbers_in(
        [history["wake_spread"], history["unknown_temperature_v"]] if saved["format_version"] == 1 else []
    )


def test_a_regressor_of_format_3_keeps_every_parameter_when_saved_again(tmp_path):
    wb.load(FIXTURES / "cell-format-3.json").save(tmp_path / "cell.json")
    saved = json.loads((FIXTURES / "cell-format-3.json").read_text())["biases"]["ridge"]["model"]["regression"]
    regression = wb.load(tmp_path / "cell.json").bias("ridge").model.regression
    for step in saved["regressor"]["parameters"]["steps"]:
        name, recipe = step["tuple"]
        assert regression.regressor[name].get_params().items() >= recipe["parameters"].items()
    assert regression.model.predict(regression.rows[:20, :-1]) == pytest.approx(saved["first_predictions"], abs=1e-6)


def test_a_history_model_of_format_1_keeps_its_time_constants_when_saved_again(tmp_path):
    old, drive = wb.load(FIXTURES / "cell-format-1.json"), wb.dataset("simulated-lfp").read("mixed")
    old.save(tmp_path / "cell.json")
    saved = json.loads((tmp_path / "cell.json").read_text())
    assert saved["biases"]["history"]["model"]["scaling"]["filter_taus_s"][:5] == [3, 15, 60, 250, 1000]
    before, after = (cell.simulate(drive, 0.9, "history") for cell in (old, wb.load(tmp_path / "cell.json")))
    pd.testing.assert_frame_equal(before, after)
    saved["biases"]["history"]["model"]["scaling"]["filter_taus_s"][4] = 100
    (tmp_path / "cell.json").write_text(json.dumps(saved))
    changed = wb.load(tmp_path / "cell.json").simulate(drive, 0.9, "history")
    assert (changed - before)["model_voltage_volt"].abs().max() > 1e-3


@pytest.mark.parametrize("version", range(1, CELL.version + 1))
def test_every_format_version_opens_whole_and_runs(version):
    path = FIXTURES / f"cell-format-{version}.json"
    saved, cell = json.loads(path.read_text()), wb.load(path)
    again = json.loads(cell_bytes(cell.record))
    assert (
        again == saved
        if version == CELL.version
        else numbers_in(saved | {"format_version": 0}) - lost_in(saved) - {0} <= numbers_in(again)
    )
    lfp = wb.dataset("simulated-lfp")
    assert wb.estimate_soc(cell, lfp.path("mixed"), 0.7, "ekf", reference_soc0=0.9).score.rmse < 0.03


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": CELL.version + 1}, "newer Battery Workbench.*Upgrade"),
        ({"format": "other"}, "not a saved cell model"),
        ({"capacity_ah": -1}, "damaged: the capacity must be positive"),
        ({"ocv": {}}, "damaged"),
        ({"hysteresis_easing": 0}, "damaged: the hysteresis rate"),
        ({"temperature_law": {"activation_k": {}, "extrapolation_k": 1e9, "floor": 0}}, "damaged: the temperature law"),
        ({"estimator_settings": {"ekf": {"soc_drift": "much"}}}, "damaged: soc_drift must be a number"),
    ],
)
def test_a_model_that_cannot_be_trusted_is_refused(nmc_cell, change, message):
    with pytest.raises(wb.ReadError, match=message):
        CELL.parse(json.dumps(json.loads(cell_bytes(nmc_cell.record)) | change).encode(), "cell.json", cell_record)


@given(st.floats(0, 0.999))
def test_a_model_cut_short_is_refused(share):
    content = (FIXTURES / "cell-format-1.json").read_bytes()
    with pytest.raises(wb.ReadError, match=r"cut short|is empty"):
        CELL.parse(content[: int(share * len(content))], "cell.json", cell_record)


def test_a_failed_save_keeps_the_old_file(nmc_cell, tmp_path, monkeypatch):
    (tmp_path / "cell.json").write_text("old")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(wb.WorkbenchError, match="No space left"):
        nmc_cell.save(tmp_path / "cell.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("cell.json", "old")]
