"""A session's work as JSON and back. Files, the fitted cell among them, go to a store and are named by reference."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from workbench.api.cell import Cell, load
from workbench.api.fitting import with_training
from workbench.core.bias.interface import BiasSettings
from workbench.core.cell.fit import FitSettings
from workbench.core.faults import Faults
from workbench.core.progress import Progress, silent
from workbench.errors import ReadError, WorkbenchError
from workbench.io.bdf import bdf_bytes
from workbench.io.cell_file import cell_bytes
from workbench.io.file_store import FileStore
from workbench.io.recording import Recording
from workbench.models.entries import ROLE_LABELS, Entry, entries_of_files, fit_inputs_of
from workbench.models.session import Snapshot
from workbench.models.workspace import State, Teaching

_AS_THEY_ARE = ("role", "role_chosen", "start_soc", "dataset", "label")
# What any open tab holds need not be read again, and is shared between tabs.
_RECORDINGS: WeakValueDictionary[str, Recording] = WeakValueDictionary()
_CELLS: WeakValueDictionary[str, Cell] = WeakValueDictionary()
_CELL_BYTES: WeakKeyDictionary[Cell, bytes] = WeakKeyDictionary()


def encode(snapshot: Snapshot, store: FileStore) -> dict[str, Any]:
    state, used = snapshot.state, set()

    def refer(path: Path | None) -> str | None:
        if path is None:
            return None
        used.add(reference := store.reference(path))
        return reference

    def part(path: Path) -> dict[str, str | None]:
        file, mark, test = str(path).rpartition("::")
        named = mark and not path.exists()
        return {"file": refer(Path(file) if named else path), "test": test if named else None}

    def entry(one: Entry) -> dict[str, Any]:
        files, options = one.files, dict(one.options)
        if not files and one.recording is not None:  # it came from a DataFrame
            files, options = (store.keep(f"{one.name}.bdf.csv", bdf_bytes(one.recording)),), {}
        found = {"name": one.name, "parts": [part(path) for path in files], "options": options}
        if one.recording is not None:
            _RECORDINGS[_key(found)] = one.recording
        return found | {name: getattr(one, name) for name in _AS_THEY_ARE}

    def choice(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: choice(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [choice(item) for item in value]
        if isinstance(value, Faults):
            return {"$faults": asdict(value)}
        return {"$file": refer(value)} if isinstance(value, Path) else value

    cell = None
    if state.cell is not None:
        if state.cell not in _CELL_BYTES:
            _CELL_BYTES[state.cell] = cell_bytes(state.cell.record)
        cell = refer(store.keep("cell.json", _CELL_BYTES[state.cell]))
        _CELLS[str(cell)] = state.cell
    content = {
        "entries": [entry(one) for one in state.entries],
        "fit_settings": asdict(state.settings),
        "cell": cell,
        "cell_file": state.cell_file,
        "teachings": [
            {"kind": one.kind, "drives": [entry(drive) for drive in one.drives], "settings": asdict(one.settings)}
            for one in state.teachings
        ],
        "mappings": [refer(path) for path in state.mappings],
        "capacities": refer(state.capacities),
        "health_model": refer(state.health_model),
        "choices": choice(snapshot.choices),
        "page": snapshot.page,
    }
    return content | {"files": sorted(used)}


def decode(content: Mapping[str, Any], store: FileStore, progress: Progress = silent) -> Snapshot:
    try:
        return _decoded(content, store, progress)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ReadError(f"The study is damaged: {cause}. Open an earlier revision or a copy.") from error


def _decoded(content: Mapping[str, Any], store: FileStore, progress: Progress) -> Snapshot:
    def path(reference: str | None) -> Path | None:
        return None if reference is None else store.path(reference)

    def entry(saved: Mapping[str, Any]) -> Entry:
        files = [store.path(one["file"]) for one in saved["parts"]]
        files = [
            Path(f"{file}::{one['test']}") if one["test"] else file
            for file, one in zip(files, saved["parts"], strict=True)
        ]
        # A mapping's path would reach outside the store; what a mapping said is among the other options.
        options = {name: value for name, value in saved["options"].items() if name != "mapping"}
        if (recording := _RECORDINGS.get(_key(saved))) is not None:
            found = Entry(files[0], recording, options, parts=tuple(files) if len(files) > 1 else ())
        else:
            found = entries_of_files(files, options)[0]
        if found.recording is not None and found.recording is not recording:
            found = replace(found, recording=replace(found.recording, name=str(saved["name"])))
            _RECORDINGS[_key(saved)] = found.recording  # type: ignore[assignment]
        if saved["role"] not in ROLE_LABELS:
            raise ValueError(f"{saved['role']!r} is not a role")
        return replace(found, **{name: saved[name] for name in _AS_THEY_ARE})

    def choice(value: Any) -> Any:
        if isinstance(value, list):
            return [choice(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "$faults" in value:
            return Faults(**value["$faults"])
        return store.path(value["$file"]) if "$file" in value else {name: choice(item) for name, item in value.items()}

    entries = []
    for k, saved in enumerate(content["entries"]):
        progress(0.7 * k / len(content["entries"]), f"Reading {saved['name']}")
        entries.append(entry(saved))
    settings, cell = FitSettings(**{"circuit": "levels", **content["fit_settings"]}), None  # format 1 had no other
    if content["cell"] is not None and (cell := _CELLS.get(content["cell"])) is None:
        progress(0.7, "Opening the cell model")
        cell = load(store.path(content["cell"]))
        if content["cell_file"] is None:
            cell = _with_fits_to_show(cell, entries, settings)
        _CELLS[content["cell"]] = cell
    teachings = tuple(
        Teaching(
            str(one["kind"]),
            tuple(map(entry, one["drives"])),
            BiasSettings(
                **one["settings"] | {"inputs": one["settings"]["inputs"] and tuple(one["settings"]["inputs"])}
            ),
        )
        for one in content["teachings"]
    )
    mappings = tuple(map(store.path, content["mappings"]))
    extras = path(content["capacities"]), path(content["health_model"])
    state = State(tuple(entries), settings, cell, content["cell_file"], store, teachings, mappings, *extras)
    return Snapshot(state, choice(dict(content["choices"])), str(content["page"]))


def _with_fits_to_show(cell: Cell, entries: list[Entry], settings: FitSettings) -> Cell:
    try:
        return with_training(cell, fit_inputs_of(entries), settings)
    except WorkbenchError:
        return cell


def _key(entry: Mapping[str, Any]) -> str:
    return repr((entry["name"], entry["parts"], sorted(entry["options"].items())))
