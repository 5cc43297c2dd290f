"""The file formats, judged by content. A new one is a module here and a line in FORMATS."""

import gzip
import io
import zlib
from collections.abc import Iterator

import numpy as np

from workbench.errors import ReadError
from workbench.io.limits import check_columns, check_unpacked_size
from workbench.io.read.formats import (
    archive,
    biologic,
    excel,
    gamry,
    hdf5,
    labview,
    matlab,
    neware,
    parquet,
    shapes,
    sheets,
    text,
    unsupported,
    vendors,
)
from workbench.io.read.formats.raw import Format, RawTable, TextOptions

# The first to recognise a file reads it. Text takes whatever is left.
FORMATS = (
    Format(parquet.recognises, parquet.parse, of_any_vendor=True),
    Format(matlab.recognises, matlab.parse),
    Format(hdf5.recognises, hdf5.parse),
    Format(sheets.is_workbook, excel.parse, of_any_vendor=True),
    Format(neware.recognises, neware.parse),
    Format(biologic.recognises, biologic.parse),
    Format(gamry.recognises, gamry.parse),
    Format(labview.recognises, labview.parse),
    Format(unsupported.recognises, unsupported.refuse),
    Format(text.recognises, text.parse, of_any_vendor=True),
)
_KEPT_WHILE_COUNTING = 2**27


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    """One table for each test in a file."""
    data = unpacked(data)
    if archive.recognises(data):
        return archive.parse(data, lambda content: _parse_one(unpacked(content), options))
    return _parse_one(data, options)


def parse_for_listing(data: bytes) -> list[RawTable]:
    """For listing tests. A file that may yet be read with options has none to list."""
    data = unpacked(data)
    try:
        return parse(data, TextOptions())
    except ReadError:
        if matlab.recognises(data) or sheets.is_workbook(data):
            raise
        return []


def _parse_one(data: bytes, options: TextOptions) -> list[RawTable]:
    format = next(format for format in FORMATS if format.recognises(data))
    with np.errstate(all="ignore"):
        tables = format.parse(data, options)
        check_columns(max(table.frame.shape[1] for table in tables))
        return shapes.reshaped([vendors.recognised(table) for table in tables] if format.of_any_vendor else tables)


def unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data)
    if not data:
        raise ReadError("it is empty. Export or copy it again.")
    return data


def _gunzip(data: bytes) -> bytes:
    """A gzip file does not state its size. A large one is first only counted, so that a refusal costs no memory."""
    kept, size, source = [], 0, io.BytesIO(data)
    for chunk in _gzip_chunks(source):
        size += len(chunk)
        if size <= _KEPT_WHILE_COUNTING:
            kept.append(chunk)
        else:  # what is far over the limit shows early, in the rate at which it unpacks
            check_unpacked_size(max(size, size * len(data) // source.tell() // 2))
    return b"".join(kept if size <= _KEPT_WHILE_COUNTING else _gzip_chunks(io.BytesIO(data)))


def _gzip_chunks(source: io.BytesIO) -> Iterator[bytes]:
    try:
        with gzip.GzipFile(fileobj=source) as stream:
            while chunk := stream.read(2**20):
                yield chunk
    except (OSError, EOFError, zlib.error) as error:
        raise ReadError(f"it is a damaged or incomplete gzip file ({error}). Copy or download it again.") from error
