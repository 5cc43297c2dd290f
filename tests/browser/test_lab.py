"""Serving to colleagues: the login, two visitors at once, and work that outlives the server."""

import base64
import http.server
import json
import sys
import threading
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from cryptography.fernet import Fernet
from playwright.sync_api import expect
from serving import SERVE, free_port, served
from visiting import choose, go_to, score_of, text

pytestmark = pytest.mark.browser
SOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "a" * 24}


def client():
    session = requests.Session()
    session.trust_env = False  # no proxy
    return session


def log_in(page, name, password="open sesame"):
    page.get_by_label("Your name").fill(name)
    page.get_by_label("password").fill(password)
    page.get_by_role("button", name="Log in").click()


def guess(page, presses, error):
    for _ in range(presses):
        page.get_by_role("slider", name="First guess").press("ArrowRight")
    expect(score_of(page, "Coulomb counting")).to_have_text(error)


def save(page, title=None):
    go_to(page, "Studies")
    if title:
        page.get_by_label("Title").fill(title)
        page.get_by_label("Title").press("Enter")
    page.get_by_role("button", name="Save", exact=True).click()


def test_two_colleagues_log_in_share_a_study_and_find_their_work_after_a_kill(visitor, tmp_path):
    port = free_port()
    url = f"http://127.0.0.1:{port}/lab"  # under a path, as behind a proxy
    server = {"command": [*SERVE, "--url", url], "folder": tmp_path, "port": port, "WORKBENCH_PASSWORD": "open sesame"}
    one, two, title = visitor(url), visitor(url), "<b>Cell</b> & co"
    with served(**server, kill=True):
        for route in ("", "soc", "studies", "soc/autoload.js", "soc/metadata"):
            assert "login" in client().get(f"{url}/{route}", allow_redirects=False).headers["Location"]
        assert client().get(f"{url}/soc/ws", headers=SOCKET).status_code == 403
        component = client().get(f"{url}/components/this/Class/_css/a.css", allow_redirects=False)
        assert "login" in component.headers["Location"]

        one.goto(f"{url}/soc")
        log_in(one, "first", "wrong")
        expect(one.get_by_role("alert")).to_have_text("That is not the password.")
        log_in(one, "first")
        two.goto(f"{url}/soc")
        log_in(two, "second")
        guess(one, 1, "19.00")
        guess(two, 0, "20.00")
        save(one, title)
        expect(text(one, "as saved")).to_be_visible()

        go_to(two, "Studies")
        two.get_by_role("link", name=title).click()
        guess(two, 0, "19.00")
        guess(two, 1, "18.00")
        go_to(one, "State of charge")
        guess(one, 2, "17.00")
        save(one)
        expect(text(one, "It is revision 2")).to_be_visible()
        save(two)
        expect(two.get_by_role("alert")).to_contain_text("first saved this study after you opened it")
        choose(two, "Copy", title)
        expect(two.get_by_role("link", name=f"Copy of {title}")).to_be_visible()
        link = one.url.replace("studies", "soc")
        for page in (one, two):
            page.goto("about:blank")

    with served(**server):
        one.goto(link)
        guess(one, 0, "17.00")
        one.get_by_role("link", name="Log out").click()
        expect(one.get_by_role("button", name="Log in")).to_be_visible()
        two.goto(link)
        guess(two, 0, "18.00")


BUSY_SERVER = """
import time
import workbench.app.warm_up
from workbench.cli import main
from workbench.core.parallel import results_of

workbench.app.warm_up.warm_up = lambda: list(results_of([lambda: time.sleep(600)]))
main()
"""


def test_the_server_stops_quietly_in_the_middle_of_its_work(tmp_path):
    """`served` fails if it logs a traceback or does not stop."""
    with served([sys.executable, "-c", BUSY_SERVER, "serve", "--no-browser"], tmp_path) as url:
        assert client().get(f"{url}/liveness").status_code == 404


class Provider(http.server.BaseHTTPRequestHandler):
    """An OAuth provider that vouches for whoever `user` is."""

    user = ""

    def do_GET(self):
        asked = {name: values[0] for name, values in parse_qs(urlsplit(self.path).query).items()}
        if "redirect_uri" not in asked:
            return self._send({"email": self.user})
        self.send_response(302)
        self.send_header("Location", f"{asked['redirect_uri']}?code=1&state={asked['state']}")
        return self.end_headers()

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        claims = base64.urlsafe_b64encode(json.dumps({"email": self.user}).encode()).decode().rstrip("=")
        self._send({"access_token": "token", "id_token": f"e30.{claims}.x"})

    def _send(self, answer):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())


def test_oauth_lets_in_only_the_allowed_accounts(tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Provider) as provider:
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        places = dict.fromkeys(("AUTHORIZE_URL", "TOKEN_URL", "USER_URL"), f"http://127.0.0.1:{provider.server_port}/")
        settings = {"PANEL_OAUTH_KEY": "k", "PANEL_OAUTH_SECRET": "s", "PANEL_OAUTH_EXTRA_PARAMS": repr(places)}
        settings["PANEL_OAUTH_ENCRYPTION"] = (key := Fernet.generate_key()).decode()
        command = [*SERVE, "--oauth", "generic", "--allow", "*@lab.example"]
        with served(command, tmp_path, **settings, no_proxy="127.0.0.1") as url:
            for Provider.user, status in (("member@lab.example", 200), ("stranger@other.example", 403)):
                browser = client()
                answer = browser.get(f"{url}/studies")
                assert (answer.status_code, "Battery Workbench" in answer.text) == (status, status == 200)
                token = base64.b64decode(browser.cookies["access_token"].split("|")[4].partition(":")[2])
                assert Fernet(key).decrypt(token) == b"token"
            assert browser.get(f"{url}/studies/ws", headers=SOCKET).status_code == 403
        provider.shutdown()
