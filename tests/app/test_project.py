import io
import json
import os
import subprocess
import sys
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from known_cell import KnownCell, as_table, random_drive

import workbench as wb
from workbench.app import study_codec
from workbench.app.visits import Lab, Visit
from workbench.core.progress import silent
from workbench.io.saved.cell_file import cell_bytes
from workbench.io.saved.file_store import FileStore
from workbench.io.saved.project import ConflictError, Label, Project
from workbench.topics.cell.workspace import example_state
from workbench.topics.sigma_delta.page import SigmaDeltaPage
from workbench.topics.soc.page import soc_model
from workbench.ui.report import figures_zip, report_bytes

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "study-format-1.wbstudy"


@pytest.fixture
def lab(tmp_path):
    return Lab(Project(tmp_path / "project"), example_state())


def visit(lab, who, study=""):
    return Visit(lab, who, who, lab.at_hand(who, study) or lab.opened(who, study, silent))


def restarted(lab):
    """With nothing in memory."""
    lab.flush()
    study_codec._RECORDINGS.clear()
    study_codec._CELLS.clear()
    return Lab(Project(lab.project.root), example_state())


def own_work(workspace):
    """Uploads, a mapping by hand, a fit and settings."""
    cell = KnownCell()
    tests = {"c25.csv": cell.slow_test(), "pulses.csv": cell.pulse_test()}
    files = [(name, as_table(samples).to_csv(index=False).encode()) for name, samples in tests.items()]
    drive = as_table(cell.run(*random_drive(900), 0.8)[0]).iloc[:, :3].set_axis(["a", "b", "c"], axis=1)
    workspace.fit_choices.rc_pairs = 1
    workspace.upload([*files, ("<b>odd.csv", drive.to_csv(index=False).encode())])
    mapping = {"columns": {"time": "a", "current": "b", "voltage": "c"}, "units": {"time": "s", "current": "A"}}
    workspace.reread(workspace.entries[-1], mapping)
    workspace.set_start_soc(workspace.entries[-1], 0.8)
    soc_model(workspace).param.update(soc0=0.55, voltage_noise_v=0.01)


def test_unsaved_work_survives_a_restart_and_is_the_visitors_alone(lab):
    first = visit(lab, "one")
    own_work(first.workspace)
    SigmaDeltaPage(first.workspace).model.beta = 0.02
    lab = restarted(lab)
    again, other = visit(lab, "one").workspace, visit(lab, "two").workspace
    assert again.cell is not first.workspace.cell
    assert cell_bytes(again.cell.record) == cell_bytes(first.workspace.cell.record)
    assert again.cell.training is not None  # so its fits can be plotted
    pd.testing.assert_frame_equal(soc_model(again).result.table, soc_model(first.workspace).result.table)
    assert SigmaDeltaPage(again).model.result.settings["beta"] == 0.02
    assert (soc_model(other).soc0, other.entries[0].dataset) == (0.7, "simulated-nmc")


def test_a_save_never_overwrites_another(lab):
    owner = visit(lab, "one")
    owner.save("Shared", "", "one", as_new=False)
    colleague = visit(lab, "two", owner.study)
    for person, soc0 in ((owner, 0.2), (colleague, 0.4)):
        soc_model(person.workspace).soc0 = soc0
        person.save("Shared", "", person.author, as_new=False)
    assert colleague.saving.error.startswith("one saved this study after you opened it")
    assert soc_model(visit(restarted(lab), "two", owner.study).workspace).soc0 == 0.4
    colleague.save("Mine", "", "two", as_new=True)
    opened = {
        study.label.title: soc_model(visit(lab, "three", study.id).workspace).soc0 for study in lab.project.studies()[0]
    }
    assert opened == {"Shared": 0.2, "Mine": 0.4}
    assert wb.open_study("Shared", lab.project.root, revision=1).state.choices == {}


def test_of_saves_made_at_once_exactly_one_is_taken(tmp_path):
    project = Project(tmp_path)
    first = project.save(Label("a"), {})

    def save(number):
        try:
            return project.save(Label(str(number)), {}, first).label.title
        except ConflictError:
            return None

    with ThreadPoolExecutor(8) as pool:
        taken = set(pool.map(save, range(16))) - {None}
    assert taken == {project.open(first.id).label.title}


def test_a_kill_in_mid_save_leaves_the_last_whole_save(tmp_path):
    saving = """
import sys
from workbench.io.saved.project import Label, Project
project, saved = Project(sys.argv[1]), None
while True:
    saved = project.save(Label("a"), {"filler": "x" * 5_000_000}, saved)
"""
    project = Project(tmp_path)
    with subprocess.Popen([sys.executable, "-c", saving, tmp_path]) as saver:
        try:
            while saver.poll() is None and not (
                any(tmp_path.glob("studies/*/2")) and any(tmp_path.glob("studies/*/.*"))
            ):
                time.sleep(0.001)
        finally:
            saver.kill()
    (last,), errors = project.studies()
    assert (len(last.content["filler"]), errors) == (5_000_000, [])
    assert project.save(Label("b"), {}, last).revision == last.revision + 1


def test_a_study_travels_as_one_file_to_a_notebook_and_another_project(lab, tmp_path):
    first = visit(lab, "one")
    soc_model(first.workspace).soc0 = 0.33
    with (tmp_path / "sent.wbstudy").open("wb") as stream:
        first.write(stream, "Sent", "A note", "sender")
    study = wb.open_study(tmp_path / "sent.wbstudy")
    assert (study.title, study.note, study.author) == ("Sent", "A note", "sender")
    assert study.cell.capacity_ah == first.workspace.cell.capacity_ah
    assert wb.view("soc", study=study).model.soc0 == 0.33
    other = Lab(Project(tmp_path / "other"), example_state())
    assert (
        soc_model(visit(restarted(other), "two", other.bring_in(tmp_path / "sent.wbstudy").id).workspace).soc0 == 0.33
    )


@pytest.mark.parametrize(("version", "circuit"), [(1, "levels"), (2, "global"), (3, "global"), (4, "global")])
def test_every_format_opens_whole(version, circuit):
    study = wb.open_study(FIXTURE.with_stem(f"study-format-{version}"))
    assert study.state.settings.circuit == circuit and study.cell.training is not None
    assert study.table[["name", "role"]].to_numpy().tolist() == [
        ["c25", "ocv"],
        ["pulses", "pulse"],
        ["_b_odd", "test"],
    ]
    assert study.cell.capacity_ah == pytest.approx(KnownCell().capacity_ah, rel=0.01)
    assert "r2_ohm" not in study.cell.table
    soc = wb.view("soc", study=study).model
    assert (soc.soc0, soc.faults.voltage_noise_v, soc.reference_soc0) == (0.55, 0.01, 0.8)
    assert (study.state.pinned is not None) == (version >= 4)


def changed_fixture(tmp_path, change):
    with zipfile.ZipFile(FIXTURE) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(document := json.loads(members["study.json"]), members)
    with zipfile.ZipFile(tmp_path / "changed.wbstudy", "w") as archive:
        for name, content in (members | {"study.json": json.dumps(document)}).items():
            archive.writestr(name, content)
    return tmp_path / "changed.wbstudy"


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda study, _: study.update(format_version=99), "newer Battery Workbench"),
        (lambda study, files: files.update({f"files/{study['content']['cell']}": b"{}"}), "not as it was saved"),
        (lambda study, _: study["content"]["files"].append("../outside.csv"), "does not name a file of the study"),
        (lambda study, _: study["content"].update(cell=f"{'0' * 64}/../../cell.json"), "does not name a file"),
        (lambda study, _: study["content"].pop("entries"), "damaged"),
        (lambda study, _: study["content"]["entries"][0]["parts"][0].update(test="/../../a.csv"), "leads out"),
    ],
    ids=["newer", "altered", "outside", "climbing", "cut", "test"],
)
def test_a_study_that_is_damaged_or_points_outside_is_refused(tmp_path, change, told):
    with pytest.raises(wb.ReadError, match=told):
        wb.open_study(changed_fixture(tmp_path, change))


@pytest.mark.parametrize(
    "name", ["../../x.csv", "..\\..\\x.csv", "/tmp/x.csv", "..", "NUL.csv", "a::b", "é" * 300], ids=range(7)
)
def test_an_upload_stays_in_the_store_whatever_its_name(tmp_path, name):
    store = FileStore(tmp_path / "files")
    kept = store.keep(name, b"content")
    assert kept.resolve().parent.parent == store.root.resolve()
    assert store.path(store.reference(kept)).read_bytes() == b"content"


def test_a_link_cannot_name_a_study_outside_the_project(tmp_path):
    outside = Project(tmp_path / "outside").save(Label("a"), {})
    with pytest.raises(wb.ReadError, match="has no study"):
        Project(tmp_path / "inside").open(os.path.join("..", "..", "outside", "studies", outside.id))  # noqa: PTH118


@pytest.mark.parametrize(
    "page", ["data", "modes", *(pytest.param(page, marks=pytest.mark.long) for page in ("bias", "sigma-delta", "ica"))]
)
def test_every_kind_of_figure_can_be_drawn_for_print(page):
    names = zipfile.ZipFile(io.BytesIO(figures_zip(wb.view(page).chapter()))).namelist()
    assert {"figure-1.svg", "figure-1.png"} <= set(names)


def test_a_report_leaves_out_what_only_the_app_can_do():
    page = wb.view("modes")
    report = report_bytes([page.chapter()], "Modes").decode()
    assert "Move them" in page.heading.object and "Move them" not in report and "Lost lithium slides" in report
