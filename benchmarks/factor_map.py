"""A 40 × 40 factor map on 10,000 samples, on every core and on one."""

import sys
from collections.abc import Iterator
from unittest import mock

import numpy as np
from _harness import Row, against_peer, report, require, timed, within
from _inputs import DATA, HELD_OUT, START_SOC, fitted_cell

import workbench as wb

SAMPLES, TARGET_S = 10_000, 1.0


def measure() -> Iterator[Row]:
    cell, run = fitted_cell(), wb.read(DATA.read(HELD_OUT).table[:SAMPLES])
    faults = wb.Faults(voltage_noise_v=0.1, current_noise_a=0.1)
    for method in ("sigma-delta", "sigma-delta-2"):

        def mapped(method: str = method) -> np.ndarray:
            return wb.factor_map(cell, run, 0.6, method, reference_soc0=START_SOC, faults=faults).table["rmse"]

        seconds, found = timed(mapped).best, mapped()
        with mock.patch("os.cpu_count", return_value=1):
            alone = timed(mapped).best
            require(np.array_equal(mapped(), found), "the map depends on the number of cores")
        yield within(against_peer(f"Factor map, `{method}` (one core)", seconds, alone), seconds, TARGET_S)


if __name__ == "__main__":
    sys.exit(report(measure()))
