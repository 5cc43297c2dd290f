"""Sliders, from key press to painted frame: /soc and /sigma-delta on 20,000 samples, the others on their examples."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _browser import opened, served, slider_row, time_slider
from _harness import Row, report, require
from _inputs import drive_cycle, fitted_cell, write_csv

import workbench as wb

SAMPLES = 20_000
SLIDER = "First guess"
_ON_THE_EXAMPLES = (
    ("simulate", "C-rate", 15, False),
    ("simulate", "Ambient", 15, True),
    ("modes", "Lost lithium", 8, False),
    ("ica", "Kernel width", 8, True),
)
_DRAWN_ENDS = "probe.sources().filter(one => one.data.soc).map(one => [one.data.soc[0], one.data.soc.at(-1)])"


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cell, run = Path(folder, "cell.json"), Path(folder, "simulated-run.bdf.csv")
        fitted_cell().save(cell)
        write_csv(drive_cycle(SAMPLES), run)
        with served([cell, run]) as server:
            with opened(f"{server.address}/soc") as page:
                redraw = time_slider(page, SLIDER, presses=15)
                guess = float(page.get_by_role("slider", name=SLIDER).input_value())
                drawn = page.evaluate(_DRAWN_ENDS)
            with opened(f"{server.address}/sigma-delta") as page:
                page.wait_for_function("probe.sources().some(one => one.data.chatter)")  # the map is done
                before = page.evaluate(_DRAWN_ENDS)
                factor_redraw = time_slider(page, "β", presses=15)
                require(page.evaluate(_DRAWN_ENDS) != before, "β did not move the SOC")
        soc = 100 * wb.estimate_soc(wb.load(cell), run, soc0=guess, method="ekf").table["soc"].to_numpy()
    require(any(np.allclose(ends, soc[[0, -1]]) for ends in drawn), "the page does not show the EKF for the last guess")
    yield slider_row("`/soc` First guess", redraw)
    yield slider_row("`/sigma-delta` β", factor_redraw)
    yield from on_the_examples()


def on_the_examples() -> Iterator[Row]:
    with served([]) as server:
        for route, label, presses, has_later_work in _ON_THE_EXAMPLES:
            with opened(f"{server.address}/{route}") as page:
                page.wait_for_timeout(3000)
                yield slider_row(f"`/{route}` {label}", time_slider(page, label, presses, has_later_work))


if __name__ == "__main__":
    sys.exit(report(measure()))
