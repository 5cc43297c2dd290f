"""The cost per sample of every estimator."""

import sys
from collections.abc import Iterator

from _harness import Row, duration, report, require, speed_up, timed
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
        ratio = seconds / step_s["ekf"]
        target = ("≤ 10×", ratio <= 10) if method == "ekf-gp" else ()
        yield Row(
            f"`{method}` step (our `ekf`)", duration(seconds), duration(step_s["ekf"]), f"{ratio:.2f}× as long", *target
        )
    peer_s = filterpy_step_s(fitted_cell("levels").model, samples)
    yield speed_up("Default's step (filterpy's EKF)", step_s[cell.default_method], peer_s, at_least=50)


if __name__ == "__main__":
    sys.exit(report(measure()))
