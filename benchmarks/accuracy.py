"""SOC, voltage and capacity errors on measured data that the fit never saw. Downloads three public data sets (63 MB).

It prints tables of its own, and takes some minutes: `python benchmarks/accuracy.py`.
"""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from _accuracy_tasks import TASKS, Task
from _health_accuracy import PARTS, health_errors

import workbench as wb
from workbench.core.arrays import rms
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.charge import counted_soc
from workbench.core.resample import averaged
from workbench.core.soc.scoring import score
from workbench.io.datasets import catalogue
from workbench.io.datasets.catalogue import DatasetFile
from workbench.io.datasets.download import fetch

METHODS = ("ekf", "ekf-polynomial", "ekf-gp", "bank")
START_SOCS, LOWEST_SOC, GUESS_ERROR = (0.9, 0.6), 0.2, -0.2


def errors(cell: wb.Cell, drive: wb.Recording) -> Iterator[dict[str, object]]:
    samples = averaged(drive.samples)
    truth = counted_soc(samples, 1.0, cell.capacity_ah)
    end = int(np.flatnonzero(truth > LOWEST_SOC)[-1])
    for start_soc in START_SOCS:
        rows = slice(int(np.argmax(truth < start_soc)), end)
        for method in METHODS if samples[rows].duration_s > 1200 else ():
            estimate = wb.estimator(cell, start_soc + GUESS_ERROR, method).run(samples[rows])
            yield {"method": method, **vars(score(samples.time_s[rows], estimate, truth[rows]))}
    for kind in (None, *BIAS_KINDS):
        run = cell.simulate(_as_table(samples[:end]), 1.0, bias=kind)
        yield {"bias": kind or "none", "voltage_mv": 1000 * rms(run["voltage_volt"] - run["model_voltage_volt"])}


def _as_table(samples: object) -> pd.DataFrame:
    names = {"time_s": "test_time_second", "current_a": "current_ampere", "voltage_v": "voltage_volt"}
    names["temperature_celsius"] = "surface_temperature_celsius"
    return pd.DataFrame(
        {name: values for field, name in names.items() if (values := getattr(samples, field)) is not None}
    )


def fold(task: Task, training: list[DatasetFile], unseen: list[DatasetFile]) -> list[dict[str, object]]:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    slow, pulses, drives = (
        fetch(task.dataset, files) for files in (task.dataset.select("ocv", 25), task.pulses, training)
    )
    cell, data = wb.fit(slow, pulses, drives, drive_soc=1.0), wb.dataset(task.dataset.name)
    return [{"task": task.name, **row} for file in unseen for row in errors(cell, data.read(file.label))]


def show(table: pd.DataFrame) -> None:
    rows = [["Task", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows), end="\n\n")


def main() -> None:
    for task in TASKS:
        fetch(task.dataset)
    fetch(catalogue.dataset("xjtu"))
    with ProcessPoolExecutor() as pool:
        folds = [pool.submit(fold, task, *split) for task in TASKS for split in task.folds]
        found = pd.DataFrame([row for one in folds for row in one.result()])
        health = pd.DataFrame(pool.map(health_errors, PARTS), PARTS)
    soc = 100 * found.pivot_table(["rmse", "coverage", "band_width"], "task", "method", sort=False)
    show(
        soc["rmse"].map("{:.2f}".format)
        + soc["coverage"].map(" ({:.0f} %".format)
        + soc["band_width"].map(", {:.1f})".format)
    )
    volts = found.pivot_table("voltage_mv", "task", "bias", sort=False)
    show(
        volts.map("{:.1f}".format)
        + (100 * volts.div(volts["none"], axis=0) - 100).map(" ({:+.0f} %)".format).assign(none="")
    )
    show(health)


if __name__ == "__main__":
    main()
