"""What-if runs: a protocol or a profile, put to one cell or to a pack."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from workbench.core.cell import demand
from workbench.core.cell.thermal import ISOTHERMAL
from workbench.core.simulation import protocol, run
from workbench.core.simulation.protocol import Pack, Step
from workbench.core.simulation.run import Limits, Trace
from workbench.core.soc.estimator import checked_soc
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.read.source import Source
from workbench.io.read.tables.profile import Profile, read_profile
from workbench.io.read.tables.protocol_file import protocol_in
from workbench.io.summary import duration
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.simulation.conditions import beyond_the_tests, checked_celsius, pack_of, voltage_limits
from workbench.topics.simulation.result import Run

Load: TypeAlias = Source | Sequence[object]

_FINE, _COARSE = 0.02, 0.5  # how fast the samples thin out within a protocol's step, and within a profile's row
_BRAKING_MARGIN_V = 0.05  # a drive that starts full brakes right up to the limit, and a model a little beyond it


def simulate(
    cell: CellSource,
    load: Load,
    soc0: float = 1.0,
    *,
    celsius: float | None = None,
    series: int = 1,
    parallel: int = 1,
    min_voltage_v: float | None = None,
    max_voltage_v: float | None = None,
) -> Run:
    """Run a protocol or a profile from rest, until it ends or the voltage reaches a limit.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    load : str, list of str, path, Recording or DataFrame
        Steps such as ``"Discharge at 2C until 3.0 V"``, or a text file of them. Or a profile of time and either
        current or ``power_watt``, in which each row's load has flowed since the row before.
    soc0 : float
        The starting SOC, as a fraction.
    celsius : float, optional
        The ambient temperature in °C, at which the cell also starts. By default the cell follows a profile's own
        temperatures, or else starts at the model's reference.
    series, parallel : int
        How many identical cells make the pack. Amperes, watts and volts are then the pack's.
    min_voltage_v, max_voltage_v : float, optional
        Where the run stops, in V. By default the ends of the OCV, or any voltage beyond them that a step names.

    Returns
    -------
    Run

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> run = wb.simulate(cell, ["Discharge at 1C until 3.0 V", "Rest for 30 minutes"])
    >>> round(run.discharge_ah, 1)
    4.5
    """
    cell, asked = as_cell(cell), as_load(load)
    if isinstance(asked, Profile) and asked.recording is not load:
        announce(asked.recording.notes, about=asked.recording.name)
    found = run_of(cell, asked, soc0, celsius, pack_of(cell, series, parallel), (min_voltage_v, max_voltage_v))
    announce(found.notes)
    return found


def as_load(load: Load) -> list[str] | Profile:
    if isinstance(load, list | tuple):
        return protocol.lines_of(load)
    if isinstance(load, str | os.PathLike) and (text := protocol_in(load)) is not None:
        return protocol.lines_of(text)
    return read_profile(load)  # type: ignore[arg-type]


def run_of(
    cell: Cell,
    load: list[str] | Profile,
    soc0: float,
    celsius: float | None,
    pack: Pack,
    limits_v: tuple[float | None, float | None] = (None, None),
) -> Run:
    soc0, thermal = checked_soc(soc0, "The starting SOC"), cell.record.thermal
    ambient = checked_celsius(cell, celsius)
    if isinstance(load, Profile):
        samples, steps = load.recording.samples, []
        if len(samples) < 2:
            raise WorkbenchError("A profile needs two rows or more: each row's load has flowed since the row before.")
        is_held = celsius is None and samples.temperature_celsius is not None
        held = _filled(samples.temperature_or_nan) if is_held else np.full(len(samples), np.nan)
        ambient, thermal = (float(held[0]), None) if is_held else (ambient, thermal)
        kind, cells = (demand.POWER, pack.series * pack.parallel) if load.is_power else (demand.CURRENT, pack.parallel)
        plan, growth = run.plan_of_profile(kind, samples.time_s, samples.current_a / cells, held), _COARSE
        usual = Limits(pack.lowest_v, pack.highest_v + _BRAKING_MARGIN_V)
    else:
        steps, is_held = protocol.parse(load, pack), False
        plan, growth, usual = run.plan_of_steps(steps), _FINE, _with_named_voltages(pack, steps)
    limits = voltage_limits(pack, *limits_v, usual)
    _check_holds(steps, limits)
    trace = run.run(cell.model, thermal or ISOTHERMAL, plan, soc0, ambient, limits, growth)
    ending, notes = _ending(trace, steps, limits, pack)
    if isinstance(load, Profile):
        trace = replace(trace, time_s=trace.time_s + load.recording.samples.time_s[0])
    if thermal is None and not is_held:
        notes.append(Note("The run is isothermal: no test showed the cell warming under load."))
    beyond = beyond_the_tests(cell, trace.current_a, trace.celsius, trace.time_s)
    return Run(cell, trace, pack, tuple(step.text for step in steps), ending, bool(beyond), (*notes, *beyond))


def _filled(celsius: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(np.isfinite(celsius))
    return np.interp(np.arange(len(celsius)), known, celsius[known])


def _with_named_voltages(pack: Pack, steps: Sequence[Step]) -> Limits:
    named = [step.value if step.kind == demand.VOLTAGE else step.until_v for step in steps]
    return Limits(float(np.nanmin([pack.lowest_v, *named])), float(np.nanmax([pack.highest_v, *named])))


def _check_holds(steps: Sequence[Step], limits: Limits) -> None:
    for number, step in enumerate(steps, 1):
        if step.kind == demand.VOLTAGE and not limits.lowest_v <= step.value <= limits.highest_v:
            raise WorkbenchError(f"{protocol.named(number, step.text)}: that is beyond the voltage limits. Widen them.")


def _ending(trace: Trace, steps: Sequence[Step], limits: Limits, pack: Pack) -> tuple[str, list[Note]]:
    """Why the run ended. A step that cannot be carried out is an error."""
    step = steps[trace.last_step] if steps else None
    where = protocol.named(trace.last_step + 1, step.text) if step else f"Row {trace.last_step + 2} of the profile"
    state = f"after {duration(trace.time_s[-1])}, at {trace.soc[-1]:.0%} SOC"
    if trace.end == run.OUT_OF_REACH and step is not None:
        raise WorkbenchError(f"{where}: the cell cannot give that {state}. Ask for less, or end the step sooner.")
    if trace.end == run.ENDLESS or (trace.end in (run.EMPTY, run.FULL) and step and np.isnan(step.seconds)):
        cause = f"in {run.LONGEST_STEP_H:,} h" if trace.end == run.ENDLESS else "before the cell is empty or full"
        raise WorkbenchError(
            f"{where}: it can never end, since its condition is not met {cause}. Change the condition."
        )
    skipped = np.setdiff1d(np.arange(trace.last_step + 1), trace.step[1:]) if steps else ()
    notes = [
        Note.warning(f"{protocol.named(k + 1, steps[k].text)} was skipped: its condition was met from the start.")
        for k in skipped[:3]
    ]
    ending = {
        run.AS_PLANNED: "completed",
        run.LOW_VOLTAGE: f"reached the lowest voltage, {pack.series * limits.lowest_v:.4g} V",
        run.HIGH_VOLTAGE: f"reached the highest voltage, {pack.series * limits.highest_v:.4g} V",
        run.EMPTY: "emptied the cell",
        run.FULL: "filled the cell",
        run.OUT_OF_REACH: "asked for a power that the cell cannot give",
    }[trace.end]
    if trace.end != run.AS_PLANNED:
        is_usual = trace.end == run.LOW_VOLTAGE and trace.time_s[-1] > 0 and trace.last_step >= len(steps) - 1
        notes.append(Note(f"{where} {ending} {state}, and the run stopped there.", "info" if is_usual else "warning"))
    return ending, notes
