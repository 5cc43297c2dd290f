import pytest
from bokeh.server.util import check_allowlist

from workbench.app.login import oauth_login
from workbench.app.logins import Logins
from workbench.app.server import Access
from workbench.errors import WorkbenchError
from workbench.io.saved.project import Project


@pytest.mark.parametrize(
    ("address", "url", "origin"),
    [
        ("::1", None, "[::1]:5006"),
        ("127.0.0.1", "https://lab.example:443/workbench", "lab.example"),
        ("127.0.0.1", "https://lab.example:8443", "lab.example:8443"),
        ("127.0.0.1", "http://[2001:db8::1]", "[2001:db8::1]"),
    ],
)
def test_a_socket_opens_from_the_origin_that_a_browser_sends_and_no_other(address, url, origin):
    origins = Access(address, url, None, (), open_to_all=True).origins(5006)
    assert check_allowlist(origin, origins)
    assert not check_allowlist("other.example", origins)


@pytest.mark.parametrize("provider", ["github", "gitlab", "bitbucket"])
def test_a_provider_of_user_names_is_not_given_a_mail_pattern(provider, monkeypatch):
    monkeypatch.setenv("PANEL_OAUTH_KEY", "k")
    monkeypatch.setenv("PANEL_OAUTH_SECRET", "s")
    with pytest.raises(WorkbenchError, match="by user name"):
        oauth_login(provider, ["*@example.org"], Logins(Project(), ""), b"secret")
