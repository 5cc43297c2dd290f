"""Reading for scripts and notebooks, where a repair must not pass unseen."""

import os
from collections.abc import Mapping
from typing import Any

from workbench.errors import announce
from workbench.io.bdf import write_bdf
from workbench.io.read import source as reader
from workbench.io.read.source import Parts, Source
from workbench.io.recording import Recording


def read(
    source: Source | Parts,
    *,
    test: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    units: Mapping[str, str] | None = None,
    current_sign: str = "auto",
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    mapping: str | os.PathLike[str] | None = None,
) -> Recording:
    """Read one test from a cycler's file, a list of files to be joined, or a DataFrame.

    Columns, units and the current's sign are detected. Each repair is a warning, and is kept in `notes`.
    `checks` says whether the charge, the clock and the sign agree with the rest of the file.

    test: which one, where the file holds several; `"file.mat::script1"` says the same.
    columns, units: overrides, as in `columns={"current": "I_cell"}, units={"current": "mA"}`.
    current_sign: "auto", "charge-positive", "discharge-positive" or "unsigned".
    encoding, separator, decimal: overrides for a text file.
    mapping: a file of such options, from `Recording.save_mapping`.
    """
    recording = reader.read(
        source,
        test=test,
        columns=columns,
        units=units,
        current_sign=current_sign,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        mapping=mapping,
    )
    if recording is not source:
        announce(recording.notes, about=recording.name)
    return recording


def convert(source: Source | Parts, output: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a test, with the options of `read`, and write it as BDF: .csv, .csv.gz or .parquet."""
    recording = read(source, **options)
    write_bdf(recording, output)
    return recording
