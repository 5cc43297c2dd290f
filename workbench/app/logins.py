"""Which browsers are logged in.

Panel's own cookie is good until it expires, whatever its owner does. So each browser also carries a token, which
logging out ends on the server: for its other tabs, and for any copy of its cookies.
"""

import logging
import secrets
from typing import Any
from weakref import WeakKeyDictionary

from tornado.web import RequestHandler
from tornado.websocket import WebSocketHandler

from workbench.io.saved.project import Project

DAYS = 30
_COOKIE = "workbench_login"
_PANELS_COOKIES = ("user", "id_token", "access_token", "refresh_token", "oauth_expiry")


class Logins:
    def __init__(self, project: Project, prefix: str) -> None:
        self.prefix, self._project = prefix, project
        self._ended: set[str] = set()  # in memory too, in case the disk is full
        self._sockets: WeakKeyDictionary[WebSocketHandler, str] = WeakKeyDictionary()

    def cookie_options(self, handler: RequestHandler) -> dict[str, Any]:
        secure = handler.request.protocol == "https"
        return {"path": f"{self.prefix}/", "httponly": True, "samesite": "Lax", "secure": secure}

    def begin(self, handler: RequestHandler, user: str) -> None:
        """A browser that logs in again keeps its token, so that one Log out still ends all its tabs."""
        token = self._login_of(handler)[0] or secrets.token_hex(16)
        handler.set_signed_cookie(_COOKIE, f"{token} {user}", DAYS, **self.cookie_options(handler))

    def admits(self, handler: RequestHandler) -> bool:
        """Whether the request is from a browser that is logged in. If it opens a socket, Log out will close that."""
        token, user = self._login_of(handler)
        if not token or user.encode() != handler.get_signed_cookie("user", max_age_days=DAYS):
            return False
        if isinstance(handler, WebSocketHandler):
            self._sockets[handler] = token
        return True

    def end(self, handler: RequestHandler) -> None:
        token = self._login_of(handler)[0]
        for cookie in (_COOKIE, *_PANELS_COOKIES):
            handler.clear_cookie(cookie, path=f"{self.prefix}/")
        if not token:
            return
        self._ended.add(token)
        for socket in [socket for socket, its_token in self._sockets.items() if its_token == token]:
            # Tornado would go on taking its messages until the other end agreed to close.
            setattr(socket, "on_message", lambda _: None)  # noqa: B010 - mypy lets no method be assigned
            socket.close()
        try:
            self._project.note_logout(token, DAYS)
        except OSError as error:
            logging.getLogger("workbench").warning("warning: a restart will forget a logout. %s.", error.strerror)

    def return_address(self, wanted: str) -> str:
        """Where to go after logging in: never to another site. Browsers read `//`, `///` and `/\\` as one's start."""
        is_ours = wanted.startswith(f"{self.prefix}/") and wanted[1:2] not in ("/", "\\") and wanted.isprintable()
        return wanted if is_ours else f"{self.prefix}/"

    def _login_of(self, handler: RequestHandler) -> tuple[str, str]:
        """The token and its user. Both are empty if there is none, or it has been ended."""
        token, _, user = (handler.get_signed_cookie(_COOKIE, max_age_days=DAYS) or b"").decode().partition(" ")
        return ("", "") if not token or token in self._ended or self._project.has_logout(token) else (token, user)
