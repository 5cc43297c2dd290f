"""HDF5 files: battery-data-toolkit's, and any other with named arrays. MATLAB's v7.3 is HDF5 too."""

import io
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.errors import ReadError
from workbench.io.limits import check_unpacked_size, refusing_damage
from workbench.io.read.formats import variables
from workbench.io.read.formats.raw import RawTable, TextOptions

_NODE_BYTES = 4096  # what any variable counts for, so that references that multiply end at the limit too
_TOOLKIT_UNITS = {"test_time": "s", "current": "A", "voltage": "V", "temperature": "degC"}


def recognises(data: bytes) -> bool:
    return data.startswith(b"\x89HDF")


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    with refusing_damage("HDF5"):
        groups = variables.tests_among(variables.groups_in(load(data)))
    if not groups:
        raise ReadError("it is an HDF5 file with no arrays named time, current and voltage. Save its table as CSV.")
    units = _TOOLKIT_UNITS if b"battdat_version" in data else {}
    return [replace(table, units_row=units) for table in variables.as_tables(groups, "HDF5")]


def load(data: bytes) -> dict[str, Any]:
    """Groups and tables as dicts, arrays of references as lists. Nothing outside the file is followed."""
    import h5py

    with h5py.File(io.BytesIO(data), "r") as file:
        total = 0
        for size in _sizes(file):  # all of them, before any array is read
            total += size
            check_unpacked_size(total)
        variables: dict[str, Any] = _value_of(file)
    return variables


def _sizes(node: Any) -> Iterator[int]:
    """The bytes of each variable that `_value_of` would read. Its references are read only once that is allowed."""
    import h5py

    yield _NODE_BYTES
    if isinstance(node, h5py.Group):
        for name in _members(node):
            yield from _sizes(node[name])
    elif _is_readable(node):
        yield max(node.nbytes, math.prod(node.chunks or ()) * node.dtype.itemsize)
        if h5py.check_ref_dtype(node.dtype):
            for target in _referred_to(node):
                yield from _sizes(target)


def _value_of(node: Any) -> Any:
    import h5py

    if isinstance(node, h5py.Group):
        fields = {name: _value_of(node[name]) for name in _members(node)}
        # MATLAB stores a struct array field by field, as references with no class of their own.
        if fields and all(isinstance(fields[n], list) and "MATLAB_class" not in node[n].attrs for n in fields):
            return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return fields
    if not _is_readable(node):
        return None
    if node.dtype.names:
        return {name: node[name] for name in node.dtype.names if not node.dtype[name].hasobject}
    if h5py.check_ref_dtype(node.dtype):
        return [_value_of(target) for target in _referred_to(node)]
    values = _array_of(node)
    return "".join(map(chr, values.ravel())) if node.attrs.get("MATLAB_class") == b"char" else values


def _members(group: Any) -> list[str]:
    import h5py

    own = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return [name for name in own if not name.startswith("#")]


def _is_readable(node: Any) -> bool:
    import h5py

    if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or node.shape is None:
        return False
    if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
        return False
    return not h5py.check_vlen_dtype(node.dtype)  # their size is not known before they are read


def _array_of(dataset: Any) -> np.ndarray:
    return np.squeeze(np.asarray(dataset[()]).T)  # MATLAB stores columns first


def _referred_to(dataset: Any) -> Iterator[Any]:
    file = dataset.file
    return (file[reference] for reference in _array_of(dataset).ravel())
