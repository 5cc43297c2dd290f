"""The variables in a MATLAB v5 to v7 file: structs as dicts, cells and struct arrays as lists, the rest as arrays.

scipy.io.loadmat crashes the interpreter on some damaged files, which would take the app's server down with it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from workbench.io.limits import check_unpacked_size

Element = tuple[int, memoryview]  # a type code and its bytes

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STORED_AS |= {17: "u2", 18: "u4"}  # UTF-16 and UTF-32
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMBER_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_IS_COMPLEX = 0x800


def load(data: bytes) -> dict[str, Any]:
    """Objects, sparse and complex arrays come back as None. A damaged file raises an ordinary exception."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError("its header is cut short")
    variables = {}
    total = 0
    for code, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if code == _COMPRESSED:
            size = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(content[:4096], 8))[1]
            total += size
            check_unpacked_size(total)
            inflater = zlib.decompressobj()
            unpacked = inflater.decompress(content, size + 8)
            if not inflater.eof:
                raise ValueError("a variable is cut short")
            code, content = next(_elements(memoryview(unpacked), order))
        name, value = _array((code, content), order)
        if name:
            variables[name] = value
    return variables


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(data):
        code, size = struct.unpack_from(f"{order}II", data, at)
        if code >> 16:  # up to four bytes share the tag's eight
            yield code & 0xFFFF, data[at + 4 : at + 4 + (code >> 16)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        yield code, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if code == _COMPRESSED else -size % 8)


def _array(element: Element, order: str) -> tuple[str, Any]:
    code, content = element
    if code != _MATRIX:
        raise ValueError("a variable is of no known type")
    parts = list(_elements(content, order))
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    kind = flags & 0xFF
    if flags & _IS_COMPLEX or (kind not in _NUMBER_CLASSES and kind not in (_CELL, _STRUCT, _CHAR)):
        return "", None
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
    name = bytes(parts[2][1]).decode("latin-1")
    if not math.prod(shape):
        return name, None
    if kind == _CHAR:
        return name, _text(parts[3], shape, order)
    if kind in _NUMBER_CLASSES:
        numbers = _numbers(parts[3], order).astype(_NUMBER_CLASSES[kind])
        return name, numbers.reshape(shape, order="F").squeeze()
    items = [_array(part, order)[1] for part in parts[3:]] if kind == _CELL else _structs(parts[3:], order)
    return name, items[0] if len(items) == 1 else items


def _numbers(element: Element, order: str) -> np.ndarray:
    code, content = element
    if code not in _STORED_AS:
        raise ValueError("an array is of no known type")
    return np.frombuffer(content, order + _STORED_AS[code])


def _text(element: Element, shape: tuple[int, ...], order: str) -> str | list[str]:
    """A character matrix is stored column by column, and holds a string in each row."""
    if element[0] == _UTF8:
        text = bytes(element[1]).decode(errors="replace")
    else:
        text = _numbers(element, order).astype("<u4").tobytes().decode("utf-32-le", "replace")
    rows = min(shape[0], len(text))
    return text if rows <= 1 else [text[row::rows].rstrip() for row in range(rows)]


def _structs(parts: list[Element], order: str) -> list[dict[str, Any]]:
    width, names = int(_numbers(parts[0], order)[0]), bytes(parts[1][1])
    if not names:
        return []
    fields = [names[at : at + width].split(b"\0")[0].decode("latin-1") for at in range(0, len(names), width)]
    values = [_array(part, order)[1] for part in parts[2:]]
    starts = range(0, len(values), len(fields))
    return [dict(zip(fields, values[at : at + len(fields)], strict=True)) for at in starts]
