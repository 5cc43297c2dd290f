"""What the workbench tells a user: errors that stop the work, and notes that travel with a result."""

import inspect
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal


class WorkbenchError(Exception):
    """Bad input. The message names the cause and the way out, and is fit to show as it is."""


class ReadError(WorkbenchError):
    """A data file or a saved model cannot be read."""


class FitError(WorkbenchError):
    """The data does not suit the fit that was asked for."""


class DownloadError(WorkbenchError):
    """A data set cannot be fetched."""


class CancelledError(WorkbenchError):
    """Raised by a progress callback to stop the work that called it."""


class WorkbenchWarning(UserWarning):
    """A result came back, but something about it needs its user's attention."""


@dataclass(frozen=True)
class Note:
    """A remark that travels with a result.

    Attributes
    ----------
    text : str
        A plain sentence or two.
    level : {"info", "warning"}
        A warning asks you to act. What was only detected or chosen is "info".
    """

    text: str
    level: Literal["info", "warning"] = "info"

    @classmethod
    def warning(cls, text: str) -> "Note":
        return cls(text, "warning")

    @classmethod
    def saved(cls, entry: Mapping[str, object]) -> "Note":
        return cls(str(entry["text"]), "warning" if entry["level"] == "warning" else "info")


def announce(notes: Iterable[Note], about: str | None = None) -> None:
    """Raise each warning among the notes, pointing at the user's own line."""
    for note in notes:
        if note.level == "warning":
            warnings.warn(
                f"{about}: {note.text}" if about else note.text, WorkbenchWarning, stacklevel=_depth_in_package()
            )


def _depth_in_package() -> int:
    """Counting from the caller of this function."""
    depth, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        depth, frame = depth + 1, frame.f_back
    return depth
