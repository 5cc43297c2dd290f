"""No output harms a user's file."""

import gzip
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from reader_samples import frame, text

import workbench as wb
from workbench.io.saved.file_store import without_length_limit

FIXTURES = Path(__file__).parents[1] / "fixtures"
pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    Path("in.csv").write_text(text())
    yield tmp_path
    assert Path("in.csv").read_text() == text()
    assert not Path("~").exists()


@pytest.fixture
def cell():
    return wb.load(FIXTURES / "cell-format-3.json")


def test_the_home_folder_is_expanded_in_every_output(cell, home):
    cell.save("~/a.json")
    cell.export("c", "~/c")
    wb.convert("~/in.csv", "~/b.csv").save_mapping("~/m.json")
    wb.estimate_soc(cell, "in.csv").save("~/soc.csv")
    assert {path.name for path in home.iterdir()} == {"in.csv", "a.json", "c", "b.csv", "m.json", "soc.csv"}


@pytest.mark.parametrize("name", ["in.csv", "~/in.csv", "link.csv"])
def test_no_output_replaces_an_input_by_any_of_its_names(cell, name):
    Path("link.csv").symlink_to("in.csv")
    recording = wb.read("in.csv")
    for save in (
        lambda path: wb.convert("in.csv", path),
        lambda path: wb.convert(recording, path),
        wb.estimate_soc(cell, recording).save,
        recording.save_mapping,
        cell.save,
    ):
        with pytest.raises(wb.WorkbenchError, match="also an input"):
            save(name)


def test_a_file_that_was_read_can_be_replaced_by_its_own_kind(cell):
    for _ in range(2):
        cell.save("cell.json")
        wb.convert("in.csv", "out.csv")
        result = wb.estimate_soc(wb.load("cell.json"), "out.csv")
    with pytest.raises(wb.WorkbenchError, match="also an input, a cell model"):
        result.save("cell.json")


@pytest.mark.parametrize(
    "arguments",
    [
        ["soc", FIXTURES / "cell-format-3.json", "~/in.csv", "-o", "in.csv"],
        ["convert", "in.csv", "-o", "map.csv", "--mapping", "map.csv"],
        ["convert", "in.csv", "-o", "new.csv", "--save-mapping", "./new.csv"],
    ],
)
def test_a_command_refuses_an_output_that_would_lose_a_file(arguments):
    wb.read("in.csv").save_mapping("map.csv")
    done = subprocess.run([sys.executable, "-m", "workbench", *arguments], capture_output=True, text=True)
    assert "would be lost" in done.stderr and not Path("new.csv").exists()


def test_a_save_keeps_the_mode_follows_a_link_and_spares_a_read_only_file(cell):
    (kept := Path("kept.json")).touch(0o600)
    Path("link.json").symlink_to(kept)
    cell.save("link.json")
    assert Path("link.json").is_symlink() and kept.stat().st_mode & 0o777 == 0o600
    assert wb.load(kept).capacity_ah == cell.capacity_ah
    kept.chmod(0o400)
    with pytest.raises(wb.WorkbenchError, match="read-only"):
        cell.save(kept)


@pytest.mark.parametrize("name", ["x" * 300, "in.csv/a.json", "a\0b"])
def test_a_name_that_cannot_be_is_an_error_in_words(cell, name):
    with pytest.raises(wb.WorkbenchError, match="Cannot write"):
        cell.save(name)


def test_a_table_is_written_as_its_name_says(cell):
    result = wb.estimate_soc(cell, "in.csv")
    for name in ("a.csv", "a.csv.gz", "a.parquet"):
        result.save(name)
    assert gzip.decompress(Path("a.csv.gz").read_bytes()) == Path("a.csv").read_bytes()
    pd.testing.assert_frame_equal(pd.read_parquet("a.parquet"), pd.read_csv("a.csv"))


def test_an_export_replaces_an_earlier_one_but_not_the_users_files(cell):
    Path("README.txt").write_text("mine")
    for _ in range(2):
        cell.export("c", ".")
    assert Path("README.txt").read_text() == "mine" and Path("README-workbench.txt").exists()
    (own := Path("firmware/soc.c")).parent.mkdir()
    own.write_text("mine")
    with pytest.raises(wb.WorkbenchError, match=r"soc\.c is not from an export"):
        cell.export("c", own.parent)
    assert list(own.parent.iterdir()) == [own]


def test_bdf_gets_a_cycle_count_that_never_falls_and_its_own_word_for_a_step_number():
    wb.convert(frame(Cycle=[1] * 40 + [2] * 40 + [1] * 25 + [2] * 25, step_index=7), "out.csv")
    written = pd.read_csv("out.csv")
    assert list(written["Cycle Count / 1"].unique()) == [1, 2, 3, 4]
    assert list(written["cycle_count source"].unique()) == [1, 2]
    assert "step_index" not in written and (written["step_id"] == 7).all()


def test_with_nowhere_to_keep_compiled_code_it_warns_and_works():
    script = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = [];"
        "import workbench as wb; print(round(wb.read('in.csv').charge_ah.iloc[-1], 3))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=os.environ)
    assert done.stdout.strip() == "-0.167" and done.stderr.count("NUMBA_CACHE_DIR") == 1


def test_the_store_is_free_of_the_windows_path_limit():
    assert without_length_limit(r"C:\lab") == without_length_limit(r"\\?\C:\lab") == r"\\?\C:\lab"
    assert without_length_limit(r"\\host\lab") == r"\\?\UNC\host\lab"


def test_a_saved_cell_with_no_noise_is_refused():
    document = json.loads((FIXTURES / "cell-format-1.json").read_bytes())
    model = document["biases"]["history"]["model"]
    model["noise_v"] = [0] * len(model["noise_v"])
    Path("cell.json").write_text(json.dumps(document))
    with pytest.raises(wb.ReadError, match="noise_v"):
        wb.load("cell.json")


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        (("entries", 0, "start_soc"), "full"),
        (("entries", 0, "start_soc"), 7),
        (("entries", 2, "options", "units"), 7),
        (("fit_settings", "capacity_ah"), "2"),
        (("choices", "soc", "settings_by_method", "bank"), 7),
    ],
)
def test_a_wrong_type_in_a_study_is_called_damage(keys, value):
    with zipfile.ZipFile(FIXTURES / "study-format-3.wbstudy") as old, zipfile.ZipFile("a.wbstudy", "w") as new:
        document = json.loads(old.read("study.json"))
        place = document["content"]
        for key in keys[:-1]:
            place = place[key]
        place[keys[-1]] = value
        for name in old.namelist():
            new.writestr(name, json.dumps(document) if name == "study.json" else old.read(name))
    with pytest.raises(wb.ReadError, match="damaged"):
        wb.open_study("a.wbstudy")
