"""In a real browser: how a five-million-row recording zooms and pans."""

import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from _browser import opened, served
from _harness import Row, duration, report, require
from _inputs import drive_cycle, write_csv

ROWS = 5_000_000
_SETTLED = "probe.firstPlot && performance.now() - Math.max(probe.active, probe.lastPlot) > 1500"
_MOVE = """([start, end]) => {
    const plot = [...Bokeh.documents[0].all_models].find(model => model.left?.[0]?.axis_label == "Voltage (V)")
    const view = Bokeh.index.find_one(plot)
    probe.watch()
    probe.press = {key: performance.now()}
    plot.x_range.setv({start, end})
    view.trigger_ranges_update_event()
    probe.times = () => plot.renderers[0].data_source.data.time
}"""


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        write_csv(drive_cycle(ROWS), path := Path(folder, "simulated-long.bdf.csv"))
        with served([path]) as server, opened(f"{server.address}/data") as page:
            page.wait_for_function(_SETTLED, polling=250)
            zooms = [(100 - half, 100 + half) for half in (90, 60, 30, 10, 3, 1)]
            seconds = []
            for start, end in (*zooms, *((at, at + 60) for at in range(10, 130, 20))):
                page.evaluate(_MOVE, [start, end])
                page.wait_for_function(
                    "probe.press.painted > probe.press.changed && performance.now() - probe.active > 300"
                )
                require(abs(page.evaluate("probe.times()[0]") - start) < 0.1, "the plot did not follow the range")
                seconds.append(page.evaluate("probe.press.painted - probe.press.key") / 1000)
    usual = statistics.median(seconds)
    shown = f"{duration(usual)} (slowest {duration(max(seconds))})"
    yield Row("Zoom or pan of 5 M rows, to the repaint with new detail", shown, target="≤ 500 ms", met=usual <= 0.5)


if __name__ == "__main__":
    sys.exit(report(measure()))
