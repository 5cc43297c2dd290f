"""The sheets of an Excel or OpenDocument workbook as text, so that they are read just as text files are."""

from workbench.errors import ReadError
from workbench.io.limits import check_zip
from workbench.io.read.formats.isolated import ScriptError, run_script
from workbench.io.read.formats.raw import OFFICE, ZIP

SEPARATOR = "\t"

_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")


def is_workbook(data: bytes) -> bool:
    if data.startswith(ZIP):
        return b"xl/work" in data or b"opendocument.spreadsheet" in data[:200]
    streams = ("Workbook".encode("utf-16-le"), "Book\0".encode("utf-16-le"), _ENCRYPTED)
    return data.startswith(OFFICE) and any(stream in data for stream in streams)


def sheets_as_text(data: bytes) -> list[tuple[str, bytes]]:
    """The name and the UTF-8 text of each sheet that is not empty. Hidden sheets come last."""
    if data.startswith(ZIP):
        check_zip(data)
    elif _ENCRYPTED in data:
        raise ReadError("it is a workbook with a password. Save a copy without one.")
    try:
        return list(run_script("sheets", data))
    except (MemoryError, ScriptError) as error:
        if isinstance(error, ScriptError) and "limit exceeded" not in str(error):
            raise ReadError(f"it is a damaged or incomplete workbook ({error}). Copy or save it again.") from error
        raise ReadError(
            "it is damaged, or has a sheet that spans more cells than fit in memory or the limit of 100 million. "
            "Delete any stray cell far from the table, or save the records as CSV."
        ) from error
