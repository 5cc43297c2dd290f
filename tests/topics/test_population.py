"""Populations of the bundled sister cells."""

import hashlib
import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app
from workbench.core.population.monte_carlo import SOURCES
from workbench.core.progress import silent
from workbench.io.datasets.catalogue import dataset
from workbench.io.saved.kinds import POPULATION
from workbench.io.saved.population_file import population_bytes
from workbench.topics.cell.workspace import CellState, CellWorkspace
from workbench.topics.population.cohort import SISTERS, cohort_of, saved_sister
from workbench.topics.population.grouping import cell_labels
from workbench.topics.population.page import PopulationPage
from workbench.topics.population.population import population_of

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

FIXTURES = Path(__file__).parents[1] / "fixtures"
DATA = wb.dataset(SISTERS)
SAVED = [saved_sister(f"Cell {n}") for n in (1, 2, 3)]
FEW = {"runs": 40}


@pytest.fixture(scope="module")
def cohort():
    return cohort_of(None, None, silent)


@pytest.fixture(scope="module")
def population(cohort):
    return population_of(cohort.members, silent, "circuit", "correlated", ())


@pytest.fixture(scope="module")
def short():
    return DATA.read("Cell 4 stop").table[:1500]


def warnings_of(result):
    return " ".join(note.text for note in result.notes if note.level == "warning")


@pytest.mark.parametrize(
    ("model", "method", "runs", "gain"), [("one-state", "ekf", 100, 2), ("circuit", "joint", 40, 1.3)]
)
def test_on_left_out_cells_the_correction_helps_and_the_band_holds(cohort, model, method, runs, gain):
    whole, before, after = population_of(cohort.members, silent, model, "correlated", ()), [], []
    for trial in cohort.trials:
        others = whole.without(trial.left_out)
        assert trial.left_out not in {entry["cell"] for entry in others.provenance["inputs"]}
        truth = {"reference_soc0": 0.9, "reference_capacity_ah": trial.capacity_ah}
        fan = others.estimate_soc(trial.entry.recording, 0.7, method, settings={"runs": runs}, **truth)
        before.append(fan.uncorrected.score.max_error)
        after.append((fan.score.max_error, fan.score.coverage, fan.score.band_width))
    error, coverage, width = np.mean(after, axis=0)
    assert gain * error <= np.mean(before) and coverage >= 0.9 and width < 0.05


def test_the_runs_are_the_same_on_any_workers_and_know_no_future(population, short):
    fan = population.estimate_soc(short, 0.7, settings=FEW, workers=1)
    assert fan.table.equals(population.estimate_soc(short, 0.7, settings=FEW, workers=3).table)
    assert fan.table[:1200].equals(population.estimate_soc(short[:1200], 0.7, settings=FEW).table)
    assert not fan.table.equals(population.estimate_soc(short, 0.7, settings=FEW | {"seed": 1}).table)
    chunk = fan.runs.chunks(SOURCES)[-1]
    assert np.array_equal(pickle.loads(pickle.dumps(chunk, protocol=5))(), chunk())


def test_the_budget_finds_a_sensor_offset_at_its_closed_form(population, short):
    settings = {"runs": 400, "voltage_sensor_v": 0.02, "current_sensor_c": 0}
    fan = population.estimate_soc(short, 0.7, "ekf", settings=settings)
    budget, slope = fan.budget(), population.model.model.ocv.slope(np.linspace(0.8, 0.9, 9)).mean()
    assert budget["std"]["sensors"] == pytest.approx(0.02 / slope, rel=0.3)
    assert budget["share"].idxmax() == "sensors" and budget["share"]["guess"] < 0.01


def test_a_population_is_fitted_saved_and_used_from_the_command_line(short, tmp_path):
    files = [shutil.copy(path, tmp_path / f"{n}.json") for n, path in enumerate(SAVED, 1)]
    files += [shutil.copy(DATA.path(f"Cell {n} urban"), tmp_path / f"{n}_drive.csv.gz") for n in (1, 2)]
    saved, test, output = (str(tmp_path / name) for name in ("all.json", "test.csv", "soc.csv"))
    made = CliRunner().invoke(app, ["population", *map(str, files), "--drive-soc", "0.9", "-o", saved])
    assert "Cell 2 is taken to be 2.json, 2_drive.csv.gz" in made.output and "simulated" in made.output
    again = wb.load_population(saved)
    assert "With no tests of Cell 3" in warnings_of(again)
    assert population_bytes(again.record) == Path(saved).read_bytes()
    short.to_csv(test, index=False)
    assert (
        CliRunner().invoke(app, ["soc", saved, test, "--soc0", "0.6", "--set", "runs=40", "-o", output]).exit_code == 0
    )
    table = pd.read_csv(output)
    assert table.to_numpy() == pytest.approx(again.estimate_soc(test, 0.6, settings=FEW).table.to_numpy())
    assert table["soc_low"].iloc[-1] < 0.9 + short["net_capacity_ah"].iloc[-1] / 5.1085 < table["soc_high"].iloc[-1]
    with pytest.raises(wb.ReadError, match="is a population, not a cell model"):
        wb.load(saved)


@pytest.mark.parametrize("version", range(1, POPULATION.version + 1))
def test_every_format_version_opens_whole_and_runs(version, short, tmp_path):
    path = FIXTURES / f"population-format-{version}.json"
    document, population = json.loads(path.read_text()), wb.load_population(path)
    again = json.loads(population_bytes(population.record))
    assert all(again[key] == document[key] for key in document.keys() - {"format_version", "mean_cell"})
    assert all(
        again["mean_cell"][key] == saved for key, saved in document["mean_cell"].items() if key != "format_version"
    )
    assert population.estimate_soc(short, 0.7, settings=FEW, reference_soc0=0.9).score.rmse < 0.01
    (tmp_path / "bad.json").write_text(json.dumps(document | {"surface": document["surface"] | {"std_v": [1]}}))
    with pytest.raises(wb.ReadError, match="damaged: the bias surface needs"):
        wb.load_population(tmp_path / "bad.json")


def test_too_little_gets_a_message_or_a_fallback(short):
    with pytest.raises(wb.FitError, match="two or more cells"):
        wb.fit_population(SAVED[0])
    with pytest.raises(wb.FitError, match="cell-1 is a saved model with none"):
        wb.fit_population(SAVED, model="one-state")
    twins = wb.fit_population([SAVED[0], SAVED[0]])
    assert "identical" in warnings_of(twins) and "no bias surface" in warnings_of(twins)
    assert set(twins.table["distribution"]) == {"constant"} and len(twins.draw(5).drop_duplicates()) == 1
    assert twins.estimate_soc(short, 0.7, settings=FEW, reference_soc0=0.9).score.coverage > 0.9
    with pytest.raises(wb.FitError, match="three or more"):
        twins.without("cell-1 (1)")
    with pytest.raises(wb.FitError, match="a number above 0"):
        wb.Population.describe(pd.DataFrame({"r": [1.0, np.nan]}))


def test_the_bundled_fits_are_current_and_the_files_are_the_catalogues():
    drive = {"drive": DATA.path("Cell 3 urban"), "drive_soc": 0.9}
    fresh = wb.fit_population([{"ocv": DATA.path("Cell 3 slow"), "pulse": DATA.path("Cell 3 pulse")} | drive, *SAVED])
    assert fresh.cells.iloc[0].tolist() == pytest.approx(fresh.cells.iloc[3].tolist(), rel=1e-3)
    for file in dataset(SISTERS).files:
        assert hashlib.sha256(DATA.path(file.label).read_bytes()).hexdigest() == file.sha256


def test_files_are_sorted_into_cells_by_name_or_refused():
    roles = ("ocv", "ocv", "pulse", "pulse")
    for names in ("A_c20.csv B_c20.csv b_hppc_25.mat A_hppc.csv", "slow-a.bdf.csv slow-b.bdf.csv x_1-b.csv p-a.csv"):
        labels = cell_labels(list(zip(names.split(), roles, strict=True)))
        assert "".join(labels) == ("ABBA" if names[0] == "A" else "abba")
    for names in ("a_1 b_2 a_2 b_1", "slow1 slow2 pulse1 pulse2"):
        with pytest.raises(wb.FitError, match="Start each name with its cell's label"):
            cell_labels(list(zip(names.split(), roles, strict=True)))


def test_the_pages_script_gives_the_pages_result(short, nmc_cell, tmp_path, monkeypatch):
    files = {f"{n}.json": path.read_bytes() for n, path in enumerate(SAVED, 1)}
    files |= {"1_drive.csv": DATA.read("Cell 1 urban").table[:2000].to_csv(index=False).encode()}
    page = PopulationPage(CellWorkspace(CellState(cell=nmc_cell, choices={"population": FEW})))
    page.upload(list(files.items())[:1])
    assert "two or more cells" in page.model.error
    page.upload(list(files.items())[1:])
    monkeypatch.chdir(tmp_path)
    for name, content in files.items():
        Path(name).write_bytes(content)
    exec(page.script(), scope := {})
    assert page.model.trial.left_out == "Cell 1" and scope["fan"].table.equals(page.model.result.table)
    page.remove(page.workspace.population_files[1])
    assert list(page.model.population.cells.index) == ["Cell 1", "Cell 3"]


def test_warnings_about_rc_pairs_are_left_out_where_the_model_has_none(cohort):
    members = [replace(one, warnings=["RC pair 2 is not identified.", "Other."]) for one in cohort.members[:2]]
    for model, count in (("circuit", 1), ("one-state", 0)):
        texts = [note.text for note in population_of(members, silent, model, "correlated").notes]
        assert sum("RC pair" in text for text in texts) == count and any("Other." in text for text in texts)


def test_the_page_tries_a_saved_population_on_a_drive_from_the_data_page(short, nmc_cell):
    workspace = CellWorkspace(CellState(cell=nmc_cell, cell_file="cell.json", choices={"population": FEW}))
    page = PopulationPage(workspace)
    page.upload([("saved.json", (FIXTURES / "population-format-1.json").read_bytes())])
    assert page.model.population is not None and page.model.result is None
    workspace.upload([("drive.csv", short.to_csv(index=False).encode())])
    assert page.model.result.score.rmse < 0.02 and "wb.load_population('saved.json')" in page.script()
