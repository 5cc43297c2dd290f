"""SOC and voltage errors on drives that the fit never saw, on two public data sets that it downloads."""

import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import pandas as pd
from _accuracy_tasks import TASKS, Task
from _manual import Table, publish, signed_percent
from _trials import free_run, started_under_load, voltage_rmse_mv, whole_drive

import workbench as wb
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.soc.scoring import score
from workbench.io.datasets.catalogue import DatasetFile
from workbench.io.datasets.download import fetch

METHODS = ("ekf", "ekf-polynomial", "ekf-gp", "bank")


def errors(cell: wb.Cell, drive: wb.Recording) -> Iterator[dict[str, object]]:
    whole = whole_drive(drive, cell.capacity_ah)
    for trial in started_under_load(whole):
        for method in METHODS:
            estimate = wb.estimator(cell, trial.guess, method).run(trial.samples)
            yield {"method": method, **vars(score(trial.samples.time_s, estimate, trial.truth))}


def voltage_errors(cell: wb.Cell, drive: wb.Recording) -> Iterator[dict[str, object]]:
    whole = whole_drive(drive, cell.capacity_ah)
    yield {"bias": "none", "voltage_mv": voltage_rmse_mv(cell, whole)}
    for kind in BIAS_KINDS:
        run = free_run(cell, whole, kind)
        held = run["voltage_volt"].between(run["model_voltage_low_volt"], run["model_voltage_high_volt"]).mean()
        yield {"bias": kind, "voltage_mv": voltage_rmse_mv(cell, whole, kind), "held": held}


def fold(task: Task, training: list[DatasetFile], unseen: list[DatasetFile]) -> list[dict[str, object]]:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    slow, pulses, drives = (
        fetch(task.dataset, files) for files in (task.dataset.select("ocv", 25), task.pulses, training)
    )
    cell, linear = (wb.fit(slow, pulses, drives, drive_soc=1.0, circuit=name) for name in ("global", "levels"))
    rows = []
    for drive in (wb.dataset(task.dataset.name).read(file.label) for file in unseen):
        rows += [{"table": "voltage", **row} for row in (*errors(cell, drive), *voltage_errors(cell, drive))]
        rows += [{"table": "voltage-levels", **row} for row in voltage_errors(linear, drive)]
    return [{"task": task.name, **row} for row in rows]


def by_task(table: pd.DataFrame) -> Table:
    return table.rename_axis("Task").reset_index().to_dict("records")


def main() -> None:
    for task in TASKS:
        fetch(task.dataset)
    with ProcessPoolExecutor() as pool:
        folds = [pool.submit(fold, task, *split) for task in TASKS for split in task.folds]
        scores = pd.DataFrame([row for one in folds for row in one.result()])
    soc = 100 * scores.pivot_table(["rmse", "coverage", "band_width"], "task", "method", sort=False)
    bands = soc["coverage"].map(" ({:.0f} %".format) + soc["band_width"].map(", {:.1f})".format)
    publish("soc", by_task(soc["rmse"].map("{:.2f}".format) + bands))
    for table, rows in scores.groupby("table"):
        volts, held = (rows.pivot_table(name, "task", "bias", sort=False) for name in ("voltage_mv", "held"))
        changes = (volts.div(volts["none"], axis=0) - 1).map(signed_percent)
        remarks = " (" + changes[held.columns] + (100 * held).map("; {:.0f} %)".format)
        publish(str(table), by_task(volts.map("{:.1f}".format) + remarks.reindex(columns=volts.columns, fill_value="")))


if __name__ == "__main__":
    main()
