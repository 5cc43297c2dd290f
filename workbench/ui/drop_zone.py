"""Uploading by drag and drop, a chunk at a time to disk. The stock widget passes over an empty file without a word."""

import errno
from collections.abc import Callable
from pathlib import Path
from typing import Any

import panel as pn
import param

from workbench.errors import WorkbenchError
from workbench.io.limits import MAX_FILE_BYTES
from workbench.io.saved.file_store import FileStore
from workbench.ui.panel_internals import Answering
from workbench.ui.parts import WIDE
from workbench.ui.theme import ASSETS, STYLESHEET


class DropZone(Answering):
    most_bytes = param.Integer(MAX_FILE_BYTES)

    _esm = (ASSETS / "drop_zone.js").read_text(encoding="utf-8")

    def __init__(self, store: FileStore, received: Callable[[list[tuple[str, Path]]], None]) -> None:
        super().__init__(stylesheets=[STYLESHEET], **WIDE)
        self._store, self._received = store, received
        self._growing: Path | None = None
        self._whole: list[tuple[str, Path]] = []
        self._made: list[Path] = []
        if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
            pn.state.on_session_destroyed(lambda _: self._delete_leftovers())

    def answer(self, data: Any) -> Any:
        try:
            self._finish() if data.get("finished") else self._append(data)
        except OSError as error:
            self._drop_growing()
            advice = " Ask whoever runs it to free some space." * (error.errno in (errno.ENOSPC, errno.EDQUOT))
            return {"trouble": f"The server could not store {data.get('name', 'the files')}: {error.strerror}.{advice}"}
        except WorkbenchError as error:
            return {"trouble": str(error)}
        return {"trouble": ""}

    def _append(self, data: Any) -> None:
        if data["start"] == 0 or self._growing is None:
            self._drop_growing()
            self._growing = self._store.incoming()
            self._made.append(self._growing)
        chunk = bytes(data["data"] or b"")
        with self._growing.open("ab") as stream:
            size = stream.tell() + len(chunk)
            if size > min(data["size"], MAX_FILE_BYTES):
                raise OSError(0, "it is larger than allowed")
            stream.write(chunk)
        if size == data["size"]:  # only now, since a full disk may not show until the file is closed
            self._whole.append((str(data["name"]), self._growing))
            self._growing = None

    def _finish(self) -> None:
        self._drop_growing()
        files, self._whole = self._whole, []
        if files:
            self._received(files)

    def _drop_growing(self) -> None:
        if self._growing is not None:
            self._growing.unlink(missing_ok=True)
            self._growing = None

    def _delete_leftovers(self) -> None:
        """Of an upload that the closing tab cut short, and of any that were never taken into the store."""
        for path in self._made:
            path.unlink(missing_ok=True)
