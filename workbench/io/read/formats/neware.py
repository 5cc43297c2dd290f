"""Neware's binary files, .nda and .ndax, through fastnda."""

from dataclasses import replace

from workbench.errors import Note, ReadError
from workbench.io.limits import check_zip
from workbench.io.read.formats import parquet
from workbench.io.read.formats.isolated import ScriptError, run_script
from workbench.io.read.formats.raw import ZIP, RawTable, TextOptions

_EXPORT = "Export it as CSV or Excel from Neware's BTSDA, and read that."


def recognises(data: bytes) -> bool:
    return (data.startswith(b"NEWARE") and b"\x00" in data[:256]) or (data.startswith(ZIP) and b"data.ndc" in data)


def parse(data: bytes, options: TextOptions) -> list[RawTable]:
    kind = "ndax" if data.startswith(ZIP) else "nda"
    if kind == "ndax":
        check_zip(data)
    try:
        records, unverified = run_script("neware", data)
    except ScriptError as error:
        fault = "of an unknown version" if "not yet supported" in str(error) else "that is damaged or incomplete"
        raise ReadError(f"it is a Neware .{kind} file {fault} ({error}). {_EXPORT}") from error
    warning = Note.warning(f"This version of .{kind} has not been checked against Neware's own export. {_EXPORT}")
    table = parquet.parse(records, options)[0]
    return [replace(table, format=f".{kind}", vendor="Neware", notes=(warning,) * unverified)]
