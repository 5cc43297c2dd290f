"""A study as one file: a zip of its document and every file that it refers to."""

import os
import zipfile
import zlib
from typing import IO

from workbench.errors import ReadError
from workbench.io.limits import MAX_FILE_BYTES
from workbench.io.outputs import note_input
from workbench.io.paths import expanded
from workbench.io.saved.file_store import FileStore
from workbench.io.saved.kinds import STUDY
from workbench.io.saved.project import DOCUMENT, Saved

ENDING = ".wbstudy"
_MOST_DOCUMENT_BYTES, _MOST_BYTES = 2**24, 8 * MAX_FILE_BYTES


def write_study(saved: Saved, files: FileStore, stream: IO[bytes]) -> None:
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(DOCUMENT, saved.dumps())
        for reference in saved.content["files"]:
            try:
                archive.write(files.path(reference), f"files/{reference}")
            except FileNotFoundError:
                raise ReadError(f"The project has lost {reference}. Restore it from a backup.") from None


def read_study(source: str | os.PathLike[str], files: FileStore, name: str | None = None) -> Saved:
    """Puts its files in the store, each checked against its hash."""
    path = expanded(source)
    note_input(path, STUDY.what)
    name, remedy = name or path.name, "Use a file from the Studies page."
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = [member.file_size for member in archive.infolist()]
            if archive.getinfo(DOCUMENT).file_size > _MOST_DOCUMENT_BYTES or sum(sizes) > _MOST_BYTES:
                raise ReadError(f"{name} unpacks to more than a study may hold. Split the study.")
            saved = STUDY.parse(archive.read(DOCUMENT), name, Saved.of)
            for reference in saved.content["files"]:
                wanted = files.path(reference)
                with archive.open(f"files/{reference}") as member:
                    if files.keep_stream(wanted.name, member) != wanted:
                        raise ReadError(f"{name} is damaged: {wanted.name} is not as it was saved. {remedy}")
    except OSError as error:
        raise ReadError(f"Cannot open {path}: {error.strerror}. Check its name and folder.") from error
    except (zipfile.BadZipFile, KeyError, TypeError, EOFError, RuntimeError, NotImplementedError, zlib.error) as error:
        raise ReadError(f"{name} is not a saved study, or is damaged. {remedy}") from error
    return saved
