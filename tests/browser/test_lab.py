"""Serving to colleagues: the login, two visitors at once, and work that outlives the server."""

import sys

import pytest
from lab_mocks import oauth_provider, tls_proxy
from playwright.sync_api import expect
from serving import SERVE, SOCKET, client, free_port, served
from visiting import choose, downloaded, drop, go_to, score_of, text

pytestmark = pytest.mark.browser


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


@pytest.mark.long
@pytest.mark.parametrize("login", ["password", "oauth"])
def test_behind_a_proxy_a_colleague_logs_in_works_and_logs_every_tab_out(login, visitor, nmc, tmp_path):
    port = free_port()
    with oauth_provider() as provider, tls_proxy(port, tmp_path) as public:
        url = f"{public}/workbench"
        options = ["--url", url, *["--oauth", "generic", "--allow", "*@lab.example"] * (login == "oauth")]
        settings = provider.settings if login == "oauth" else {"WORKBENCH_PASSWORD": "open sesame"}
        with served([*SERVE, *options], tmp_path, port, **settings):
            page = visitor(url)
            page.goto(f"{url}/soc")
            if login == "password":
                log_in(page, "first")
            guess(page, 1, "19.00")
            assert page.url.startswith(f"{url}/soc")
            secrets = [one for one in page.context.cookies() if one["name"] in ("user", "workbench_login")]
            assert [(one["secure"], one["httpOnly"], one["path"]) for one in secrets] == [
                (True, True, "/workbench/")
            ] * 2
            assert downloaded(page, "Estimates").stat().st_size > 100_000
            go_to(page, "Data")
            drop(page, {"mine.csv.gz": nmc.path("urban").read_bytes()})
            expect(page.get_by_role("button", name="mine").first).to_be_visible()
            save(page, "Through the proxy")
            expect(text(page, "as saved")).to_be_visible()

            other_tab = page.context.new_page()
            other_tab.goto(f"{url}/studies")
            other_tab.get_by_role("link", name="Log out").click()
            for tab in (other_tab, page):
                expect(text(tab, "Log in")).to_be_visible()
                expect(text(tab, "Through the proxy")).to_be_hidden()
