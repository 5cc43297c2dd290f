"""Finds the files of a data set on this machine, and downloads those that are missing."""

import hashlib
import os
import time
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from platformdirs import user_cache_path

from workbench.core.progress import Progress, part_of, silent
from workbench.errors import CancelledError, DownloadError, WorkbenchError
from workbench.io.atomic import atomic_write
from workbench.io.datasets.catalogue import Dataset, DatasetFile
from workbench.io.datasets.shipped import shipped

TIMEOUT_S = 20.0  # of silence from the server, not for the whole file
RETRY_WAITS_S = (1.0, 4.0, 15.0)
_BUSY = (429, 502, 503, 504)
_LONGEST_WAIT_S = 60
_CHUNK_BYTES = 64 * 1024


def cache_folder() -> Path:
    return _folder_from("WORKBENCH_CACHE") or user_cache_path("battery-workbench")


def locate(dataset: Dataset, file: DatasetFile) -> Path | None:
    """The first copy with the right checksum: bundled, under `WORKBENCH_DATA`, or cached. Uses no network."""
    return next((path for path in _places(dataset, file) if _is_intact(path, file)), None)


def is_present(dataset: Dataset) -> bool:
    return all(locate(dataset, file) for file in dataset.files)


def fetch(dataset: Dataset, files: Sequence[DatasetFile] | None = None, progress: Progress = silent) -> list[Path]:
    """The paths of `files` (default: the whole set) in their order, after downloading those that are missing."""
    wanted = dataset.files if files is None else files
    paths = {file: path for file in wanted if (path := locate(dataset, file))}
    # Every address is settled first, so that a damaged local copy is reported before any wait.
    addresses = {file: _address(dataset, file) for file in wanted if file not in paths}
    total_bytes, done_bytes = sum(file.size_bytes for file in addresses), 0
    for file, address in addresses.items():
        share = part_of(progress, done_bytes / total_bytes, (done_bytes + file.size_bytes) / total_bytes)
        paths[file] = _download(dataset, file, address, share)
        done_bytes += file.size_bytes
    progress(1.0, f"{dataset.title} is ready")
    return [paths[file] for file in wanted]


def _folder_from(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value).expanduser().absolute() if value else None


def _users_copy(dataset: Dataset, file: DatasetFile) -> Path | None:
    folder = _folder_from("WORKBENCH_DATA")
    return folder / dataset.name / file.path if folder else None


def _cached_copy(dataset: Dataset, file: DatasetFile) -> Path:
    return cache_folder() / dataset.name / file.path


def _places(dataset: Dataset, file: DatasetFile) -> Iterator[Path]:
    if dataset.folder:
        yield shipped("datasets") / dataset.folder / file.path
    if users_copy := _users_copy(dataset, file):
        yield users_copy
    yield _cached_copy(dataset, file)


def _is_intact(path: Path, file: DatasetFile) -> bool:
    try:
        status = path.stat()
        return status.st_size == file.size_bytes and _sha256(path, status.st_mtime_ns) == file.sha256
    except OSError:
        return False


@lru_cache(maxsize=1024)
def _sha256(path: Path, modified_ns: int) -> str:
    """Remembered until the file changes, since a page asks after tens of megabytes each time it is drawn."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _address(dataset: Dataset, file: DatasetFile) -> str:
    """Where to get a file that has no good copy here. A bad copy in the cache is ours to replace; others are not."""
    if file.url is None:
        raise DownloadError(
            f"{file.path} comes with the workbench, but is missing or damaged. Install battery-workbench again."
        )
    users_copy = _users_copy(dataset, file)
    if users_copy and os.path.exists(users_copy):  # noqa: PTH110 (Path.exists raises in an unreadable folder)
        raise DownloadError(
            f"{users_copy} cannot be read, or has the wrong checksum and so is not the published file. "
            "Replace it, or remove it from the WORKBENCH_DATA folder to have it downloaded."
        )
    mirror = os.environ.get("WORKBENCH_MIRROR")
    return f"{mirror.rstrip('/')}/{quote(f'{dataset.name}/{file.path}')}" if mirror else file.url


def _download(dataset: Dataset, file: DatasetFile, address: str, progress: Progress) -> Path:
    target = _cached_copy(dataset, file)
    try:
        with atomic_write(target) as stream:
            receiver = _Receiver(stream, file, progress)
            if problem := _transfer(address, receiver):
                raise DownloadError(
                    f"Cannot download {dataset.title} ({file.label}) from {address}: {problem} Or put the file at "
                    f"{dataset.name}/{file.path} in a folder, and name that folder in WORKBENCH_DATA."
                )
    except (CancelledError, DownloadError):
        raise
    except WorkbenchError as error:
        reason = getattr(error.__cause__, "strerror", None) or "a folder is in the file's place"
        raise DownloadError(
            f"Cannot write {target}: {reason}. Set WORKBENCH_CACHE to a folder that you can write to, with "
            f"{dataset.size_bytes / 1e6:.1f} MB free."
        ) from error
    return target


class _TooLongError(Exception):
    """More has arrived than the published file holds."""


class _Receiver:
    """The stream that pooch writes to. Its own progress hook counts chunks, not bytes, and `retrieve` logs."""

    def __init__(self, stream: BinaryIO, file: DatasetFile, progress: Progress) -> None:
        self._stream, self._file, self._progress = stream, file, progress
        self._digest = hashlib.sha256()
        self._received_bytes = 0
        self._report()

    def write(self, chunk: bytes) -> None:
        self._received_bytes += len(chunk)
        if self._received_bytes > self._file.size_bytes:
            raise _TooLongError
        self._stream.write(chunk)
        self._digest.update(chunk)
        self._report()

    def flush(self) -> None:
        self._stream.flush()

    def has_published_file(self) -> bool:
        return self._digest.hexdigest() == self._file.sha256

    def wait(self, seconds: float) -> None:
        """In short naps, so that it can be cancelled."""
        until = time.monotonic() + seconds
        while (left := until - time.monotonic()) > 0:
            self._progress(0.0, f"The server is busy. Trying {self._file.label} again in {left:.0f} s")
            time.sleep(min(left, 0.25))

    def _report(self) -> None:
        self._progress(self._received_bytes / self._file.size_bytes, f"Downloading {self._file.label}")


def _transfer(address: str, receiver: _Receiver) -> str | None:
    """Run the download, and say what went wrong and what to do about it, if anything did."""
    import requests

    wrong_file = (
        "what arrived has the wrong checksum, and was discarded. A proxy or a login page may have answered "
        "instead: try another network, or set WORKBENCH_MIRROR to a server with the published files."
    )
    try:
        _get_patiently(address, receiver)
    except _TooLongError:
        return wrong_file
    except requests.HTTPError as error:
        status = "an error" if error.response is None else f"HTTP {error.response.status_code}"
        return f"the server answered {status}. Try again later, or set WORKBENCH_MIRROR to a server that has it."
    except requests.Timeout:
        return f"the server did not answer within {TIMEOUT_S:g} s. Check the network connection and try again."
    except requests.exceptions.SSLError:
        return "the secure connection failed. If a proxy inspects traffic, name its certificate in REQUESTS_CA_BUNDLE."
    except ValueError:  # which requests' complaints about an address all are
        return "that is not a web address. WORKBENCH_MIRROR should start with http:// or https:// and a host name."
    except requests.RequestException:
        return "this machine seems to be offline, or the connection broke. Check the network and try again."
    return None if receiver.has_published_file() else wrong_file


def _get_patiently(address: str, receiver: _Receiver) -> None:
    """A server that says it is busy is asked again, after as long as it requests."""
    import pooch
    import requests

    for wait_s in (*RETRY_WAITS_S, None):
        try:
            pooch.HTTPDownloader(timeout=TIMEOUT_S, chunk_size=_CHUNK_BYTES)(address, receiver, None)
            return
        except requests.HTTPError as error:
            if wait_s is None or error.response is None or error.response.status_code not in _BUSY:
                raise
            asked = error.response.headers.get("Retry-After", "")
            receiver.wait(min(int(asked), _LONGEST_WAIT_S) if asked.isdecimal() else wait_s)
