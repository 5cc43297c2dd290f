"""The worked example: a bundled cell fitted on all its drive cycles but the last, and scored on that."""

import os
from pathlib import Path

from workbench.core.progress import Progress
from workbench.core.soc.validation import wrong_guess
from workbench.errors import WorkbenchError
from workbench.io.bdf import write_bdf
from workbench.io.paths import expanded
from workbench.io.saved.kinds import CELL, saved_kind
from workbench.io.table_files import write_table
from workbench.topics.cell.cell import Cell, load
from workbench.topics.cell.fitting import fit
from workbench.topics.data.datasets import dataset
from workbench.topics.soc.estimating import compare_soc
from workbench.topics.soc.results import SocComparison


def write_demo(folder: Path, name: str, progress: Progress) -> tuple[Cell, SocComparison]:
    data, folder = dataset(name), expanded(folder)
    if os.path.lexists(model := folder / "cell.json") and not (saved_kind(model) is CELL and load(model).simulated):
        raise WorkbenchError(f"{model} is not from the demo, and would be lost. Choose another folder.")
    files = {}
    for label in data.labels():
        recording = data.read(label)
        files[label] = folder / f"{recording.name}.bdf.csv"
        write_bdf(recording, files[label])
    *training, unseen = data.labels("drive")
    cell = fit(
        [files[label] for label in data.labels("ocv")],
        [files[label] for label in data.labels("pulse")],
        [files[label] for label in training],
        drive_soc=[data.start_soc(label) for label in training],
        progress=progress,
    )
    cell.save(model)
    start = data.start_soc(unseen)
    assert start is not None
    comparison = compare_soc(cell, files[unseen], wrong_guess(start), reference_soc0=start)
    write_table(comparison.scores.assign(test=comparison.recording.name), folder / "scores.csv")
    return cell, comparison
