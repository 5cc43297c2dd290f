"""The project folder: uploads, saved studies, and each visitor's unsaved work. docs/saved-files.md has the layout."""

import hashlib
import os
import re
import secrets
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from workbench.errors import ReadError, WorkbenchError
from workbench.io.atomic import atomic_write, reason_for
from workbench.io.saved import study_format_2
from workbench.io.saved.file_store import WHEN_FULL, FileStore
from workbench.io.saved.kinds import STUDY
from workbench.io.saved.plain import from_plain, to_plain
from workbench.version import __version__

DOCUMENT = "study.json"
_ID = re.compile("[0-9a-f]{10}")


class ConflictError(WorkbenchError):
    """Someone else saved the study since it was opened."""


@dataclass(frozen=True)
class Label:
    """What a study is called, and who saved it when."""

    title: str
    note: str = ""
    author: str = ""
    saved_at: str = ""

    @classmethod
    def now(cls, title: str, note: str, author: str) -> "Label":
        if not title.strip():
            raise WorkbenchError("Give the study a title.")
        return cls(title.strip()[:200], note.strip()[:5000], author, datetime.now(UTC).isoformat(timespec="seconds"))


@dataclass(frozen=True, eq=False)
class Saved:
    """One revision of a study. `content` is what `app.study_codec` makes of a workspace."""

    id: str
    revision: int
    label: Label
    content: Mapping[str, Any]

    def dumps(self, **more: Any) -> bytes:
        return STUDY.dumps({"package_version": __version__, **to_plain(self.label), **more, "content": self.content})

    @classmethod
    def of(cls, document: Mapping[str, Any], study: str = "", revision: int = 0) -> "Saved":
        label = from_plain(Label, document)
        content = dict(document["content"])
        return cls(
            study, revision, label, content if document["format_version"] > 2 else study_format_2.upgraded(content)
        )


class Project:
    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        """By default `WORKBENCH_PROJECT`, or one in the user's data folder."""
        usual = os.environ.get("WORKBENCH_PROJECT") or user_data_path("battery-workbench", False) / "project"
        self.root = Path(folder or usual).expanduser().resolve()
        self.files = FileStore(self.root / "files")

    def prepare(self) -> None:
        """For a server that is starting: be sure that it can write, and clear what a killed one left half done."""
        with atomic_write(self.root / "drafts" / ".writable"):
            pass
        day_ago = datetime.now(UTC).timestamp() - 86400  # a newer one may be another server's, still growing
        for pattern in ("files/incoming/*", "files/*/.*.part", "drafts/.*.part", "studies/*/.*.part"):
            for path in self.root.glob(pattern):
                with suppress(OSError):
                    if path.stat().st_mtime < day_ago:
                        shutil.rmtree(path) if path.is_dir() else path.unlink()

    def secret(self) -> bytes:
        """Kept, so that a restart logs nobody out."""
        path = self.root / "secret"
        if not path.exists() or not path.stat().st_size:
            try:
                with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
                    stream.write(secrets.token_hex(32).encode())
            except OSError as error:
                raise WorkbenchError(f"Cannot write {path}: {error.strerror}. Choose another --project.") from error
        return path.read_bytes()

    def note_logout(self, token: str, days: float) -> None:
        """It is remembered for as long as its cookie could be used."""
        folder, expired = self.root / "logouts", datetime.now(UTC).timestamp() - days * 86400
        folder.mkdir(exist_ok=True)
        for path in folder.iterdir():
            if path.stat().st_mtime < expired:
                path.unlink(missing_ok=True)
        (folder / token).touch()

    def has_logout(self, token: str) -> bool:
        return (self.root / "logouts" / token).exists()

    def studies(self) -> tuple[list[Saved], list[str]]:
        """The latest revision of each, newest first, and the error of each that cannot be opened."""
        found, errors = [], []
        for folder in sorted(self.root.glob("studies/*")):
            try:
                found += [self.open(folder.name)] if _ID.fullmatch(folder.name) and self._revisions(folder.name) else []
            except ReadError as error:
                errors.append(f"Study {folder.name}: {error}")
        return sorted(found, key=lambda saved: saved.label.saved_at, reverse=True), errors

    def open(self, study: str, revision: int | None = None) -> Saved:
        revisions = self._revisions(study)
        if not revisions or revision not in (None, *revisions):
            raise ReadError(f"This project has no study {study[:40]!r}. The Studies page lists those that it has.")
        number = revision or max(revisions)
        path = self._folder(study) / str(number) / DOCUMENT
        return STUDY.read(path, lambda document: Saved.of(document, study, number))

    def save(self, label: Label, content: Mapping[str, Any], over: Saved | None = None) -> Saved:
        """A new study, or the revision after `over`. No revision is ever replaced."""
        saved = Saved(over.id if over else secrets.token_hex(5), over.revision + 1 if over else 1, label, content)
        final = self._folder(saved.id) / str(saved.revision)
        draft = final.with_name(f".{secrets.token_hex(6)}.part")
        document = saved.dumps()
        try:
            with atomic_write(draft / DOCUMENT) as stream:
                stream.write(document)
            draft.rename(final)  # atomic, and it fails on every system if that folder has content
        except (OSError, WorkbenchError) as error:
            if not final.exists():
                raise WorkbenchError(f"Cannot save the study: {reason_for(error)}. {WHEN_FULL}") from error
            who = self.open(saved.id).label.author or "Someone"
            raise ConflictError(
                f"{who} saved this study after you opened it, and that is kept. Save yours as a new study, or "
                "discard your changes to see theirs."
            ) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            with suppress(OSError):
                final.parent.rmdir()  # only that of a new study which failed is empty
        return saved

    def has_draft(self, key: str) -> bool:
        return self._draft_path(key).exists()

    def draft(self, key: str) -> Saved | None:
        """Its id and revision are those of the saved study that it began from, if any."""
        path = self._draft_path(key)
        if not path.exists():
            return None
        return STUDY.read(path, lambda found: Saved.of(found, str(found["id"]), int(found["revision"])))

    def keep_draft(self, key: str, draft: Saved | None) -> None:
        if draft is None:
            self._draft_path(key).unlink(missing_ok=True)
            return
        with atomic_write(self._draft_path(key)) as stream:
            stream.write(draft.dumps(id=draft.id, revision=draft.revision))

    def _draft_path(self, key: str) -> Path:
        return self.root / "drafts" / f"{hashlib.sha256(key.encode()).hexdigest()}.json"

    def _folder(self, study: str) -> Path:
        return self.root / "studies" / study

    def _revisions(self, study: str) -> list[int]:
        found = self._folder(study).glob(f"*/{DOCUMENT}") if _ID.fullmatch(study) else ()
        return [int(path.parent.name) for path in found if path.parent.name.isdecimal()]
