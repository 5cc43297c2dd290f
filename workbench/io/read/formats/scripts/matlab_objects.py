"""A MATLAB file's variables, with its tables, timetables, dates and durations as plain arrays."""

import marshal
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matio import load_from_mat

_MOST_BYTES = 4 * 2**30


def _plain(value: Any) -> Any:
    """An array goes as its type, its shape and its bytes."""
    if isinstance(value, pd.DataFrame):
        return _columns(value)
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value if isinstance(value, str) else None
    if value.dtype.names:
        items = [{name: _plain(item[name]) for name in value.dtype.names} for item in value.ravel()]
    elif value.dtype.kind in "fiubmM":
        return value.dtype.str, value.squeeze().shape, value.tobytes()
    else:
        items = [_plain(item) for item in value.ravel().tolist()]
    return items[0] if len(items) == 1 else items


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    units = dict(zip(table, table.attrs.get("VariableUnits") or table.attrs.get("varUnits", ()), strict=False))
    if table.index.dtype.kind in "mM":
        table = table.reset_index(names=table.index.name or "Time")
    return {
        f"{name} ({units[name]})" if units.get(name) else str(name): _plain(np.asarray(column))
        for name, column in table.items()
    }


if __name__ == "__main__":
    data = sys.stdin.buffer.read()
    warnings.simplefilter("ignore")
    with suppress(ImportError, ValueError, OSError):  # Windows has no such limits, and a lower one may be in force
        import resource

        room = min(2**30 + 200 * len(data), 3 * _MOST_BYTES)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (room, room))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "test.mat")
        path.write_bytes(data)
        sys.stdout.buffer.write(marshal.dumps(_plain(load_from_mat(path, add_table_attrs=True))))
