import queue
import threading

import pandas as pd
import pytest
from known_cell import KnownCell, as_table, random_drive

import workbench as wb
from workbench.io.cell_file import cell_bytes
from workbench.models.bias_study import BiasStudy
from workbench.models.cv_study import CvStudy
from workbench.models.factor_study import FactorStudy
from workbench.models.health_scripts import cv_script, ica_script
from workbench.models.ica_study import IcaStudy
from workbench.models.job import Job
from workbench.models.scripts import bias_script, data_script, soc_script
from workbench.models.session import Session, Snapshot
from workbench.models.workspace import example_state

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture
def session():
    return Session(Snapshot(example_state()))


@pytest.fixture(scope="module")
def files():
    cell = KnownCell()
    tests = {"c25": cell.slow_test(), "it's pulses": cell.pulse_test(), "run": cell.run(*random_drive(3000), 0.8)[0]}
    return [(f"{name}.csv", as_table(samples).to_csv(index=False).encode()) for name, samples in tests.items()]


def roles(session):
    return [entry.role for entry in session.workspace.entries]


def test_it_opens_with_a_result_on_a_drive_that_the_fit_did_not_see(session):
    assert roles(session) == ["ocv", "pulse", "drive", "drive", "test"]
    assert not session.workspace.cell.trained_on(session.soc.result.recording)


def test_uploads_replace_the_example_and_get_their_roles(session, files):
    session.workspace.upload(files[2:])
    assert session.soc.result is None and "needs a slow test" in session.workspace.fitting.error
    session.workspace.upload(files)
    assert roles(session) == ["test", "ocv", "pulse"]
    assert session.soc.reference_soc0 == pytest.approx(0.8, abs=0.003)
    assert session.soc.result["ekf"].score.rmse < 0.005


def test_an_unreadable_file_stays_to_be_mapped(session, files):
    session.workspace.upload([("odd.csv", b"a,b,c" + files[2][1][files[2][1].index(b"\n") :])])
    (entry,) = session.workspace.entries
    assert entry.error and entry.recording is None
    session.workspace.reread(entry, {"columns": {"time": "a", "current": "b", "voltage": "c"}})
    (entry,) = session.workspace.entries
    assert len(entry.recording) == 3000
    session.workspace.reread(entry, {"columns": {"time": "nowhere"}})
    assert session.workspace.entries == (entry,) and "nowhere" in session.workspace.loading.error


def test_an_upload_stays_inside_its_folder_and_a_namesake_is_kept(session, files):
    session.workspace.upload([("../../run.csv", files[2][1]), ("run.csv", files[0][1])])
    first, second = session.workspace.entries
    assert (first.name, second.name) == ("run", "run (2)") and first.path.parents[1] == second.path.parents[1]


def test_a_saved_model_can_be_uploaded(session, nmc, nmc_cell):
    session.workspace.upload([("mine.json", cell_bytes(nmc_cell.record))])
    session.workspace.upload([("drive.csv.gz", nmc.path("mixed").read_bytes())])
    session.workspace.set_start_soc(session.workspace.entries[-1], 0.9)
    assert session.workspace.cell_file == "mine.json" and session.soc.result["ekf"].score.rmse < 0.01


def test_loading_a_data_set_keeps_the_users_files_out_of_the_fit(session, files):
    session.workspace.upload(files)
    session.workspace.load_dataset("simulated-lfp")
    assert roles(session)[-3:] == ["unused"] * 3
    assert session.workspace.cell.capacity_ah == pytest.approx(2.285, abs=0.002)


@pytest.mark.parametrize("own_files", [False, True])
def test_copied_python_reproduces_the_page(session, files, own_files, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if own_files:
        session.workspace.upload(files)
        for name, content in files:
            (tmp_path / name).write_bytes(content)
    session.workspace.configure(rc_pairs=1)
    session.soc.soc0 = 0.42
    session.soc.override("ekf", "soc_drift", 0.05)
    names = {}
    exec(soc_script(session.soc) + data_script(session.workspace.entries[1]), names)
    pd.testing.assert_frame_equal(names["comparison"].table, session.soc.result.table)
    assert names["recording"].name == session.workspace.entries[1].name


def test_training_a_bias_changes_the_cell_and_its_script_reproduces_it(session):
    study = BiasStudy(session.workspace)
    study.kind = "polynomial"
    assert [trial.drive.samples.name for trial in study.trials] == ["simulated-nmc-mixed"] * 2
    study.param.update(inputs=["current_a", "soc", "current_15s_a"], training_names=["simulated-nmc-urban"])
    study.train()
    study.refresh()
    assert session.workspace.cell.bias("polynomial").inputs == ("current_a", "soc", "current_15s_a")
    names = {}
    exec(bias_script(study), names)
    pd.testing.assert_frame_equal(names["validation"].table, study.validation.table)
    assert cell_bytes(names["cell"].record) == cell_bytes(session.workspace.cell.record)
    study.test_name = "simulated-nmc-urban"
    assert "flatter" in study.test_notes[0].text


def test_ageing_files_leave_the_fitted_cell_be_and_the_scripts_reproduce_their_pages(session, tmp_path, monkeypatch):
    data, cell = wb.dataset("simulated-lfp-ageing"), session.workspace.cell
    labels = wb.read_ageing(data.path("Cell 2")).table.assign(
        cell="b", capacity_ah=lambda one: one["capacity_ah"] - 0.01
    )
    files = [(f"{name}.csv.gz", data.path(f"Cell {k}").read_bytes()) for k, name in enumerate(("it's a", "b"), 1)]
    files.append(("measured.csv", labels[["cell", "cycle_count", "capacity_ah"]].to_csv(index=False).encode()))
    cv, ica = CvStudy(session.ageing, method="cv-time"), IcaStudy(session.ageing)
    session.workspace.upload(files)
    assert (session.workspace.cell, roles(session)[-3:]) == (cell, ["test", "ageing", "ageing"])
    assert session.ageing.tests[1].life.capacity_ah == pytest.approx(labels["capacity_ah"])
    ica.set("epsilon_v", 0.002)
    monkeypatch.chdir(tmp_path)
    for name, content in files:
        (tmp_path / name).write_bytes(content)
    exec(cv_script(cv) + ica_script(ica), names := {})
    pd.testing.assert_frame_equal(names["model"].validation, cv.health.model.validation)
    pd.testing.assert_frame_equal(names["ica"].peaks, ica.ica.peaks)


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
    assert (job.running, results, calls.empty()) == (False, [], True)


def test_files_that_a_data_set_put_out_of_use_come_back_when_dropped_again(session, files):
    session.workspace.upload(files)
    session.workspace.load_dataset("simulated-nmc")
    session.workspace.upload(files)
    assert roles(session) == ["ocv", "pulse", "test"]
    assert session.soc.result.recording.name == "run"


def test_settings_outlast_a_refit_but_do_not_reach_another_cell(session, files):
    session.workspace.upload(files)
    session.soc.override("ekf", "voltage_error_v", 0.02)
    session.soc.soc0 = 0.33
    session.workspace.configure(rc_pairs=1)
    assert session.soc.result["ekf"].settings["voltage_error_v"] == 0.02

    same, other = Session(session.snapshot), Session(session.snapshot)
    assert (same.soc.overrides, same.soc.soc0) == ({"ekf": {"voltage_error_v": 0.02}}, 0.33)
    other.workspace.load_dataset("simulated-nmc")  # before its page is opened
    assert (other.soc.overrides, other.soc.soc0) == ({}, pytest.approx(0.7))


def test_a_lone_drive_is_tuned_on_one_half_and_scored_on_the_other_until_something_changes(session):
    for entry in [one for one in session.workspace.entries if one.role == "drive"]:
        session.workspace.remove(entry)
    study = FactorStudy(session)
    study.method = "sigma-delta-2"
    study.auto_tune()
    found = study.tuning
    assert (found.trained_on, found.tested_on) == ("the first half", "the second half of simulated-nmc-mixed")
    assert found.after.rmse < found.before.rmse < 0.05
    assert study.run.overrides["sigma-delta-2"] == found.factors
    study.run.faults = wb.Faults()
    assert study.tuning is None


def test_a_fitted_pulse_test_is_scored_from_the_start_that_the_fit_took(nmc):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), pulse_soc=0.98)
    assert wb.compare_soc(cell, nmc.path("pulse"), 0.8, "coulomb").table["reference_soc"].iloc[0] == 0.98
