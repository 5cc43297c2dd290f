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

    Columns, units and the current's sign are detected. Each repair is a warning, and is kept in the result's `notes`.

    Parameters
    ----------
    source : path, list of paths, DataFrame or Recording
        The test.
    test : str, optional
        Which one, where the file holds several. ``"file.mat::script1"`` says the same.
    columns : dict, optional
        The column of a quantity, as in ``{"current": "I_cell"}``. None leaves the quantity out.
    units : dict, optional
        The unit of a quantity, as in ``{"current": "mA"}``.
    current_sign : {"auto", "charge-positive", "discharge-positive", "unsigned"}
        The file's convention.
    encoding, separator, decimal : str, optional
        Those of a text file, if they are not to be detected.
    mapping : path, optional
        A file of such options, from `Recording.save_mapping`.

    Returns
    -------
    Recording
        In s, A and V. Positive current charges.

    Examples
    --------
    >>> recording = wb.read(wb.dataset("simulated-nmc").path("urban"))
    >>> list(recording.table)[:3]
    ['test_time_second', 'current_ampere', 'voltage_volt']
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
    """Read a test and write it in the Battery Data Format (BDF).

    Parameters
    ----------
    source : path, list of paths, DataFrame or Recording
        The test.
    output : path
        The file to write, ending in .csv, .csv.gz or .parquet.
    **options
        Those of `read`.

    Returns
    -------
    Recording

    Examples
    --------
    >>> recording = wb.convert(wb.dataset("simulated-nmc").path("urban"), "urban.bdf.csv")
    >>> len(wb.read("urban.bdf.csv")) == len(recording)
    True
    """
    recording = read(source, **options)
    write_bdf(recording, output)
    return recording
