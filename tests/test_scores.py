"""The accuracy bounds on measured data, through the command line, and the promises made to earlier releases."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from measured import SHARED

SCORE = SHARED / "score" / "score.py"
RELEASED = SHARED / "released" / "check.py"
IN_CI = ["voltage-hg2", "soc-hg2", "soc-lfp-large", "soh-nasa", "awkward-files", "bias-no-harm"]


@pytest.mark.long
@pytest.mark.skipif(not SCORE.exists(), reason="the scoring suites and their measured data are not beside the checkout")
@pytest.mark.parametrize("suite", IN_CI)
def test_the_suites_hold(suite):
    """`scoring.py` runs any other."""
    command = [sys.executable, Path(__file__).with_name("scoring.py"), SCORE.parent, suite]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(not RELEASED.exists(), reason="the records of the releases are not beside the checkout")
def test_every_release_still_holds(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    done = subprocess.run([sys.executable, RELEASED], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
