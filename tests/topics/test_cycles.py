"""The table of cycles, and one cell in several files."""

import numpy as np
import pandas as pd
import pytest
from known_charges import charge, discharge, rest, table, voltage_at
from measured import measured
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
LIFE = wb.dataset("simulated-nmc-ageing")


def run(*words):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == 0, result.exception
    return pd.read_csv(words[-1]) if str(words[-1]).endswith(".csv") else None


def test_a_linear_cell_has_its_closed_form():
    soc = np.linspace(0, 1, 3601)
    pieces = [
        rest(3.0),
        (np.full(3601, 2.0), 3.1 + 1.2 * soc),
        rest(4.2),
        (np.full(3564, -2.0), 4.1 - 1.2 * soc[:3564]),
    ]
    frame = table([pieces] * 2, dt=1).assign(surface_temperature_celsius=lambda one: 25 + one["current_ampere"].abs())
    expected = {
        "charge_capacity_ah": 2.0,
        "discharge_capacity_ah": 1.98,
        "coulombic_efficiency": 0.99,
        "mean_charge_voltage_v": 3.7,
        "mean_discharge_voltage_v": 3.506,
        "discharge_energy_wh": 1.98 * 3.506,
        "energy_efficiency": 0.99 * 3.506 / 3.7,
        "resistance_ohm": 0.05,
        "mean_temperature_celsius": 27,
    }
    assert wb.cycle_table(frame).table.iloc[1][list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)


def test_shallow_cycles_are_no_capacities_and_the_full_ones_among_them_are_reference_tests():
    shallow = [charge(start=0.5), rest(4.15), discharge(1.8, depth=0.5), rest(voltage_at(0.5))]
    full = [charge(start=0.5), rest(4.15), discharge(1.8), rest(3.3)]
    found = wb.cycle_table(table([shallow, shallow, full, shallow, shallow])).table
    assert found["capacity_ah"].tolist() == pytest.approx([np.nan, np.nan, 1.8, np.nan, np.nan], rel=2e-3, nan_ok=True)
    assert found["kind"].tolist() == ["ordinary", "ordinary", "reference", "ordinary", "ordinary"]
    assert wb.read_ageing(table([shallow] * 4)).table["capacity_ah"].isna().all()


def test_kims_shallow_cell_is_labelled_by_its_reference_tests():
    known = wb.read_ageing(measured("kim-inr18650/made/shallow*")).table["capacity_ah"].dropna()
    assert len(known) >= 3 and known.between(3.0, 3.25).all()


def test_weekly_files_and_their_folder_are_one_cell_and_other_cells_files_are_not(tmp_path):
    whole = LIFE.read("Cell 1").table
    (folder := tmp_path / "cell A").mkdir()
    for week, (_, rows) in enumerate(whole.groupby((whole["cycle_count"].rank(method="dense") - 1) // 2), 1):
        restarted = {"test_time_second": rows["test_time_second"] - rows["test_time_second"].min()}
        restarted["cycle_count"] = rows["cycle_count"].rank(method="dense")
        rows.assign(**restarted).to_csv(folder / f"week{week}.csv", index=False)
    weeks, out = [folder / f"week{week}.csv" for week in range(1, 14)], tmp_path / "out.csv"
    capacities = wb.read_ageing(whole).table["capacity_ah"].tolist()
    for given in ([folder], weeks):
        assert run("cycles", *given, "-o", out)["capacity_ah"].tolist() == pytest.approx(capacities)
    assert run("cycles", *map(LIFE.path, LIFE.labels()), "-o", out)["cell"].nunique() == 4
    run("soh", "fit", folder, LIFE.path("Cell 2"), "-o", tmp_path / "soh.json")
    assert wb.load_soh(tmp_path / "soh.json").validation["cell"][0] == "cell A"
    assert len(run("soh", "predict", tmp_path / "soh.json", *weeks, "-o", out)) == 25
