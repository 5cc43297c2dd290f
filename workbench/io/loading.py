"""A file's bytes, and errors that say which file they are about."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from workbench.errors import ReadError
from workbench.io.limits import check_file_size
from workbench.io.outputs import DATA, note_input


@contextmanager
def naming(what: str) -> Iterator[None]:
    """The parts of the reader give the cause; this says what was being read."""
    try:
        yield
    except ReadError as error:
        raise ReadError(f"Cannot read {what}: {error}") from error.__cause__
    except MemoryError as error:
        raise ReadError(f"Cannot read {what}: it does not fit in memory. Export the test in parts.") from error


def load(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise ReadError("it is a folder. Choose one of the files in it.")
        if path.is_char_device():
            raise ReadError("it is a device. Choose a file.")
        check_file_size(path.stat().st_size)
        note_input(path, DATA)
        return path.read_bytes()
    except FileNotFoundError as error:
        raise ReadError(f"there is no such file in {path.absolute().parent}. Check its name and folder.") from error
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise ReadError(f"{cause}. Check its name and permissions, and close any program that holds it.") from error
