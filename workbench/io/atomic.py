"""Writing that leaves either the old file or the whole new one."""

import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from workbench.errors import WorkbenchError

_ADVICE = {
    errno.ENAMETOOLONG: "Choose a shorter name.",
    errno.ENOSPC: "Free some space, or choose another disk.",
    errno.ENOTDIR: "A file stands where a folder is needed: choose another place.",
}


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that is there keeps its mode and owner, and a link to it stays a link."""
    try:
        old = _replaceable(path)
        if old and not stat.S_ISREG(old.st_mode):  # a pipe or a device is written to, not replaced
            with path.open("wb") as stream:
                yield stream
        else:
            with _replacing(path.resolve(), old) as replacement:
                yield replacement
    except OSError as error:
        advice = _ADVICE.get(error.errno or 0, "Close it if it is open, or choose another place.")
        raise WorkbenchError(f"Cannot write {path}: {error.strerror or error}. {advice}") from error


def reason_for(error: Exception) -> str:
    """In the system's own words, without the path, which means nothing to a server's visitor."""
    return str(getattr(error.__cause__ or error, "strerror", None) or error).rstrip(".")


def _replaceable(path: Path) -> os.stat_result | None:
    try:
        old = path.stat()
    except FileNotFoundError:
        return None
    except ValueError:
        raise WorkbenchError(f"Cannot write {str(path)!r}: no file can have that name. Choose another.") from None
    if stat.S_ISDIR(old.st_mode):
        raise WorkbenchError(f"Cannot write {path}: it is a folder. Give a file name.")
    if not old.st_mode & 0o222 or not os.access(path, os.W_OK):
        raise WorkbenchError(f"Cannot write {path}: it is read-only. Choose another name, or make it writable.")
    return old


@contextmanager
def _replacing(target: Path, old: os.stat_result | None) -> Iterator[BinaryIO]:
    draft = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            if old:
                _inherit(draft, old)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()


def _inherit(draft: Path, old: os.stat_result) -> None:
    """As far as the system allows: few may give a file away, and some disks have no modes."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError, AttributeError):
            os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(old.st_mode))
