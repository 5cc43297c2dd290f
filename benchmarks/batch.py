"""Fitting 100 cells on two workers, against one."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from _harness import Row, against_peer, report, require, timed

import workbench as wb

CELLS = 100


def measure() -> Iterator[Row]:
    data = wb.dataset("simulated-nmc-sisters")
    with tempfile.TemporaryDirectory() as folder:
        for number in range(CELLS):
            (cell := Path(folder, "cells", str(number))).mkdir(parents=True)
            for test in ("slow", "pulse"):
                shutil.copy(data.path(f"Cell {number % 4 + 1} {test}"), cell)
        runs = (partial(wb.batch, cell.parent, Path(folder, f"on-{count}"), workers=count) for count in (1, 2))
        one_s, two_s = (timed(run, repeats=1, warm_up=False).best for run in runs)
        one, two = (Path(folder, f"on-{count}", "results.csv").read_text() for count in (1, 2))
    require(one == two and one.count(",done,") == CELLS, "the tables differ, or a cell failed")
    yield against_peer(f"`batch` of {CELLS} cells on two workers (one)", two_s, one_s, at_most=1 / 1.6)


if __name__ == "__main__":
    sys.exit(report(measure()))
