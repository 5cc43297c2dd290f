"""The recordings of a study, each with the part that it plays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from typing import Any, Literal

from workbench.core.cell.fitting.roles import likely_roles
from workbench.core.health.life import is_ageing_test
from workbench.core.progress import Progress, part_of
from workbench.core.soc.estimator import checked_soc
from workbench.errors import Note, ReadError
from workbench.io.datasets import download
from workbench.io.datasets.catalogue import Dataset
from workbench.io.read.source import file_and_test, read, read_some
from workbench.io.recording import Recording
from workbench.topics.data import reading

Role = Literal["ocv", "pulse", "drive", "test", "ageing", "unused"]

ROLE_LABELS: dict[Role, str] = {
    "ocv": "Slow test",
    "pulse": "Pulse test",
    "drive": "Training drive",
    "test": "Test drive",
    "ageing": "Ageing test",
    "unused": "Not used",
}
_MOST_TESTS = 8  # of a file with more, one is read and the others are offered


@dataclass(frozen=True, eq=False)
class Entry:
    """A file that could not be read stays, with its error, so that its columns can be mapped by hand."""

    path: Path | None
    recording: Recording | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    error: str = ""
    role: Role = "unused"
    role_chosen: bool = False  # by the user or the catalogue, not guessed
    start_soc: float | None = None
    dataset: str | None = None
    label: str | None = None  # within the data set
    parts: tuple[Path, ...] = ()  # where several files were joined; `path` is the first

    @property
    def files(self) -> tuple[Path, ...]:
        """What to read again, with `options`."""
        return self.parts or ((self.path,) if self.path else ())

    @property
    def name(self) -> str:
        return self.recording.name if self.recording else self.path.name if self.path else "?"


def entries_of_file(path: Path, options: Mapping[str, Any] | None = None) -> list[Entry]:
    return entries_of_files((path,), options or {})


def entries_of_files(files: Sequence[Path], options: Mapping[str, Any]) -> list[Entry]:
    """The tests in one file, or the one test that several files hold together."""
    parts = tuple(files) if len(files) > 1 else ()
    try:
        recordings = read_some(files, _MOST_TESTS, **options)[0]
    except ReadError as error:
        return [Entry(files[0], options=dict(options), error=str(error), parts=parts)]
    roles = likely_roles([recording.samples for recording in recordings])
    return [
        Entry(files[0], recording, recording.origin.options, role=_guessed(recording, role), parts=parts)
        for recording, role in zip(recordings, roles, strict=True)
    ]


def mapped(files: Sequence[Path], test: str | None, mappings: Sequence[Path]) -> list[Entry]:
    """Read with the latest of these saved mappings that suits the files. Empty where none does."""
    for mapping in reversed(mappings):
        found = entries_of_files(files, {"test": test, "mapping": mapping})
        if not found[0].error:
            note = Note(f'Read with the mapping "{mapping.name}".')
            return [
                replace(one, recording=replace(one.recording, notes=(note, *one.recording.notes)))
                for one in found
                if one.recording
            ]
    return []


def joined(first: Entry, second: Entry) -> Entry:
    """Both as one test, read with the options of the first."""
    files = [
        Path(f"{file}::{one.options['test']}") if "test" in one.options else file
        for one in (first, second)
        for file in one.files
    ]
    return entries_of_files(files, {name: value for name, value in first.options.items() if name != "test"})[0]


def entries_of_part(part: Path, options: Mapping[str, Any]) -> list[Entry]:
    """A file, or one of its tests as FILE::TEST."""
    file, test = file_and_test(part)
    return entries_of_file(file, {**options, "test": test} if test else options)


def entry_of_recording(recording: Recording, source: object, role: Role | None = None) -> Entry:
    """For a recording that a script has read, from `source` if that is a path."""
    path = Path(str(source).removesuffix(f"::{recording.origin.test}")) if isinstance(source, str | Path) else None
    return Entry(
        path, recording, recording.origin.options, role=role or _guessed(recording, *likely_roles([recording.samples]))
    )


def entries_of(data: Any, role: Role, _: Progress) -> tuple[Entry, ...]:
    """What a model was given. The workspace's own entries keep their roles."""
    entries: list[Entry] = []
    for source in data if isinstance(data, list | tuple) else [] if data is None else [data]:
        entry = source if isinstance(source, Entry) else entry_of_recording(reading.read(source), source, role)
        entries.append(entry if entry is source else distinctly_named(entry, entries))
    return tuple(entries)


def distinctly_named(entry: Entry, others: Sequence[Entry]) -> Entry:
    taken = {one.name for one in others}
    if entry.recording is None or entry.name not in taken:
        return entry
    name = next(name for k in count(2) if (name := f"{entry.name} ({k})") not in taken)
    return replace(entry, recording=replace(entry.recording, name=name))


def entries_of_dataset(dataset: Dataset, progress: Progress) -> list[Entry]:
    """What a first fit needs or, from a set with no slow test, every file."""
    files = dataset.starter() or list(dataset.files)
    paths = download.fetch(dataset, files, part_of(progress, 0.0, 0.7))
    entries = []
    for k, (file, path) in enumerate(zip(files, paths, strict=True)):
        progress(0.7 + 0.3 * k / len(files), f"Reading {file.label}")
        role: Role = "unused" if file.role == "other" else file.role
        for test in file.tests or (None,):
            recording = read(path, test=test)
            entries.append(
                Entry(
                    path, recording, recording.origin.options, "", role, False, file.start_soc, dataset.name, file.label
                )
            )
    return entries


def all_to_be_tested(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """With a model that was fitted elsewhere, no drive trains anything."""
    return tuple(replace(one, role="test") if one.role == "drive" else one for one in entries)


def with_drives_from(soc: float | None, entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """None leaves each drive's start to be judged from its opening rest."""
    start = None if soc is None else checked_soc(soc, "The drives' starting SOC")
    return tuple(replace(one, start_soc=start) if one.role == "drive" else one for one in entries)


def with_drive_held_out(entries: Sequence[Entry]) -> tuple[Entry, ...]:
    """Keep the last drive out of the fit, to be scored on, if the circuit can be fitted without it."""
    guessed = [one for one in entries if one.role in ("drive", "test") and not one.role_chosen]
    others = {one.role for one in entries if one not in guessed}
    spare = "test" not in others and (len(guessed) > 1 or others & {"pulse", "drive"})
    roles: dict[Entry, Role] = {one: "test" if spare and one is guessed[-1] else "drive" for one in guessed}
    return tuple(one if roles.get(one, one.role) == one.role else replace(one, role=roles[one]) for one in entries)


def _guessed(recording: Recording, role: Role | None) -> Role:
    return "ageing" if role != "drive" and is_ageing_test(recording.samples) else role or "unused"
