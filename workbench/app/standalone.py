"""The pages outside the app: in a notebook cell, or in a report."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import panel as pn

from workbench.app.routes import PAGES
from workbench.app.study import Study
from workbench.core.progress import Progress, silent
from workbench.errors import WorkbenchError
from workbench.io.outputs import open_output
from workbench.io.paths import FilePath, expanded
from workbench.io.read.source import Source
from workbench.topics.cell.cell import Cell, as_cell
from workbench.topics.cell.workspace import CellState, CellWorkspace, example_state, state_of_files
from workbench.topics.data.entries import entry_of_recording, with_drives_from
from workbench.topics.data.reading import read
from workbench.ui.report import report_bytes


def view(
    page: str,
    cell: Cell | FilePath | None = None,
    data: Source | Sequence[Source] | None = None,
    *,
    drive_soc: float | None = None,
    study: Study | None = None,
) -> Any:
    """Make a page of the app, to show in a notebook cell.

    Parameters
    ----------
    page : str
        Its route, such as "soc".
    cell : Cell or path, optional
        With neither this nor `data`, the page is on the bundled examples.
    data : path, Recording or DataFrame, or a list of them, optional
        The tests to work on.
    drive_soc : float, optional
        Where the drives in `data` start, as a fraction of SOC. By default it is judged from each opening rest.
    study : Study, optional
        In place of the three above.

    Returns
    -------
    page
        Its ``model`` is the object of `wb.models` behind it, which holds what the sliders chose.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> page = wb.view("soc", cell, data.path("urban"), drive_soc=0.9)
    >>> page.model.soc0
    0.7
    """
    kind = _page_named(page)
    pn.extension(*["plotly"] * (page in ("bias", "population")), inline=True)
    if study is not None:
        if cell is not None or data is not None or drive_soc is not None:
            raise WorkbenchError("A study has its own cell and data. Give it alone.")
        return kind(CellWorkspace(study.state))
    if cell is None and data is None:
        return kind(CellWorkspace(example_state()))
    sources = data if isinstance(data, list | tuple) else [] if data is None else [data]
    role: Any = "ageing" if page in ("ageing", "cv", "ica", "modes") else None
    entries = with_drives_from(drive_soc, [entry_of_recording(read(source), source, role) for source in sources])
    return kind(CellWorkspace(CellState.of(entries, None if cell is None else as_cell(cell))))


def report(
    source: Study | FilePath | Sequence[FilePath],
    output: FilePath,
    pages: Sequence[str] | None = None,
    *,
    drive_soc: float | None = None,
    progress: Progress = silent,
) -> None:
    """Write one HTML file that opens offline, with plots, tables, settings, import notes and input hashes.

    Parameters
    ----------
    source : Study, or a path or list of paths
        Tests and saved models are taken as the app would take them.
    output : path
        The file to write.
    pages : list of str, optional
        Their routes. By default those that apply.
    drive_soc : float, optional
        Where the drives among those tests start, as a fraction of SOC. By default it is judged from each opening rest.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> wb.report([data.path("slow"), data.path("pulse")], "report.html", pages=["cell"])
    """
    if isinstance(source, Study):
        if drive_soc is not None:
            raise WorkbenchError("A study has its own starting SOCs. Change them in the app, and save it again.")
        state, title, note = source.state, source.title, source.note
    else:
        paths = [expanded(one) for one in ([source] if isinstance(source, str | os.PathLike) else source)]
        state, title, note = state_of_files(paths, drive_soc), Path(output).stem, ""
    content = study_report(state, title, note, [pages] if isinstance(pages, str) else pages, progress)
    with open_output(output) as stream:
        stream.write(content)


def study_report(
    state: CellState, title: str, note: str = "", routes: Sequence[str] | None = None, progress: Progress = silent
) -> bytes:
    kinds, workspace, chapters = (
        [_page_named(route) for route in routes or _that_apply(state)],
        CellWorkspace(state),
        [],
    )
    for k, kind in enumerate(kinds):
        progress(0.1 + 0.7 * k / len(kinds), f"Working out {kind.title}")
        chapters.append(kind(workspace).chapter())
    progress(0.8, "Drawing")
    return report_bytes(chapters, title, note)


def _that_apply(state: CellState) -> list[str]:
    """The bundled examples that a page falls back on are left out, unless they were worked on."""
    worked_on = {state.page, *state.choices}
    roles = {entry.role for entry in state.entries if entry.recording}
    drives = state.cell is not None and bool(roles & {"drive", "test"})
    applies = {
        "cell": state.cell is not None,
        "bias": drives and state.cell is not None and bool(state.cell.record.calibration.biases),
        "soc": drives,
        "ageing": "ageing" in roles,
        "cv": "ageing" in roles,
        "ica": "ageing" in roles,
    }
    return [route for route in PAGES if route not in ("", "data") and (applies.get(route) or route in worked_on)] or [
        "data"
    ]


def _page_named(route: str) -> Any:
    if not route or route not in PAGES:
        raise WorkbenchError(f"There is no page {route!r}. Choose one of: {', '.join(filter(None, PAGES))}.")
    return PAGES[route]
