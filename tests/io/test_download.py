"""Downloads, against a server on the loopback interface. No test names any other host."""

import hashlib
import logging
import os
import socket
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

import pooch
import pytest
from measured import DATA, measured

from workbench.errors import CancelledError, DownloadError
from workbench.io.datasets import download
from workbench.io.datasets.catalogue import Dataset, DatasetFile, dataset
from workbench.io.datasets.download import cache_folder, fetch, is_present, locate

SMALL, LARGE = "25C/slow #1 at 5%.mat", "drive.mat"
CONTENT = {SMALL: b"slow" * 25_000, LARGE: b"fast" * 75_000}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path = unquote(self.path)
        self.server.requested.append(path)
        body = self.server.bodies.get(path)
        if self.server.fault == "silent":
            self.server.finished.wait(10)
        elif self.server.refusals:
            self.send_response(self.server.refusals.pop())
            self.send_header("Retry-After", "0")
            self.end_headers()
        elif body is None:
            self.send_error(404)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if self.server.fault == "hangs up" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("WORKBENCH_DATA", raising=False)
    monkeypatch.delenv("WORKBENCH_MIRROR", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.address = f"http://127.0.0.1:{server.server_port}"
        server.bodies = {f"/pinned/{number}": body for number, body in enumerate(CONTENT.values())}
        server.requested, server.fault, server.finished = [], None, threading.Event()
        server.refusals = []
        server.handle_error = lambda *arguments: None  # a cancelled download resets its connection
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture
def lab(server):
    files = tuple(
        DatasetFile(
            path=path,
            role="other",
            label=f"File {number}",
            cell="a",
            temperature_celsius=None,
            start_soc=None,
            sha256=hashlib.sha256(body).hexdigest(),
            size_bytes=len(body),
            url=f"{server.address}/pinned/{number}",
        )
        for number, (path, body) in enumerate(CONTENT.items())
    )
    return Dataset(
        name="lab", title="Lab", description="", credit="", licence="", simulated=True, capacity_ah=None, files=files
    )


def put(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(body)
    return path


def files_in(folder):
    return {path for path in folder.rglob("*") if path.is_file()}


def test_a_set_is_downloaded_once_into_the_cache(lab, server, cache):
    assert not is_present(lab)
    assert locate(lab, lab.files[0]) is None
    assert server.requested == []

    paths = fetch(lab)

    assert paths == [cache / "lab" / SMALL, cache / "lab" / LARGE]
    assert [path.read_bytes() for path in paths] == list(CONTENT.values())
    assert files_in(cache) == set(paths)
    assert is_present(lab)
    assert fetch(lab) == paths
    assert server.requested == ["/pinned/0", "/pinned/1"]


def test_only_the_files_asked_for_are_downloaded_and_their_order_is_kept(lab, server, cache):
    small, large = lab.files
    assert fetch(lab, []) == []
    assert fetch(lab, [small, small]) == [cache / "lab" / SMALL] * 2
    assert not is_present(lab)
    assert fetch(lab, [large, small]) == [cache / "lab" / LARGE, cache / "lab" / SMALL]
    assert server.requested == ["/pinned/0", "/pinned/1"]


def test_the_data_folder_comes_before_the_cache_and_the_network(lab, server, cache, tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(tmp_path / "data"))
    own = put(tmp_path / "data" / "lab" / SMALL, CONTENT[SMALL])
    put(cache / "lab" / SMALL, CONTENT[SMALL])
    assert fetch(lab) == [own, cache / "lab" / LARGE]
    assert server.requested == ["/pinned/1"]


def test_an_altered_file_in_the_data_folder_is_reported_and_left_alone(lab, server, tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_DATA", str(tmp_path / "data"))
    own = put(tmp_path / "data" / "lab" / LARGE, CONTENT[LARGE].upper())
    assert locate(lab, lab.files[1]) is None
    with pytest.raises(DownloadError, match=r"drive\.mat .*wrong checksum.*WORKBENCH_DATA"):
        fetch(lab)
    assert own.read_bytes() == CONTENT[LARGE].upper()
    assert server.requested == []


def test_a_file_damaged_in_the_cache_is_downloaded_again(lab):
    path = fetch(lab)[0]
    assert is_present(lab)
    path.write_bytes(CONTENT[SMALL].upper())
    os.utime(path, (0, 0))  # the clock may not have ticked since the download
    assert not is_present(lab)
    assert fetch(lab)[0].read_bytes() == CONTENT[SMALL]


def test_a_mirror_replaces_the_address(lab, server, monkeypatch):
    monkeypatch.setenv("WORKBENCH_MIRROR", f"{server.address}/mirror/")
    server.bodies = {f"/mirror/lab/{path}": body for path, body in CONTENT.items()}
    assert [path.read_bytes() for path in fetch(lab)] == list(CONTENT.values())


def test_progress_follows_the_bytes(lab):
    reports = []
    fetch(lab, progress=lambda fraction, activity: reports.append((fraction, activity)))
    fractions = [fraction for fraction, _ in reports]
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    within_large = [fraction for fraction, activity in reports if activity == "Downloading File 1"]
    assert within_large[0] == pytest.approx(0.25)
    assert len(within_large) > 3


def test_cancelling_keeps_whole_files_and_no_partial_one(lab, cache):
    def cancel_half_way(fraction, activity):
        if fraction > 0.5:
            raise CancelledError("stopped")

    with pytest.raises(CancelledError, match="stopped"):
        fetch(lab, progress=cancel_half_way)
    assert files_in(cache) == {cache / "lab" / SMALL}


def test_nothing_is_printed_or_logged(lab, capfd, caplog):
    pooch.get_logger().addHandler(caplog.handler)
    try:
        with caplog.at_level(logging.INFO):
            fetch(lab)
    finally:
        pooch.get_logger().removeHandler(caplog.handler)
    assert capfd.readouterr() == ("", "")
    assert caplog.records == []


def test_offline(lab, cache, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and never listening
        monkeypatch.setenv("WORKBENCH_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(DownloadError, match=r"Lab \(File 0\).*Check the network.*WORKBENCH_DATA"):
            fetch(lab)
    assert files_in(cache) == set()


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (None, "HTTP 404"),
        (b"<html>Please log in</html>", "wrong checksum"),
        (CONTENT[SMALL].upper(), "wrong checksum"),
        (CONTENT[SMALL] + b"more", "wrong checksum"),
    ],
    ids=["missing", "shorter", "altered", "longer"],
)
def test_a_wrong_answer_is_named_and_not_kept(lab, server, cache, body, message):
    server.bodies["/pinned/0"] = body
    with pytest.raises(DownloadError, match=f"{message}.*WORKBENCH_MIRROR"):
        fetch(lab)
    assert files_in(cache) == set()


def test_a_broken_connection(lab, server, cache):
    server.fault = "hangs up"
    with pytest.raises(DownloadError, match=r"offline, or the connection broke.*try again"):
        fetch(lab)
    assert files_in(cache) == set()


def test_a_silent_server_times_out(lab, server, monkeypatch):
    server.fault = "silent"
    monkeypatch.setattr(download, "TIMEOUT_S", 0.1)
    with pytest.raises(DownloadError, match=r"did not answer within 0\.1 s"):
        fetch(lab)


def test_a_mirror_that_is_no_web_address(lab, tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_MIRROR", str(tmp_path))
    with pytest.raises(DownloadError, match="WORKBENCH_MIRROR should start with http"):
        fetch(lab)


def test_an_unwritable_cache(lab, server, cache):
    cache.write_text("a file where the folder should be")
    with pytest.raises(DownloadError, match=r"Cannot write .*Set WORKBENCH_CACHE"):
        fetch(lab)
    assert server.requested == []


def test_the_default_cache_is_the_users(monkeypatch):
    monkeypatch.delenv("WORKBENCH_CACHE")
    assert cache_folder() == pooch.os_cache("battery-workbench")


@pytest.mark.parametrize("name", ["simulated-nmc", "simulated-lfp"])
def test_bundled_sets_need_no_download(name, cache):
    bundled = dataset(name)
    assert is_present(bundled)
    assert [path.name for path in fetch(bundled)] == [file.path for file in bundled.files]
    assert not cache.exists()


def test_a_damaged_installation_is_named():
    bundled = dataset("simulated-nmc")
    with pytest.raises(DownloadError, match="Install battery-workbench again"):
        fetch(bundled, [replace(bundled.files[0], sha256="0" * 64)])


@pytest.mark.parametrize("name", ["panasonic-18650pf", "uccs-a123-26650", "xjtu"])
def test_measured_sets_are_found_in_place(name, monkeypatch):
    measured(name)
    monkeypatch.setenv("WORKBENCH_DATA", str(DATA))
    assert is_present(dataset(name))


def test_a_busy_server_is_asked_again_but_not_for_ever(server, lab):
    server.refusals = [429, 503]
    assert fetch(lab, lab.files[:1])[0].read_bytes() == CONTENT[SMALL]
    server.refusals = [503] * 9
    with pytest.raises(DownloadError, match="HTTP 503"):
        fetch(lab)
    assert len(server.refusals) == 5
