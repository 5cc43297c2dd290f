"""Starting the app on loopback."""

import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import requests

SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "a" * 24}
_WITHOUT_WARM_UP = """
import workbench.app.warm_up
from workbench.cli import main

workbench.app.warm_up.warm_up = lambda: None
main()
"""
# For a server that one test has to itself: working out every page's example ahead would only take its cores.
SERVE = [sys.executable, "-c", _WITHOUT_WARM_UP, "serve", "--no-browser"]


def client():
    session = requests.Session()
    session.trust_env = False  # no proxy
    return session


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def served(command, folder, port=None, kill=False, **environment):
    """Runs a command that takes --port, and gives its address. Fails if the server logs a traceback of ours."""
    port = port or free_port()
    with tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            [*map(str, command), "--port", str(port)],
            cwd=folder,
            env=os.environ | {"WORKBENCH_PROJECT": str(folder / "project")} | environment,
            stdout=log,
            stderr=log,
        )
        try:
            _wait_for(port, server)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.kill() if kill else server.terminate()
            try:
                server.wait(60)
            except subprocess.TimeoutExpired:
                server.kill()
                raise
            log.seek(0)
            print(logged := log.read())
        assert not re.search(r'File ".*workbench[/\\]', logged)


def _wait_for(port, server):
    deadline = time.monotonic() + 240
    while server.poll() is None and time.monotonic() < deadline:
        try:
            return socket.create_connection(("127.0.0.1", port), timeout=1).close()
        except OSError:
            time.sleep(0.2)
    raise AssertionError("the server did not start")
