"""Compiled loops are kept on disk, and never outlive the source that they were made from."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import workbench
from workbench.core.source_stamp import dependencies

LOOP = """
from workbench.core.jit import compiled
from workbench.core.toy_step import step

@compiled
def loop(pair):
    return step(pair[0])
"""
STEP = """
from workbench.core import toy_constants
from workbench.core.jit import inlined

@inlined
def step(x):
    return toy_constants.GAIN * x + 0
"""
CONSTANTS = """
from typing import NamedTuple

GAIN = 2

class Pair(NamedTuple):
    a: int
    b: int

START = Pair(10, 0)
"""
RUN = """
from workbench.core.toy_constants import START
from workbench.core.toy_loop import loop
print(loop(START), "cached" if loop.stats.cache_hits else "compiled")
"""


def test_after_an_upgrade_a_loop_runs_the_new_equations(tmp_path):
    package = Path(workbench.__file__).parent
    core = shutil.copytree(package, tmp_path / "workbench", ignore=shutil.ignore_patterns("__pycache__")) / "core"
    for name, source in {"toy_loop": LOOP, "toy_step": STEP, "toy_constants": CONSTANTS}.items():
        (core / f"{name}.py").write_text(source)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}

    def run_after(module, old, new):
        path = core / f"{module}.py"
        path.write_text(path.read_text().replace(old, new))
        command = [sys.executable, "-B", "-c", RUN]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert run_after("toy_loop", "", "") == ["20", "compiled"]
    assert run_after("faults", "import", "import ") == ["20", "cached"]
    assert run_after("toy_step", "+ 0", "+ 1") == ["21", "compiled"]
    assert run_after("toy_constants", "GAIN = 2", "GAIN = 3") == ["31", "compiled"]
    # Numba's old index names the class, and could no longer be read.
    assert run_after("toy_constants", "Pair", "Couple") == ["31", "compiled"]
    assert sorted(path.suffix for path in (tmp_path / "cache").rglob("toy_loop*")) == [".nbc", ".nbi"]


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("workbench", cache_dir=None)


def test_the_stamp_covers_all_that_an_import_graph_finds(graph):
    for module in graph.find_descendants("workbench.core"):
        imported = {name for name in graph.find_upstream_modules(module) if name.startswith("workbench.core")}
        assert imported <= dependencies(module), module


def test_every_loop_is_in_the_numerics_where_the_stamp_looks(graph):
    users = set().union(*(graph.find_modules_that_directly_import(f"workbench.core.{n}") for n in ("jit", "late_jit")))
    assert users and all(name.startswith("workbench.core.") for name in users)
