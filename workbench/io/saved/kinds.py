"""What every saved JSON file shares: its kind, its version, and what is said when it cannot be opened."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from workbench.errors import ReadError, WorkbenchError
from workbench.io.outputs import note_input
from workbench.io.paths import expanded
from workbench.version import __version__

_Saved = TypeVar("_Saved")
_START_BYTES = 256
_BEFORE_JSON = b" \t\r\n\0\xef\xbb\xbf\xfe\xff"  # space, and the marks and zeros of an editor's encoding
_SIGNS_OF_DAMAGE = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


@dataclass(frozen=True)
class SavedKind:
    format: str
    version: int
    what: str
    written_by: str
    opened_by: str

    def document(self, content: Mapping[str, Any]) -> dict[str, Any]:
        return {"format": self.format, "format_version": self.version, **content}

    def dumps(self, content: Mapping[str, Any]) -> bytes:
        from workbench.io.saved.plain import readable_json, to_plain

        return readable_json(to_plain(self.document(content)))

    def read(self, path: str | os.PathLike[str], build: Callable[[dict[str, Any]], _Saved]) -> _Saved:
        try:
            content = expanded(path).read_bytes()
        except OSError as error:
            raise ReadError(f"Cannot open {path}: {error.strerror}. Check its name and folder.") from error
        note_input(expanded(path), self.what)
        return self.parse(content, Path(path).name, build)

    def parse(self, content: bytes, name: str, build: Callable[[dict[str, Any]], _Saved]) -> _Saved:
        remedy = f"Use a file written by {self.written_by}."
        try:
            document = json.loads(content)
        except (ValueError, RecursionError) as error:
            cause = "is not valid JSON, or is cut short" if content.strip() else "is empty"
            raise ReadError(f"{name} {cause}, so it is not a saved {self.what}. {remedy}") from error
        found = document.get("format") if isinstance(document, dict) else None
        if found != self.format:
            if other := next((kind for kind in KINDS if kind.format == found), None):
                raise ReadError(f"{name} is a {other.what}, not a {self.what}. Open it with {other.opened_by}.")
            raise ReadError(f"{name} is JSON, but not a saved {self.what}. {remedy}")
        version = document.get("format_version")
        if isinstance(version, int) and version > self.version:
            raise ReadError(
                f"{name} was saved by a newer Battery Workbench (format {version}), and this one, {__version__}, "
                f"reads up to format {self.version}. Upgrade the package to open it."
            )
        try:
            if type(version) is not int or version < 1:
                raise ValueError(f"{version!r} is not a format version")
            return build(document)
        except (*_SIGNS_OF_DAMAGE, WorkbenchError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise ReadError(f"{name} is damaged: {cause}. Restore a copy, or make it again.") from error


CELL = SavedKind(
    "battery-workbench/cell", 4, "cell model", "`workbench fit` or `cell.save`", "`workbench soc` or wb.load"
)
HEALTH = SavedKind(
    "battery-workbench/soh",
    3,
    "health model",
    "`workbench soh fit` or `model.save`",
    "`workbench soh predict`, wb.load_soh or the CV page",
)
POPULATION = SavedKind(
    "battery-workbench/population",
    3,
    "population",
    "`workbench population` or `population.save`",
    "`workbench soc`, wb.load_population or the Population page",
)
STUDY = SavedKind("battery-workbench/study", 4, "study", "the Studies page", "wb.open_study or the Studies page")
MAPPING = SavedKind(
    "battery-workbench/mapping", 1, "mapping", "the Data page or `recording.save_mapping`", "--mapping or the Data page"
)
KINDS = (CELL, HEALTH, POPULATION, STUDY, MAPPING)


def saved_kind(path: str | os.PathLike[str]) -> SavedKind | None:
    """Which kind a file says that it is, sound or not. Any but JSON is told by its first bytes."""
    try:
        if not expanded(path).is_file():  # a pipe can be read only once
            return None
        with expanded(path).open("rb") as stream:
            start = stream.read(_START_BYTES)
            if not start.lstrip(_BEFORE_JSON).startswith(b"{"):
                return None
            found = json.loads(start + stream.read()).get("format")
    except OSError:
        return None
    except (ValueError, RecursionError):  # cut short, but we write the kind first
        return next((kind for kind in KINDS if kind.format.encode() in start.replace(b"\0", b"")), None)
    return next((kind for kind in KINDS if kind.format == found), None)
