"""A visitor's work as JSON and back. Files, the fitted cell among them, go to a store and are named by reference."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from workbench.core.cell.fitting.fit import FitSettings
from workbench.core.progress import Progress, silent
from workbench.errors import ReadError, WorkbenchError
from workbench.io.bdf import bdf_bytes
from workbench.io.read.source import file_and_test
from workbench.io.recording import Recording
from workbench.io.saved.cell_file import cell_bytes, saved_bias_settings
from workbench.io.saved.file_store import FileStore
from workbench.io.saved.keys import KEYS
from workbench.io.saved.plain import to_plain
from workbench.io.saved.recipe import from_recipe
from workbench.topics.cell.cell import Cell, load
from workbench.topics.cell.fitting import with_training
from workbench.topics.cell.workspace import CellState, Edit, Retraining, fit_inputs_of
from workbench.topics.data.entries import ROLE_LABELS, Entry, entries_of_files

_AS_THEY_ARE = ("role", "role_chosen", "start_soc", "dataset", "label")
# Not `mapping`, whose path would reach outside the store. What a mapping said is among these.
_READ_OPTIONS = ("test", "columns", "units", "current_sign", "encoding", "separator", "decimal")
_NUMBER = int | float | None
_ENTRY_TYPES = {"name": str, "role_chosen": bool, "start_soc": _NUMBER, "dataset": str | None, "label": str | None}
_SETTING_TYPES = {
    "rc_pairs": int | None,
    "hysteresis": bool | None,
    "ocv_from_rests": bool,
    "coulombic_efficiency": _NUMBER,
    "capacity_ah": _NUMBER,
}
# What any open tab holds need not be read again, and is shared between tabs.
_RECORDINGS: WeakValueDictionary[str, Recording] = WeakValueDictionary()
_CELLS: WeakValueDictionary[str, Cell] = WeakValueDictionary()
_CELL_BYTES: WeakKeyDictionary[Cell, bytes] = WeakKeyDictionary()


def encode(state: CellState, store: FileStore) -> dict[str, Any]:
    used = set()

    def refer(path: Path | None) -> str | None:
        if path is None:
            return None
        used.add(reference := store.reference(path))
        return reference

    def part(path: Path) -> dict[str, str | None]:
        file, test = file_and_test(path)
        return {"file": refer(file), "test": test}

    def entry(one: Entry) -> dict[str, Any]:
        files, options = one.files, dict(one.options)
        if not files and one.recording is not None:  # it came from a DataFrame
            files, options = (store.keep(f"{one.name}.bdf.csv", bdf_bytes(one.recording)),), {}
        found = {"name": one.name, "parts": [part(path) for path in files], "options": options}
        if one.recording is not None:
            _RECORDINGS[_key(found)] = one.recording
        return found | {name: getattr(one, name) for name in _AS_THEY_ARE}

    def cell(one: Cell | None) -> str | None:
        if one is None:
            return None
        if one not in _CELL_BYTES:
            _CELL_BYTES[one] = cell_bytes(one.record)
        _CELLS[str(reference := refer(store.keep("cell.json", _CELL_BYTES[one])))] = one
        return reference

    def revision(one: Retraining | Edit) -> dict[str, Any]:
        if isinstance(one, Edit):
            return {"scales": dict(one.scales), "unedited": cell(one.unedited)}
        return {"kind": to_plain(one.kind), "drives": list(map(entry, one.drives)), "settings": to_plain(one.settings)}

    content = {
        "entries": [entry(one) for one in state.entries],
        "fit_settings": to_plain(state.settings),
        "cell": cell(state.cell),
        "cell_file": state.cell_file,
        "revisions": list(map(revision, state.revisions)),
        "pinned": cell(state.pinned),
        "mappings": [refer(path) for path in state.mappings],
        "capacities": refer(state.capacities),
        "health_model": refer(state.health_model),
        "population_files": [refer(path) for path in state.population_files],
        "half_cells": [refer(path) for path in state.half_cells],
        "choices": to_plain(dict(state.choices)),
        "page": state.page,
    }
    return content | {"files": sorted(used)}


def decode(content: Mapping[str, Any], store: FileStore, progress: Progress = silent) -> CellState:
    try:
        return _decoded(content, store, progress)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise ReadError(f"The study is damaged: {cause}. Open an earlier revision or a copy.") from error


def _decoded(content: Mapping[str, Any], store: FileStore, progress: Progress) -> CellState:
    def path(reference: str | None) -> Path | None:
        return None if reference is None else store.path(reference)

    def entry(saved: Mapping[str, Any]) -> Entry:
        files = [store.path(one["file"]) for one in saved["parts"]]
        files = [
            Path(f"{file}::{one['test']}") if one["test"] else file
            for file, one in zip(files, saved["parts"], strict=True)
        ]
        if any(".." in re.split(r"[/\\]", one["test"] or "") for one in saved["parts"]):
            raise ValueError("the name of a test leads out of its file")
        options = {name: value for name, value in saved["options"].items() if name in _READ_OPTIONS}
        _check_types({"columns": {}, "units": {}} | options, {"columns": dict | None, "units": dict | None})
        if (recording := _RECORDINGS.get(_key(saved))) is not None:
            found = Entry(files[0], recording, options, parts=tuple(files) if len(files) > 1 else ())
        else:
            found = entries_of_files(files, options)[0]
        if found.recording is not None and found.recording is not recording:
            found = replace(found, recording=replace(found.recording, name=str(saved["name"])))
            _RECORDINGS[_key(saved)] = found.recording  # type: ignore[assignment]
        _check_types(saved, _ENTRY_TYPES)
        if not 0 <= (saved["start_soc"] or 0) <= 1:
            raise ValueError("a starting SOC is not from 0 to 1")
        if saved["role"] not in ROLE_LABELS:
            raise ValueError(f"{saved['role']!r} is not a role")
        return replace(found, **{name: saved[name] for name in _AS_THEY_ARE})

    _check_types(content, {"cell": str | None, "cell_file": str | None, "choices": dict})
    _check_types(content["fit_settings"], _SETTING_TYPES)
    for choices in content["choices"].values():
        by_method = choices.get("settings_by_method", {})
        _check_types(by_method, dict.fromkeys(by_method.keys(), dict))
    entries = []
    for k, saved in enumerate(content["entries"]):
        progress(0.7 * k / len(content["entries"]), f"Reading {saved['name']}")
        entries.append(entry(saved))
    settings = FitSettings(**{field: content["fit_settings"][key] for key, field in KEYS["FitSettings"].items()})

    def cell(reference: str) -> Cell:
        if (found := _CELLS.get(reference)) is None:
            progress(0.7, "Opening the cell model")
            found = load(store.path(reference))
            is_fitted_here = content["cell_file"] is None and not found.edited
            found = _CELLS[reference] = _with_fits_to_show(found, entries, settings) if is_fitted_here else found
        return found

    def revision(saved: Mapping[str, Any]) -> Retraining | Edit:
        if "scales" in saved:
            return Edit({name: float(factor) for name, factor in saved["scales"].items()}, cell(saved["unedited"]))
        kind = saved["kind"] if isinstance(saved["kind"], str) else from_recipe(saved["kind"])
        return Retraining(kind, tuple(map(entry, saved["drives"])), saved_bias_settings(saved["settings"]))

    return CellState(
        entries=tuple(entries),
        cell_file=content["cell_file"],
        files=store,
        mappings=tuple(map(store.path, content["mappings"])),
        capacities=path(content["capacities"]),
        health_model=path(content["health_model"]),
        population_files=tuple(map(store.path, content["population_files"])),
        half_cells=tuple(map(store.path, content["half_cells"])),
        choices={str(page): dict(choices) for page, choices in content["choices"].items()},
        page=str(content["page"]),
        settings=settings,
        cell=content["cell"] and cell(content["cell"]),
        revisions=tuple(map(revision, content["revisions"])),
        pinned=load(store.path(content["pinned"])) if content.get("pinned") else None,
    )


def _check_types(saved: Mapping[str, Any], types: Mapping[str, Any]) -> None:
    for name, wanted in types.items():
        if not isinstance(saved[name], wanted):
            raise TypeError(f"its {name} cannot be {saved[name]!r:.40}")


def _with_fits_to_show(cell: Cell, entries: list[Entry], settings: FitSettings) -> Cell:
    try:
        return with_training(cell, fit_inputs_of(entries), settings)
    except WorkbenchError:
        return cell


def _key(entry: Mapping[str, Any]) -> str:
    return repr((entry["name"], entry["parts"], sorted(entry["options"].items())))
