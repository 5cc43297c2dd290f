"""Cells followed over their life: every so many cycles, one CC-CV charge and one discharge are logged.

The damage is imposed, not grown by a side-reaction model, and each cell of a set ages in its own way.
"""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pybamm

from generator.cells import LFP, NMC, TEMPERATURE_CELSIUS, Cell
from generator.cycler import Row
from generator.files import write_bdf
from generator.sensors import measure

CELLS = 4
LOGGED_CYCLES = (1, 2, 3, *range(40, 881, 40))

_LITHIUM = "Initial concentration in negative electrode [mol.m-3]"
NEGATIVE = "Negative electrode active material volume fraction"
POSITIVE = "Positive electrode active material volume fraction"
CONTACT = "Contact resistance [Ohm]"
_DIFFUSIVITIES = ("Negative particle diffusivity [m2.s-1]", "Positive particle diffusivity [m2.s-1]")
_AGED = (_LITHIUM, NEGATIVE, POSITIVE, CONTACT, *_DIFFUSIVITIES)


@dataclass(frozen=True)
class Life:
    """A type of cell, how it is cycled, and the damage that a typical one has at the last cycle."""

    cell: Cell
    source: str
    c_rate: float
    cv_every_s: float
    lost_lithium: float
    lost_negative: float
    lost_positive: float
    gained_ohm: float
    slowed_diffusion: float


def _tilted_lfp() -> Cell:
    """The published potential is flatter than a measured cell's, whose dQ/dV peaks near 40 Ah/V. So it is tilted."""
    name = "Positive electrode OCP [V]"
    potential = pybamm.ParameterValues(LFP.parameter_set)[name]
    return replace(
        LFP, options={}, changes={name: lambda lithiation: potential(lithiation) + 0.07 * (0.5 - lithiation)}
    )


NMC_LIFE = Life(NMC, "Chen et al., 2020", 0.5, 10.0, 0.11, 0.05, 0.05, 0.006, 0.4)
LFP_LIFE = Life(_tilted_lfp(), "Prada et al., 2013", 1.0, 2.0, 0.06, 0.02, 0.01, 0.012, 0.25)


def ageing_set(life: Life, root: Path, seed: int) -> dict[str, Any]:
    folder, simulation, files = f"simulated/{life.cell.name}-ageing", _simulation(life), []
    for number in range(1, CELLS + 1):
        cell = f"simulated-{life.cell.name}-life-{number}"
        random = np.random.default_rng([seed, zlib.crc32(cell.encode())])
        rows, cycles = _logged_life(life, simulation, random)
        name = f"{cell}.bdf.csv.gz"
        written = write_bdf(root / folder / name, measure(rows, seed, name), cycles)
        print(f"{name}: {len(rows)} rows, {written['size_bytes']} bytes", flush=True)
        about = {"cell": cell, "temperature_celsius": TEMPERATURE_CELSIUS, "start_soc": None}
        files.append({"path": name, "role": "ageing", "label": f"Cell {number}", **about, **written})
    kind = life.cell.name.upper()
    return {
        "title": f"Simulated {kind} cells over life",
        "description": f"Simulated, not measured: {CELLS} {kind} cells of {life.cell.nominal_ah:g} Ah, each with "
        f"{len(LOGGED_CYCLES)} of its {LOGGED_CYCLES[-1]} cycles logged: a {life.c_rate:g}C CC-CV charge and a full "
        "discharge. They lose lithium and active material, gain resistance and diffuse more slowly.",
        "credit": f"Simulated with PyBaMM and its {life.cell.parameter_set} parameter set ({life.source}).",
        "licence": "MIT",
        "simulated": True,
        "capacity_ah": None,
        "nominal_ah": life.cell.nominal_ah,
        "folder": folder,
        "files": files,
    }


def _simulation(life: Life) -> pybamm.Simulation:
    cell = replace(life.cell, options={"contact resistance": "true"})
    parameters, current_a = cell.parameters(), life.c_rate * cell.nominal_ah
    parameters.update(dict.fromkeys(_AGED, "[input]"))
    discharge = pybamm.step.current(current_a, termination=f"{cell.empty_volt} V", period=60)
    rest = pybamm.step.rest(duration=900, period=60)
    charge = pybamm.step.current(-current_a, termination=f"{cell.full_volt} V", period=6 / life.c_rate)
    hold = pybamm.step.voltage(cell.full_volt, termination=f"{cell.nominal_ah / 50} A", period=life.cv_every_s)
    experiment = pybamm.Experiment([(discharge, rest, charge, hold, rest, discharge, rest)])
    return pybamm.Simulation(cell.model(), parameter_values=parameters, experiment=experiment)


def _logged_life(life: Life, simulation: pybamm.Simulation, random: np.random.Generator) -> tuple[list[Row], list[int]]:
    new = life.cell.parameters()
    build = dict(zip(_AGED, 1 + random.normal(0, [0.008, 0.005, 0.005, 0.15, 0.04, 0.04]), strict=True))
    pace = random.normal(1, 0.1) * random.normal(1, 0.1, len(_AGED))
    rows: list[Row] = []
    cycles: list[int] = []
    for cycle in LOGGED_CYCLES:
        share = cycle / LOGGED_CYCLES[-1]
        lithium, negative, positive, contact, *slowing = pace * (0.4 * np.sqrt(share) + 0.6 * share)
        inputs = {
            _LITHIUM: new[_LITHIUM] * (1 - life.lost_lithium * lithium),
            NEGATIVE: new[NEGATIVE] * (1 - life.lost_negative * negative),
            POSITIVE: new[POSITIVE] * (1 - life.lost_positive * positive),
            CONTACT: life.gained_ohm * (0.3 + contact),
        }
        for name, slowed in zip(_DIFFUSIVITIES, slowing, strict=True):
            inputs[name] = new[name] * (1 - life.slowed_diffusion * slowed) * random.normal(1, 0.01)
        solution = simulation.solve(inputs={name: build[name] * inputs[name] for name in _AGED}, calc_esoh=False)
        # The first discharge only empties the cell.
        logged = step_rows(solution.cycles[0].steps[1:], rows[-1] if rows else None)
        rows += logged
        cycles += [cycle] * len(logged)
    return rows, cycles


def step_rows(steps: list[pybamm.Solution], before: Row | None) -> list[Row]:
    """Each step's first sample repeats the time of the one before, as a cycler's does."""
    offset_s = (before.time_s + 60 if before else 0.0) - steps[0].t[0]
    return [
        Row(offset_s + seconds, -amperes, volts, number, np.nan)
        for number, step in enumerate(steps, before.step + 1 if before else 1)
        for seconds, amperes, volts in zip(
            step.t, step["Current [A]"].entries, step["Voltage [V]"].entries, strict=True
        )
    ]
