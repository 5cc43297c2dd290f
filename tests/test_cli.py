import json
import re
import socket
import subprocess
import sys
import warnings
from dataclasses import dataclass

import pandas as pd
import pytest
from reader_samples import frame

import workbench as wb
from workbench.cli import main


@dataclass
class Outcome:
    failed: bool
    out: str
    err: str


@pytest.fixture
def workbench(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["workbench", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stopped:
            main()
        out, err = capsys.readouterr()
        status = stopped.value.code
        return Outcome(bool(status), out, err + (status if isinstance(status, str) else ""))

    return run


@pytest.fixture
def saved(nmc_cell, tmp_path):
    nmc_cell.save(tmp_path / "cell.json")
    return tmp_path / "cell.json"


def test_help_loads_nothing_heavy():
    code = "import sys, workbench.cli; print(*{'numpy', 'pandas', 'panel', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_demo_files_go_through_fit_and_soc(workbench):
    assert "simulated data" in workbench("demo", "-o", "demo").out
    scores = pd.read_csv("demo/scores.csv", index_col="method")["rmse"]
    assert scores["ekf"] < 0.01 and scores["coulomb"] == pytest.approx(0.2)
    file = "demo/simulated-nmc-{}.bdf.csv".format
    fitted = workbench("fit", "--ocv", file("slow"), "--pulse", file("pulse"), "--drive", file("urban"), "-o", "c.json")
    assert float(re.search(r"urban starts at (.*?)%", fitted.out)[1]) == pytest.approx(90, abs=2)
    assert all(line.startswith("warning: ") for line in fitted.err.splitlines())
    assert not workbench("soc", "c.json", file("mixed"), "--soc0", 0.5, "-o", "soc.csv").failed
    table = pd.read_csv("soc.csv")
    assert list(table) == ["test_time_second", "soc", "soc_low", "soc_high"]
    assert len(table) == len(pd.read_csv(file("mixed"))) and table["soc"].iloc[-1] == pytest.approx(0.15, abs=0.015)


def test_inspect_and_convert_take_overrides(workbench, tmp_path):
    (tmp_path / "lab.csv").write_text("a,b,c\n" + "".join(f"{t},500,{3.9 - t / 1e3}\n" for t in range(200)))
    how = ["--column", "time=a", "--column", "current=b", "--column", "voltage=c", "--unit", "current=mA"]
    how += ["--current-sign", "discharge-positive"]
    assert "1 cc" in workbench("inspect", "lab.csv", *how).out
    assert not workbench("convert", "lab.csv", "-o", "out.bdf.csv", *how).failed
    assert pd.read_csv("out.bdf.csv").loc[2, ["Test Time / s", "Current / A"]].tolist() == [2, -0.5]


def test_parts_are_joined_with_a_saved_mapping_and_the_checks_are_shown(workbench):
    whole = frame().rename(columns={"Current (A)": "Shunt"})
    whole[:50].to_csv("a.csv", index=False)
    whole[50:].to_csv("b.csv", index=False)
    shown = workbench("inspect", "a.csv", "--column", "current=Shunt", "--save-mapping", "rig.json").out
    assert re.search("Sign check +Passed", shown) and re.search("Clock check +Not possible", shown)
    assert "Sign check" in workbench("convert", "b.csv", "a.csv", "--mapping", "rig.json", "-o", "out.bdf.csv").out
    assert list(pd.read_csv("out.bdf.csv")["Current / A"]) == list(whole["Shunt"])
    assert "would be lost" in workbench("inspect", "a.csv", "--save-mapping", "a.csv").err


def test_gaps_and_missing_values_are_reported(workbench, saved, nmc):
    table = nmc.read("mixed").table.iloc[:, :3].drop(range(1000, 2000))
    table.loc[50, "voltage_volt"] = None
    table.to_csv("holes.csv", index=False)
    done = workbench("soc", saved, "holes.csv", "-o", "soc.csv")
    assert not done.failed and done.err.count("warning: holes") == 2 and "gap" in done.err
    assert len(pd.read_csv("soc.csv").dropna()) == len(table)


def test_bad_input_gets_one_plain_message(workbench, saved, nmc, tmp_path):
    (tmp_path / "empty.csv").touch()
    (tmp_path / "partial.csv").write_text("time,voltage\n0,3.7\n1,3.7\n")
    (tmp_path / "newer.json").write_text(json.dumps(json.loads(saved.read_text()) | {"format_version": 99}))
    slow, drive = nmc.path("slow"), nmc.path("mixed")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            (["inspect", "empty.csv"], "empty"),
            (["inspect", "absent.csv"], "no such file"),
            (["convert", "partial.csv", "-o", "out.csv"], "current"),
            (["convert", "partial.csv", "-o", "partial.csv"], "would be lost"),
            (["fit", "--ocv", slow, "--pulse", slow, "-o", "out.csv"], "no pulses"),
            (["fit", "--ocv", slow, "--drive", drive, "--drive-soc", 90, "-o", "out.csv"], "0.8 for 80 %"),
            (["soc", "newer.json", drive, "-o", "out.csv"], "newer Battery Workbench"),
            (["soc", saved, drive, "--method", "magic", "-o", "out.csv"], "Choose from: coulomb, ekf"),
            (["soc", saved, drive, "--set", "soc_drift=lots", "-o", "out.csv"], "needs a number"),
            (["soc", saved, drive, "-o", tmp_path], "is a folder"),
            (["datasets", "get", "nope"], "panasonic-18650pf"),
            (["serve", "absent.csv", "--no-browser"], "no such file"),
            (["serve", "--port", taken.getsockname()[1]], "in use"),
        ]:
            done = workbench(*arguments)
            assert done.failed and done.err.startswith("error: ") and words in done.err, arguments
            assert "\n" not in done.err.strip() and not (tmp_path / "out.csv").exists()


def test_faults_and_exports_from_the_command_line(workbench, saved, nmc, tmp_path):
    noisy = ["--fault", "voltage_noise_v=0.1", "--fault", "noise=gaussian", "--method", "sigma-delta"]
    assert not workbench("soc", saved, nmc.path("mixed"), *noisy, "-o", "soc.csv").failed
    assert pd.read_csv("soc.csv")["soc"].iloc[-1] == pytest.approx(0.15, abs=0.02)
    assert (
        "alpha1 must be a number from"
        in workbench("soc", saved, nmc.path("mixed"), *noisy, "--set", "alpha1=2", "-o", "x.csv").err
    )
    assert "leaves out" in workbench("export", saved, "--to", "c", "-o", "c").out
    sources = {"example.c", "soc.c", "soc.h", "soc_cell.h", "soc_check.c", "soc_vectors.h"}
    assert {path.name for path in (tmp_path / "c").iterdir()} == {"README.txt", *sources}


def test_datasets_show_credit_and_roles(workbench):
    assert "Kollmeyer" in workbench("datasets").out
    assert workbench("datasets", "get", "simulated-lfp").out.count("  drive ") == 3


def test_notebooks_are_copied_and_edits_kept(workbench, tmp_path):
    workbench("notebooks", "-o", "mine")
    (tmp_path / "mine" / "tour.ipynb").write_text("edited")
    assert "Kept your" in workbench("notebooks", "-o", "mine").out
    assert (tmp_path / "mine" / "tour.ipynb").read_text() == "edited"
    assert (tmp_path / "mine" / "your-own-data.ipynb").exists()


def test_health_is_fitted_and_predicted_from_the_shell(workbench, tmp_path):
    *training, unseen = map(wb.dataset("simulated-lfp-ageing").path, ("Cell 1", "Cell 2", "Cell 3"))
    assert "On left-out cells" in workbench("soh", "fit", *training, "--nominal-ah", 2.3, "-o", "soh.json").out
    assert not workbench("soh", "predict", "soh.json", unseen, "-o", "out.csv").failed
    found = pd.read_csv(tmp_path / "out.csv")
    assert list(found) == ["cycle_count", "capacity_ah", "capacity_low_ah", "capacity_high_ah", "soh", "note"]
    assert found["capacity_ah"].to_numpy() == pytest.approx(wb.read_ageing(unseen).table["capacity_ah"], abs=0.05)
    assert "is a health model, not a cell model" in workbench("soc", "soh.json", unseen, "-o", "soc.csv").err


@pytest.mark.parametrize(
    ("options", "password", "told"),
    [
        (["--address", "0.0.0.0"], "", "Set WORKBENCH_PASSWORD"),
        (["--url", "https://lab.example/workbench"], "", "Set WORKBENCH_PASSWORD"),
        (["--open"], "secret", "only one of"),
        (["--allow", "someone"], "", "needs --oauth"),
        (["--url", "lab.example"], "secret", "whole address"),
        (["--url", "https://lab.example:99999"], "secret", "whole address"),
        (["--url", "https://lab.example:port"], "secret", "whole address"),
    ],
)
def test_serving_to_others_needs_a_login_or_saying_that_there_is_none(workbench, monkeypatch, options, password, told):
    monkeypatch.setenv("WORKBENCH_PASSWORD", password)
    monkeypatch.setattr("workbench.app.server.run", lambda *_: pytest.fail("it would have listened"))
    outcome = workbench("serve", *options)
    assert outcome.failed and told in outcome.err


def test_a_report_holds_its_inputs_hashes_and_keeps_their_names_as_text(workbench, saved, nmc, tmp_path):
    (tmp_path / "a&b's.csv.gz").write_bytes(nmc.path("mixed").read_bytes())
    assert not workbench("report", saved, "a&b's.csv.gz", "--page", "soc", "--drive-soc", 0.9, "-o", "r.html").failed
    report = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<td>a&amp;b&#x27;s</td>" in report and "Coulomb count from 90.0 %" in report
    assert nmc.read("slow").origin.sha256 in report and nmc.read("mixed").origin.sha256 in report
    assert not re.search(r"<(script|link)[^>]+(src|href)=.http", report)
