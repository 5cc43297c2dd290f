"""Files that can be named but not read, so that the refusal says what to do."""

from typing import NoReturn

from workbench.errors import ReadError
from workbench.io.read.formats.raw import OFFICE, ZIP, TextOptions

_EXPORT = "Export it as CSV from the cycler's software, and read that."
_UNPACK = "Unpack it, and read the file inside."

# How the file starts, what it must also contain, what it is, and the way out.
_KINDS = (
    (ZIP, b"", "a zip archive", _UNPACK),
    (OFFICE, b"", "an Office file, but no workbook", "Choose the cycler's export."),
    (b"\x00\x01\x00\x00Standard ", b"", "an Arbin .res or Access database", _EXPORT),
    (b"SQLite format 3", b"", "an SQLite database", _EXPORT),
    (b"%PDF-", b"", "a PDF document", "Choose the cycler's CSV export."),
    (b"\xfd7zXZ", b"", "an xz archive", _UNPACK),
    (b"BZh", b"1AY&SY", "a bzip2 archive", _UNPACK),
    (b"7z\xbc\xaf", b"", "a 7-Zip archive", _UNPACK),
    (b"version https://git-lfs", b"", "a Git LFS pointer", "Fetch the data with `git lfs pull`."),
)


def recognises(data: bytes) -> bool:
    return _identify(data) is not None


def refuse(data: bytes, options: TextOptions) -> NoReturn:
    raise ReadError(_identify(data))


def _identify(data: bytes) -> str | None:
    for start, inside, kind, advice in _KINDS:
        if data.startswith(start) and inside in data:
            return f"it is {kind}, which cannot be read. {advice}"
    return None
