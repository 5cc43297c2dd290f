"""Cycler files and DataFrames read into Recordings."""

import hashlib
import os
import shlex
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from workbench.errors import ReadError
from workbench.io.checks import CHARGE, CLOCK, SIGN
from workbench.io.columns import UNITS
from workbench.io.file_names import without_endings
from workbench.io.loading import load, naming
from workbench.io.paths import expanded
from workbench.io.read import formats
from workbench.io.read.advice import listed
from workbench.io.read.detection.column_map import map_columns
from workbench.io.read.formats.joining import join_files
from workbench.io.read.formats.raw import WHOLE, RawTable, from_frame
from workbench.io.read.formats.shapes import reshaped
from workbench.io.read.options import Options, check_options
from workbench.io.read.pipeline import interpret
from workbench.io.recording import Origin, Recording

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Recording
Parts: TypeAlias = Sequence[str | os.PathLike[str]]  # the files of one test

PREVIEW_ROWS = 20


class SeveralTestsError(ReadError):
    """The file holds several tests, and none was chosen."""

    def __init__(self, message: str, tests: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.tests = list(tests)


@dataclass(frozen=True, eq=False)
class Preview:
    """The first rows under the source's own names, and what was detected, by BDF name."""

    head: pd.DataFrame
    columns: dict[str, str]
    units: dict[str, str]
    tests: list[str]


@dataclass(frozen=True)
class _Opened:
    file: str | None
    sha256: Callable[[], str]
    tables: list[RawTable]
    options: Options
    paths: tuple[Path, ...] = ()
    parts: tuple[str, ...] = ()


def read(source: Source | Parts, **given: Any) -> Recording:
    """As `workbench.read`, with no warnings raised: they are only in the result's `notes`."""
    options = check_options(**given)
    if isinstance(source, Recording):
        return _unchanged(source, options)
    opened = _open(source, options)
    return _recording(opened, _only_table(opened))


def read_amended(
    source: Source | Parts, amend: Callable[[RawTable, Options], tuple[RawTable, Options]], **options: Any
) -> Recording:
    """As `read`, with the file's table and the options changed before they are interpreted."""
    opened = _open(source, check_options(**options))  # type: ignore[arg-type]
    table = _only_table(opened)
    with naming(opened.file or "the DataFrame"):
        table, amended = amend(table, opened.options)
    return _recording(replace(opened, options=amended), table)


def read_all(source: Source | Parts, **options: Any) -> list[Recording]:
    """Every test in a file, or only the one that is named. Takes the options of `read`."""
    return read_some(source, None, **options)[0]


def read_some(source: Source | Parts, most: int | None, **options: Any) -> tuple[list[Recording], list[str]]:
    """As `read_all`. Of more than `most` tests, reads only the first and gives the names of all."""
    checked = check_options(**options)
    if isinstance(source, Recording):
        return [_unchanged(source, checked)], []
    opened = _open(source, checked)
    tables = _chosen_tables(opened)
    if most is not None and len(tables) > most:
        return [_recording(opened, tables[0])], _names(tables)
    return [_recording(opened, table) for table in tables], []


def list_tests(source: Source) -> list[str]:
    """List the tests in a file that holds several.

    Parameters
    ----------
    source : path
        The file.

    Returns
    -------
    list of str
        The names to give `read` as ``test``. It is empty for a file with one test.

    Examples
    --------
    >>> wb.list_tests(wb.dataset("simulated-nmc").path("urban"))
    []
    """
    if isinstance(source, Recording | pd.DataFrame):
        return []
    path, _ = file_and_test(source)
    with naming(path.name):
        return _names(formats.parse_for_listing(load(path)))


def preview(source: Source | Parts, **options: Any) -> Preview:
    """Works even where `read` cannot find its columns. Of several tests, shows the first unless one is named."""
    opened = _open(source.table if isinstance(source, Recording) else source, check_options(**options))
    raw = _chosen_tables(opened)[0]
    head = raw.frame.head(PREVIEW_ROWS).copy()
    with suppress(ReadError):
        whole = interpret(raw, opened.options)
        return Preview(head, whole.columns, whole.unit_finder.units, _names(opened.tables))
    try:
        chosen = map_columns(raw, opened.options).chosen
    except ReadError:  # a choice that does not fit must not take away the form in which it is corrected
        chosen = map_columns(raw, replace(opened.options, columns={})).chosen
    labelled = {name: match.unit for name, match in chosen.items() if match.unit and name in UNITS}
    columns = {name: match.column for name, match in chosen.items()}
    return Preview(head, columns, labelled | opened.options.units, _names(opened.tables))


def _unchanged(recording: Recording, options: Options) -> Recording:
    if given := options.given():
        raise ReadError(
            f"{recording.name} has been read already, so {', '.join(given)} cannot apply. "
            "Give the options with its file instead."
        )
    return recording


def _open(source: str | os.PathLike[str] | pd.DataFrame | Parts, options: Options) -> _Opened:
    if isinstance(source, pd.DataFrame):
        raw = replace(from_frame(source, "DataFrame"), decimal=options.text.decimal or ".")
        return _Opened(None, lambda: _frame_hash(raw.frame), reshaped([raw]), options)
    if isinstance(source, list | tuple) and source:
        return _open(source[0], options) if len(source) == 1 else _open_parts(source, options)
    path, test = file_and_test(source)
    if test and options.test not in (None, test):
        raise ReadError(f'Two tests of {path.name} were named: "{test}" and "{options.test}". Name only one.')
    with naming(path.name or str(path)):
        data = load(path)
        tables = formats.parse(data, options.text)
    return _Opened(path.name, _hash_meanwhile(data), tables, replace(options, test=test or options.test), (path,))


def _hash_meanwhile(data: bytes) -> Callable[[], str]:
    """Parsing takes every core, but interpreting leaves one free."""
    beside = ThreadPoolExecutor(1)
    digest = beside.submit(hashlib.sha256, data)
    beside.shutdown(wait=False)
    return lambda: digest.result().hexdigest()


def _open_parts(sources: Parts, options: Options) -> _Opened:
    paths = [file_and_test(source)[0] for source in sources]
    each = [_open(source, options) for source in sources]
    tables = [_only_table(opened) for opened in each]
    names = [path.name + _suffix(table) for path, table in zip(paths, tables, strict=True)]
    with naming(" and ".join(names[:2]) + ", ..." * (len(names) > 2)), np.errstate(all="ignore"):
        found = map_columns(tables[0], options).chosen
        whole = join_files(tables, names, {name: one.column for name, one in found.items() if name in options.columns})
    digest = hashlib.sha256(" ".join(opened.sha256() for opened in each).encode()).hexdigest
    return _Opened(paths[0].name, digest, [whole], replace(options, test=None), tuple(paths), tuple(names))


def file_and_test(source: object) -> tuple[Path, str | None]:
    """The file, and the test named after `::`."""
    if not isinstance(source, str | os.PathLike):
        raise ReadError(
            f"Cannot read this {type(source).__name__}. Give a path, a list of paths, a DataFrame or a Recording."
        )
    text = os.fspath(source)
    file, mark, test = text.rpartition("::")
    if not mark or os.path.exists(expanded(text)):  # noqa: PTH110 - Path.exists raises for an overlong name
        return expanded(text), None
    return expanded(file), test.replace("\\", "/") or None  # a Path on Windows turns the slashes in a test's name


def _frame_hash(frame: pd.DataFrame) -> str:
    digest = hashlib.sha256(repr(list(frame)).encode())
    for _, column in frame.items():
        hashable = column.astype(str) if pd.api.types.is_object_dtype(column) else column
        digest.update(pd.util.hash_pandas_object(hashable, index=False).to_numpy().tobytes())
    return digest.hexdigest()


def _names(tables: list[RawTable]) -> list[str]:
    return [table.test for table in tables if table.test and table.is_listed]


def _chosen_tables(opened: _Opened) -> list[RawTable]:
    test, what = opened.options.test, opened.file or "The DataFrame"
    chosen = [table for table in opened.tables if (table.test == test if test else table.is_listed)]
    if chosen:
        return chosen
    if not _names(opened.tables):
        raise ReadError(f'{what} holds only one test, so there is no "{test}" to choose. Leave the test out.')
    raise ReadError(f'{what} has no test "{test}". Choose one of {listed(_names(opened.tables), 12)}.')


def _only_table(opened: _Opened) -> RawTable:
    tables = _chosen_tables(opened)
    if len(tables) > 1:
        tests = _names(tables)
        text = f"{opened.file or 'The DataFrame'} holds {len(tests)} tests: {listed(tests, 12)}. Choose one "
        text += f'(test="{tests[0]}" in Python, --test {shlex.quote(tests[0])})'
        text += f', or write the file as "{opened.file}::{tests[0]}".' if opened.file else "."
        if any(table.test == WHOLE for table in opened.tables):
            text += f' If they are one cell\'s, the test "{WHOLE}" reads them as one.'
        raise SeveralTestsError(text, tests)
    return tables[0]


def _suffix(raw: RawTable) -> str:
    return f"::{raw.test}" if raw.test else ""


def _recording(opened: _Opened, raw: RawTable) -> Recording:
    suffix = _suffix(raw)
    with naming(opened.file + suffix if opened.file else "the DataFrame"):
        found = interpret(raw, opened.options)
    origin = Origin(
        file=opened.file,
        sha256=opened.sha256(),
        format=raw.description,
        test=raw.test,
        columns=found.columns,
        units=found.unit_finder.units,
        current_sign=found.current_sign,
        options=replace(opened.options, test=raw.test).given(),
        parts=opened.parts,
        paths=tuple(path.absolute() for path in opened.paths),
    )
    name = without_endings(opened.file) if opened.file else "DataFrame"
    return Recording(
        found.table,
        name + suffix,
        origin,
        tuple(found.notes),
        tuple(found.checks[one] for one in (CHARGE, CLOCK, SIGN)),
        None if found.unmeasured is None else found.table.index[found.unmeasured],
    )
