"""The CV fit against SciPy, the fixed-vector fit against the linear program, and a long test from file to health."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from _harness import Row, against_peer, require, timed, within
from scipy.optimize import least_squares

import workbench as wb
from workbench.core.health.decay import Decay, decoupled
from workbench.core.health.svr import FixedVectors, LpSvr, SvrSettings

CYCLES = 1000
TABLE_1 = {1: (1000, Decay(0.55, 80, 0.7, 500)), 2: (2000, Decay(1.0, 500, 1.4, 2000))}


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    for case, (duration_s, truth) in TABLE_1.items():
        time_s = np.arange(duration_s + 1.0)
        current_a = truth.current_a(time_s) + np.random.default_rng(0).normal(0, 0.005, len(time_s))
        require(decoupled(time_s, current_a).rmse_a < 0.012, "the decoupled fit is far off")
        ours, peer = (timed(partial(fit, time_s, current_a), 30).best for fit in (decoupled, _scipy))
        yield against_peer(f"Decoupled CV fit of Table I's case {case} (SciPy's least squares)", ours, peer, 1 / 2)
    yield _fixed_vectors()
    yield from _long_test()


def _scipy(time_s: np.ndarray, current_a: np.ndarray) -> None:
    """From the paper's starting point, with SciPy's defaults."""
    first = current_a[0]
    found = least_squares(
        lambda x: x[0] * np.exp(-time_s / x[1]) + (first - x[0]) * np.exp(-time_s / x[2]) - current_a,
        [first / 2, 100, 1000],
    )
    require(np.std(found.fun) < 0.006, "SciPy did not converge")


def _fixed_vectors() -> Row:
    test = wb.read_ageing(wb.dataset("simulated-lfp-ageing").path("Cell 1"))
    settings, cc = SvrSettings(sigma_ah=0.15, epsilon_v=0.001, weight=1000), test.cycle(1).charged().cc
    grid_ah = np.linspace(0.1, 0.85, 200) * cc.total_ah
    voltage_v = np.interp(grid_ah, cc.charge_ah, cc.voltage_v)
    fixed = FixedVectors(grid_ah, LpSvr(grid_ah, settings).solve(voltage_v).curve)
    require(np.std(fixed.phi @ fixed.theta(voltage_v) - voltage_v) < 0.0015, "the refit is far off")
    ours = timed(lambda: [fixed.theta(voltage_v) for _ in range(10_000)]).best / 10_000
    peer = timed(lambda: LpSvr(grid_ah, settings).solve(voltage_v)).best
    return against_peer("Fixed-vector fit of 200 points (the linear program)", ours, peer, 1 / 10_000)


def _long_test() -> Iterator[Row]:
    data = wb.dataset("simulated-lfp-ageing")
    model = wb.fit_soh([data.path(label) for label in data.labels()[:3]], nominal_ah=data.nominal_ah)
    logged = [_at_1_hz(rows) for _, rows in data.read("Cell 4").table.groupby("cycle_count")]
    table = pd.concat([logged[k * len(logged) // CYCLES].assign(cycle_count=k + 1) for k in range(CYCLES)])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        table.assign(test_time_second=np.arange(len(table))).to_csv(path, index=False)
        require(model.predict(path).score.rmse < 0.02, "the estimates are far off")
        seconds = timed(lambda: model.predict(path), repeats=2, warm_up=False).best
        peer = timed(lambda: pd.read_csv(path), repeats=1, warm_up=False).best
        reading = timed(lambda: wb.read(path), repeats=2, warm_up=False).best
        tabulating = timed(lambda: wb.cycle_table(path), repeats=2, warm_up=False).best
        require(len(wb.cycle_table(path).table) == CYCLES, "cycles are missing from the table")
    what = f"{CYCLES:,} cycles at 1 Hz, {len(table) / 1e6:.1f} million rows, to health (pandas reading the file)"
    yield within(against_peer(what, seconds, peer), seconds, 12)
    yield against_peer("Their cycle table from the file (`wb.read` alone)", tabulating, reading, at_most=2)


def _at_1_hz(rows: pd.DataFrame) -> pd.DataFrame:
    time_s = rows["test_time_second"]
    seconds = np.arange(time_s.iloc[0], time_s.iloc[-1])
    return pd.DataFrame(
        {name: np.interp(seconds, time_s, rows[name]) for name in ("current_ampere", "voltage_volt")}
    ).round(4)
