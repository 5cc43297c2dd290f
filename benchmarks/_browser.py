"""The app in a real browser, and the time a slider takes to redraw it."""

import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from _harness import Row, duration, require, within
from playwright.sync_api import Page, sync_playwright

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--disable-quic",
]

# Runs before the page's own scripts. All times are on the browser's clock.
_PROBE = """
window.probe = {press: null, active: 0};
addEventListener("keydown", event => { probe.press = {key: event.timeStamp} }, true);
window.WebSocket = class extends WebSocket {
    constructor(...args) {
        super(...args);
        this.addEventListener("message", () => {
            probe.active = performance.now();
        });
    }
};
probe.sources = () => [...Bokeh.documents[0].all_models].filter(model => model.type == "ColumnDataSource");
probe.watch = () => {
    if (probe.watching) return;
    probe.watching = true;
    for (const source of probe.sources())
        source.properties.data.change.connect(() => {
            const press = probe.press;
            if (!press) return;
            press.changed = probe.active = performance.now();
        });
};
const stroke = CanvasRenderingContext2D.prototype.stroke;
CanvasRenderingContext2D.prototype.stroke = function (...args) {
    probe.lastPlot = performance.now();
    probe.firstPlot ??= probe.lastPlot;
    return stroke.apply(this, args);
};
// A plot clears its canvas as it starts to paint. A task posted from then runs once that frame is rendered.
const clear = CanvasRenderingContext2D.prototype.clearRect;
CanvasRenderingContext2D.prototype.clearRect = function (...args) {
    const press = probe.press;
    if (press?.changed) {
        const channel = new MessageChannel();
        channel.port1.onmessage = () => { press.painted = probe.active = performance.now() };
        channel.port2.postMessage(null);
    }
    return clear.apply(this, args);
};
"""
_SLIDER_S = 0.15
_WARMING_S = 18  # it works out the bundled examples in the background
_SETTLED = "performance.now() - probe.active > 300"


class Server(NamedTuple):
    address: str
    pid: int


@contextmanager
def served(
    files: Sequence[Path], warming_s: float = _WARMING_S, environment: dict[str, str] | None = None
) -> Iterator[Server]:
    """`workbench serve FILE...` on a project of its own, once it has gone quiet."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "workbench", "serve", *files, "--port", str(port), "--no-browser"]
    with tempfile.TemporaryDirectory() as folder, (log := Path(folder, "log")).open("w") as output:
        server = subprocess.Popen(
            [*command, "--project", folder], stdout=output, stderr=subprocess.STDOUT, env=environment
        )
        try:
            deadline = time.monotonic() + 300  # the first start compiles
            while f":{port}/" not in (said := log.read_text()):
                require(server.poll() is None and time.monotonic() < deadline, f"the server did not start: {said}")
                time.sleep(0.02)
            time.sleep(warming_s)
            yield Server(f"http://127.0.0.1:{port}", server.pid)
        finally:
            server.terminate()
            server.wait()


@contextmanager
def opened(url: str) -> Iterator[Page]:
    """A page with its plots drawn."""
    with blank_page() as page:
        page.goto(url)
        page.wait_for_function(
            "probe.firstPlot && performance.now() - Math.max(probe.active, probe.lastPlot) > 2000", polling=100
        )
        yield page


@contextmanager
def blank_page() -> Iterator[Page]:
    """In WORKBENCH_BROWSER, else a Chromium on the path, else Playwright's."""
    on_path = next(filter(None, map(shutil.which, ("chromium", "google-chrome", "chrome"))), None)
    with sync_playwright() as playwright:
        executable = os.environ.get("WORKBENCH_BROWSER") or on_path
        with playwright.chromium.launch(executable_path=executable, args=_QUIET) as browser:
            page = browser.new_page(viewport={"width": 1440, "height": 900})
            page.add_init_script(_PROBE)
            yield page


def time_slider(page: Page, label: str, presses: int = 20, later_work: bool = False) -> list[float]:
    """Steps a slider to the right: once to warm up, then `presses` times, each after the page has gone quiet.

    It gives the seconds from each press to the frame that shows the last of the new data.
    With `later_work`, the plots that follow only once the slider rests are waited for, and not timed.
    """
    quiet_ms = 100 if later_work else 300
    slider, painted_s = page.get_by_role("slider", name=label), []
    slider.focus()
    page.evaluate("probe.watch()")
    for _ in range(1 + presses):
        page.evaluate("probe.press = null")
        page.keyboard.press("ArrowRight")
        page.wait_for_function(
            f"probe.press?.painted > probe.press?.changed && performance.now() - probe.active > {quiet_ms}", polling=20
        )
        press = page.evaluate("probe.press")
        if later_work:
            page.wait_for_timeout(500)
            page.get_by_role("button", name="Cancel").first.wait_for(state="hidden")
            page.wait_for_function(_SETTLED, polling=100)
        painted_s.append((press["painted"] - press["key"]) / 1000)
    return painted_s[1:]


def slider_row(measure: str, painted_s: list[float]) -> Row:
    usual_s = statistics.median(painted_s)
    row = Row(f"{measure}, key to paint", f"{duration(usual_s)} (slowest {duration(max(painted_s))})")
    return within(row, usual_s, _SLIDER_S)
