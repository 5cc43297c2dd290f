"""From slow tests, pulse tests and drive cycles to a cell model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.core.cell.fitting.global_fit import fit_globally
from workbench.core.cell.fitting.level_fit import fit_levels
from workbench.core.cell.fitting.ocv_source import read_ocv_source
from workbench.core.cell.fitting.placement import Test
from workbench.core.cell.fitting.result import CellFit, FitSettings
from workbench.core.cell.fitting.slow_test import SlowTest
from workbench.core.progress import Progress, silent
from workbench.core.samples import Samples
from workbench.errors import FitError, Note

__all__ = ["CellFit", "FitSettings", "fit_cell"]

_SHORTEST_TEST_S, _LEAST_C_RATE = 300.0, 0.1


def fit_cell(
    slow_tests: Sequence[Samples] | SlowTest,
    pulse_tests: Sequence[Test],
    drives: Sequence[Test],
    settings: FitSettings,
    progress: Progress = silent,
) -> CellFit:
    """A `SlowTest` in place of the slow tests is an OCV that was given as a table."""
    progress(0.0, "Fitting the OCV")
    source = read_ocv_source(slow_tests, [samples for samples, _ in pulse_tests], settings.capacity_ah)
    if not pulse_tests and not drives:
        raise FitError("A slow test gives only the OCV. Add a pulse test or a drive cycle to fit the circuit.")
    if settings.hysteresis and not (source.slow.discharge and source.slow.charge):
        raise FitError("Hysteresis needs a slow charge and a slow discharge. Add the other, or turn it off.")
    if settings.circuit == "levels":
        return fit_levels(source, pulse_tests, drives, settings, progress)
    if drives or _show_enough([samples for samples, _ in pulse_tests], source.slow.capacity_ah):
        return fit_globally(source, pulse_tests, drives, settings, progress)
    fit = fit_levels(source, pulse_tests, drives, replace(settings, circuit="levels"), progress)
    note = Note(
        "The tests are too brief or too gentle for the global model, so a linear circuit is fitted to each pulse."
    )
    return replace(fit, notes=(note, *fit.notes))


def _show_enough(tests: Sequence[Samples], capacity_ah: float) -> bool:
    loaded = [test for test in tests if np.abs(test.current_a).max() > _LEAST_C_RATE * capacity_ah]
    return bool(loaded) and max(test.duration_s for test in loaded) >= _SHORTEST_TEST_S
