import queue
import threading
from dataclasses import replace

import pandas as pd
import pytest
from known_cell import KnownCell, as_table, random_drive

import workbench as wb
from workbench.io.saved.cell_file import cell_bytes
from workbench.topics.bias.page import BiasPage
from workbench.topics.cell.page import CellPage
from workbench.topics.cell.workspace import CellWorkspace, example_state, fitted_example
from workbench.topics.data.page import DataPage
from workbench.topics.health.page import CvPage
from workbench.topics.ica.page import IcaPage
from workbench.topics.sigma_delta.page import SigmaDeltaPage
from workbench.topics.soc.page import SocPage, soc_model
from workbench.ui.job import Job

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture
def workspace():
    return CellWorkspace(example_state())


@pytest.fixture(scope="module")
def files():
    cell = KnownCell()
    tests = {"c25": cell.slow_test(), "it's pulses": cell.pulse_test(), "run": cell.run(*random_drive(3000), 0.8)[0]}
    return [(f"{name}.csv", as_table(samples).to_csv(index=False).encode()) for name, samples in tests.items()]


def roles(workspace):
    return [entry.role for entry in workspace.entries]


def test_it_opens_with_a_result_on_a_drive_that_the_fit_did_not_see(workspace):
    assert roles(workspace) == ["ocv", "pulse", "drive", "drive", "test"]
    assert not workspace.cell.trained_on(soc_model(workspace).result.recording)


def test_the_saved_example_is_what_a_fit_gives_today(workspace):
    """If not, run datasets/fit_examples.py."""
    saved, fitted = workspace.cell, fitted_example()
    pd.testing.assert_frame_equal(saved.table, fitted.table, rtol=0.02, atol=1e-4)
    assert saved.methods == fitted.methods and saved.provenance["inputs"] == fitted.provenance["inputs"]


def test_a_join_can_be_undone(workspace, files):
    header, *rows = files[2][1].splitlines(keepends=True)
    workspace.upload([("a.csv", b"".join([header, *rows[:1000]])), ("b.csv", b"".join([header, *rows[1000:]]))])
    workspace.join(*workspace.entries)
    assert [len(entry.recording) for entry in workspace.entries] == [3000]
    workspace.split(*workspace.entries)
    assert [(entry.name, len(entry.recording)) for entry in workspace.entries] == [("a", 1000), ("b", 2000)]


def test_uploads_replace_the_example_and_get_their_roles(workspace, files):
    workspace.upload(files[2:])
    assert soc_model(workspace).result is None and "needs a slow test" in workspace.fitting.error
    workspace.upload(files)
    assert roles(workspace) == ["test", "ocv", "pulse"]
    assert soc_model(workspace).start.soc == pytest.approx(0.8, abs=0.003)
    assert soc_model(workspace).comparison["ekf"].score.rmse < 0.005


def test_an_unreadable_file_stays_to_be_mapped(workspace, files):
    workspace.upload([("odd.csv", b"a,b,c" + files[2][1][files[2][1].index(b"\n") :])])
    (entry,) = workspace.entries
    assert entry.error and entry.recording is None
    workspace.reread(entry, {"columns": {"time": "a", "current": "b", "voltage": "c"}})
    (entry,) = workspace.entries
    assert len(entry.recording) == 3000
    workspace.reread(entry, {"columns": {"time": "nowhere"}})
    assert workspace.entries == (entry,) and "nowhere" in workspace.loading.error


def test_an_upload_stays_inside_its_folder_and_a_namesake_is_kept(workspace, files):
    workspace.upload([("../../run.csv", files[2][1]), ("run.csv", files[0][1])])
    first, second = workspace.entries
    assert (first.name, second.name) == ("run", "run (2)") and first.path.parents[1] == second.path.parents[1]


def test_a_saved_model_can_be_uploaded(workspace, nmc, nmc_cell):
    workspace.upload([("mine.json", cell_bytes(nmc_cell.record))])
    workspace.upload([("drive.csv.gz", nmc.path("mixed").read_bytes())])
    workspace.set_start_soc(workspace.entries[-1], 0.9)
    assert workspace.cell_file == "mine.json" and soc_model(workspace).comparison["ekf"].score.rmse < 0.01


def test_loading_a_data_set_keeps_the_users_files_out_of_the_fit(workspace, files):
    workspace.upload(files)
    workspace.load_dataset("simulated-lfp")
    assert roles(workspace)[-3:] == ["unused"] * 3
    assert workspace.cell.capacity_ah == pytest.approx(2.285, abs=0.002)


@pytest.mark.parametrize("own_files", [False, True])
def test_copied_python_reproduces_the_page(workspace, files, own_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if own_files:
        workspace.upload(files)
        for name, content in files:
            (tmp_path / name).write_bytes(content)
    workspace.fit_choices.rc_pairs = 1
    soc, data = SocPage(workspace), DataPage(workspace)
    soc.model.param.update(soc0=0.42, method="ekf")
    soc.model.soc_drift = 0.05
    data.select(workspace.entries[1])
    exec(soc.script() + data.script(), names := {})
    assert names["comparison"]["ekf"].settings["soc_drift"] == 0.05
    pd.testing.assert_frame_equal(names["comparison"].table, soc.model.comparison.table)
    assert names["recording"].name == workspace.entries[1].name


def test_training_a_bias_changes_the_cell_and_its_script_reproduces_it(workspace):
    workspace.refit()  # the example was saved with another NumPy, whose last digits differ
    page = BiasPage(workspace)
    page.model.kind = "polynomial"
    assert [trial.drive.samples.name for trial in page.trials.result.trials] == ["simulated-nmc-mixed"] * 2
    page.model.param.update(inputs=["current_a", "soc", "current_15s_a"], training=["simulated-nmc-urban"])
    page.keep()
    assert workspace.cell.bias("polynomial").inputs == ("current_a", "soc", "current_15s_a")
    assert page.model.result.is_cells_own
    exec(page.script(), names := {})
    pd.testing.assert_frame_equal(names["validation"].table, page.trials.stages["validating"].value.table)
    assert cell_bytes(names["cell"].record) == cell_bytes(workspace.cell.record)
    page.trials.test = "simulated-nmc-urban"
    assert "flatter" in page.trials.result.notes[0].text


def test_a_cell_tuned_by_hand_is_kept_for_every_page_and_can_be_taken_back(workspace):
    page, fitted = CellPage(workspace), workspace.cell
    page.model.r0_scale = 2
    assert workspace.cell is fitted
    workspace.keep_edit(page.model.scales)
    assert workspace.cell.edited and any("edited by hand" in note.text for note in soc_model(workspace).result.notes)
    exec(SocPage(workspace).script(), names := {})
    pd.testing.assert_frame_equal(names["cell"].table, workspace.cell.table)
    assert page.model.edited.table["r0_discharge_ohm"].equals(2 * fitted.table["r0_discharge_ohm"])
    workspace.keep_edit({})
    assert workspace.cell is fitted


def test_ageing_files_leave_the_fitted_cell_be_and_the_scripts_reproduce_their_pages(workspace, tmp_path, monkeypatch):
    data, cell = wb.dataset("simulated-lfp-ageing"), workspace.cell
    labels = wb.read_ageing(data.path("Cell 2")).table.assign(
        cell="b", capacity_ah=lambda one: one["capacity_ah"] - 0.01
    )
    files = [(f"{name}.csv.gz", data.path(f"Cell {k}").read_bytes()) for k, name in enumerate(("it's a", "b"), 1)]
    files.append(("measured.csv", labels[["cell", "cycle_count", "capacity_ah"]].to_csv(index=False).encode()))
    cv, ica = CvPage(workspace), IcaPage(workspace)
    cv.model.method = "cv-time"
    workspace.upload(files)
    assert (workspace.cell, roles(workspace)[-3:]) == (cell, ["test", "ageing", "ageing"])
    assert cv.model.cells.tests[1].life.capacity_ah == pytest.approx(labels["capacity_ah"])
    ica.model.epsilon_v = 0.002
    monkeypatch.chdir(tmp_path)
    for name, content in files:
        (tmp_path / name).write_bytes(content)
    exec(cv.script() + ica.script(), names := {})
    pd.testing.assert_frame_equal(names["model"].validation, cv.model.result.health.validation)
    pd.testing.assert_frame_equal(names["ica"].peaks, ica.model.result.peaks)


def test_a_cancelled_job_stops_and_its_result_is_dropped():
    calls, results, go, ended = queue.Queue(), [], threading.Event(), threading.Event()

    def work(progress):
        try:
            go.wait()
            progress(0.5, "Working")
            results.append("went on")
        finally:
            ended.set()

    job = Job(calls.put)
    job.start(work, results.append)
    assert job.running
    job.cancel()
    go.set()
    ended.wait()
    calls.get()()
    assert (job.running, results, calls.empty()) == (False, [], True)


def test_files_that_a_data_set_put_out_of_use_come_back_when_dropped_again(workspace, files):
    workspace.upload(files)
    workspace.load_dataset("simulated-nmc")
    workspace.upload(files)
    assert roles(workspace) == ["ocv", "pulse", "test"]
    assert soc_model(workspace).result.recording.name == "run"


def test_settings_outlast_a_refit_but_do_not_reach_another_cell(workspace, files):
    workspace.upload(files)
    soc_model(workspace).method = "ekf"
    soc_model(workspace).voltage_error_v = 0.02
    soc_model(workspace).soc0 = 0.33
    workspace.fit_choices.rc_pairs = 1
    assert soc_model(workspace).comparison["ekf"].settings["voltage_error_v"] == 0.02

    same, other = CellWorkspace(workspace.state), CellWorkspace(workspace.state)
    assert (soc_model(same).settings, soc_model(same).soc0) == ({"voltage_error_v": 0.02}, 0.33)
    other.load_dataset("simulated-nmc")  # before its page is opened
    assert (soc_model(other).settings, soc_model(other).soc0) == ({}, pytest.approx(0.7))


def test_a_lone_drive_is_tuned_on_one_half_and_scored_on_the_other_until_something_changes(workspace):
    workspace = CellWorkspace(replace(workspace.state, entries=workspace.entries[:2] + workspace.entries[3:]))
    workspace.remove(workspace.entries[2])
    page = SigmaDeltaPage(workspace)
    page.model.method = "sigma-delta-2"
    page.auto_tune()
    found = page.tuning
    assert (found.trained_on, found.tested_on) == ("the first half", "the second half of simulated-nmc-mixed")
    assert found.after.rmse < found.before.rmse < 0.05
    assert page.model.settings == found.factors
    page.model.faults = wb.Faults()
    assert page.tuning is None


def test_a_fitted_pulse_test_is_scored_from_the_start_that_the_fit_took(nmc):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), pulse_soc=0.98)
    assert wb.compare_soc(cell, nmc.path("pulse"), 0.8, "coulomb").table["reference_soc"].iloc[0] == 0.98
