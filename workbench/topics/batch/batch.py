"""Many cells into one table."""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.core.cell.fitting.fit import FitSettings
from workbench.core.progress import Progress, silent
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.methods import METHODS, method_named
from workbench.core.workers import SchedulerLostError, as_they_finish, checked_workers
from workbench.errors import ReadError, WorkbenchError, WorkbenchWarning
from workbench.io.atomic import atomic_write
from workbench.io.file_names import without_endings
from workbench.io.paths import FilePath, expanded, is_folder
from workbench.io.saved.kinds import HEALTH, saved_kind
from workbench.io.saved.plain import readable_json, to_plain
from workbench.io.table_files import write_table
from workbench.topics.batch.task import CellTask, Outcome, Plan
from workbench.topics.cell.cell import load
from workbench.topics.health.soh import load_soh
from workbench.topics.soc.plug_in import installed
from workbench.version import __version__

TABLE, _RESULT = "results.csv", "result.json"
_NOT_TESTS = ("readme", "license", "licence", "thumbs.db", "desktop.ini", "capacity.", "capacities.")


def batch(
    folder: FilePath,
    output: FilePath,
    model: FilePath | None = None,
    *,
    rc_pairs: int | None = None,
    drive_soc: float | None = None,
    method: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """Fit each cell in a folder, or score a saved model on each.

    Parameters
    ----------
    folder : path
        It holds a folder or a file for each cell.
    output : path
        It gets a folder for each cell. A cell that is done there, from the same files and options, is not done again.
    model : path, optional
        A saved cell to score on each cell's drives, or a health model to use. Without one, each cell is fitted.
    rc_pairs : int, optional
        As for `fit`.
    drive_soc : float, optional
        Where the drives start, as a fraction of SOC. By default it is judged from each opening rest.
    method : str, optional
        The SOC method to score.
    workers : int, optional
        How many processes. By default one for each core.
    scheduler : str, optional
        A Dask scheduler's address, to work on its cluster.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.

    Returns
    -------
    DataFrame
        The results, which are also written to ``results.csv`` in `output`.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> for label in ("slow", "pulse"):
    ...     _ = wb.convert(data.path(label), f"cells/A/{label}.csv")
    >>> list(wb.batch("cells", "results", workers=1)["cell"])
    ['A']
    """
    output, plan = expanded(output), _plan(model, rc_pairs, drive_soc, method)
    cells = _cells(expanded(folder), output, model)
    rows: dict[str, dict[str, Any]] = {}

    def finish(name: str, row: dict[str, Any]) -> None:
        rows[name] = row
        progress(len(rows) / len(cells), f"{len(rows)} of {len(cells)} cells")

    def tasks() -> Iterator[tuple[tuple[str, str], Callable[[], Outcome]]]:
        for name, paths in cells.items():
            try:
                task = CellTask(plan, {path.name: path.read_bytes() for path in paths})
            except OSError as error:
                finish(name, _kept(output, name, "", Outcome(error=f"Cannot open {error.filename}: {error.strerror}.")))
                continue
            if row := _done_before(output / name, key := _fingerprint(task)):
                finish(name, row)
            else:
                yield (name, key), task

    try:
        for (name, key), found in as_they_finish(tasks(), checked_workers(workers), scheduler):
            finish(name, _kept(output, name, key, found if isinstance(found, Outcome) else _failure(found)))
    except SchedulerLostError as lost:
        if rows:
            _write_results([rows[name] for name in cells if name in rows], output)
        raise WorkbenchError(
            f"{lost} {len(rows)} of {len(cells)} cells are finished, and kept in {output}: a rerun resumes from there."
        ) from lost
    table = _write_results([rows[name] for name in cells], output)
    for name, error in table.loc[table["status"] == "failed", ["cell", "error"]].to_numpy():
        warnings.warn(f"{name} failed: {error}", WorkbenchWarning, stacklevel=2)
    return table


def _write_results(rows: list[dict[str, Any]], output: Path) -> pd.DataFrame:
    table, last = pd.DataFrame(rows), ["warnings", "error"]
    table = table[[*table.columns.drop(last), *last]]
    write_table(table, output / TABLE)
    return table


def _plan(model: FilePath | None, rc_pairs: int | None, drive_soc: float | None, method: str | None) -> Plan:
    """Whatever would fail for every cell fails here, once."""
    FitSettings(rc_pairs=rc_pairs)
    start = None if drive_soc is None else checked_soc(drive_soc, "The drives' starting SOC")
    if method is not None:
        method_named(method, {} if method in METHODS else installed())
    if model is None:
        return Plan("fit", None, rc_pairs, start, method)
    work, opener = ("soh", load_soh) if saved_kind(model) is HEALTH else ("soc", load)
    opener(model)
    return Plan(work, expanded(model).read_bytes(), rc_pairs, start, method)


def _cells(folder: Path, output: Path, model: FilePath | None) -> dict[str, list[Path]]:
    if not is_folder(folder):
        raise ReadError(f"{folder} is not a folder. Give one that holds a folder or a file for each cell.")
    if output.resolve() == folder.resolve():
        raise WorkbenchError("The output would be mixed with the cells' files. Choose another folder for it.")
    ours = {output.resolve(), expanded(model or output).resolve()}

    def inside(parent: Path) -> list[Path]:
        found = (path for path in sorted(parent.iterdir()) if path.resolve() not in ours)
        return [path for path in found if not path.name.lower().startswith((".", "~$", *_NOT_TESTS))]

    places = inside(folder)
    short = [place.name if place.is_dir() else without_endings(place.name) for place in places]
    cells = {
        name if short.count(name) == 1 else place.name: [one for one in inside(place) if one.is_file()]
        if place.is_dir()
        else [place]
        for name, place in zip(short, places, strict=True)
    }
    if not cells:
        raise ReadError(f"{folder} holds no cells. Put a folder or a file in it for each.")
    return cells


def _fingerprint(task: CellTask) -> str:
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in task.files.items()}
    return hashlib.sha256(repr((__version__, task.plan, hashes)).encode()).hexdigest()


def _done_before(folder: Path, key: str) -> dict[str, Any] | None:
    try:
        result = json.loads((folder / _RESULT).read_bytes())
        whole = result["key"] == key and all((folder / name).exists() for name in result["files"])
        return dict(result["row"]) if whole and result["row"]["status"] == "done" else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _kept(output: Path, name: str, key: str, outcome: Outcome) -> dict[str, Any]:
    """The result goes last, so that its presence means that the rest is there."""
    warned = " ".join(dict.fromkeys(note.text for note in outcome.notes if note.level == "warning"))
    status = "failed" if outcome.error else "done"
    row = {"cell": name, "status": status, **outcome.figures, "warnings": warned, "error": outcome.error}
    result = readable_json(to_plain({"key": key, "files": list(outcome.files), "row": row, "notes": outcome.notes}))
    with suppress(OSError):  # if the folder is at fault, the first write says so
        (output / name / _RESULT).unlink()
    for file, content in {**outcome.files, _RESULT: result}.items():
        with atomic_write(output / name / file) as stream:
            stream.write(content)
    return dict(json.loads(result)["row"])


def _failure(error: Exception) -> Outcome:
    foreseen = isinstance(error, WorkbenchError)
    return Outcome(error=str(error) if foreseen else f"It failed in a way we did not foresee ({error!r}).")
