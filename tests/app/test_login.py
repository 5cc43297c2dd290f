"""What a server answers before a login, and after Log out."""

import asyncio
import base64
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import pytest
from cryptography.fernet import Fernet
from lab_mocks import oauth_provider
from serving import SERVE, SOCKET, client, free_port, served
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

PASSWORD = {"name": "first", "password": "open sesame"}
TOKEN_KEY = Fernet.generate_key()
LISTING_ITS_ROUTES = """
import json, pathlib, panel
import workbench.app.warm_up
from workbench.cli import main

def serve(*arguments, panels_own=panel.serve, **options):
    server = panels_own(*arguments, **options)
    routes = [rule.matcher.regex.pattern for rule in server._tornado.wildcard_router.rules]
    pathlib.Path("routes.json").write_text(json.dumps(routes))
    return server

panel.serve, workbench.app.warm_up.warm_up = serve, lambda: None
main()
"""


@pytest.fixture(scope="module")
def provider():
    with oauth_provider() as running:
        yield running


@pytest.fixture(scope="module", params=["password", "oauth"])
def lab(request, provider, tmp_path_factory):
    """Its address, its routes, and a function that logs a client in and gives where it is then sent."""
    folder, is_oauth = tmp_path_factory.mktemp("lab"), request.param == "oauth"
    command = [sys.executable, "-c", LISTING_ITS_ROUTES, "serve", "--no-browser"]
    command += ["--oauth", "generic", "--allow", "*@lab.example"] * is_oauth
    settings = provider.settings | {"PANEL_OAUTH_ENCRYPTION": TOKEN_KEY.decode()}
    with served(command, folder, **settings if is_oauth else {"WORKBENCH_PASSWORD": PASSWORD["password"]}) as url:

        def log_in(browser, wanted="/studies"):
            asked = {"params": {"next": wanted}, "allow_redirects": False}
            if not is_oauth:
                return browser.post(f"{url}/login", PASSWORD, **asked).headers["Location"]
            answer = browser.get(f"{url}/login", **asked)
            if answer.status_code == 400:  # newer versions of Panel refuse a foreign address at once
                return "/"
            while answer.is_redirect and "user" not in answer.cookies:
                answer = browser.get(urljoin(answer.url, answer.headers["Location"]), allow_redirects=False)
            return answer.headers.get("Location")

        status(client(), f"{url}/login")  # it has listed its routes once it answers
        yield url, json.loads((folder / "routes.json").read_text()), log_in


def status(browser, url, **options):
    return browser.get(url, allow_redirects=False, **options).status_code


def test_before_a_login_every_route_is_shut_but_the_libraries_files(lab):
    url, routes, _ = lab
    paths = {re.sub(r"[?$\\]", "", route.replace("(.*)", "this/Class/_css/a.css")) for route in routes}
    shut = {path for path in paths if "/static/" not in path} - {"/login", "/logout", "/favicon.ico"}
    assert {"/soc/ws", "/studies/", "/components/this/Class/_css/a.css"} <= shut
    for path in shut:
        if path.endswith("/ws"):
            assert status(client(), url + path, headers=SOCKET) == 403, path
        else:
            assert "login" in client().get(url + path, allow_redirects=False).headers.get("Location", ""), path


def test_a_login_returns_to_the_page_that_was_asked_for_and_never_to_another_site(lab):
    url, _, log_in = lab
    assert log_in(browser := client(), "/soc?study=") == "/soc?study="
    assert status(browser, f"{url}/components/this/Class/_css/a.css") == 404
    # These addresses are only compared, never followed.
    for foreign in (
        "///other.invalid/x",
        "//other.invalid",
        "/\\other.invalid",
        "/\t/other.invalid",
        "http://a.invalid",
    ):
        assert urljoin(url, log_in(client(), foreign)) == f"{url}/"


def test_log_out_closes_that_browsers_sockets_and_ends_copies_of_its_cookies(lab):
    url, _, log_in = lab
    browser, colleague, copy = client(), client(), client()
    log_in(browser), log_in(colleague)
    copy.cookies.update(browser.cookies)

    async def socket_of(visitor):
        token = re.search(r'"token":\s*"([^"]+)"', visitor.get(f"{url}/studies").text)[1]
        cookies = "; ".join(f"{cookie.name}={cookie.value}" for cookie in visitor.cookies)
        request = HTTPRequest(f"ws{url[4:]}/studies/ws", headers={"Cookie": cookies})
        socket = await websocket_connect(request, subprotocols=["bokeh", token])
        assert "ACK" in await socket.read_message()
        return socket

    async def is_answered(socket):
        for part in ({"msgid": "1", "msgtype": "SERVER-INFO-REQ"}, {}, {}):
            socket.write_message(json.dumps(part))
        while (message := await asyncio.wait_for(socket.read_message(), 60)) is not None:
            if "SERVER-INFO-REPLY" in str(message):
                return True
        return False

    async def answers_after_logging_out():
        sockets = [await socket_of(browser), await socket_of(colleague)]
        log_in(browser)  # again, as from a second tab that showed the form
        browser.get(f"{url}/logout")
        return [await is_answered(socket) for socket in sockets]

    with ThreadPoolExecutor(1) as thread:  # this one may be running Playwright's loop
        assert thread.submit(asyncio.run, answers_after_logging_out()).result() == [False, True]
    assert [status(one, f"{url}/studies") for one in (browser, copy, colleague)] == [302, 302, 200]
    assert status(copy, f"{url}/studies/ws", headers=SOCKET) == 403
    log_in(browser)
    assert [status(one, f"{url}/studies") for one in (browser, copy)] == [200, 302]


@pytest.mark.parametrize("lab", ["oauth"], indirect=True)
def test_oauth_lets_in_only_the_allowed_accounts(lab, provider, monkeypatch):
    url = lab[0]
    for user, wanted in (("member@lab.example", 200), ("stranger@other.example", 403)):
        monkeypatch.setattr(provider, "user", user)
        browser = client()
        answer = browser.get(f"{url}/studies")
        assert (answer.status_code, "Battery Workbench" in answer.text) == (wanted, wanted == 200)
        token = base64.b64decode(browser.cookies["access_token"].split("|")[4].partition(":")[2])
        assert Fernet(TOKEN_KEY).decrypt(token) == b"token"
    assert status(browser, f"{url}/studies/ws", headers=SOCKET) == 403
    assert status(browser, f"{url}/components/this/Class/_css/a.css") == 403


def test_a_logout_outlives_a_restart(tmp_path):
    port, browser, colleague, copy = free_port(), client(), client(), client()
    with served(SERVE, tmp_path, port, kill=True, WORKBENCH_PASSWORD=PASSWORD["password"]) as url:
        for visitor in (browser, colleague):
            visitor.post(f"{url}/login", PASSWORD, allow_redirects=False)
        copy.cookies.update(browser.cookies)
        browser.get(f"{url}/logout")
    with served(SERVE, tmp_path, port, WORKBENCH_PASSWORD=PASSWORD["password"]):
        assert [status(one, f"{url}/studies/metadata") for one in (copy, colleague)] == [302, 200]
