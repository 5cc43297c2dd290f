"""A table as CSV, gzipped CSV or Parquet, by the ending of the file's name."""

import gzip
import io
from typing import IO

import pandas as pd

from workbench.io.outputs import open_output
from workbench.io.paths import FilePath
from workbench.io.spreadsheet import escape_text


def write_table(table: pd.DataFrame, path: FilePath, kind: str = "") -> None:
    name = str(path).lower()
    write = _write_gzip if name.endswith(".gz") else _write_parquet if name.endswith(".parquet") else _write_csv
    with open_output(path, kind) as stream:
        write(table, stream)


def csv_bytes(table: pd.DataFrame) -> bytes:
    stream = io.BytesIO()
    _write_csv(table, stream)
    return stream.getvalue()


def _write_csv(table: pd.DataFrame, stream: IO[bytes] | gzip.GzipFile) -> None:
    # With both characters in the line end, a cell that holds either is quoted.
    escape_text(table).to_csv(stream, index=False, encoding="utf-8", lineterminator="\r\n", mode="wb")


def _write_gzip(table: pd.DataFrame, stream: IO[bytes]) -> None:
    # No name or date in the header, so that the same recording gives the same bytes.
    with gzip.GzipFile(filename="", fileobj=stream, mode="wb", compresslevel=6, mtime=0) as packed:
        _write_csv(table, packed)


def _write_parquet(table: pd.DataFrame, stream: IO[bytes]) -> None:
    # A Parquet column has one type, so cells of mixed types go as text.
    objects = [name for name, dtype in table.dtypes.items() if pd.api.types.is_object_dtype(dtype)]
    mixed = [name for name in objects if pd.api.types.infer_dtype(table[name]).startswith("mixed")]
    plain = table.astype(dict.fromkeys(mixed, "string"))
    plain.attrs = {}
    plain.to_parquet(stream, index=False)
