import os
import re
import shutil
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from serving import free_port, served

SCREENSHOTS = Path(__file__).parents[2] / "screenshots"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def mirror_port():
    """Where the server downloads from. Nothing listens there unless a test does."""
    return free_port()


@pytest.fixture(scope="session")
def address(tmp_path_factory, mirror_port):
    folder = tmp_path_factory.mktemp("server")
    places = {
        "WORKBENCH_DATA": "",
        "WORKBENCH_CACHE": str(folder),
        "WORKBENCH_MIRROR": f"http://127.0.0.1:{mirror_port}",
    }
    with served([sys.executable, "-m", "workbench", "serve", "--no-browser"], folder, **places) as url:
        yield url


@pytest.fixture(scope="module")
def browser():
    on_path = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=os.environ.get("WORKBENCH_BROWSER") or on_path, args=QUIET)


@pytest.fixture
def visitor(browser, request):
    """Opens a tab for a new visitor to an address. The test fails if one throws, or asks anything of another host."""
    tabs, faults = [], []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def arrive(address):
        context = browser.new_context(
            base_url=address, viewport={"width": 1440, "height": 900}, ignore_https_errors=True
        )
        context.set_default_timeout(90_000)
        context.route(re.compile(r"^(?!https?://127\.0\.0\.1:|data:|blob:|file:)"), refuse)
        tabs.append(context.new_page())
        tabs[-1].on("pageerror", lambda error: faults.append(error.stack))
        return tabs[-1]

    yield arrive
    tabs[-1].screenshot(path=SCREENSHOTS / f"{request.node.name}.png")
    for tab in tabs:
        tab.context.close()
    assert faults == []


@pytest.fixture
def page(visitor, address):
    return visitor(address)
