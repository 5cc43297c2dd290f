"""What every page shares: the recordings, and what the visitor has set."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import param

from workbench.core.progress import Progress
from workbench.errors import WorkbenchError
from workbench.io.datasets import catalogue
from workbench.io.saved.cell_file import CellRecord
from workbench.io.saved.file_store import FileStore
from workbench.topics.data.entries import (
    Entry,
    Role,
    all_to_be_tested,
    distinctly_named,
    entries_of_dataset,
    entries_of_files,
    entries_of_part,
    joined,
    mapped,
)
from workbench.topics.data.opening import Opened, opened
from workbench.ui.job import Dispatch, Job
from workbench.ui.model import Host, Model
from workbench.ui.stage import Pace, Stage

_Model = TypeVar("_Model", bound=Model)


@dataclass(frozen=True, eq=False)
class State:
    """A workspace at one moment. It never changes, so a reloaded page or a second tab can start from it."""

    entries: tuple[Entry, ...] = ()
    cell_file: str | None = None  # the name of a saved model that takes the place of a fit
    files: FileStore | None = None
    mappings: tuple[Path, ...] = ()  # saved ones, to be tried on each file that comes
    capacities: Path | None = None  # of the ageing cells
    health_model: Path | None = None
    population_files: tuple[Path, ...] = ()
    half_cells: tuple[Path, ...] = ()
    choices: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # what was set on each page's model
    page: str = ""  # the route last worked on


class Workspace(param.Parameterized):
    """One visitor's files, and the models behind their pages. `CellWorkspace` adds the cell."""

    entries: Any = param.Parameter(())
    cell_file = param.String(None, allow_None=True)
    capacities = param.ClassSelector(class_=Path, default=None)
    health_model = param.ClassSelector(class_=Path, default=None)
    population_files: Any = param.Parameter(())
    half_cells: Any = param.Parameter(())

    def __init__(self, state: State, dispatch: Dispatch | None = None, **more: Any) -> None:
        super().__init__(**{name: getattr(state, name) for name in Workspace.param if name != "name"}, **more)
        self.files, self.mappings, self.page = state.files or FileStore(), state.mappings, state.page
        self.on_change: Callable[[], None] = lambda: None
        self.models: dict[str, Any] = {}
        self._dispatch, self._choices = dispatch, state.choices
        self._jobs: list[Job] = []
        self._worked_on: set[str] = set()
        self._waiting: list[tuple[str, bytes | Path]] = []
        self.loading, self.fitting = self.new_job(), self.new_job()
        self.param.watch(lambda *_: self.on_change(), list(self.param), precedence=10)

    @property
    def state(self) -> State:
        choices = {**self._choices, **{key: copy.deepcopy(self.models[key].given) for key in self._worked_on}}
        return State(
            choices=choices, **{one.name: getattr(self, one.name) for one in fields(State) if one.name != "choices"}
        )

    def model(self, key: str, kind: type[_Model], **values: Any) -> _Model:
        """It is made once, and what the visitor sets on it is saved under this key."""
        if key not in self.models:
            self.models[key] = kind(
                _host=self.host(self._choices.get(key, {}), partial(self._note_work, key)), **values
            )
        return cast(_Model, self.models[key])

    def _note_work(self, key: str) -> None:
        self._worked_on.add(key)
        self.on_change()

    def host(self, choices: Mapping[str, Any], changed: Callable[[], None]) -> Host:
        return Host(self._dispatch, self._jobs, choices, changed)

    def new_job(self) -> Job:
        self._jobs.append(Job(self._dispatch))
        return self._jobs[-1]

    def new_stage(self, pace: Pace) -> Stage:
        self._jobs.append(stage := Stage(pace, self._dispatch))
        return stage

    def close(self) -> None:
        self.on_change = lambda: None
        for job in self._jobs:
            job.abandon()

    def upload(self, files: Sequence[tuple[str, bytes | Path]], role: Role | None = None) -> None:
        """Tests, models and tables, by name and content. They take the place of a data set: cells are not mixed."""
        earlier = self._waiting if self.loading.running else []
        waiting = self._waiting = [*earlier, *files]
        own, mappings = [one for one in self.entries if one.dataset is None and one.path], self.mappings

        def work(progress: Progress) -> Opened:
            found = opened([self.files.keep(*file) for file in waiting], progress, mappings, role)
            for entry in own:
                if again := mapped(entry.files, entry.options.get("test"), found.mappings):
                    found.remapped[entry] = _in_place_of(entry, again)
            return found

        self.loading.start(work, self._add)

    def load_dataset(self, name: str) -> None:
        """The user's own files stay listed, out of use. Ageing cells and the fitted one leave each other be."""

        def replace_dataset(entries: list[Entry]) -> None:
            ageing = _is_ageing(entries[0])
            kept = [
                one if _is_ageing(one) != ageing else replace(one, role="unused", role_chosen=True)
                for one in self.entries
                if one.dataset is None or _is_ageing(one) != ageing
            ]
            with param.parameterized.batch_call_watchers(self):
                if ageing:
                    self.param.update(capacities=None, health_model=None)
                self._set([*entries, *kept], fresh=not ageing)

        self._waiting = []
        self.loading.start(lambda progress: entries_of_dataset(catalogue.dataset(name), progress), replace_dataset)

    def reread(self, entry: Entry, options: Mapping[str, Any]) -> None:
        """Read a file again with other options. If they fail, a recording that was good is kept."""

        def work(progress: Progress) -> list[Entry]:
            progress(0.3, f"Reading {entry.name}")
            found = entries_of_files(entry.files, options)
            if found[0].error and entry.recording:
                raise WorkbenchError(found[0].error)
            return _in_place_of(entry, found)

        self._waiting = []
        self.loading.start(work, lambda found: self._swap(entry, *found))

    def join(self, entry: Entry, other: Entry) -> None:
        """Make one test of two. If they do not go together, both stay as they are."""
        in_order = [one for one in self.entries if one in (entry, other)]

        def work(progress: Progress) -> list[Entry]:
            progress(0.3, f"Joining {entry.name} and {other.name}")
            if (whole := joined(*in_order)).error:
                raise WorkbenchError(whole.error)
            return _in_place_of(entry, [whole])

        self._waiting = []
        self.loading.start(work, lambda found: self._set(_swapped(self.entries, {entry: found, other: []})))

    def split(self, entry: Entry) -> None:
        """Undo a join: each file is a test of its own again."""

        def work(progress: Progress) -> list[Entry]:
            progress(0.3, f"Reading the parts of {entry.name}")
            found = [one for one in self.entries if one is not entry]
            others = len(found)
            for part in entry.parts:
                found += [distinctly_named(one, found) for one in entries_of_part(part, entry.options)]
            return found[others:]

        self._waiting = []
        self.loading.start(work, lambda found: self._swap(entry, *found))

    def assign(self, entry: Entry, role: Role) -> None:
        self._swap(entry, replace(entry, role=role, role_chosen=True))

    def set_start_soc(self, entry: Entry, start_soc: float | None) -> None:
        self._swap(entry, replace(entry, start_soc=start_soc))

    def remove(self, entry: Entry) -> None:
        self._swap(entry)

    def take_model(self, name: str, record: CellRecord, entries: Sequence[Entry]) -> None:
        """Use a saved cell in place of a fit, with these entries to test it on."""
        raise NotImplementedError

    def _add(self, found: Opened) -> None:
        self._waiting, self.mappings = [], (*self.mappings, *found.mappings)
        with param.parameterized.batch_call_watchers(self):
            self.capacities, self.health_model = (
                found.capacities or self.capacities,
                found.health_model or self.health_model,
            )
            self._add_entries(found)

    def _add_entries(self, found: Opened) -> None:
        entries, model = found.entries, found.model
        displaced = {_is_ageing(entry) for entry in entries} | ({False} if model else set())
        own = [
            one for one in _swapped(self.entries, found.remapped) if not (one.dataset and _is_ageing(one) in displaced)
        ]
        for entry in entries:
            again = [k for k, one in enumerate(own) if one.name == entry.name and _same_content(one, entry)]
            if not again:
                own.append(distinctly_named(entry, own))
            elif own[again[0]].role == "unused" or _is_ageing(entry):
                own[again[0]] = replace(own[again[0]], role=entry.role, role_chosen=entry.role_chosen)
        if model is not None:
            self.take_model(*model, own)
        elif False not in displaced:
            self._set(own)
        elif self.cell_file and not any(entry.role == "ocv" for entry in entries):
            self.entries = all_to_be_tested(own)
        else:
            self._set(own, fresh=bool(self.cell_file))

    def _swap(self, old: Entry, *new: Entry) -> None:
        self._set(_swapped(self.entries, {old: new}))

    def _set(self, entries: Sequence[Entry], fresh: bool = False) -> None:
        """`fresh` puts a fit of these entries in the place of any saved model."""
        raise NotImplementedError


def _in_place_of(old: Entry, found: Sequence[Entry]) -> list[Entry]:
    """With what the user has set for the entry that they replace."""
    kept: dict[str, Any] = {"role": old.role, "role_chosen": True} if old.role_chosen else {}
    return [replace(one, start_soc=old.start_soc, dataset=old.dataset, **kept) for one in found]


def _is_ageing(entry: Entry) -> bool:
    return entry.role == "ageing"


def _swapped(entries: Sequence[Entry], changes: Mapping[Entry, Sequence[Entry]]) -> list[Entry]:
    return [entry for one in entries for entry in changes.get(one, (one,))]


def _same_content(one: Entry, other: Entry) -> bool:
    return bool(one.recording and other.recording and one.recording.origin.sha256 == other.recording.origin.sha256)
