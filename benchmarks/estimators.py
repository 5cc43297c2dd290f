"""The cost per sample of every estimator."""

import sys
from collections.abc import Iterator

from _harness import Row, against_peer, report, require, timed
from _inputs import START_SOC, drive_cycle, fitted_cell
from ekf import filterpy_step_s

import workbench as wb
from workbench.core.charge import counted_soc

SAMPLES = 20_000


def measure() -> Iterator[Row]:
    cell, samples = fitted_cell(), drive_cycle(SAMPLES)
    end_soc = counted_soc(samples, START_SOC, cell.capacity_ah)[-1]
    step_s = {}
    for method in cell.methods:
        require(abs(wb.estimator(cell, START_SOC, method).run(samples).soc[-1] - end_soc) < 0.08, f"{method} is lost")
        step_s[method] = timed(lambda m=method: wb.estimator(cell, 0.7, m).run(samples), repeats=30).best / SAMPLES
    for method, seconds in step_s.items():
        if method != "ekf":
            most = 10 if method == "ekf-gp" else None
            yield against_peer(f"`{method}` step (our `ekf`)", seconds, step_s["ekf"], most)
    yield against_peer("`sigma-delta-2` step (its paper's `ekf-ocv-r`)", step_s["sigma-delta-2"], step_s["ekf-ocv-r"])
    peer_s = filterpy_step_s(fitted_cell("levels").model, samples)
    yield against_peer("Default's step (filterpy's EKF)", step_s[cell.default_method], peer_s, at_most=1 / 50)


if __name__ == "__main__":
    sys.exit(report(measure()))
