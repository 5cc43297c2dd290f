"""What a person waits for, as multiples of starting Python with NumPy, pandas and SciPy."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from _browser import blank_page, served
from _harness import Row, against_peer, report, require, timed

import workbench as wb
from workbench.app.shell import TITLES
from workbench.io.datasets import catalogue, download

_PYTHON_S = 0.85  # the start for which the targets in seconds were set
_SETTLED = "probe.firstPlot && performance.now() - Math.max(probe.active, probe.lastPlot) > 1500"


def seconds_of(*arguments: str | Path, repeats: int = 7) -> float:
    return timed(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), repeats).median


def commands(python_s: float, folder: Path) -> Iterator[Row]:
    dataset, cell = catalogue.dataset("panasonic-18650pf"), folder / "cell.json"
    files = dict(zip(dataset.starter(), download.fetch(dataset, dataset.starter()), strict=True))
    options = [word for file, path in files.items() for word in (f"--{file.role}", path)]
    fit_s = seconds_of("-m", "workbench", "fit", *options, "--drive-soc", "1", "-o", cell, repeats=3)
    require("ekf-gp" in wb.load(cell).methods, "the fit learned no bias")
    yield against_peer("`workbench fit`, Panasonic with five drives", fit_s, python_s, 10)
    data = wb.dataset("simulated-nmc")
    wb.fit(data.path("slow"), data.path("pulse"), data.path("urban"), drive_soc=0.9).save(cell)
    yield against_peer("`workbench --help`", seconds_of("-m", "workbench", "--help"), python_s, 0.5)
    yield against_peer(
        "`workbench inspect`", seconds_of("-m", "workbench", "inspect", data.path("mixed")), python_s, 1.5
    )
    soc_s = seconds_of("-m", "workbench", "soc", cell, data.path("mixed"), "-o", folder / "soc.csv")
    yield against_peer("`workbench soc`", soc_s, python_s, 2)


def start_to_first_plot(**environment: str) -> float:
    """In a browser that is open already, with nothing in its cache."""
    with blank_page() as page:
        began = time.time()
        with served([], warming_s=0, environment=os.environ | environment) as server:
            page.goto(server.address, wait_until="commit")
            page.wait_for_function("window.probe?.firstPlot", polling=250, timeout=120_000)
            return float(page.evaluate("performance.timeOrigin + probe.firstPlot")) / 1000 - began


def pages(python_s: float) -> Iterator[Row]:
    seconds = {}
    with served([]) as server, blank_page() as page:
        for route in [route for route in TITLES if route != "studies"] * 2:  # the first round fills the caches
            page.goto(f"{server.address}/{route}")
            page.wait_for_function(_SETTLED, polling=250, timeout=120_000)
            seconds[route] = page.evaluate("probe.firstPlot") / 1000
    yield against_peer("`/bias` by its address, to the first plot", seconds.pop("bias"), python_s, 3 / _PYTHON_S)
    yield against_peer("The other pages, median", statistics.median(seconds.values()), python_s, 1.5 / _PYTHON_S)
    slowest = max(seconds, key=seconds.get)
    yield against_peer(f"The slowest of them, `/{slowest}`", seconds[slowest], python_s, 1.5 / _PYTHON_S)


def measure() -> Iterator[Row]:
    python_s = seconds_of("-c", "import numpy, pandas, scipy", repeats=11)
    with tempfile.TemporaryDirectory() as folder:
        yield from commands(python_s, Path(folder))
        first_s = start_to_first_plot(NUMBA_CACHE_DIR=folder)
    yield against_peer("First ever start, to the first plot", first_s, python_s, 8 / _PYTHON_S)
    later_s = statistics.median(start_to_first_plot() for _ in range(3))
    yield against_peer("A later start, to the first plot", later_s, python_s, 4 / _PYTHON_S)
    yield from pages(python_s)


if __name__ == "__main__":
    sys.exit(report(measure()))
