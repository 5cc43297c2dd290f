"""Who may use a served app. Panel puts every page, socket and script behind the provider made here."""

import asyncio
import base64
import hashlib
import hmac
import os
import time
from collections.abc import Sequence
from fnmatch import fnmatchcase
from html import escape
from string import Template
from typing import Any

from cryptography.fernet import Fernet
from panel.auth import AUTH_PROVIDERS, BasicAuthProvider, OAuthProvider
from panel.config import config
from panel.io.server import AuthenticatedStaticFileHandler, ComponentResourceHandler
from panel.io.state import state
from tornado.web import HTTPError, RequestHandler

from workbench.errors import WorkbenchError
from workbench.ui.theme import ASSETS

_PAGE = Template((ASSETS / "login.html").read_text(encoding="utf-8"))
_DAYS = 30
_RETRY_S = 1.0
_GIVE_USER_NAMES = ("github", "gitlab", "bitbucket")


class ComponentFiles(ComponentResourceHandler, AuthenticatedStaticFileHandler):
    """Panel leaves this route, which looks up files by the name of a Python module, outside the login."""


def cookie_secret(project_secret: bytes, password: str) -> str:
    """A new password logs everyone out."""
    return hmac.new(project_secret, password.encode(), hashlib.sha256).hexdigest()


def password_login(password: str, prefix: str) -> BasicAuthProvider:
    """Panel's own form loads from other hosts, and takes a password that names a file to be a list of users."""
    setattr(config, "oauth_expiry", _DAYS)  # noqa: B010 - Panel types its settings as read-only
    next_try_at: dict[str, float] = {}

    class Login(RequestHandler):
        def get(self) -> None:
            self._form("")

        async def post(self) -> None:
            name, visitor = self.get_argument("name", "").strip()[:60], self.request.remote_ip or ""
            for expired in [one for one, at in next_try_at.items() if at < time.monotonic()]:
                del next_try_at[expired]
            # One guess a second from each address, however many are sent at once.
            wait_s = max(next_try_at.get(visitor, 0.0) - time.monotonic(), 0.0)
            if wait_s > 10 * _RETRY_S:
                return self._form("Too many tries. Wait a moment.", name, 429)
            next_try_at[visitor] = time.monotonic() + wait_s + _RETRY_S
            await asyncio.sleep(wait_s)
            if not hmac.compare_digest(self.get_argument("password", "", strip=False).encode(), password.encode()):
                return self._form("That is not the password.", name, 403)
            if not name:
                return self._form("Give your name: it goes on the studies that you save.", name, 400)
            secure = self.request.protocol == "https"
            self.set_signed_cookie("user", name, _DAYS, path=f"{prefix}/", httponly=True, samesite="Lax", secure=secure)
            wanted = self.get_argument("next", "")
            on_this_server = wanted.startswith(f"{prefix}/") and wanted[1:2] not in ("/", "\\") and wanted.isprintable()
            return self.redirect(wanted if on_this_server else f"{prefix}/")

        def _form(self, error: str, name: str = "", status: int = 200) -> None:
            self.set_status(status)
            self.write(_PAGE.substitute(error=escape(error), name=escape(name)))

    class Provider(BasicAuthProvider):
        login_handler = Login
        logout_handler = _logout(prefix)

    return Provider()


def oauth_login(provider: str, allowed: Sequence[str], prefix: str, project_secret: bytes) -> OAuthProvider:
    """A provider vouches for anyone with an account there, so `allowed` says which of them may come in."""
    if provider not in AUTH_PROVIDERS:
        raise WorkbenchError(f"Panel has no OAuth provider {provider!r}. Choose one of: {', '.join(AUTH_PROVIDERS)}.")
    if missing := [name for name in ("PANEL_OAUTH_KEY", "PANEL_OAUTH_SECRET") if not os.environ.get(name)]:
        raise WorkbenchError(
            f"OAuth needs {' and '.join(missing)} set, from the app that you registered with {provider}."
        )
    if not allowed:
        raise WorkbenchError(
            "Say who may log in, as in --allow '*@example.org'. For anyone with an account: --allow '*'."
        )
    if provider in _GIVE_USER_NAMES and not config.oauth_jwt_user and (mails := [one for one in allowed if "@" in one]):
        raise WorkbenchError(
            f"{provider} identifies people by user name, so --allow {mails[0]!r} would match nobody. "
            "Give --allow once for each user name."
        )
    setattr(config, "oauth_provider", provider)  # noqa: B010
    state.encryption = _token_cipher(project_secret)

    class Provider(OAuthProvider):
        logout_handler = _logout(prefix, "You have logged out.")

        @property
        def get_user_async(self) -> Any:
            identify = super().get_user_async

            async def admitted(handler: RequestHandler) -> str | None:
                user = await identify(handler)
                if user and not any(fnmatchcase(user.lower(), pattern.lower()) for pattern in allowed):
                    raise HTTPError(403, reason="This account is not among those allowed")
                return user or None

            return admitted

    return Provider()


def _token_cipher(project_secret: bytes) -> Fernet:
    """The provider's tokens are kept in cookies, which Panel encrypts only when it is started by `panel serve`."""
    own_key = base64.urlsafe_b64encode(hmac.digest(project_secret, b"oauth tokens", "sha256"))
    try:
        return Fernet(os.environ.get("PANEL_OAUTH_ENCRYPTION") or own_key)
    except ValueError:
        raise WorkbenchError("PANEL_OAUTH_ENCRYPTION is not a key. Make one with `panel oauth-secret`.") from None


def _logout(prefix: str, farewell: str = "") -> type[RequestHandler]:
    class Logout(RequestHandler):
        def get(self) -> None:
            for cookie in ("user", "id_token", "access_token", "refresh_token", "oauth_expiry"):
                self.clear_cookie(cookie, path=f"{prefix}/")
            # A provider would log its user straight back in.
            self.write(farewell) if farewell else self.redirect(f"{prefix}/login")

    return Logout
