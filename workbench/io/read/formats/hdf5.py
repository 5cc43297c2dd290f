"""HDF5 files: battery-data-toolkit's, and any other with named arrays. MATLAB's v7.3 is HDF5 too."""

import io
import math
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

    size = 0

    def value_of(node: Any) -> Any:
        nonlocal size
        size += _NODE_BYTES
        if isinstance(node, h5py.Dataset):
            size += max(node.nbytes if node.shape else 0, math.prod(node.chunks or ()) * node.dtype.itemsize)
        check_unpacked_size(size)
        if isinstance(node, h5py.Group):
            own = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink)]
            fields = {name: value_of(node[name]) for name in own if not name.startswith("#")}
            # MATLAB stores a struct array field by field, as references with no class of their own.
            if fields and all(isinstance(fields[n], list) and "MATLAB_class" not in node[n].attrs for n in fields):
                return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
            return fields
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or node.shape is None:
            return None
        if node.attrs.get("MATLAB_empty") or "MATLAB_object_decode" in node.attrs:
            return None
        if node.dtype.names:
            return {name: node[name] for name in node.dtype.names if not node.dtype[name].hasobject}
        if h5py.check_vlen_dtype(node.dtype):  # their size is not known before they are read
            return None
        values = np.squeeze(np.asarray(node[()]).T)  # MATLAB stores columns first
        if h5py.check_ref_dtype(node.dtype):
            return [value_of(node.file[reference]) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") == b"char":
            return "".join(map(chr, values.ravel()))
        return values

    with h5py.File(io.BytesIO(data), "r") as file:
        found: dict[str, Any] = value_of(file)
    return found
