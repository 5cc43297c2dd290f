"""Cells with known degradation modes: an ordinary cycle and a slow check-up, every hundred cycles."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pybamm

from generator.ageing import CONTACT, NEGATIVE, POSITIVE, step_rows
from generator.cells import LFP, NMC, TEMPERATURE_CELSIUS, Cell
from generator.cycler import Row
from generator.files import write_bdf
from generator.protocols import SLOW_C_RATE
from generator.sensors import measure

FOLDER = "simulated/check-ups"
CHECK_UPS = range(2, 803, 100)
# At the last check-up: the lithium lost, and the positive and the negative active material lost.
LAST_MODES = {"nmc": (0.16, 0.05, 0.10), "lfp": (0.14, 0.03, 0.08)}
GAINED_OHM = 0.008
_IN_NEGATIVE, _IN_POSITIVE = (
    f"Initial concentration in {side} electrode [mol.m-3]" for side in ("negative", "positive")
)


def modes_at(cell: Cell, cycle: int) -> np.ndarray:
    """Lithium goes fastest at first, as to a growing film, and negative material fastest at the end."""
    age = (cycle - CHECK_UPS[0]) / (CHECK_UPS[-1] - CHECK_UPS[0])
    return np.array(LAST_MODES[cell.name]) * [(np.sqrt(age) + age) / 2, age, age**2]


def check_up_set(root: Path, seed: int) -> dict[str, Any]:
    files = []
    for cell in (NMC, replace(LFP, changes={})):
        name = f"simulated-{cell.name}-check-ups"
        rows, cycles = _logged_life(replace(cell, options={"contact resistance": "true"}))
        written = write_bdf(root / FOLDER / f"{name}.bdf.csv.gz", measure(rows, seed, name), cycles)
        about = {"cell": name, "temperature_celsius": TEMPERATURE_CELSIUS, "start_soc": None}
        files.append({"path": f"{name}.bdf.csv.gz", "role": "ageing", "label": cell.name.upper(), **about, **written})
    losses = "; ".join(
        "{} {:.0%}, {:.0%} and {:.0%}".format(name.upper(), *modes).replace("%", " %")
        for name, modes in LAST_MODES.items()
    )
    return {
        "title": "Simulated check-ups with known modes",
        "description": "Simulated, not measured: an NMC and an LFP cell, with a 0.5C cycle and a C/25 check-up logged "
        f"every hundred cycles. Lithium, positive and negative material lost by the end: {losses}.",
        "credit": "Simulated with PyBaMM and its Chen2020 and Prada2013 parameter sets (Chen et al., 2020; Prada et "
        "al., 2013).",
        "licence": "MIT",
        "simulated": True,
        "capacity_ah": None,
        "folder": FOLDER,
        "files": files,
    }


def _aged(cell: Cell, cycle: int) -> dict[str, float]:
    """Started at about half charge, where both electrodes have room for the lithium that is left."""
    new, (lli, lam_pe, lam_ne) = cell.parameters(), modes_at(cell, cycle)
    negative_m, positive_m = (new[f"{side} electrode thickness [m]"] for side in ("Negative", "Positive"))
    lithium = new[_IN_NEGATIVE] * new[NEGATIVE] * negative_m + new[_IN_POSITIVE] * new[POSITIVE] * positive_m
    aged = {NEGATIVE: new[NEGATIVE] * (1 - lam_ne), POSITIVE: new[POSITIVE] * (1 - lam_pe)}
    aged[_IN_NEGATIVE] = new[_IN_NEGATIVE] / 2
    in_positive = (1 - lli) * lithium - aged[_IN_NEGATIVE] * aged[NEGATIVE] * negative_m
    aged[_IN_POSITIVE] = in_positive / (aged[POSITIVE] * positive_m)
    return aged | {CONTACT: GAINED_OHM * (0.2 + cycle / CHECK_UPS[-1])}


def _logged_life(cell: Cell) -> tuple[list[Row], list[int]]:
    rest = pybamm.step.rest(duration=1800, period=180)

    def sweep(c_rate: float) -> Any:
        end_volt = cell.full_volt if c_rate > 0 else cell.empty_volt
        hours = 1 / abs(c_rate)
        return pybamm.step.current(
            -c_rate * cell.nominal_ah, duration=5400 * hours, termination=f"{end_volt} V", period=6 * hours
        )

    hold = pybamm.step.voltage(cell.full_volt, termination=f"{cell.nominal_ah / 50} A", period=30)
    ordinary = (rest, sweep(0.5), hold, rest, sweep(-0.5))
    check_up = (sweep(-SLOW_C_RATE), rest, sweep(SLOW_C_RATE), rest, sweep(-SLOW_C_RATE))
    experiment = pybamm.Experiment([(sweep(-0.5), *ordinary, *check_up)])
    rows: list[Row] = []
    cycles: list[int] = []
    for cycle in CHECK_UPS:
        parameters = cell.parameters()
        parameters.update(_aged(cell, cycle))
        simulation = pybamm.Simulation(cell.model(), parameter_values=parameters, experiment=experiment)
        steps = simulation.solve(calc_esoh=False).cycles[0].steps
        # Before each, a discharge that is not logged empties the cell.
        for number, own in ((cycle - 1, steps[1:6]), (cycle, steps[7:])):
            logged = step_rows(own, rows[-1] if rows else None)
            rows += logged
            cycles += [number] * len(logged)
    return rows, cycles
