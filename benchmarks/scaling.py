"""Time and peak memory of each stage from 1 to 10 million samples. It needs Linux, for the peak of one stage."""

import ctypes
import gc
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
from _harness import Row, against_peer, duration, report, require, timed
from _inputs import DATA, HELD_OUT, START_SOC, fitted_cell, write_csv

import workbench as wb
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate
from workbench.core.samples import Samples
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.steps import split_steps

SIZES = (1_000_000, 3_000_000, 10_000_000)
LINEAR = 1.5  # how much the cost of a sample may grow: room for caches, where a quadratic stage would show 10


def long_run(model: CellModel, count: int) -> Samples:
    """The drive cycle and its mirror image as a charge, over and over, so that the steps grow with the samples."""
    drive = DATA.read(HELD_OUT).samples.current_a
    current = np.r_[drive, -drive]
    stored = np.where(current > 0, model.coulombic_efficiency * current, current)
    current = np.resize(current - stored.mean(), count)  # or SOC would drift off the tables
    time = np.arange(float(count))
    voltage = simulate(model, Samples(time, current, np.zeros(count)), START_SOC).voltage_v
    return Samples(time, current, voltage + np.random.default_rng(0).normal(0, 0.001, count))


def _status_bytes(field: str) -> int:
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def cold_cost(work: Callable[[], object]) -> tuple[float, int]:
    """Seconds, and the rise in resident memory, which unlike tracemalloc sees what Arrow and Numba allocate."""
    # Allocators keep small blocks for reuse and return large ones. Unless all are returned, a repeat at a small
    # size hides its memory and skips the page faults that a large size pays for.
    gc.collect()
    pa.default_memory_pool().release_unused()
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = _status_bytes("VmRSS")
    seconds = timed(work, repeats=1, warm_up=False).best
    return seconds, _status_bytes("VmHWM") - before


def stages(model: CellModel, path: Path) -> tuple[Samples, dict[str, Callable[[], object]]]:
    samples = wb.read(path).samples
    return samples, {
        "Read CSV": lambda: wb.read(path),
        "Steps": lambda: split_steps(samples),
        "Simulate": lambda: simulate(model, samples, START_SOC),
        "EKF": lambda: Ekf(model, START_SOC - 0.2).run(samples),
    }


def costs(model: CellModel, path: Path, count: int) -> dict[str, tuple[float, float]]:
    """Seconds and bytes by stage, from the quickest of its runs."""
    for work in stages(model, DATA.path(HELD_OUT))[1].values():
        work()  # loads the compiled code
    samples, works = stages(model, path)
    found = {name: min(cold_cost(work) for _ in range(5)) for name, work in works.items()}
    require(len(samples) == count, f"{len(samples)} rows were read of {count}")
    require(split_steps(samples)[-1].stop == count, "the steps do not cover the run")
    truth = works["Simulate"]()
    require(np.std(truth.voltage_v - samples.voltage_v) < 0.002, "the simulation does not match the file")
    require(np.abs(works["EKF"]().soc - truth.soc)[count // 2 :].max() < 0.02, "the EKF lost the SOC")
    return found


def measure() -> Iterator[Row]:
    if sys.platform != "linux":
        yield Row("Scaling", "skipped: needs Linux")
        return
    model, by_size = fitted_cell().model, []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulated-long.bdf.csv")
        for count in SIZES:
            write_csv(long_run(model, count), path)
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                by_size.append(fresh.submit(costs, model, path, count).result())
    for stage in by_size[0]:
        for k, (what, shown) in enumerate((("time", duration), ("memory", "{:.0f} B".format))):
            each = np.divide([found[stage][k] for found in by_size], SIZES)
            name = f"{stage}, {what} for each sample at 3 or 10 million (at 1 million)"
            yield against_peer(name, each[1:].max(), each[0], LINEAR, shown)


if __name__ == "__main__":
    sys.exit(report(measure()))
