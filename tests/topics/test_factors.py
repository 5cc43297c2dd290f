import pytest

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

NOISE = wb.Faults(voltage_noise_v=0.1, current_noise_a=0.1)
LOOPS = ["sigma-delta-1", "sigma-delta-2", "sigma-delta"]


def compared(cell, data, methods, **options):
    return wb.compare_soc(cell, data, 0.6, methods, reference_soc0=0.9, settling_s=2000, faults=NOISE, **options)


def test_faults_reach_the_estimators_and_not_the_reference(nmc, nmc_cell):
    offset = wb.Faults(current_offset_a=0.05)
    clean, faulty = (
        wb.estimate_soc(nmc_cell, nmc.path("mixed"), 0.9, "coulomb", reference_soc0=0.9, faults=f).table
        for f in (None, offset)
    )
    assert faulty["reference_soc"].equals(clean["reference_soc"])
    assert (faulty["soc"] - clean["soc"]).iloc[-1] == pytest.approx(
        0.05 * 13196 / 3600 / nmc_cell.capacity_ah, rel=1e-3
    )


def test_ours_beats_the_published_loops_and_none_is_called_unstable(nmc, nmc_cell):
    comparison = compared(nmc_cell, nmc.path("mixed"), LOOPS)
    rmse = comparison.scores.set_index("method")["rmse"]
    assert rmse["sigma-delta"] < 0.006 < rmse["sigma-delta-1"] < 0.03
    assert not any("unstable" in note.text for note in comparison.notes)


@pytest.mark.parametrize(("settings", "words"), [({"beta": 0.5}, "swings"), ({"alpha1": 1e-4}, "unstable")])
def test_an_unstable_setting_is_flagged_and_still_shown(nmc, nmc_cell, settings, words):
    with pytest.warns(wb.WorkbenchWarning, match=words):
        result = wb.estimate_soc(
            nmc_cell, nmc.path("mixed"), 0.6, "sigma-delta-1", settings=settings, reference_soc0=0.9
        )
    assert result.score.rmse > 0.05


@pytest.mark.parametrize("settings", [{"alpha1": 0}, {"beta": 1.5}, {"pi_delta": 0.5}])
def test_factors_out_of_range_are_refused_in_words(nmc_cell, settings):
    with pytest.raises(wb.WorkbenchError, match=r"must be a number from|is a switch"):
        wb.estimator(nmc_cell, 0.5, "sigma-delta", settings=settings)


def test_a_point_of_the_map_is_a_run_with_those_factors(nmc, nmc_cell):
    drive = nmc.read("mixed")
    found = wb.factor_map(
        nmc_cell, drive, 0.6, "sigma-delta-2", "alpha2", "beta", reference_soc0=0.9, faults=NOISE, size=5
    )
    point = found.table.iloc[13]
    run = compared(nmc_cell, drive, ["sigma-delta-2"], settings={"sigma-delta-2": point[["alpha2", "beta"]].to_dict()})
    assert (point["alpha2"], point["beta"]) == pytest.approx((0.1, 0.01))
    assert point["rmse"] == pytest.approx(run["sigma-delta-2"].score.rmse)


def test_tuning_helps_on_a_held_out_drive_and_can_be_saved(nmc, nmc_cell, tmp_path):
    held = {"better_filter": 0}
    best = wb.tune(nmc_cell, nmc.path("urban"), drive_soc=0.9, settings=held, faults=NOISE)
    nmc_cell.with_settings("sigma-delta", best).save(tmp_path / "cell.json")
    cells = (nmc_cell.with_settings("sigma-delta", held | {"beta": 3e-4}), tmp_path / "cell.json")
    before, after = (compared(cell, nmc.path("mixed"), ["sigma-delta"])["sigma-delta"] for cell in cells)
    assert after.settings["better_filter"] == 0 and after.score.rmse < 0.5 * before.score.rmse


def test_one_model_serves_cells_of_three_ages():
    aged = wb.dataset("simulated-nmc-aged")
    capacities = [-aged.read(f"Cell {n} slow").charge_ah.min() for n in (1, 2, 3)]
    assert [capacity / 5.09072 for capacity in capacities] == pytest.approx([0.96, 0.87, 0.83], abs=0.015)
    cell = wb.fit(aged.path("Cell 1 slow"), drive=aged.path("Cell 1 urban"), drive_soc=0.9)
    oldest = compared(cell, aged.path("Cell 3 mixed"), ["sigma-delta-1"], reference_capacity_ah=capacities[2])
    assert oldest.table["reference_soc"].iloc[-1] == pytest.approx(0.15, abs=0.005)
    assert oldest["sigma-delta-1"].score.rmse < 0.08
