"""A visitor's work in a project: where it starts from, its drafts, and saving it for colleagues."""

import atexit
import logging
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any
from weakref import WeakSet, WeakValueDictionary

import param

from workbench.app.study_codec import decode, encode
from workbench.core.progress import Progress
from workbench.errors import Note, ReadError, WorkbenchError
from workbench.io.atomic import reason_for
from workbench.io.saved.project import Label, Project, Saved
from workbench.io.saved.study_file import read_study, write_study
from workbench.topics.cell.workspace import CellState, CellWorkspace
from workbench.ui.job import Dispatch

_DRAFT_DELAY_S, _RETRY_S = 0.5, 5.0
_UNTITLED = Label("")


@dataclass(frozen=True, eq=False)
class Work:
    state: CellState
    base: Saved | None = None  # the saved study that it began from
    changed: bool = False
    notes: tuple[Note, ...] = ()


class Lab:
    """One project, as a server offers it. A visitor has a draft for each study, and one for work of no study."""

    def __init__(self, project: Project, opening: CellState, start_afresh: bool = False) -> None:
        """With `start_afresh`, as when files are named at the start, earlier drafts of no study are set aside."""
        self.project = project
        self.opening = replace(opening, files=project.files)
        self._own = repr(encode(self.opening, project.files)["files"]) if start_afresh else ""
        # Only while a tab holds them: after that they are on disk alone.
        self._live: WeakValueDictionary[str, Work] = WeakValueDictionary()
        self._pending: dict[str, Work] = {}
        self._failures: dict[str, str] = {}
        self._delays_running: set[float] = set()
        self._visits: WeakSet[Visit] = WeakSet()
        self._lock, self._writing = threading.Lock(), threading.Lock()
        atexit.register(self.flush)

    def at_hand(self, visitor: str, study: str) -> Work | None:
        """What needs no reading."""
        key = self._key(visitor, study)
        if (work := self._live.get(key)) is not None and work.changed:
            return work
        return None if study or self.project.has_draft(key) else Work(self.opening)

    def opened(self, visitor: str, study: str, progress: Progress) -> Work:
        """The visitor's draft, or else the study as last saved."""
        self.flush()
        notes: tuple[Note, ...] = ()
        try:
            if draft := self.project.draft(self._key(visitor, study)):
                base = self.project.open(draft.id, draft.revision) if draft.id else None
                return Work(decode(draft.content, self.project.files, progress), base, changed=True)
        except ReadError as error:
            notes = (Note.warning(f"Your unsaved changes could not be opened. {error}"),)
        if not study:
            return Work(self.opening, notes=notes)
        saved = self.project.open(study)
        return Work(decode(saved.content, self.project.files, progress), saved, notes=notes)

    def remember(self, visitor: str, study: str, work: Work) -> None:
        """Work that is unchanged needs no draft, so that clears it."""
        key = self._key(visitor, study)
        with self._lock:
            self._live[key] = self._pending[key] = work
        self._flush_in(_DRAFT_DELAY_S)

    def why_unkept(self, visitor: str, study: str) -> str:
        """Empty unless the visitor's draft could not be written."""
        return self._failures.get(self._key(visitor, study), "")

    def enrol(self, visit: "Visit") -> None:
        """It is told whenever a draft has failed, or has been written after all."""
        with self._lock:
            self._visits.add(visit)

    def flush(self) -> None:
        """Returns when every draft so far has been tried, including those that another thread is writing.

        One that fails stays in memory, and is tried again until it is written.
        """
        with self._writing:
            with self._lock:
                pending, self._pending = self._pending, {}
            failures = {key: why for key, work in pending.items() if (why := self._write_draft(key, work))}
            with self._lock:
                self._pending = {key: pending[key] for key in failures} | self._pending
                before, self._failures, visits = self._failures, failures, list(self._visits)
        for key in failures.keys() - before.keys():
            logging.getLogger("workbench").warning("warning: a visitor's work is not being kept. %s.", failures[key])
        for visit in visits if failures != before else ():
            visit.check_kept()
        if failures:
            self._flush_in(_RETRY_S)

    def _flush_in(self, seconds: float) -> None:
        """Unless a flush with this delay is on its way."""

        def flush() -> None:
            with self._lock:
                self._delays_running.discard(seconds)
            self.flush()

        with self._lock:
            if seconds in self._delays_running:
                return
            self._delays_running.add(seconds)
        timer = threading.Timer(seconds, flush)
        timer.daemon = True
        timer.start()

    def _write_draft(self, key: str, work: Work) -> str:
        """Gives the reason if it fails."""
        base = work.base or Saved("", 0, _UNTITLED, {})
        try:
            draft = replace(base, content=encode(work.state, self.project.files)) if work.changed else None
            self.project.keep_draft(key, draft)
        except (WorkbenchError, OSError) as error:
            return reason_for(error)
        return ""

    def copy(self, study: str, author: str) -> Saved:
        saved = self.project.open(study)
        return self.project.save(Label.now(f"Copy of {saved.label.title}", saved.label.note, author), saved.content)

    def bring_in(self, path: Path, name: str | None = None) -> Saved:
        """From a study file, as a new study."""
        saved = read_study(path, self.project.files, name)
        decode(saved.content, self.project.files)
        return self.project.save(saved.label, saved.content)

    def _key(self, visitor: str, study: str) -> str:
        return f"{visitor}/{study or self._own}"


class Visit(param.Parameterized):
    """One tab."""

    work: Any = param.ClassSelector(class_=Work)
    why_unkept = param.String("", doc="Empty while its changes are reaching the disk.")

    def __init__(self, lab: Lab, visitor: str, author: str, work: Work, dispatch: Dispatch | None = None) -> None:
        super().__init__(work=work)
        self.lab, self._visitor, self.author = lab, visitor, author
        self.workspace = CellWorkspace(work.state, dispatch)
        self.workspace.on_change = lambda: self._become(Work(self.workspace.state, self.work.base, changed=True))
        self.saving = self.workspace.new_job()
        self._dispatch: Dispatch = dispatch or (lambda call: call())
        lab.enrol(self)
        self._note_why_unkept()

    def check_kept(self) -> None:
        """From any thread."""
        self._dispatch(self._note_why_unkept)

    def _note_why_unkept(self) -> None:
        self.why_unkept = self.lab.why_unkept(self._visitor, self.study)

    @property
    def study(self) -> str:
        return self.work.base.id if self.work.base else ""

    def save(self, title: str, note: str, author: str, as_new: bool) -> None:
        state, before = self.workspace.state, self.work

        def work(progress: Progress) -> Saved:
            label = Label.now(title, note, author)
            progress(0.3, "Saving")
            return self.lab.project.save(label, encode(state, self.lab.project.files), None if as_new else before.base)

        def adopt(saved: Saved) -> None:
            if saved.id != self.study:  # the draft has become this study
                self.lab.remember(self._visitor, self.study, replace(before, changed=False))
            self._become(Work(self.workspace.state, saved, changed=self.work is not before))

        self.saving.start(work, adopt)

    def discard(self) -> None:
        """The next load of the page starts from what was saved."""
        self.workspace.on_change = lambda: None
        self._become(replace(self.work, changed=False))
        self.lab.flush()

    def write(self, stream: IO[bytes], title: str, note: str, author: str) -> None:
        files = self.lab.project.files
        label = Label.now(title or "Untitled", note, author)
        write_study(Saved("", 0, label, encode(self.workspace.state, files)), files, stream)

    def _become(self, work: Work) -> None:
        self.work = work
        self.lab.remember(self._visitor, self.study, work)
