"""Files kept by their content, as `<SHA-256>/<name>`: a file once there never changes, so anything may refer to it."""

import hashlib
import io
import os
import re
import secrets
import shutil
import tempfile
import threading
import weakref
from pathlib import Path, PureWindowsPath
from typing import IO, cast

from workbench.errors import ReadError, WorkbenchError
from workbench.io.atomic import atomic_write, reason_for

WHEN_FULL = "If the disk is full, free some space, or tell whoever runs the server."
_INCOMING = "incoming"
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # not files, on Windows


class FileStore:
    """Without a folder it makes a temporary one, which lasts as long as the store."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root or Path(tempfile.mkdtemp(prefix="workbench-"))
        if os.name == "nt":
            self.root = Path(without_length_limit(str(self.root.resolve())))
        self._copies: dict[tuple[Path, int], Path] = {}
        self._locks: dict[Path, threading.Lock] = {}
        if root is None:
            weakref.finalize(self, shutil.rmtree, self.root, ignore_errors=True)

    def incoming(self) -> Path:
        """A place for an upload to grow, from which `keep` takes it."""
        (self.root / _INCOMING).mkdir(parents=True, exist_ok=True)
        return self.root / _INCOMING / secrets.token_hex(8)

    def keep(self, name: str, content: bytes | Path) -> Path:
        """A path is copied. One that `incoming` gave is moved, which needs no more space, or deleted if that fails."""
        if isinstance(content, bytes):
            return self.keep_stream(name, io.BytesIO(content))
        is_upload = content.parent == self.root / _INCOMING
        try:
            key = (content, 0 if is_upload else content.stat().st_mtime_ns)
            with self._keeping(content):
                if key not in self._copies:
                    self._copies[key] = self._moved_in(name, content) if is_upload else self._copied_in(name, content)
        except OSError as error:
            raise WorkbenchError(f"Cannot keep {name}: {error.strerror}. Add the file again.") from error
        return self._copies[key]

    def keep_stream(self, name: str, stream: IO[bytes]) -> Path:
        path = self._place_of(name, stream)
        if not path.exists():
            stream.seek(0)
            try:
                with atomic_write(path) as copy:
                    shutil.copyfileobj(stream, copy)
            except WorkbenchError as error:
                raise WorkbenchError(f"Cannot keep {name}: {reason_for(error)}. {WHEN_FULL}") from error.__cause__
        return path

    def _keeping(self, source: Path) -> threading.Lock:
        """A second drop takes up the files of the first, whose thread may still be at work on them."""
        return self._locks.setdefault(source, threading.Lock())

    def _copied_in(self, name: str, source: Path) -> Path:
        with source.open("rb") as stream:
            return self.keep_stream(name, stream)

    def _moved_in(self, name: str, upload: Path) -> Path:
        try:
            with upload.open("r+b") as stream:
                path = self._place_of(name, stream)
                os.fsync(stream.fileno())
            if not path.exists():
                path.parent.mkdir(exist_ok=True)
                upload.replace(path)
            return path
        finally:
            upload.unlink(missing_ok=True)

    def _place_of(self, name: str, stream: IO[bytes]) -> Path:
        return self.root / hashlib.file_digest(cast(io.BufferedIOBase, stream), "sha256").hexdigest() / plain_name(name)

    def reference(self, path: Path) -> str:
        """For a saved study. A file from elsewhere is copied in first."""
        kept = path if path.parent.parent == self.root else self.keep(path.name, path)
        return f"{kept.parent.name}/{kept.name}"

    def path(self, reference: str) -> Path:
        """Never outside the store, whatever a saved study says."""
        digest, _, name = str(reference).partition("/")
        if not re.fullmatch("[0-9a-f]{64}", digest) or name != plain_name(name):
            raise ReadError(f"{str(reference)[:80]!r} does not name a file of the study")
        return self.root / digest / name


def without_length_limit(windows_path: str) -> str:
    """Windows stops at 260 characters unless a path is written in this form, and a hash and a name can take 245."""
    if windows_path.startswith("\\\\?\\"):
        return windows_path
    return "\\\\?\\" + ("UNC" + windows_path[1:] if windows_path.startswith("\\\\") else windows_path)


def plain_name(name: str) -> str:
    """One that every system can store, with no folder in it."""
    plain = "".join("_" if c in '<>:"|?*' or c < " " else c for c in PureWindowsPath(name).name)
    plain = plain.encode(errors="replace")[-180:].decode(errors="ignore").strip(". ") or "upload"
    return f"_{plain}" if _DEVICE.match(plain) else plain
