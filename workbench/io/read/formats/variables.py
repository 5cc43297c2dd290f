"""Tests among nested variables: every struct or set of loose arrays with time, current and voltage is one."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io.columns import REQUIRED
from workbench.io.read.formats.raw import RawTable, unique_names
from workbench.io.read.headers import count_required, matches

Levels = tuple[str, ...]
Arrays = dict[str, np.ndarray]


def groups_in(variables: dict[str, Any]) -> dict[Levels, Arrays]:
    return dict(_groups(variables, ()))


def tests_among(groups: dict[Levels, Arrays]) -> dict[Levels, Arrays]:
    return {levels: arrays for levels, arrays in groups.items() if count_required(arrays) == 3}


def as_tables(groups: dict[Levels, Arrays], format: str) -> list[RawTable]:
    names = _test_names(list(groups)) if len(groups) > 1 else [None]
    return [_table(arrays, format, name) for name, arrays in zip(names, groups.values(), strict=True)]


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
    if isinstance(value, np.ndarray) and value.dtype.kind == "S":
        value = np.char.decode(value, errors="replace")
    if isinstance(value, np.ndarray) and value.ndim == 1 and len(value) > 1 and value.dtype.kind in "fiubUmM":
        return value.astype(value.dtype.newbyteorder("="), copy=False)
    return None


def _test_names(paths: list[Levels]) -> list[str]:
    """The paths without the levels that all of them share."""
    shortest = min(map(len, paths))
    shared = {depth for depth in range(shortest) if len({path[depth] for path in paths}) == 1}
    kept = (["/".join(level for depth, level in enumerate(path) if depth not in shared), *path[-1:]] for path in paths)
    return unique_names(next(filter(None, names), "arrays") for names in kept)


def _table(arrays: Arrays, format: str, test: str | None) -> RawTable:
    main = [found[0].column for role in REQUIRED if (found := matches(role, arrays))]
    rows = Counter(len(arrays[name]) for name in main or arrays).most_common(1)[0][0]
    others = [f"{name} ({len(values)})" for name, values in arrays.items() if len(values) != rows]
    notes = []
    if others:
        text = f"Left out arrays that do not have {rows} values like the rest: {', '.join(others)}."
        notes.append(Note(text))
    kept = {name: values for name, values in arrays.items() if len(values) == rows}
    frame = pd.DataFrame(dict(zip(unique_names(kept), kept.values(), strict=True)))
    return RawTable(frame, format, test, notes=tuple(notes))
