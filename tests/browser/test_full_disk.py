import sys

import pytest
from playwright.sync_api import expect
from serving import served
from visiting import drop, go_to, score_of, text

pytestmark = [
    pytest.mark.browser,
    pytest.mark.long,
    pytest.mark.skipif(sys.platform != "linux", reason="another process's limits can be set only on Linux"),
]
SERVER = """
import os, pathlib
import workbench.app.warm_up
from workbench.cli import main

pathlib.Path("pid").write_text(str(os.getpid()))
workbench.app.warm_up.warm_up = lambda: None
main()
"""


def test_on_a_full_disk_the_visitor_is_told_nothing_is_left_behind_and_the_work_is_kept_later(visitor, tmp_path):
    import resource

    def limit_files_to(size):
        """A write then fails part-way, as on a full disk."""
        resource.prlimit(int((tmp_path / "pid").read_text()), resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    def files():
        return {path for path in (tmp_path / "project").rglob("*") if path.is_file() or path.suffix == ".part"}

    with served([sys.executable, "-c", SERVER, "serve", "--no-browser"], tmp_path, kill=True) as url:
        page = visitor(url)
        page.goto("/soc")
        expect(score_of(page, "Coulomb counting")).to_have_text("20.00")
        before, unkept = files(), text(page, "Your changes are not being kept")
        limit_files_to(1000)
        page.get_by_role("slider", name="First guess").press("ArrowRight")
        expect(unkept).to_contain_text("File too large")
        page.reload()
        expect(unkept).to_be_visible()
        expect(score_of(page, "Coulomb counting")).to_have_text("19.00")

        go_to(page, "Data")
        drop(page, {"drive.csv": b"1,2,3\n" * 500})
        expect(text(page, "The server could not store drive.csv")).to_be_visible()
        go_to(page, "Studies")
        page.get_by_label("Title").fill("Mine")
        page.get_by_label("Title").press("Enter")
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.get_by_role("alert").filter(has_text="File too large. If the disk is full")).to_be_visible()
        assert "project" not in " ".join(page.get_by_role("alert").all_inner_texts())
        assert not list((tmp_path / "project").glob("studies/*"))
        assert {path for path in files() - before if ".part" not in path.name} == set()

        limit_files_to(resource.RLIM_INFINITY)
        expect(unkept).to_be_hidden()
        assert not [path for path in files() if ".part" in str(path) or "incoming" in str(path)]
        page.goto("about:blank")
    with served([sys.executable, "-c", SERVER, "serve", "--no-browser"], tmp_path) as url:
        page.goto(f"{url}/soc")
        expect(score_of(page, "Coulomb counting")).to_have_text("19.00")
