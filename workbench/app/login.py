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
from panel.io.server import ComponentResourceHandler
from panel.io.state import state
from tornado.web import HTTPError, RequestHandler

from workbench.app.logins import DAYS, Logins
from workbench.errors import WorkbenchError
from workbench.ui.theme import ASSETS

_PAGE = Template((ASSETS / "login.html").read_text(encoding="utf-8"))
_RETRY_S = 1.0
_FAREWELL = 'You have logged out. <a href="./">Log in again</a>'
_GIVE_USER_NAMES = ("github", "gitlab", "bitbucket")


class ComponentFiles(ComponentResourceHandler):
    """Panel leaves this route, which looks up files by the name of a Python module, outside the login."""

    async def prepare(self) -> None:
        application: Any = self.application
        provider = application.auth_provider
        if not (provider.get_user(self) if provider.get_user else await provider.get_user_async(self)):
            self.redirect(f"{application.prefix}/login")


def cookie_secret(project_secret: bytes, password: str) -> str:
    """A new password logs everyone out."""
    return hmac.new(project_secret, password.encode(), hashlib.sha256).hexdigest()


def password_login(password: str, logins: Logins) -> BasicAuthProvider:
    """Panel's own form loads from other hosts, and takes a password that names a file to be a list of users."""
    setattr(config, "oauth_expiry", DAYS)  # noqa: B010 - Panel types its settings as read-only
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
            self.set_signed_cookie("user", name, DAYS, **logins.cookie_options(self))
            logins.begin(self, name)
            return self.redirect(logins.return_address(self.get_argument("next", "")))

        def _form(self, error: str, name: str = "", status: int = 200) -> None:
            self.set_status(status)
            self.write(_PAGE.substitute(error=escape(error), name=escape(name)))

    class Provider(BasicAuthProvider):
        login_handler = Login
        logout_handler = _logout(logins)

        @property
        def get_user(self) -> Any:
            identify = super().get_user
            return lambda handler: identify(handler) if logins.admits(handler) else None

    return Provider()


def oauth_login(provider: str, allowed: Sequence[str], logins: Logins, project_secret: bytes) -> OAuthProvider:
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
        logout_handler = _logout(logins, _FAREWELL)

        @property
        def login_handler(self) -> Any:
            return _oauth_handler(super().login_handler, logins)

        @property
        def get_user_async(self) -> Any:
            identify = super().get_user_async

            async def admitted(handler: RequestHandler) -> str | None:
                user = await identify(handler) if logins.admits(handler) else None
                if user and not any(fnmatchcase(user.lower(), pattern.lower()) for pattern in allowed):
                    raise HTTPError(403, reason="This account is not among those allowed")
                return user or None

            return admitted

    return Provider()


def _oauth_handler(panels_own: Any, logins: Logins) -> type[RequestHandler]:
    class Login(panels_own):
        _has_logged_in = False

        def set_secure_cookie(self, name: str, value: Any, *arguments: Any, **options: Any) -> None:
            """Each of Panel's ways to log in ends by setting `user`."""
            super().set_secure_cookie(name, value, *arguments, **options)
            if name == "user":
                self._has_logged_in = True
                logins.begin(self, value)

        def redirect(self, url: str, *arguments: Any, **options: Any) -> None:
            """Before the login it is to the provider. After it, Panel 1.9 would follow `///host/x`."""
            super().redirect(logins.return_address(url) if self._has_logged_in else url, *arguments, **options)

    return Login


def _token_cipher(project_secret: bytes) -> Fernet:
    """The provider's tokens are kept in cookies, which Panel encrypts only when it is started by `panel serve`."""
    own_key = base64.urlsafe_b64encode(hmac.digest(project_secret, b"oauth tokens", "sha256"))
    try:
        return Fernet(os.environ.get("PANEL_OAUTH_ENCRYPTION") or own_key)
    except ValueError:
        raise WorkbenchError("PANEL_OAUTH_ENCRYPTION is not a key. Make one with `panel oauth-secret`.") from None


def _logout(logins: Logins, farewell: str = "") -> type[RequestHandler]:
    class Logout(RequestHandler):
        def get(self) -> None:
            logins.end(self)
            self.set_header("Cache-Control", "no-store")
            # A provider would log its user straight back in.
            self.write(farewell) if farewell else self.redirect(f"{logins.prefix}/login")

    return Logout
