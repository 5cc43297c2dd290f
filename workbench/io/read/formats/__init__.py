"""The file formats, judged by content. A new one is a module here and a line in FORMATS."""

import gzip
import io
import zlib
from collections.abc import Iterator

import numpy as np

from workbench.errors import ReadError
from workbench.io.limits import check_columns, check_unpacked_size
from workbench.io.read.formats import biologic, excel, matlab, neware, parquet, sheets, text, unsupported, vendors
from workbench.io.read.formats.raw import Format, RawTable, TextOptions

# The first to recognise a file reads it. Text takes whatever is left.
FORMATS = (
    Format(parquet.recognises, parquet.parse, of_any_vendor=True),
    Format(matlab.recognises, matlab.parse, may_hold_several=True),
    Format(sheets.is_workbook, excel.parse, may_hold_several=True, of_any_vendor=True),
    Format(neware.recognises, neware.parse),
    Format(biologic.recognises, biologic.parse),
    Format(unsupported.recognises, unsupported.refuse),
    Format(text.recognises, text.parse, of_any_vendor=True),
)
_KEPT_WHILE_COUNTING = 2**27


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    """One table for each test in a file."""
    format, content = _identify(data)
    with np.errstate(all="ignore"):
        tables = format.parse(content, options)
        check_columns(max(table.frame.shape[1] for table in tables))
        return [vendors.recognised(table) for table in tables] if format.of_any_vendor else tables


def list_tests(data: bytes) -> list[str]:
    """Spares the parsing where a format only ever holds one test."""
    format, content = _identify(data)
    return [table.test for table in parse(content, TextOptions()) if table.test] if format.may_hold_several else []


def unpacked(data: bytes) -> bytes:
    if data.startswith(b"\x1f\x8b"):
        data = _gunzip(data)
    if not data:
        raise ReadError("it is empty. Export or copy it again.")
    return data


def _identify(data: bytes) -> tuple[Format, bytes]:
    data = unpacked(data)
    return next(format for format in FORMATS if format.recognises(data)), data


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
