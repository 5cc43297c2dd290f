"""Uploading by drag and drop, a chunk at a time to disk. The stock widget passes over an empty file without a word."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param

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

    def answer(self, data: Any) -> Any:
        trouble = ""
        if data.get("finished"):
            files, self._whole = self._whole, []
            if files:
                self._received(files)
        else:
            try:
                self._append(data)
            except OSError as error:
                trouble = f"The server could not store {data['name']}: {error.strerror}."
        return {"trouble": trouble}

    def _append(self, data: Any) -> None:
        if data["start"] == 0 or self._growing is None:
            self._growing = self._store.incoming()
        with self._growing.open("ab") as stream:
            chunk = bytes(data["data"] or b"")
            if stream.tell() + len(chunk) > min(data["size"], MAX_FILE_BYTES):
                raise OSError(0, "it is larger than allowed")
            stream.write(chunk)
            if stream.tell() == data["size"]:
                self._whole.append((str(data["name"]), self._growing))
                self._growing = None
