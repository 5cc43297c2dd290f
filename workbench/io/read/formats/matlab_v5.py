"""The variables in a MATLAB v5 to v7 file: structs as dicts, cells and struct arrays as lists, the rest as arrays.

scipy.io.loadmat crashes the interpreter on some damaged files, which would take the app's server down with it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from workbench.io.limits import check_unpacked_size

Element = tuple[int, memoryview]  # a type code and its bytes

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_TAGS = {order: struct.Struct(f"{order}II").unpack_from for order in "<>"}
_STORED_AS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STORED_AS |= {17: "u2", 18: "u4"}  # UTF-16 and UTF-32
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMBER_CLASSES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}
_IS_COMPLEX = 0x800
_TEXT_STARTS_AT = 56  # in a cell: after the tags, the flags, the shape and the empty name


def load(data: bytes) -> dict[str, Any]:
    """Objects, sparse and complex arrays come back as None. A damaged file raises an ordinary exception."""
    order = {b"IM": "<", b"MI": ">"}.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError("its header is cut short")
    body = memoryview(data)[_HEADER_BYTES:]
    compressed = (content for code, content in _elements(body, order) if code == _COMPRESSED)
    check_unpacked_size(sum(_unpacked_size(content, order) for content in compressed))
    variables = {}
    for code, content in _elements(body, order):
        if code == _COMPRESSED:
            inflater = zlib.decompressobj()
            unpacked = inflater.decompress(content, _unpacked_size(content, order) + 8)
            if not inflater.eof:
                raise ValueError("a variable is cut short")
            code, content = next(_elements(memoryview(unpacked), order))
        name, value = _array((code, content), order)
        if name:
            variables[name] = value
    return variables


def _unpacked_size(compressed: memoryview, order: str) -> int:
    """As its own tag states it."""
    return 8 + int(_TAGS[order](zlib.decompressobj().decompress(compressed[:4096], 8))[1])


def _elements(data: memoryview, order: str) -> Iterator[Element]:
    at, end, read_tag = 0, len(data), _TAGS[order]
    while at < end:
        code, size = read_tag(data, at)
        if code >> 16:  # up to four bytes share the tag's eight
            yield code & 0xFFFF, data[at + 4 : at + 4 + (code >> 16)]
            at += 8
            continue
        if at + 8 + size > end:
            raise ValueError("a variable is cut short")
        yield code, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if code == _COMPRESSED else -size % 8)


def _array(element: Element, order: str) -> tuple[str, Any]:
    code, content = element
    if code != _MATRIX:
        raise ValueError("a variable is of no known type")
    elements = _elements(content, order)
    parts = list(islice(elements, 3))
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    kind = flags & 0xFF
    if flags & _IS_COMPLEX or (kind not in _NUMBER_CLASSES and kind not in (_CELL, _STRUCT, _CHAR)):
        return "", None
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
    name = bytes(parts[2][1]).decode("latin-1")
    if not math.prod(shape):
        return name, None
    if kind == _CELL:
        items = _cells(content[_header_size(content, order) :], order)
        return name, items[0] if len(items) == 1 else items
    parts += elements
    if kind == _CHAR:
        return name, _text(parts[3], shape, order)
    if kind in _NUMBER_CLASSES:
        numbers = _numbers(parts[3], order).astype(_NUMBER_CLASSES[kind])
        return name, numbers.reshape(shape, order="F").squeeze()
    items = _structs(parts[3:], order)
    return name, items[0] if len(items) == 1 else items


def _header_size(content: memoryview, order: str) -> int:
    """Of an array's flags, shape and name."""
    at = 0
    for _ in range(3):
        code, size = _TAGS[order](content, at)
        at += 8 if code >> 16 else 8 + size + -size % 8
    return at


def _cells(data: memoryview, order: str) -> list[Any]:
    """A column of time stamps is most of what a file holds, so texts that are stored alike are taken many at a time."""
    items: list[Any] = []
    at, window = 0, 2
    while at < len(data):
        element = next(_elements(data[at:], order))
        size, first = 8 + len(element[1]) + -len(element[1]) % 8, _array(element, order)[1]
        alike = _texts_like(first, data[at : at + size * min(window, (len(data) - at) // size)], size, order)
        items += alike or [first]
        at, window = at + size * max(len(alike), 1), 2 * len(alike) + 2
    return items


def _texts_like(first: Any, data: memoryview, size: int, order: str) -> list[str]:
    """The texts at the start of `data` that differ from the first in nothing but their ASCII letters."""
    if not (isinstance(first, str) and len(first) > 4 and len(data) > size > _TEXT_STARTS_AT):
        return []
    rows = np.frombuffer(data, np.uint8).reshape(-1, size)
    letter_bytes = _TAGS[order](data, _TEXT_STARTS_AT - 8)[1] / len(first)
    if letter_bytes not in (1, 2):
        return []
    stored = rows[:, _TEXT_STARTS_AT : _TEXT_STARTS_AT + int(letter_bytes) * len(first)]
    letters = np.ascontiguousarray(stored).view(f"{order}u{letter_bytes:.0f}")
    is_alike = (rows[:, :_TEXT_STARTS_AT] == rows[0, :_TEXT_STARTS_AT]).all(axis=1) & (letters < 128).all(axis=1)
    count = int(np.argmin(np.append(is_alike, False)))
    texts = letters[:count].astype(np.uint32).view(f"U{letters.shape[1]}").ravel().tolist()
    return list(texts) if texts[:1] == [first] else []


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
