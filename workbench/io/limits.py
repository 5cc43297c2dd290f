"""How much a file may hold. Each limit is far above what labs bring, and is checked before the memory is spent."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from workbench.errors import ReadError

MAX_FILE_BYTES = 4 * 2**30
MAX_UNPACKED_BYTES = 4 * 2**30
MAX_COLUMNS = 2000

_SPLIT = "Export the test in parts, or with fewer rows or columns."


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ReadError(f"it is larger than the limit of {MAX_FILE_BYTES / 2**30:g} GiB. {_SPLIT}")


def check_unpacked_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise ReadError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB. {_SPLIT}")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise ReadError(f"it has more than the limit of {MAX_COLUMNS:,} columns. Save it with a row for each sample.")


def check_zip(data: bytes) -> None:
    """Workbooks and .ndax files are zip archives, whose directory gives the unpacked sizes."""
    with refusing_damage("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_unpacked_size(size)


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Around a library's parser, where damage shows as any exception at all."""
    try:
        yield
    except (ReadError, MemoryError):
        raise
    except Exception as error:
        raise ReadError(f"it is a damaged or incomplete {kind} file ({error}). Copy or save it again.") from error
