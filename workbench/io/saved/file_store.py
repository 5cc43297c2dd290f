"""Files kept by their content, as `<SHA-256>/<name>`: a file once there never changes, so anything may refer to it."""

import hashlib
import io
import os
import re
import secrets
import shutil
import tempfile
import weakref
from pathlib import Path, PureWindowsPath
from typing import IO, cast

from workbench.errors import ReadError, WorkbenchError
from workbench.io.atomic import atomic_write

_INCOMING = "incoming"
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)  # not files, on Windows


class FileStore:
    """Without a folder it makes a temporary one, which lasts as long as the store."""

    def __init__(self, root: Path | None = None) -> None:
        self.root = root or Path(tempfile.mkdtemp(prefix="workbench-"))
        if os.name == "nt":
            self.root = Path(without_length_limit(str(self.root.resolve())))
        self._copies: dict[tuple[Path, int], Path] = {}
        if root is None:
            weakref.finalize(self, shutil.rmtree, self.root, ignore_errors=True)

    def incoming(self) -> Path:
        """A place for an upload to grow, from which `keep` takes it."""
        (self.root / _INCOMING).mkdir(parents=True, exist_ok=True)
        return self.root / _INCOMING / secrets.token_hex(8)

    def keep(self, name: str, content: bytes | Path) -> Path:
        """A path is copied, and then deleted if `incoming` gave it."""
        if isinstance(content, bytes):
            return self.keep_stream(name, io.BytesIO(content))
        try:
            key = (content, 0 if content.parent == self.root / _INCOMING else content.stat().st_mtime_ns)
            if key not in self._copies:
                with content.open("rb") as stream:
                    self._copies[key] = self.keep_stream(name, stream)
        except OSError as error:
            if (content, 0) in self._copies:  # another thread took it meanwhile
                return self._copies[content, 0]
            raise WorkbenchError(f"Cannot keep {name}: {error.strerror}. Add the file again.") from error
        if not key[1]:
            content.unlink(missing_ok=True)
        return self._copies[key]

    def keep_stream(self, name: str, stream: IO[bytes]) -> Path:
        path = self.root / hashlib.file_digest(cast(io.BufferedIOBase, stream), "sha256").hexdigest() / plain_name(name)
        if not path.exists():
            stream.seek(0)
            with atomic_write(path) as copy:
                shutil.copyfileobj(stream, copy)
        return path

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
