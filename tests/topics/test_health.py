import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_charges import charge, table

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "soh-format-1.json"


@pytest.fixture(scope="module")
def cells():
    data = wb.dataset("simulated-nmc-ageing")
    return [wb.read_ageing(data.path(label)) for label in data.labels()]


@pytest.fixture(scope="module")
def model(cells):
    return wb.fit_soh(cells[:3], nominal_ah=5.0)


def charges_of(test, change=lambda number, rows: rows):
    """Its charges alone, each changed."""
    whole = test.recording.table
    charges = whole[whole["current_ampere"] > 0.05].drop(columns="step_count")
    return pd.concat([change(number, rows.copy()) for number, rows in charges.groupby("cycle_count")])


def error_of(result, test):
    truth = test.table.set_index("cycle_count")["capacity_ah"]
    found = result.table.set_index("cycle_count").join(truth.rename("truth"))
    held = found["truth"].between(found["capacity_low_ah"], found["capacity_high_ah"]).mean()
    return np.sqrt(np.mean((found["capacity_ah"] - found["truth"]) ** 2)) / 5, held


CUTS = {
    "whole": (lambda _, rows: rows, 0.01),
    "late start": (lambda _, rows: rows.iloc[150:], 0.03),
    "CV alone": (lambda _, rows: rows[rows["voltage_volt"] > 4.19], 0.05),
    "CC alone": (lambda _, rows: rows.iloc[40:330], 0.03),
}


@pytest.mark.parametrize("cut", CUTS)
def test_an_unseen_cell_is_estimated_from_any_part_of_its_charges(model, cells, cut):
    change, bound = CUTS[cut]
    result = model.predict(charges_of(cells[3], change))
    error, held = error_of(result, cells[3])
    assert result.table["soh"].notna().all()
    assert error < bound
    assert held >= (0.7 if cut == "CV alone" else 0.8)  # this cell's CV phase is unlike that of all three others


def test_validation_is_by_a_model_that_never_saw_the_cell(model, cells):
    alone = wb.fit_soh(cells[1:3], nominal_ah=5.0).predict(cells[0]).score
    assert model.validation["rmse"][0] == pytest.approx(alone.rmse)
    seen = model.predict(cells[0])
    assert seen.score is None
    assert "trained on this cell" in seen.notes[-1].text


@pytest.mark.parametrize("method", ["combined", "tau2", "ic-peak"])
def test_neither_the_cycle_number_nor_a_capacity_nor_a_later_charge_is_an_input(cells, method):
    model, charges = wb.fit_soh(cells[:2], nominal_ah=5.0, method=method), charges_of(cells[3])
    expected = model.predict(charges).table["capacity_ah"]
    relabelled = charges.assign(cycle_count=7 * charges["cycle_count"] + 100, Capacity=1.0)
    assert model.predict(relabelled).table["capacity_ah"].to_numpy() == pytest.approx(expected, nan_ok=True)
    early = model.predict(charges[charges["cycle_count"] <= 200]).table["capacity_ah"]
    assert early.to_numpy() == pytest.approx(expected[: len(early)], abs=2e-3, nan_ok=True)


@pytest.mark.parametrize("method", ["tau1", "tau2", "tau1-nls", "tau2-nls", "cv-time", "inverse-b"])
def test_each_papers_method_is_exact_where_its_premise_holds(method):
    def cell(name, slowings):
        frame = table([[charge(slowing=slowing, dt=4)] for slowing in slowings], dt=4)
        known = {
            "cell": name,
            "cycle_count": range(1, len(slowings) + 1),
            "capacity_ah": 2.5 - 0.5 * np.array(slowings),
        }
        return wb.read_ageing(frame, pd.DataFrame(known), name=name)

    model = wb.fit_soh(cell("a", [1, 1, 1, *np.linspace(1.1, 1.8, 8)]), nominal_ah=2, method=method)
    assert model.predict(cell("b", [1, 1, 1, 1.25, 1.65])).score.rmse < 0.004
    assert "One cell cannot show" in model.notes[-1].text


def test_bad_cycles_are_skipped_with_their_reason_and_the_others_go_on(model, cells):
    def spoil(number, rows):
        return {80: rows.iloc[:30], 120: rows.iloc[::130]}.get(number, rows)

    with pytest.warns(wb.WorkbenchWarning, match="Skipped cycle 120: too few points"):
        found = model.predict(charges_of(cells[3], spoil)).table.set_index("cycle_count")
    assert found.index[found["soh"].isna()].tolist() == [80, 120]
    assert found["note"][80] == "skipped: no CV phase, and too little CC"
    assert found["note"][120] == "skipped: too few points"
    clean = model.predict(charges_of(cells[3])).table.set_index("cycle_count")
    assert found["soh"].dropna().to_numpy() == pytest.approx(clean["soh"].drop([80, 120]), abs=1e-3)


def test_a_noisy_charge_gets_an_estimate_with_a_wider_band(model, cells):
    def spoil(number, rows):
        if number == 200:
            rows.iloc[200:240, rows.columns.get_loc("voltage_volt")] -= 0.1
        return rows.iloc[80:]

    found = model.predict(charges_of(cells[3], spoil)).table.set_index("cycle_count")
    width, truth = found["capacity_high_ah"] - found["capacity_low_ah"], cells[3].table.set_index("cycle_count")
    assert found["note"][200] == "less sure: its voltage or current is noisy" and width[200] > 1.5 * width[160]
    assert found["capacity_low_ah"][200] < truth["capacity_ah"][200] < found["capacity_high_ah"][200]


@pytest.mark.parametrize(("cut", "bound"), [("whole", 0.003), ("late start", 0.025)])
def test_a_cell_is_followed_below_the_training_range_with_a_flag(cells, cut, bound):
    young = [wb.read_ageing(one.recording.table.query("cycle_count <= 320"), name=one.name) for one in cells[:3]]
    result = wb.fit_soh(young, nominal_ah=5.0).predict(charges_of(cells[3], CUTS[cut][0]))
    error, held = error_of(result, cells[3])
    below = np.maximum(young[0].table["capacity_ah"].min() - cells[3].table["capacity_ah"], 0) / 5
    assert error < bound < np.sqrt(np.mean(below**2)) and held >= 0.6
    assert "extrapolated" in result.table["note"].iloc[-1] and result.table["note"].iloc[3] == ""


def test_the_baselines_stand_beside_the_model_and_a_useless_one_is_warned_of(model, cells):
    known = pd.concat([one.table for one in cells[1:3]])
    line, own = np.polynomial.Polynomial.fit(known["charge_ah"], known["capacity_ah"], 1), cells[0].table
    errors = [
        np.sqrt(np.mean((own["capacity_ah"] - by) ** 2)) / 5
        for by in (known["capacity_ah"].mean(), line(own["charge_ah"]))
    ]
    assert model.validation.loc[0, ["constant_rmse", "line_rmse"]].tolist() == pytest.approx(errors)
    assert not any(note.level == "warning" for note in model.notes)
    labels = pd.concat([one.table.assign(cell=one.name) for one in cells])
    labels["capacity_ah"] = np.random.default_rng(0).permutation(labels["capacity_ah"])
    assert "a constant capacity gets" in wb.fit_soh(cells, labels, nominal_ah=5.0).notes[-1].text


@pytest.mark.parametrize("name", ["1", "2", "2-ridge", "3", "3-ridge"])
def test_a_saved_model_does_not_follow_the_codes_constants(name, cells, monkeypatch):
    path = FIXTURE.with_stem(f"soh-format-{name}")
    before = wb.load_soh(path).predict(charges_of(cells[3], CUTS["late start"][0]))
    monkeypatch.setattr("workbench.core.health.combined.DESIGN", None)
    monkeypatch.setattr("workbench.core.health.shape._WINDOWS", np.zeros((9, 2)))
    pd.testing.assert_frame_equal(wb.load_soh(path).predict(before.test).table, before.table)


@pytest.mark.parametrize("fault", ["current", "shape"])
def test_an_abnormal_charge_gets_a_flag_and_a_wide_band_but_no_wild_number(model, cells, fault):
    def spoil(number, rows):
        if number == 400 and fault == "current":
            rows["current_ampere"] *= 2
        elif number == 400:
            held = rows["voltage_volt"] > 4.195
            rows.loc[held, "current_ampere"] = np.linspace(2.5, 0.1, held.sum())
        return rows

    found = model.predict(charges_of(cells[3], spoil)).table.set_index("cycle_count")
    width = found["capacity_high_ah"] - found["capacity_low_ah"]
    assert found.index[found["note"].str.startswith("abnormal")].tolist() == [400]
    assert width[400] > 3 * width[360]
    assert 0.7 < found["soh"][400] < 1.1


def test_a_used_cell_is_not_taken_for_a_new_one(model, cells):
    charges = charges_of(cells[3])
    result = model.predict(charges[charges["cycle_count"] > 600])
    assert "not those of a new cell" in result.notes[0].text
    assert error_of(result, cells[3])[0] < 0.01


def test_a_saved_model_gives_the_same_and_format_1_still_opens(model, cells, tmp_path):
    model.save(tmp_path / "soh.json")
    again = wb.load_soh(tmp_path / "soh.json")
    pd.testing.assert_frame_equal(again.predict(cells[3]).table, model.predict(cells[3]).table)
    pd.testing.assert_frame_equal(again.validation, model.validation)
    assert again.provenance["inputs"][0]["sha256"] == cells[0].recording.origin.sha256
    old = wb.load_soh(FIXTURE)
    assert old.validation["rmse"].tolist() == pytest.approx([0.0052, 0.0062], abs=1e-4)
    as_released = [5.033, 4.7895, 4.5368]
    assert old.predict(cells[3]).table["capacity_ah"][:17:8].tolist() == pytest.approx(as_released, abs=0.003)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda saved: saved.update(format_version=99), "newer Battery Workbench"),
        (lambda saved: saved.update(format="battery-workbench/cell"), "is a cell model, not a health model"),
        (lambda saved: saved["model"]["combined"]["cv"]["health"].pop(), "damaged"),
        (lambda saved: saved["model"].update(combined=None), "damaged"),
    ],
    ids=["newer", "a cell", "cut", "empty"],
)
def test_a_file_that_is_no_health_model_is_refused(tmp_path, change, told):
    saved = json.loads(FIXTURE.read_text())
    change(saved)
    (tmp_path / "soh.json").write_text(json.dumps(saved))
    with pytest.raises(wb.ReadError, match=told):
        wb.load_soh(tmp_path / "soh.json")


@pytest.mark.parametrize(
    "member",
    [
        {"table": "impedance"},
        {"columns": [99]},
        {"columns": []},
        {"unseen_part": True},
        {"table": "cc", "since_new": True},
    ],
)
def test_a_health_model_with_an_unknown_member_is_refused(tmp_path, member):
    saved = json.loads(FIXTURE.with_stem("soh-format-3").read_text())
    saved["model"]["combined"]["design"]["members"][0] |= member
    (tmp_path / "soh.json").write_text(json.dumps(saved))
    with pytest.raises(wb.ReadError, match="a member that this version does not know"):
        wb.load_soh(tmp_path / "soh.json")


@pytest.mark.parametrize(
    "content",
    [
        b"cell,cycle_count,capacity_ah\n007,1,1.5\n007,2,\n007,3,1.25\n",
        "Capacities\r\n\r\nCell;Cycle;Capacity (Ah)\r\n007;1;1,5\r\n007;3;1,25\r\n;;\r\n".encode("utf-16"),
        b"\xef\xbb\xbfcycle\tcell\tdischarge_capacity_mAh\n1.0\t007.csv\t1500\n3.0\t007.csv\t1250\n",
    ],
    ids=["plain", "european", "mAh"],
)
def test_the_capacities_table_reads_however_it_was_saved(tmp_path, content):
    (tmp_path / "capacities.csv").write_bytes(content)
    test = wb.read_ageing(table([[charge(dt=20)]] * 3, dt=20), tmp_path / "capacities.csv", name="007")
    assert test.table["capacity_ah"].tolist() == pytest.approx([1.5, np.nan, 1.25], nan_ok=True)


@pytest.mark.parametrize(
    ("rows", "options", "told"),
    [
        ([("cell 1", 1, 1.5), ("cell 1", 1, 1.4)], {}, "a second capacity for cycle 1"),
        ([("cell 1", 1, -1.5)], {}, "Make it positive"),
        ([("other", 1, 1.5)], {}, "No cell has a measured capacity"),
        ([("cell 1", 1, 1.5)], {"nominal_ah": 2000}, "Both must be in Ah"),
        ([("cell 1", 1, 1.5)], {}, "needs 6 usable charges"),
        ([("cell 1", 1, 1.5)], {"method": "magic"}, "no health method 'magic'"),
    ],
)
def test_labels_and_options_that_make_no_sense_are_refused(rows, options, told):
    capacities = pd.DataFrame(rows, columns=["cell", "cycle_count", "capacity_ah"])
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.fit_soh(table([[charge(dt=20)]] * 3, dt=20), capacities, **options)


def test_one_file_twice_cannot_validate_itself(cells):
    with pytest.raises(wb.FitError, match="same content"):
        wb.fit_soh([cells[0], wb.read_ageing(cells[0], name="copy")])
