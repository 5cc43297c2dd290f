"""MATLAB files, v5 to v7.3: every struct or set of loose arrays with time, current and voltage is a test."""

import io
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.columns import REQUIRED
from workbench.io.limits import check_unpacked_size, refusing_damage
from workbench.io.read.formats import matlab_v5
from workbench.io.read.formats.raw import RawTable, TextOptions, unique_names
from workbench.io.read.headers import count_required, matches

Levels = tuple[str, ...]
Arrays = dict[str, np.ndarray]

_NODE_BYTES = 4096  # what any variable counts for, so that references that multiply end at the limit too


def recognises(data: bytes) -> bool:
    return data.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")) or (
        data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")
    )


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    with refusing_damage("MATLAB"):
        variables = _load_hdf5(data) if data.startswith(b"MATLAB 7.3") else matlab_v5.load(data)
        groups = dict(_groups(variables, ()))
    tests = {levels: arrays for levels, arrays in groups.items() if count_required(arrays) == 3} or groups
    if not tests:
        raise ReadError(
            "it holds no arrays of time, current and voltage. MATLAB's table and timetable objects cannot be read: "
            'export with writetable, or save table2struct(T, "ToScalar", true).'
        )
    names = _test_names(list(tests)) if len(tests) > 1 else [None]
    return [_table(arrays, name) for name, arrays in zip(names, tests.values(), strict=True)]


def _load_hdf5(data: bytes) -> dict[str, Any]:
    import h5py

    size = 0

    def load(node: Any) -> Any:
        nonlocal size
        size += _NODE_BYTES + getattr(node, "nbytes", 0)
        check_unpacked_size(size)
        if isinstance(node, h5py.Group):
            own = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink)]
            fields = {name: load(node[name]) for name in own if not name.startswith("#")}
            # A struct array is stored field by field, as references with no class of their own.
            if fields and all(isinstance(fields[n], list) and "MATLAB_class" not in node[n].attrs for n in fields):
                return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
            return fields
        if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs or node.external or node.is_virtual:
            return None
        values = np.squeeze(np.asarray(node[()]).T)  # MATLAB stores columns first
        if h5py.check_ref_dtype(node.dtype):
            return [load(node.file[reference]) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") == b"char":
            return "".join(map(chr, values.ravel()))
        return values

    with h5py.File(io.BytesIO(data), "r") as file:
        variables: dict[str, Any] = load(file)
    return variables


def _groups(node: Any, levels: Levels) -> Iterator[tuple[Levels, Arrays]]:
    """Every set of arrays that could be a table, with the path to it."""
    if isinstance(node, dict):
        arrays = {name: vector for name, value in node.items() if (vector := _vector(value)) is not None}
        if len(arrays) >= 2:
            yield levels, arrays
        for name, value in node.items():
            if name not in arrays:
                yield from _groups(value, (*levels, name))
    elif isinstance(node, list):
        if (records := _records(node)) is not None:
            yield levels, records
            return
        for number, value in enumerate(node, 1):
            yield from _groups(value, (*levels, str(number)))
    elif isinstance(node, np.ndarray) and node.ndim == 2 and node.dtype.kind in "fiu" and 3 <= min(node.shape) <= 100:
        columns = node.T if node.shape[0] >= node.shape[1] else node
        yield levels, {f"Column {number}": column for number, column in enumerate(columns, 1)}


def _records(items: list[Any]) -> Arrays | None:
    """A struct array with one sample in each element."""
    if len(items) < 2 or not all(isinstance(item, dict) for item in items) or count_required(items[0]) < 3:
        return None
    fields = [name for name in items[0] if all(np.ndim(item.get(name, ())) == 0 for item in items)]
    return {name: np.array([item[name] for item in items]) for name in fields} if count_required(fields) == 3 else None


def _vector(value: Any) -> np.ndarray | None:
    if isinstance(value, list):
        is_text = len(value) > 1 and all(isinstance(item, str) for item in value)
        return np.asarray(value, dtype=object) if is_text else None
    if isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > 1 and value.dtype.kind in "fiubU":
        return value.astype(value.dtype.newbyteorder("="), copy=False)
    return None


def _test_names(paths: list[Levels]) -> list[str]:
    """The paths without the levels that all of them share."""
    shortest = min(map(len, paths))
    shared = {depth for depth in range(shortest) if len({path[depth] for path in paths}) == 1}
    kept = (["/".join(level for depth, level in enumerate(path) if depth not in shared), *path[-1:]] for path in paths)
    return unique_names(next(filter(None, names), "arrays") for names in kept)


def _table(arrays: Arrays, test: str | None) -> RawTable:
    main = [found[0].column for role in REQUIRED if (found := matches(role, arrays))]
    rows = Counter(len(arrays[name]) for name in main or arrays).most_common(1)[0][0]
    others = [f"{name} ({len(values)})" for name, values in arrays.items() if len(values) != rows]
    notes = []
    if others:
        text = f"Left out arrays that do not have {rows} values like the rest: {', '.join(others)}."
        notes.append(Note(text))
    kept = {name: values for name, values in arrays.items() if len(values) == rows}
    frame = pd.DataFrame(dict(zip(unique_names(kept), kept.values(), strict=True)))
    return RawTable(frame, "MATLAB", test, notes=tuple(notes))
