"""Every notebook and every Python example in the docs runs."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from measured import DATA, measured
from nbclient import NotebookClient

ROOT = Path(__file__).parents[1]
PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if "```python" in page.read_text("utf-8")
]
SHIPPED = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]["targets"]["wheel"]
NOTEBOOKS = [Path(name).stem for name in SHIPPED["include"] if name.endswith(".ipynb")]
WITH_MEASURED_DATA = ["weng-2015-sv-invariance", "xi-2014-uncertainty", "xi-2019-bias-learning", "yang-2022-cv-current"]
PAPERS = sorted([*WITH_MEASURED_DATA, "liu-2020-sigma-delta"])
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """With no measured data. The notebooks share it, since importing the libraries takes as long as most of them."""
    manager, empty = AsyncKernelManager(), str(tmp_path_factory.mktemp("kernel"))
    places = {"PATH": PATH, "WORKBENCH_DATA": empty, "WORKBENCH_CACHE": empty, "WORKBENCH_PROJECT": empty}
    run_sync(manager.start_kernel)(env=os.environ | places)
    yield manager
    run_sync(manager.shutdown_kernel)(now=True)


def check_notebook(name, folder, kernel=None):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"import os\nos.chdir({str(folder)!r})\n%reset -f"))
    if name in PAPERS:
        notebook.cells.append(nbformat.v4.new_code_cell("print(claims['Holds'].to_json())"))
    client = NotebookClient(notebook, kernel, timeout=600)
    client.execute()
    if client.kc is not None:
        client.kc.stop_channels()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("application/vnd.holoviews_exec.v0+json" in data for data in shown) >= 3
    assert not [data for data in shown if list(data) == ["text/plain"] and data["text/plain"].startswith(":")]
    return json.loads(notebook.cells[-1].outputs[0].text) if name in PAPERS else {}


def verdicts_in_the_manual(name):
    table = re.search(rf"<!-- table: {name} -->(.*?)<!-- end", (ROOT / "docs" / "papers.md").read_text("utf-8"), re.S)
    rows = re.findall(r"^\| (.*?) \|.* \| (Yes|\*\*No\*\*) \|$", table[1] if table else "", re.M)
    return {claim: holds == "Yes" for claim, holds in rows}


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_notebook_runs_draws_and_bears_out_the_manuals_verdicts(name, kernel, tmp_path):
    verdicts = verdicts_in_the_manual(name)
    simulated = {claim: holds for claim, holds in verdicts.items() if not claim.startswith("Measured")}
    assert check_notebook(name, tmp_path, kernel) == simulated


@pytest.mark.long
@pytest.mark.parametrize("name", WITH_MEASURED_DATA)
def test_the_notebook_runs_on_measured_data_in_a_fresh_kernel(name, tmp_path, monkeypatch):
    measured("xjtu/*")
    monkeypatch.setenv("PATH", PATH)
    monkeypatch.setenv("WORKBENCH_DATA", str(DATA))
    assert check_notebook(name, tmp_path) == verdicts_in_the_manual(name)


def test_every_committed_notebook_is_shipped_and_only_the_papers_have_outputs():
    def holding(text):
        command = ["git", "grep", "--cached", "--files-with-matches", text, "--", "notebooks/*.ipynb"]
        return [
            Path(name).stem for name in subprocess.run(command, cwd=ROOT, capture_output=True).stdout.decode().split()
        ]

    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    assert holding("cell_type") == NOTEBOOKS
    assert holding("output_type") == PAPERS


@pytest.mark.parametrize("name", PAPERS)
def test_a_papers_notebook_can_be_read_without_running_it(name):
    path = ROOT / "notebooks" / f"{name}.ipynb"
    outputs = [output for cell in nbformat.read(path, as_version=4).cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) >= 5
    assert path.stat().st_size < 1.1e6 and "<script" not in path.read_text("utf-8")
    claims = [output.data["text/html"] for output in outputs if "Holds" in output.get("data", {}).get("text/html", "")]
    holds = [word == "True" for word in re.findall("<td>(True|False)</td>", claims[-1])]
    assert holds == list(verdicts_in_the_manual(name).values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_the_pages_examples_run(page, tmp_path, monkeypatch):
    examples = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    assert examples
    if "panasonic" in examples[0]:
        measured("panasonic-18650pf/*")
        monkeypatch.setenv("WORKBENCH_DATA", str(DATA))
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), {})
