"""Training the sparse Gaussian process on 50,000 samples, against scikit-learn's exact one on 3,000 of them."""

import sys
import time
import tracemalloc
from collections.abc import Iterator

import numpy as np
from _harness import Row, against_peer, report, timed
from _inputs import DATA, fitted_cell
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel
from threadpoolctl import threadpool_limits

from workbench.core.arrays import Array, rms
from workbench.core.bias.gaussian_process import fit_gp
from workbench.core.bias.series import Series

SAMPLES, PEER_SAMPLES = 50_000, 3_000


def bias_table(label: str) -> Array:
    """The paper's three inputs, then the bias."""
    run = fitted_cell().simulate(DATA.read(label), DATA.start_soc(label))
    bias = (run["voltage_volt"] - run["model_voltage_volt"]).to_numpy()
    return np.column_stack([bias[:-1], run["current_ampere"][1:], run["soc"][1:], bias[1:]])


def measure() -> Iterator[Row]:
    random = np.random.default_rng(0)
    *training, unseen = map(bias_table, DATA.labels("drive"))
    # The two bundled training drives are too short, so they are drawn again with fresh sensor noise.
    table = np.vstack(training)
    table = table[random.integers(len(table), size=SAMPLES)] + random.normal(0, [5e-4, 2e-3, 0, 5e-4], (SAMPLES, 4))
    table, unseen, volts = (
        (table - table.mean(0)) / table.std(0),
        (unseen - table.mean(0)) / table.std(0),
        table[:, 3].std(),
    )

    with threadpool_limits(1):  # as `fit` runs it; the peer has every core
        ours_s = timed(lambda: fit_gp([Series(table[:, :3], table[:, 3])]), repeats=3).best
        tracemalloc.start()
        ours = fit_gp([Series(table[:, :3], table[:, 3])])
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    began = time.perf_counter()
    peer = GaussianProcessRegressor(ConstantKernel() * RBF() + WhiteKernel(0.1))
    peer.fit(table[:PEER_SAMPLES, :3], table[:PEER_SAMPLES, 3])
    yield against_peer("GP training (scikit-learn)", ours_s, time.perf_counter() - began, at_most=1 / 10)

    ours_mv, peer_mv = (1000 * volts * rms(mean(unseen[:, :3]) - unseen[:, 3]) for mean in (ours.mean, peer.predict))
    yield against_peer("GP, held-out RMSE (scikit-learn)", ours_mv, peer_mv, 1, "{:.3f} mV".format)
    yield Row("GP training, peak memory", f"{peak_mb:.0f} MB", target="< 1000 MB", met=peak_mb < 1000)


if __name__ == "__main__":
    sys.exit(report(measure()))
