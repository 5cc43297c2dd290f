"""The worked example: a bundled cell fitted on all its drive cycles but the last, and scored on that."""

from pathlib import Path

from workbench.core.progress import Progress
from workbench.core.soc.validation import wrong_guess
from workbench.io.bdf import write_bdf
from workbench.io.tables import write_csv
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.fitting import fit
from workbench.topics.data.datasets import dataset
from workbench.topics.soc.estimating import compare_soc
from workbench.topics.soc.results import SocComparison


def write_demo(folder: Path, name: str, progress: Progress) -> tuple[Cell, SocComparison]:
    data = dataset(name)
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
    cell.save(folder / "cell.json")
    start = data.start_soc(unseen)
    assert start is not None
    comparison = compare_soc(cell, files[unseen], wrong_guess(start), reference_soc0=start)
    write_csv(comparison.scores.assign(test=comparison.recording.name), folder / "scores.csv")
    return cell, comparison
