"""Fitting a cell from files, recordings or tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.cell.fitting.fit import CellFit, FitSettings, fit_cell
from workbench.core.cell.thermal import fit_thermal
from workbench.core.progress import Progress, part_of, silent
from workbench.core.simulation.envelope import Envelope
from workbench.core.soc.estimator import Training
from workbench.core.soc.learning import Calibration, learn, usable_for_training
from workbench.errors import FitError, Note, announce
from workbench.io.read.tables.ocv_table import OcvTable
from workbench.io.saved.cell_file import CellRecord, FitQuality
from workbench.io.saved.plain import to_plain
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.inputs import (
    ROLE_NAMES,
    Input,
    Sources,
    StartSocs,
    gather,
    in_folders,
    listed,
    sort_by_role,
    table_provenance,
    without_ocv_table,
)
from workbench.version import __version__


def fit(
    ocv: Sources = None,
    pulse: Sources = None,
    drive: Sources = None,
    *,
    drive_soc: StartSocs = None,
    pulse_soc: StartSocs = None,
    rc_pairs: int | None = None,
    hysteresis: bool | None = None,
    ocv_form: Literal["spline", "quartic"] = "spline",
    ocv_from_rests: bool = True,
    coulombic_efficiency: float | None = None,
    progress: Progress | None = None,
    circuit: Literal["global", "levels"] = "global",
    capacity_ah: float | None = None,
) -> Cell:
    """Fit a cell model, learn its bias from any drive cycles, and tune the SOC estimators.

    No starting values are needed. Each kind of test is a path, a Recording or a DataFrame, or a list of them at any
    temperatures.

    Parameters
    ----------
    ocv : optional
        Slow tests, or a table of OCV against SOC. With none, the OCV comes from a pulse test's rests. Given alone, it
        is a folder or a list of files of any kind, whose roles are found.
    pulse : optional
        Tests with steps of any length, or charges.
    drive : optional
        Drive cycles.
    drive_soc, pulse_soc : float or list of float, optional
        Where those tests start, as a fraction of SOC. By default it is judged from the voltage.
    rc_pairs : int, optional
        From 0 to 3. By default 3 in the global model, and 2 level by level.
    hysteresis : bool, optional
        By default it is on where the slow charge and discharge lie apart.
    ocv_form : {"spline", "quartic"}
        A monotone spline, or the quartic of Liu et al. (2020).
    ocv_from_rests : bool
        Whether the other tests may move the OCV away from the slow test or the table.
    coulombic_efficiency : float, optional
        As a fraction. By default it comes from the slow test.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.
    circuit : {"global", "levels"}
        "global" fits smooth curves in SOC and temperature to all tests at once, with diffusion and Butler-Volmer
        kinetics. "levels" is the papers' linear circuit, fitted at each level of a pulse test.
    capacity_ah : float, optional
        In Ah, for an OCV table or a pulse test that stops before the cell is empty.

    Returns
    -------
    Cell

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(ocv=data.path("slow"), pulse=data.path("pulse"))
    >>> round(cell.capacity_ah, 1)
    5.1
    """
    settings = FitSettings(rc_pairs, hysteresis, ocv_form, ocv_from_rests, coulombic_efficiency, circuit, capacity_ah)
    report = progress or silent
    report(0.0, "Reading the files")
    notes: list[Note] = []
    given, sorting = listed(ocv), pulse is None and drive is None
    table, tests = without_ocv_table(in_folders(given) if sorting else given)
    if sorting:
        inputs = sort_by_role(tests, {"pulse": pulse_soc, "drive": drive_soc}, notes, given)
    else:
        inputs = gather("ocv", tests, None, notes) + gather("pulse", pulse, pulse_soc, notes)
        inputs += gather("drive", drive, drive_soc, notes)
    cell = fit_inputs(inputs, settings, part_of(report, 0.1, 1.0), notes, table)
    announce(cell.notes)
    return cell


def fit_inputs(
    inputs: Sequence[Input],
    settings: FitSettings,
    progress: Progress,
    notes: Sequence[Note] = (),
    table: OcvTable | None = None,
    on_circuit: Callable[[Cell], None] = lambda _: None,
) -> Cell:
    """`on_circuit` is given the cell as soon as it has its circuit, before it has bias models and tuned estimators."""
    # The matrices are small: more threads gain nothing, and crawl when the machine is busy.
    with threadpool_limits(1):
        found = _circuit_fit(inputs, settings, part_of(progress, 0.0, 0.3), table)
        usable, warnings = usable_for_training(found.drives)
        record = _record(found, inputs, settings, (*notes, *found.notes, *warnings), table)
        on_circuit(Cell(record, _to_keep(found)))
        training = Training(
            found.model,
            usable,
            found.pulse_tests or found.drives,
            model_without=found.model_without,
            fitted_to_drives=found.model.from_drives,
        )
        calibration = learn(training, None, BiasSettings(), part_of(progress, 0.3, 0.35))
        for k, kind in enumerate(BIAS_KINDS.values() if usable else ()):
            share = part_of(part_of(progress, 0.35, 1.0), k / len(BIAS_KINDS), (k + 1) / len(BIAS_KINDS))
            calibration |= learn(training, kind, BiasSettings(), share)
    progress(1.0, "Done")
    return Cell(replace(record, calibration=calibration), _to_keep(found))


def fit_circuit(inputs: Sequence[Input], settings: FitSettings, progress: Progress) -> Cell:
    """With no bias models, and no tuned estimators."""
    with threadpool_limits(1):
        found = _circuit_fit(inputs, settings, progress)
    return Cell(_record(found, inputs, settings, found.notes, None), _to_keep(found))


def _record(
    found: CellFit, inputs: Sequence[Input], settings: FitSettings, notes: tuple[Note, ...], table: OcvTable | None
) -> CellRecord:
    by_role, tests = _by_role(inputs), [*found.pulse_tests, *found.drives]
    starts = {one: test.start_soc for one, test in zip([*by_role["pulse"], *by_role["drive"]], tests, strict=True)}
    return CellRecord(
        found.model,
        found.circuit_errors,
        found.hysteresis_rate_error,
        Calibration(),
        tuple(FitQuality(trace.samples.name, trace.role, trace.soc, trace.rmse_v) for trace in found.traces),
        notes,
        {
            "package_version": __version__,
            "settings": to_plain(replace(settings, rc_pairs=found.model.circuit.rc_pairs)),
            "inputs": [*table_provenance(table), *(one.provenance(starts.get(one)) for one in inputs)],
        },
        fit_thermal(found.model, tests),
        Envelope.of(tests),
        found.uncertainty,
    )


def with_training(cell: Cell, inputs: Sequence[Input], settings: FitSettings) -> Cell:
    """A saved cell with its fits to plot, if its inputs still give the same circuit."""
    with threadpool_limits(1):
        found = _circuit_fit(inputs, settings, silent)
    ours, saved = found.model.circuit.rows, cell.model.circuit.rows
    return (
        Cell(cell.record, _to_keep(found))
        if ours.shape == saved.shape and np.allclose(ours, saved, rtol=1e-3)
        else cell
    )


def _to_keep(found: CellFit) -> CellFit:
    """The normal equations behind the left-out models are large, and would stop a cell from being pickled."""
    return replace(found, model_without=None)


def _by_role(inputs: Sequence[Input]) -> dict[str, list[Input]]:
    return {role: [one for one in inputs if one.role == role] for role in ROLE_NAMES}


def _circuit_fit(
    inputs: Sequence[Input], settings: FitSettings, progress: Progress, table: OcvTable | None = None
) -> CellFit:
    by_role = _by_role(inputs)
    for one in (*by_role["pulse"], *by_role["drive"]):
        if one.recording.unmeasured_rows is not None:
            raise FitError(
                f"{one.recording.name} has rests in which the voltage was not measured, so it would give wrong "
                "resistances. Delete those rows, or leave the test out."
            )
    pulses, drives = ([(one.recording.samples, one.start_soc) for one in by_role[role]] for role in ("pulse", "drive"))
    slow_tests = [one.recording.samples for one in by_role["ocv"]]
    if table is None:
        return fit_cell(slow_tests, pulses, drives, settings, progress)
    if slow_tests:
        raise FitError(f"Both {table.name} and {slow_tests[0].name} give the OCV. Leave one of them out.")
    if settings.capacity_ah is None:
        raise FitError(
            f"{table.name} gives the OCV against SOC, but not the capacity. Give that too (capacity_ah=2.9 in Python, "
            "--capacity-ah 2.9)."
        )
    return fit_cell(table.as_slow_test(settings.capacity_ah), pulses, drives, settings, progress)
