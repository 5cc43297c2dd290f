"""A 2-RC fit of one noisy 600-sample pulse, against PyBOP."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from _harness import Row, against_peer, duration, report, require, timed
from _peers import python_with

from workbench.core.arrays import Array
from workbench.core.cell.fitting.pulse_fit import fit_pulse
from workbench.core.samples import Samples

PYBOP_VERSION = "26.3"  # its interface changes between releases
CELL = {"soc": 0.6, "capacity_ah": 3.0, "ocv_empty_v": 3.3, "ocv_slope_v": 0.8}
R0_OHM, R_OHM, TAU_S = 0.03, (0.012, 0.018), (6.0, 70.0)
NOISE_V = 0.001


def noisy_pulse() -> tuple[Samples, Array]:
    """Rest, a minute at 1C and rest, in closed form so that neither side made the data; and the OCV throughout."""
    on_s, off_s, current_a = 20.0, 80.0, -CELL["capacity_ah"]
    # PyBOP interpolates the current and we hold it. With a sample just after each edge, the two are the same.
    time = np.sort(np.r_[np.arange(598.0), on_s + 1e-3, off_s + 1e-3])
    current = np.where((time > on_s) & (time <= off_s), current_a, 0.0)
    flowed_s, rested_s = np.clip(time - on_s, 0, off_s - on_s), np.maximum(time - off_s, 0)
    soc = CELL["soc"] + current_a * flowed_s / (3600 * CELL["capacity_ah"])
    ocv = CELL["ocv_empty_v"] + CELL["ocv_slope_v"] * soc
    voltage = ocv + R0_OHM * current + np.random.default_rng(0).normal(0, NOISE_V, len(time))
    for r, tau in zip(R_OHM, TAU_S, strict=True):
        voltage += current_a * r * -np.expm1(-flowed_s / tau) * np.exp(-rested_s / tau)
    return Samples(time, current, voltage), ocv


def pybop_fits(pulse: Samples) -> list[dict[str, Any]]:
    columns = {name: getattr(pulse, name).tolist() for name in ("time_s", "current_a", "voltage_v")}
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "pulse.json"), Path(folder, "fits.json")
        given.write_text(json.dumps(CELL | columns))
        command = [python_with("pybop", PYBOP_VERSION), Path(__file__).with_name("_peer_pybop.py"), given, found]
        subprocess.run(command, check=True, env=os.environ | {"PYBAMM_DISABLE_TELEMETRY": "true"})
        return json.loads(found.read_text())


def measure() -> Iterator[Row]:
    pulse, ocv = noisy_pulse()

    def rmse_mv(model_v: Array) -> float:
        return 1000 * float(np.sqrt(np.mean((model_v - pulse.voltage_v) ** 2)))

    def fit() -> Any:
        return fit_pulse(pulse, slice(0, len(pulse)), ocv, rc_pairs=2)

    peers, ours = pybop_fits(pulse), fit()
    for peer in peers:
        peer["rmse_mv"] = rmse_mv(np.array(peer["voltage_v"]))
        print(f"{peer['name']}: {duration(peer['seconds'])}, {peer['rmse_mv']:.4f} mV", file=sys.stderr)
    # The peer at its best on each count: the lowest residual, and the quickest optimiser that comes near it.
    lowest = min(peer["rmse_mv"] for peer in peers)
    quickest = min((peer for peer in peers if peer["rmse_mv"] <= 1.01 * lowest), key=lambda peer: peer["seconds"])
    for name, found in (("our fit", ours.value[1:]), (quickest["name"], quickest["parameters"])):
        require(np.allclose(found, [R0_OHM, *R_OHM, *TAU_S], rtol=0.1), f"{name} missed the true circuit: {found}")

    yield against_peer(
        f"Pulse fit ({quickest['name']})", timed(fit, repeats=50).best, quickest["seconds"], at_most=1 / 20
    )
    rmse = rmse_mv(ours.trace.model_v)
    yield against_peer("Pulse fit, RMSE (PyBOP)", rmse, lowest, 1, "{:.4f} mV".format)


if __name__ == "__main__":
    sys.exit(report(measure()))
