"""Parquet files."""

from workbench.io.limits import check_columns, check_unpacked_size, refusing_damage
from workbench.io.read.formats.raw import RawTable, TextOptions, from_frame


def recognises(data: bytes) -> bool:
    return data.startswith(b"PAR1") and (data.endswith(b"PAR1") or b"\x00" in data[:1024])


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with refusing_damage("Parquet"):
        file = pq.ParquetFile(pa.BufferReader(data))
        about = file.metadata
        check_columns(about.num_columns)
        stated = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_unpacked_size(max(stated, 8 * about.num_rows * about.num_columns))
        table = file.read()
        table.validate(full=True)
        frame = table.to_pandas()
    return [from_frame(frame, "Parquet")]
