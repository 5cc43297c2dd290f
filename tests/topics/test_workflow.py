import re
import warnings
from pathlib import Path

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from known_cell import KnownCell, as_table
from measured import measured

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def test_an_unseen_simulated_drive_is_tracked(nmc, nmc_cell):
    recording = nmc.read("mixed")
    truth = 0.9 + recording.table["net_capacity_ah"] / 5.09072
    table = wb.estimate_soc(nmc_cell, recording, soc0=0.6, method="ekf").table
    assert list(table) == ["test_time_second", "soc", "soc_low", "soc_high"]
    assert np.abs(table["soc"] - truth)[600:].max() < 0.015


def test_the_reference_does_not_reach_the_estimator(nmc, nmc_cell):
    blind, scored = (wb.estimate_soc(nmc_cell, nmc.read("mixed"), reference_soc0=start) for start in (None, 0.8))
    assert blind.score is None and scored.score.rmse > 0.09
    assert blind.table["soc"].equals(scored.table["soc"])


def test_no_estimate_depends_on_later_samples(nmc, nmc_cell):
    table = nmc.read("mixed").table
    whole, start = (wb.compare_soc(nmc_cell, part).table for part in (table, table[:3000]))
    pd.testing.assert_frame_equal(whole[:3000], start)


def test_scoring_on_training_data_is_flagged(nmc, nmc_cell):
    with pytest.warns(wb.WorkbenchWarning, match="was trained on simulated-nmc-urban"):
        wb.compare_soc(nmc_cell, nmc.path("urban"))


def test_a_recording_of_another_cell_is_flagged(nmc, nmc_cell):
    pack = nmc.read("mixed").table.assign(voltage_volt=lambda table: 3 * table["voltage_volt"])
    with pytest.warns(wb.WorkbenchWarning, match="outside the model's"):
        wb.estimate_soc(nmc_cell, pack)


def test_rows_with_missing_values_keep_their_place(nmc, nmc_cell):
    table = nmc.read("mixed").table[:500].copy()
    table.loc[[0, 100], "voltage_volt"] = table.loc[200, "test_time_second"] = np.nan
    with pytest.warns(wb.WorkbenchWarning):
        found = wb.estimate_soc(nmc_cell, table, 0.9).table
    assert len(found) == 500 and found.notna().all(axis=None)
    assert found.loc[100, ["test_time_second", "soc"]].tolist() == [table["test_time_second"][100], found["soc"][99]]


def test_tables_are_accepted_and_left_unchanged():
    slow, pulse = as_table(KnownCell().slow_test()), as_table(KnownCell().pulse_test())
    before = pulse.copy()
    cell = wb.fit(slow, pulse)
    assert cell.simulate(pulse, 1.0)["model_voltage_volt"].to_numpy() == pytest.approx(pulse["voltage_volt"], abs=0.002)
    pd.testing.assert_frame_equal(pulse, before)


@pytest.mark.parametrize(
    ("circuit", "source", "rc_pairs"),
    [
        *((circuit, "pulse", pairs) for circuit in ("global", "levels") for pairs in range(4)),
        *(("global", "drive", 0), ("levels", "drive", 0), ("levels", "drive", 3)),
    ],
)
def test_every_circuit_fits_saves_runs_and_draws(nmc, circuit, source, rc_pairs, tmp_path):
    given = {"pulse": nmc.path("pulse")} if source == "pulse" else {"drive": nmc.path("urban")}
    wb.fit(nmc.path("slow"), rc_pairs=rc_pairs, circuit=circuit, **given).save(tmp_path / "cell.json")
    cell = wb.load(tmp_path / "cell.json")
    pairs = [
        f"{stem}{q}{part}"
        for stem, unit in (("r", "ohm"), ("tau", "s"))
        for q in range(1, rc_pairs + 1)
        for part in (f"_{unit}", f"_error_{unit}")
    ]
    ohmic = [f"r0_{way}{part}_ohm" for way in ("discharge", "charge") for part in ("", "_error")]
    assert list(cell.table)[: 6 + 4 * rc_pairs] == ["temperature_celsius", "soc", *ohmic, *pairs]
    assert ("lag1_s" in cell.table) == (circuit == "global")
    assert wb.estimate_soc(cell, nmc.path("mixed"), 0.7, "ekf", reference_soc0=0.9).score.rmse < 0.04
    assert len(hv.render(cell.plot()).children) == (3 if rc_pairs else 1)


def test_the_quartic_can_be_the_models_ocv(nmc):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), ocv_form="quartic", rc_pairs=0)
    soc = np.linspace(0, 1, 37)
    assert cell.ocv(soc) == pytest.approx(np.polyval(cell.ocv_quartic[::-1], soc), abs=1e-5)


def test_a_streaming_estimator_uses_the_tuned_settings(nmc, nmc_cell):
    table = nmc.read("mixed").table[["test_time_second", "current_ampere", "voltage_volt"]][:200]
    live = wb.estimator(nmc_cell, 0.7)
    assert [live.step(*row).soc for row in table.to_numpy()] == wb.estimate_soc(nmc_cell, table, 0.7).table[
        "soc"
    ].tolist()


def test_summaries_escape_names_and_mark_simulated_data(nmc, nmc_cell, tmp_path):
    wb.convert(nmc.path("mixed"), tmp_path / "simulated &amp; co.csv")
    recording = wb.read(tmp_path / "simulated &amp; co.csv")
    for result in (recording, wb.estimate_soc(nmc_cell, recording), wb.compare_soc(nmc_cell, recording)):
        assert "&amp;amp; co" in result._repr_html_() and "(simulated data)" in result._repr_html_()
    assert "(simulated data)" in nmc_cell._repr_html_()


def test_the_scripts_of_a_matlab_file_are_chosen_by_role():
    slow, drive = measured("uccs-a123-26650/A002_OCV_P25.mat"), measured("uccs-a123-26650/A002_DYN_20_P25.mat")
    cell = wb.fit(slow, drive=drive)
    assert [(one["role"], one["test"]) for one in cell.provenance["inputs"]] == [
        ("ocv", "script1"),
        ("ocv", "script3"),
        ("drive", "script1"),
    ]
    assert cell.capacity_ah == pytest.approx(2.578, abs=0.002)


def test_a_measured_cell_from_three_files():
    cell = wb.fit(measured("stanford-m50t/capacity*"), measured("stanford-m50t/HPPC*"))
    assert wb.estimate_soc(cell, measured("stanford-m50t/UDDS*"), 0.5, reference_soc0=0.8).score.rmse < 0.025


def test_the_public_names_are_those_in_the_docs():
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`wb\.(\w+)", page)) == set(wb.__all__)
    with warnings.catch_warnings(action="error", category=DeprecationWarning):
        assert all(getattr(wb, name) is not None for name in wb.__all__)


def test_a_warning_points_at_the_users_own_line(nmc):
    with_a_hole = nmc.read("pulse").table.assign(voltage_volt=lambda table: table.voltage_volt.mask(table.index == 5))
    with pytest.warns(wb.WorkbenchWarning) as caught:
        wb.fit(nmc.path("slow"), with_a_hole, rc_pairs=1, circuit="levels")
    assert {warning.filename for warning in caught} == {__file__}
