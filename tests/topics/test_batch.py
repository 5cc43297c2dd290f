import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client
from known_cell import KnownCell, as_table, random_drive
from serving import free_port

import workbench as wb
from workbench.core.workers import as_they_finish

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
CAPACITIES = {"=one": 2.0, "two": 2.4, "three": 2.8}


@pytest.fixture
def cells(tmp_path):
    for name, capacity_ah in CAPACITIES.items():
        (folder := tmp_path / "cells" / name).mkdir(parents=True)
        cell = KnownCell(capacity_ah=capacity_ah)
        tests = {"slow": cell.slow_test(), "pulse": cell.pulse_test(), "run": cell.run(*random_drive(1500), 0.8)[0]}
        for test, samples in tests.items():
            as_table(samples).to_csv(folder / f"{test}.csv", index=False)
    (tmp_path / "cells" / "bad.csv").write_text("Dear colleague,")
    return tmp_path / "cells"


def test_a_folder_is_fitted_past_a_bad_file_and_an_interrupted_run_resumes(cells, tmp_path):
    def interrupt(fraction, _):
        if fraction >= 0.25:
            raise KeyboardInterrupt

    out = tmp_path / "out"
    with pytest.raises(KeyboardInterrupt):
        wb.batch(cells, out, drive_soc=0.8, workers=1, progress=interrupt)
    (first,) = out.glob("*/cell.json")
    written = first.stat().st_mtime_ns
    with pytest.warns(wb.WorkbenchWarning, match="bad failed: Cannot read bad.csv"):
        table = wb.batch(cells, out, drive_soc=0.8, workers=2).set_index("cell")
    assert first.stat().st_mtime_ns == written
    assert table["capacity_ah"].drop("bad").to_dict() == pytest.approx(CAPACITIES, rel=0.01)
    assert table["soc_rmse"].max() < 0.02
    assert not wb.load(first).trained_on(wb.read(cells / "=one" / "run.csv"))
    assert pd.read_csv(out / "results.csv")["cell"].tolist() == ["'=one", "bad", "three", "two"]

    shutil.copytree(cells / "two", cells / "=one", dirs_exist_ok=True)
    assert wb.batch(cells, out, drive_soc=0.8, workers=1)["capacity_ah"][0] == table["capacity_ah"]["two"]


def test_a_task_that_kills_its_process_fails_alone():
    tasks = {"before": partial(abs, -1), "fatal": partial(os._exit, 1), "after": partial(abs, -2)}
    found = dict(as_they_finish(tasks.items(), 1, None))
    assert (found["before"], found["after"]) == (1, 2)
    assert "process died" in str(found["fatal"])


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers on loopback."""
    address, quiet = f"tcp://127.0.0.1:{(port := free_port())}", ["--host", "127.0.0.1", "--no-dashboard"]
    dask = [sys.executable, "-m", "dask"]
    commands = [[*dask, "scheduler", *quiet, "--port", str(port), "--dashboard-address", "127.0.0.1:0"]]
    commands += [
        [*dask, "worker", address, *quiet, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]
    ] * 2
    processes = [subprocess.Popen(command, cwd=tmp_path) for command in commands]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[0], processes[1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_outlives_a_worker_runs_a_monte_carlo_and_keeps_its_rows_if_it_is_lost(
    cluster, tmp_path, monkeypatch
):
    (address, scheduler, worker), data, model = (
        cluster,
        wb.dataset("simulated-nmc-ageing"),
        FIXTURES / "soh-format-1.json",
    )
    (folder := tmp_path / "cells").mkdir()
    for number in range(12):
        shutil.copy(data.path(f"Cell {number % 4 + 1}"), folder / f"{number:02}.csv.gz")
    table = wb.batch(folder, tmp_path / "out", model, scheduler=address, progress=lambda *_: worker.kill())
    last = [wb.load_soh(model).predict(data.path(label)).table["soh"].iloc[-1] for label in data.labels()]
    assert worker.wait() != 0
    assert table["soh"].tolist() == pytest.approx(last * 3)

    population = wb.load_population(FIXTURES / "population-format-1.json")
    drive = wb.dataset("simulated-nmc").read("urban").table[:600]
    here, there = (
        population.estimate_soc(drive, 0.7, "ekf", settings={"runs": 60}, scheduler=on) for on in (None, address)
    )
    pd.testing.assert_frame_equal(here.table, there.table)

    monkeypatch.setattr("workbench.core.workers._CONNECT_S", 2)
    with pytest.raises(wb.WorkbenchError, match=r"scheduler .* was lost.* of 12 cells are finished.*a rerun resumes"):
        wb.batch(folder, tmp_path / "cut", model, scheduler=address, progress=lambda *_: scheduler.kill())
    assert 0 < len(pd.read_csv(tmp_path / "cut" / "results.csv")) < 12


def test_a_scheduler_that_is_not_there_is_named(cells, tmp_path, monkeypatch):
    monkeypatch.setattr("workbench.core.workers._CONNECT_S", 0.2)
    with pytest.raises(wb.WorkbenchError, match="No Dask scheduler answers"):
        wb.batch(cells, tmp_path / "out", scheduler=f"tcp://127.0.0.1:{free_port()}")
