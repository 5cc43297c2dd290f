"""The package works away from its checkout."""

import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
from serving import SERVE, served

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def install(source, target):
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, source], check=True)
    return {path.relative_to(target) for path in (target / "workbench").rglob("*") if "__pycache__" not in path.parts}


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """From a checkout in which someone has worked with the notebooks."""
    folder, used = tmp_path_factory.mktemp("wheel"), tmp_path_factory.mktemp("checkout")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, used)
    for name in ("workbench", "datasets", "notebooks"):
        shutil.copytree(ROOT / name, used / name, ignore=shutil.ignore_patterns("__pycache__", ".ipynb_checkpoints"))
    (used / "notebooks" / ".ipynb_checkpoints").mkdir()
    for name in (".ipynb_checkpoints/tour-checkpoint.ipynb", "Untitled.ipynb", "my-cell.csv"):
        (used / "notebooks" / name).touch()
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, used], check=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_is_small_and_has_its_licence(wheel):
    assert wheel.stat().st_size < 8e6
    assert any(name.endswith("LICENSE") for name in zipfile.ZipFile(wheel).namelist())


def test_the_wheel_has_our_notebooks_and_nothing_that_lay_beside_them(wheel):
    shipped = {name.partition("/notebooks/")[2] for name in zipfile.ZipFile(wheel).namelist() if "/notebooks/" in name}
    assert "tour.ipynb" in shipped and not [name for name in shipped if re.search("checkpoint|Untitled|csv", name)]


def test_demo_notebooks_and_serve_work_from_the_wheel(wheel, tmp_path):
    install(wheel, tmp_path / "site")
    for cached in ROOT.glob("workbench/**/__pycache__/*.nb[ic]"):  # Numba checks that each is of the same source
        copy = tmp_path / "site" / cached.relative_to(ROOT)
        copy.parent.mkdir(exist_ok=True)
        copy.write_bytes(cached.read_bytes())
    environment = {"PYTHONPATH": str(tmp_path / "site")}

    def python(*arguments):
        return subprocess.check_output(
            [sys.executable, *arguments], cwd=tmp_path, env=os.environ | environment, text=True
        )

    assert str(tmp_path) in python(
        "-c", "from workbench.io.datasets.shipped import shipped; print(shipped('datasets'))"
    )
    assert "EKF" in python("-m", "workbench", "demo", "-o", "demo")
    assert "tour.ipynb" in python("-m", "workbench", "notebooks")
    with served(SERVE, tmp_path, **environment) as address:
        assert b"Battery Workbench" in build_opener(ProxyHandler({})).open(f"{address}/soc").read()


@pytest.mark.long
def test_a_git_url_installs_the_same_files(wheel, tmp_path):
    status = subprocess.run(["git", "status", "--porcelain"], cwd=ROOT, capture_output=True, check=False)
    if status.returncode or status.stdout:
        pytest.skip("needs a git checkout with everything committed")
    assert install(f"git+{ROOT.as_uri()}", tmp_path / "git") == install(wheel, tmp_path / "wheel")
