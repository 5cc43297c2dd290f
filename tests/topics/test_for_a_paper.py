"""Tables of parameters, and cells side by side."""

from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from known_cell import KnownCell, as_table, random_drive

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

KNOWN = KnownCell()


def fitted(rc_pairs=2, known=KNOWN, **noise):
    tests = (as_table(known.slow_test(**noise)), as_table(known.pulse_test(**noise)))
    return wb.fit(*tests, rc_pairs=rc_pairs, circuit="levels")


def test_a_value_that_is_only_its_prior_is_flagged(nmc_cell, tmp_path):
    nmc_cell.save(tmp_path / "cell.json")
    found = wb.load(tmp_path / "cell.json").parameters(0.5)
    table = found.table
    assert table.loc["lag_tau1_s", "from_prior"] and not table.loc["r0_discharge_ohm", "from_prior"]
    assert "Do not report these as measured" in found.notes[0].text
    assert abs(table.loc["capacity_ah", "value"] - 5.091) < 2 * table.loc["capacity_ah", "error"] < 0.03
    assert np.diag(found.correlation) == pytest.approx(1) and np.linalg.eigvalsh(found.correlation).min() > -0.02
    found.save(tmp_path / "parameters.csv")
    assert pd.read_csv(tmp_path / "parameters.csv", index_col=0)["value"].tolist() == pytest.approx(table["value"])


def test_the_hysteresis_rate_has_an_error_that_holds_the_true_one():
    known = KnownCell(gap_v=0.02, gamma=30)
    tests = [as_table(test(noise_v=0.001)) for test in (known.slow_test, known.pulse_test)]
    value, error, _ = wb.fit(*tests, rc_pairs=2, hysteresis=True).parameters().table.loc["hysteresis_rate"]
    assert abs(value - 30) < 3 * error < 30


@pytest.mark.long
def test_the_correlations_are_those_of_repeated_tests():
    repeats = [fitted(noise_v=0.002, seed=seed).parameters(0.5) for seed in range(30)]
    names = ["r0_discharge_ohm", "r1_ohm", "tau1_s", "r2_ohm", "tau2_s"]
    seen = pd.DataFrame([one.table["value"] for one in repeats])[names].corr().to_numpy()
    stated = np.mean([one.correlation.loc[names, names] for one in repeats], axis=0)
    assert np.abs(stated[np.triu_indices(5, 1)]).max() > 0.5
    assert np.abs(seen - stated).max() < 0.45  # 2.5 standard errors of a correlation among 30


def test_a_temperature_that_was_not_tested_is_named(nmc_cell):
    with pytest.warns(wb.WorkbenchWarning, match="not tested at -20 °C, so these values are those at 25 °C"):
        nmc_cell.parameters(0.5, -20)


def test_a_cell_of_an_earlier_format_says_what_it_cannot_tell():
    found = wb.load(Path(__file__).parents[1] / "fixtures" / "cell-format-3.json").parameters()
    assert found.table["from_prior"].isna().all() and found.correlation.empty and "Fit it again" in found.notes[0].text


def test_cells_are_compared_under_their_names_on_one_drive():
    cells = {"<Two> pairs": fitted(2), "None": fitted(0)}
    drive = as_table(KNOWN.run(*random_drive(1500), 0.8)[0])
    found = wb.compare_cells(cells, drive, soc0=0.8)
    for name, cell in cells.items():
        residual = drive["voltage_volt"] - cell.simulate(drive, 0.8)["model_voltage_volt"]
        assert found.errors.loc[name, "rmse_v"] == pytest.approx(np.sqrt(np.mean(residual**2)))
    assert found.table.loc[("<Two> pairs", "r1_ohm"), "value"] == pytest.approx(0.012, rel=0.05)
    assert "<Two>" not in found._repr_html_()
    for what in ("tables", "ocv", "voltage"):
        labels = {curve.label for curve in found.plot(what).traverse(specs=[hv.Curve])}
        assert all(any(name in label for label in labels) for name in cells)


def test_a_comparison_warns_of_a_drive_that_one_fit_saw(nmc, nmc_cell):
    found = wb.compare_cells({"Seen": nmc_cell, "Unseen": fitted()}, nmc.path("urban"), soc0=0.9)
    assert found.errors["trained_on"].tolist() == [True, False]
    assert any(note.text.startswith("Seen: It was trained on") for note in found.notes)
    with pytest.raises(wb.WorkbenchError, match="two or more"):
        wb.compare_cells([nmc_cell])
