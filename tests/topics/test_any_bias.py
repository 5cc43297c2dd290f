"""The sampling filters on each bias model, and the joint filter on other cells than its model's."""

from pathlib import Path

import numpy as np
import pytest
from measured import DATA, measured

import workbench as wb
from workbench.core.resample import averaged

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.mark.parametrize("method", ["ukf", "particle"])
def test_they_run_on_every_bias_of_a_cell_saved_in_format_1(method):
    cell, drive = wb.load(Path(__file__).parents[1] / "fixtures" / "cell-format-1.json"), wb.dataset("simulated-lfp")
    drive = drive.read("mixed")
    rmse = {
        bias: wb.estimate_soc(cell, drive, 0.7, method, bias=bias, reference_soc0=0.9).score.rmse
        for bias in ("none", "polynomial", "gp", "history", None)
    }
    assert max(rmse.values()) < 0.03 and len(set(rmse.values())) == 4 and rmse[None] == rmse["history"]


def test_a_bias_that_cannot_be_used_is_refused(nmc_cell):
    with pytest.raises(wb.WorkbenchError, match="only for ukf, particle, joint"):
        wb.estimator(nmc_cell, 0.5, "ekf", bias="gp")
    with pytest.raises(wb.WorkbenchError, match="Choose from: none, polynomial"):
        wb.estimator(nmc_cell, 0.5, "ukf", bias="spline")


def test_on_an_aged_cell_the_joint_filter_reports_health_and_its_limit(nmc_cell):
    result = wb.estimate_soc(nmc_cell, wb.dataset("simulated-nmc-aged").path("Cell 2 mixed"), 0.7, "joint")
    first, last = result.table.iloc[0], result.table.iloc[-1]
    assert last["capacity_ah"] == pytest.approx(4.424, rel=0.05)
    assert last["r0_ohm"] - first["r0_ohm"] == pytest.approx(0.004, abs=0.0015)
    assert any("which ageing changes" in note.text for note in result.notes)


def test_the_joint_filter_finds_the_capacity_on_a_measured_drive(monkeypatch):
    measured("panasonic-18650pf/25C/*LA92*")
    monkeypatch.setenv("WORKBENCH_DATA", str(DATA))
    data = wb.dataset("panasonic-18650pf")
    cell = wb.fit(data.path("C/20"), data.path("HPPC 25"))
    cell = wb.learn_bias(cell, [data.path("US06 25"), data.path("NN 25")], "history", drive_soc=1.0)
    samples = averaged(data.read("LA92 25").samples)
    above = np.flatnonzero(samples.counter_ah - samples.counter_ah[0] > -0.8 * 2.997)
    for guess in (0.85, 1.15):
        found = wb.estimator(cell, 0.8, "joint", settings={"capacity0": guess}).run(samples[: above[-1]])
        assert found.health["capacity_ah"][[0, -1]] == pytest.approx([guess * 2.997, 2.997], rel=0.02)
