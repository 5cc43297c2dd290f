"""MATLAB files, v5 to v7.3."""

from dataclasses import replace
from typing import Any

import numpy as np

from workbench.errors import ReadError
from workbench.io.limits import refusing_damage
from workbench.io.read.formats import hdf5, matlab_v5, nasa, variables
from workbench.io.read.formats.isolated import ScriptError, run_script
from workbench.io.read.formats.raw import RawTable, TextOptions

_EXPORT = 'Export it with writetable, or save table2struct(T, "ToScalar", true).'


def recognises(data: bytes) -> bool:
    return data.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")) or (
        data.startswith(b"MATLAB") and data[126:128] in (b"IM", b"MI")
    )


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    is_hdf5 = data.startswith(b"MATLAB 7.3") or hdf5.recognises(data[512:516])
    with refusing_damage("MATLAB"):
        found = hdf5.load(data) if is_hdf5 else matlab_v5.load(data)
        groups, lives = variables.groups_in(found), nasa.lives_in(found)
        has_objects = b"#subsystem#" in data if is_hdf5 else data[116:124].strip(b"\0 ")
        if has_objects and not variables.tests_among(groups):
            groups = variables.groups_in(_with_objects(data))
    if not groups:
        raise ReadError("it holds no table, and no arrays of time, current and voltage. Choose a test's file.")
    tables = variables.as_tables(variables.tests_among(groups) or groups, "MATLAB")
    return [*lives, *(replace(table, is_listed=False) for table in tables if table.test)] if lives else tables


def _with_objects(data: bytes) -> dict[str, Any]:
    """Tables and timetables are objects, whose layout only mat-io knows."""

    def restored(value: Any) -> Any:
        if isinstance(value, tuple):
            return np.frombuffer(value[2], value[0]).reshape(value[1])
        if isinstance(value, dict):
            return {name: restored(item) for name, item in value.items()}
        return list(map(restored, value)) if isinstance(value, list) else value

    try:
        return dict(restored(run_script("matlab_objects", data)))
    except ScriptError as error:
        raise ReadError(f"its MATLAB objects are damaged, or of an unknown kind ({error}). {_EXPORT}") from error
