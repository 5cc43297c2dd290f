"""Parquet files."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from workbench.io.limits import check_columns, check_unpacked_size, refusing_damage
from workbench.io.read.formats.raw import RawTable, TextOptions, from_frame

_BATCH_BYTES = 2**27


def recognises(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\x00" in data[:1024])


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    import pyarrow.parquet as pq

    with refusing_damage("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(data))
        check_columns(file.metadata.num_columns)
        _check_size(data, file.metadata)
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
    return [from_frame(frame, "Parquet")]


def _check_size(data: bytes, about: Any) -> None:
    """A value that repeats is stored once, so the sizes that the file states say little of its text."""
    size, texts = 0, []
    for at in range(about.num_columns):
        column = about.schema.column(at)
        chunks = [about.row_group(group).column(at) for group in range(about.num_row_groups)]
        values = max(about.num_rows, sum(chunk.num_values for chunk in chunks))
        size += max(values * max(column.length, 8), sum(chunk.total_uncompressed_size for chunk in chunks))
        if column.physical_type == "BYTE_ARRAY" and chunks:
            texts.append((column.path, chunks))
    check_unpacked_size(size)
    for path, chunks in texts:
        size = _with_text_counted(size, data, path, chunks)


def _with_text_counted(size: int, data: bytes, path: str, chunks: list[Any]) -> int:
    import pyarrow.parquet as pq

    if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
        # Values share their beginnings, and only decoding tells their length. None is longer than its chunk.
        longest = max(chunk.total_uncompressed_size for chunk in chunks)
        batches = pq.ParquetFile(pa.BufferReader(data)).iter_batches(_BATCH_BYTES // longest + 1, columns=[path])
    else:
        batches = pq.ParquetFile(pa.BufferReader(data), read_dictionary=[path]).iter_batches(columns=[path])
    for batch in batches:
        size += sum(map(_decoded_bytes, batch.columns))
        check_unpacked_size(size)
    return size


def _decoded_bytes(array: Any) -> int:
    if pa.types.is_dictionary(array.type):
        return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
    if pa.types.is_struct(array.type):
        return sum(map(_decoded_bytes, array.flatten()))
    return _decoded_bytes(array.values) if pa.types.is_nested(array.type) else int(array.nbytes)
