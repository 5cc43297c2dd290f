"""A CC-CV cycle beside PyBaMM's Thevenin model on the same circuit."""

import os
import runpy
import sys
import tempfile
import warnings
from collections.abc import Iterator

from _harness import Row, against_peer, report, require, timed

import workbench as wb

STEPS = ["Discharge at 1C until 3.0 V", "Rest for 30 minutes", "Charge at 1C until 4.1 V", "Hold at 4.1 V until C/20"]


def measure() -> Iterator[Row]:
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    import pybamm

    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    data = wb.dataset("simulated-nmc")
    cell = wb.fit(data.path("slow"), data.path("pulse"), circuit="levels", hysteresis=False)
    with tempfile.TemporaryDirectory() as folder:
        cell.export("pybamm", folder)
        exported = runpy.run_path(f"{folder}/thevenin_cell.py")

    def simulation() -> pybamm.Simulation:
        values = exported["parameter_values"](0.95)
        return pybamm.Simulation(
            exported["model"](), parameter_values=values, experiment=pybamm.Experiment([tuple(STEPS)])
        )

    built = simulation()
    theirs, ours = built.solve(), wb.simulate(cell, STEPS, 0.95)
    require(abs(theirs["Time [s]"].entries[-1] / ours.duration_s - 1) < 0.005, "the two cycles differ in length")
    ours_s = timed(lambda: wb.simulate(cell, STEPS, 0.95).table, 50).best
    yield against_peer(
        "A CC-CV cycle (PyBaMM)", ours_s, timed(lambda: simulation().solve()["Voltage [V]"].entries).best, 1 / 50
    )
    yield against_peer(
        "The same (PyBaMM, already built)", ours_s, timed(lambda: built.solve()["Voltage [V]"].entries).best
    )


if __name__ == "__main__":
    sys.exit(report(measure()))
