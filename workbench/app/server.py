"""Serving the app."""

import errno
import gc
import ipaddress
import logging
import os
import secrets
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn
from urllib.parse import urlsplit

from workbench.errors import WorkbenchError
from workbench.io.paths import expanded

if TYPE_CHECKING:
    from workbench.io.saved.project import Project

DEFAULT_PORT = 5006
_FIRST_PAGE_S = 4.0  # for which the first page has the server to itself
_USUAL_PORTS = {"http": 80, "https": 443}
_CLOSED_TAB_MS = 10_000  # how long a tab's memory outlives it, and how often that is checked


@dataclass(frozen=True)
class Access:
    """Where the app listens, and who may come in."""

    address: str
    url: str | None  # where visitors reach it, if through a proxy
    oauth: str | None
    allowed: Sequence[str]
    open_to_all: bool

    def __post_init__(self) -> None:
        if self.url is not None and not _is_web_address(self.url):
            raise WorkbenchError(f"--url takes a whole address, as in https://lab.example/workbench; not {self.url!r}.")
        if sum(map(bool, (self.password, self.oauth, self.open_to_all))) > 1:
            raise WorkbenchError("Choose only one of WORKBENCH_PASSWORD, --oauth and --open.")
        if self.allowed and not self.oauth:
            raise WorkbenchError("--allow lists OAuth accounts, so it needs --oauth.")
        if not (self.is_private or self.password or self.oauth or self.open_to_all):
            raise WorkbenchError(
                f"Others could reach {self.url or self.address}. Set WORKBENCH_PASSWORD, or use --oauth. To serve with "
                "no login at all, add --open."
            )

    @property
    def password(self) -> str:
        return os.environ.get("WORKBENCH_PASSWORD", "")

    @property
    def is_private(self) -> bool:
        return _is_loopback(self.address) and self.url is None

    @property
    def prefix(self) -> str:
        return urlsplit(self.url or "").path.rstrip("/")

    def origins(self, port: int) -> list[str]:
        """The sites whose pages may open a socket. A lab's machine has names that we cannot know."""
        if self.url is not None:
            url = urlsplit(self.url)
            # A browser leaves the usual port out, and Bokeh takes an origin with no port to be on 80.
            public = 80 if url.port in (None, _USUAL_PORTS[url.scheme]) else url.port
            host = _in_url(url.hostname or "")
            return [f"{host}:{public}", *[host] * (public == 80)]
        hosts = {"localhost", "127.0.0.1", _in_url(self.address)}
        return [f"{host}:{port}" for host in hosts] if self.is_private else ["*"]


def run(files: Sequence[str], port: int | None, access: Access, project: Path | None, browser: bool) -> NoReturn:
    port = _free_port(access.address, port)
    print("Starting the app.", flush=True)
    import panel as pn
    from bokeh.settings import settings

    from workbench.app.shell import TITLES, app
    from workbench.app.visits import Lab
    from workbench.app.warm_up import warm_up
    from workbench.io.saved.project import Project
    from workbench.io.saved.study_file import ENDING
    from workbench.topics.cell.workspace import example_state, state_of_files
    from workbench.ui.panel_internals import threaded_applications

    folder = Project(project)
    folder.prepare()
    login = _login(access, folder)
    studies = [expanded(file) for file in files if file.lower().endswith(ENDING)]
    tests = [expanded(file) for file in files if expanded(file) not in studies]
    lab = Lab(folder, state_of_files(tests) if tests else example_state(), start_afresh=bool(tests))
    brought = [lab.bring_in(path).id for path in studies]
    if access.open_to_all and not access.is_private:
        print(f"warning: anyone who can reach {access.url or access.address} can use the app.", file=sys.stderr)

    def at(route: str) -> object:
        return lambda: app(route, lab)

    # Bokeh's own option for this cannot take an IPv6 address.
    settings.allowed_ws_origin.set_value(access.origins(port))
    server = pn.serve(
        threaded_applications({f"/{route}": at(route) for route in TITLES}, "Battery Workbench"),
        port=port,
        address=access.address,
        prefix=access.prefix,
        use_xheaders=access.url is not None,
        sign_sessions=True,
        secret_key=secrets.token_hex(32).encode(),
        unused_session_lifetime_milliseconds=6 * _CLOSED_TAB_MS if access.url else 3 * _CLOSED_TAB_MS,
        check_unused_sessions_milliseconds=_CLOSED_TAB_MS,
        show=False,
        start=False,
        verbose=False,
        **login,
    )
    _say_nothing_of_closed_tabs()
    server.start()
    address = access.address
    shown = "localhost" if address in ("0.0.0.0", "::") else _in_url(address)
    page = f"?study={brought[0]}" if brought else "data" if tests else ""
    url = f"{(access.url or f'http://{shown}:{port}').rstrip('/')}/{page}"
    # Bokeh collects garbage after every tab, and the libraries' objects would make that half a second each time.
    gc.freeze()
    gc.set_threshold(20_000)
    sys.setswitchinterval(0.0003)  # or a slider waits 5 ms for a fit's thread each time that it lets go of the lock
    warming = threading.Timer(_FIRST_PAGE_S, warm_up)
    warming.daemon = True
    warming.start()
    if browser:
        server.io_loop.add_callback(webbrowser.open, url)
    # Not by KeyboardInterrupt, which is lost if it is raised while garbage is being collected.
    loop: Any = server.io_loop
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.asyncio_loop.call_soon_threadsafe(loop.stop))
    print(f"Work is kept in {folder.root}\nBattery Workbench is at {url}  (Ctrl+C stops it)", flush=True)
    loop.start()
    lab.flush()
    # An orderly exit would take the interpreter apart under the fits that are still running. Every save is atomic.
    os._exit(0)


def _login(access: Access, project: "Project") -> dict[str, Any]:
    from workbench.app import login
    from workbench.app.logins import Logins

    project_secret, logins = project.secret(), Logins(project, access.prefix)
    provider: object
    if access.oauth:
        provider = login.oauth_login(access.oauth, access.allowed, logins, project_secret)
    elif access.password:
        provider = login.password_login(access.password, logins)
    else:
        return {}
    secret = login.cookie_secret(project_secret, access.password)
    returns = {"oauth_redirect_uri": f"{access.url.rstrip('/')}/login"} if access.url and access.oauth else {}
    return {
        "auth_provider": provider,
        "cookie_secret": secret,
        "cookie_path": f"{access.prefix}/",
        "extra_patterns": [("/components/(.*)", login.ComponentFiles, {})],
        **returns,
    }


def _say_nothing_of_closed_tabs() -> None:
    from tornado.websocket import WebSocketClosedError

    logging.getLogger("bokeh.server.views.ws").setLevel(logging.ERROR)
    logging.getLogger("asyncio").addFilter(
        lambda record: not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))
    )


def _is_web_address(text: str) -> bool:
    try:
        url = urlsplit(text)
        return url.scheme in _USUAL_PORTS and bool(url.hostname) and url.port != 0
    except ValueError:
        return False


def _in_url(host: str) -> str:
    return f"[{ipaddress.ip_address(host)}]" if ":" in host else host


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _free_port(address: str, wanted: int | None) -> int:
    """The port asked for or, if none was, the usual one and failing that any."""
    for port in (DEFAULT_PORT, 0) if wanted is None else (wanted,):
        try:
            family = socket.AF_INET6 if ":" in address else socket.AF_INET
            with socket.create_server((address, port), family=family) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            failure = error
    if failure.errno in (errno.EADDRINUSE, errno.EACCES):
        raise WorkbenchError(f"Port {wanted} is in use or not allowed. Choose another with --port, or leave it out.")
    raise WorkbenchError(f"Cannot listen on {address!r}: it is not an address of this machine. Try 127.0.0.1.")
