"""An upload ends in the store or nowhere."""

import errno
from pathlib import Path

import pytest

import workbench as wb
from workbench.io.saved.file_store import FileStore
from workbench.ui.drop_zone import DropZone


@pytest.fixture
def store(tmp_path):
    return FileStore(tmp_path)


def contents(store):
    return {path.name: path.read_bytes() for path in store.root.rglob("*") if path.is_file()}


def zone_on(store):
    return DropZone(store, lambda files: [store.keep(*file) for file in files])


def test_a_file_that_the_browser_gave_up_on_is_dropped(store):
    zone = zone_on(store)
    for name, data in (("cut.csv", b"ab"), ("whole.csv", b"abcd"), ("last.csv", b"a")):
        assert zone.answer({"name": name, "start": 0, "size": 4, "data": data}) == {"trouble": ""}
    zone.answer({"finished": True})
    assert contents(store) == {"whole.csv": b"abcd"}


def test_an_upload_is_moved_into_the_store_and_needs_no_room_for_a_copy(store):
    (upload := store.incoming()).write_bytes(b"abcd")
    identity = upload.stat().st_ino
    assert store.keep("a.csv", upload).stat().st_ino == identity
    assert store.keep("a.csv", upload).read_bytes() == b"abcd"  # as a second drop asks again


def test_an_upload_that_cannot_be_kept_is_named_and_deleted(store, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    zone = zone_on(store)
    zone.answer({"name": "a.csv", "start": 0, "size": 4, "data": b"abcd"})
    monkeypatch.setattr(Path, "mkdir", full_disk)
    assert "Cannot keep a.csv: No space left" in zone.answer({"finished": True})["trouble"]
    assert contents(store) == {}
    with pytest.raises(wb.WorkbenchError, match="No space left"):
        store.keep("b.csv", b"abcd")
