"""Writing to a path that the user gave, without harm to a file that was read."""

import os
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import BinaryIO

from workbench.errors import WorkbenchError
from workbench.io.atomic import atomic_write
from workbench.io.paths import FilePath, expanded

DATA = "data file"

_kinds_read: dict[tuple[int, ...], str] = {}  # what each file that this process has read was read as


def note_input(path: Path, kind: str) -> None:
    with suppress(OSError, ValueError):
        _kinds_read[_identity(path)] = kind


def open_output(path: FilePath, kind: str = "") -> AbstractContextManager[BinaryIO]:
    """A file that has been read may be replaced only by one of its own kind, as a cell by its edited self."""
    target = expanded(path)
    with suppress(OSError, ValueError):
        if (read_as := _kinds_read.get(_identity(target), kind)) != kind:
            raise WorkbenchError(
                f"The output {target} is also an input, a {read_as}, and would be lost. Choose another name."
            )
    return atomic_write(target)


def refuse_to_overwrite(path: FilePath, inputs: Iterable[FilePath | None]) -> None:
    """The check that a command makes before its work. An input may be written as FILE::TEST."""
    for source in filter(None, inputs):
        if any(_are_one_file(path, name) for name in (source, os.fspath(source).rpartition("::")[0]) if name):
            raise WorkbenchError(f"The output {path} is also an input, and would be lost. Choose another name.")


def require_distinct(first: FilePath, second: FilePath | None) -> None:
    if second and os.path.realpath(expanded(first)) == os.path.realpath(expanded(second)):
        raise WorkbenchError(f"Two outputs are both named {first}, so one would be lost. Give each its own name.")


def _are_one_file(first: FilePath, second: FilePath) -> bool:
    try:
        return expanded(first).is_file() and expanded(first).samefile(expanded(second))
    except (OSError, ValueError):
        return False


def _identity(path: Path) -> tuple[int, ...]:
    """The same through any link, and another once the file has been written again."""
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
