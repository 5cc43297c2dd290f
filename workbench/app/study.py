"""A saved study, for scripts and notebooks."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from workbench.app.study_codec import decode
from workbench.errors import ReadError
from workbench.io.outputs import open_output
from workbench.io.paths import expanded
from workbench.io.recording import Recording
from workbench.io.saved.file_store import FileStore
from workbench.io.saved.kinds import STUDY
from workbench.io.saved.project import Project, Saved
from workbench.io.saved.study_file import ENDING, read_study, write_study
from workbench.io.summary import summary_html
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.workspace import CellState


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """What was on every page when it was saved. `wb.view(page, study=...)` shows any of them."""

    saved: Saved
    store: FileStore
    state: CellState

    @property
    def title(self) -> str:
        """The title that it was saved under."""
        return self.saved.label.title

    @property
    def note(self) -> str:
        """The note that it was saved with."""
        return self.saved.label.note

    @property
    def author(self) -> str:
        """Who saved it."""
        return self.saved.label.author

    @property
    def cell(self) -> Cell | None:
        """Its `Cell`, or None if there was no model."""
        return self.state.cell

    @property
    def recordings(self) -> dict[str, Recording]:
        """Each `Recording` that could be read, by name."""
        return {entry.name: entry.recording for entry in self.state.entries if entry.recording}

    @property
    def table(self) -> pd.DataFrame:
        """Each recording's `name`, `role` and `start_soc`, and the `error` of one that cannot be read."""
        rows = [(one.name, one.role, one.start_soc, one.error) for one in self.state.entries]
        return pd.DataFrame(rows, columns=["name", "role", "start_soc", "error"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the study as one file, with all its data.

        Parameters
        ----------
        path : path
            The file to write, ending in .wbstudy.
        """
        with open_output(path, STUDY.what) as stream:
            write_study(self.saved, self.store, stream)

    def __repr__(self) -> str:
        return f"<Study {self.title}: {len(self.recordings)} recordings>"

    def _repr_html_(self) -> str:
        facts = {"By": self.author, "Saved": self.saved.label.saved_at, "Note": self.note}
        simulated = any(one.simulated for one in self.recordings.values())
        return summary_html(self.title, {name: text for name, text in facts.items() if text}, (), self.table, simulated)


def open_study(
    study: str | os.PathLike[str], project: str | os.PathLike[str] | None = None, *, revision: int | None = None
) -> Study:
    """Open a study that was saved in the app.

    Parameters
    ----------
    study : path or str
        A study file, or the title, id or link of a study in a project.
    project : path, optional
        The project's folder. By default the one that ``workbench serve`` uses.
    revision : int, optional
        An earlier save, counted from 1.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = wb.open_study("sent.wbstudy")
    >>> list(study.table["role"])
    ['ocv', 'pulse', 'test']
    """
    name = os.fspath(study)
    if name.lower().endswith(ENDING) or (project is None and os.path.isfile(expanded(name))):  # noqa: PTH113 - never raises
        store = FileStore()
        saved = read_study(name, store)
    else:
        folder = Project(project)
        store, known = folder.files, folder.studies()[0]
        found = [one for one in known if name.rpartition("study=")[2] == one.id]
        found = found or [one for one in known if one.label.title == name]
        if len(found) != 1:
            listed = "; ".join(f"{one.label.title} ({one.id})" for one in (found or known)[:10]) or "it has none"
            problem = "several studies called" if found else "no study"
            raise ReadError(f"The project {Path(folder.root).name} has {problem} {name!r}. Give one's id: {listed}.")
        saved = folder.open(found[0].id, revision)
    return Study(saved, store, decode(saved.content, store))
