"""The global model: one set of smooth curves, fitted to slow tests, pulses, steps, drives and charges together."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting import identifiability
from workbench.core.cell.fitting.curves import Curves
from workbench.core.cell.fitting.least_squares import Observed, Solution, solve
from workbench.core.cell.fitting.ocv_fit import fit_ocv
from workbench.core.cell.fitting.ocv_source import OcvSource
from workbench.core.cell.fitting.placement import SAME_TEMPERATURE_K, SocCounter, Test, by_temperature
from workbench.core.cell.fitting.result import CellFit, FitSettings
from workbench.core.cell.fitting.slow_test import Branch, SlowTest
from workbench.core.cell.fitting.start_soc import StartSoc, start_notes
from workbench.core.cell.fitting.trace import pulse_traces
from workbench.core.cell.model import CellModel, Circuit
from workbench.core.progress import Progress, part_of
from workbench.core.samples import Samples
from workbench.errors import FitError, Note

# Beside a drive, which shows the cell in use. Tests made weeks apart disagree, and this says which to believe.
_PULSE_WEIGHT = 0.2
_SLOW_WEIGHT = 0.15
_LEAD_IN_STD_C = 0.5
_OTHER_CHARGE_STD = 0.03  # of where a slow charge at another temperature starts
_RELAXED_S = 1e5
_FEWEST_ROWS = 60


def fit_globally(
    source: OcvSource, pulse_tests: Sequence[Test], drives: Sequence[Test], settings: FitSettings, progress: Progress
) -> CellFit:
    slow, given, notes = source.slow, [*pulse_tests, *drives], list(source.slow.notes)
    ocv, efficiency = fit_ocv(slow), settings.coulombic_efficiency or slow.coulombic_efficiency
    counter = SocCounter(ocv, slow.capacity_ah, efficiency, notes)
    starts = [counter.start_of(*test, stepwise=k < len(pulse_tests)) for k, test in enumerate(given)]
    observed = [
        _observed(counter, samples, start, is_pulse_test=k < len(pulse_tests))
        for k, ((samples, _), start) in enumerate(zip(given, starts, strict=True))
    ]
    tests = [one.test for one in observed]
    celsius = _temperatures(source, [test.samples for test in tests], notes)
    rough = Circuit.from_rows(np.array([0.5]), np.full((1, 2), _rough_resistance(tests, celsius[0])))
    plain = CellModel(slow.capacity_ah, ocv, rough, efficiency, from_drives=bool(drives))
    solution = _solved(plain, celsius, [*observed, *_slow_sweeps(source)], slow, settings, progress)

    model, covariance, tests = solution.model, solution.covariance, solution.tests[: len(given)]
    starts = [start.refitted(test.start_soc) for test, start in zip(tests, starts, strict=True)]
    notes += start_notes([(test.samples.name, start) for test, start in zip(tests, starts, strict=True)])
    tests = [counter.check(replace(test, start_std=start.std)) for test, start in zip(tests, starts, strict=True)]
    errors = identifiability.without_unseen_current(solution.curves.errors(model, covariance), tests, slow.capacity_ah)
    rate_error = 1.5 * model.hysteresis_rate * np.sqrt(np.diag(covariance)[solution.curves.rate_weight])
    notes += identifiability.coverage_notes(model, errors[0], tests)
    pulses = tuple(tests[: len(pulse_tests)])
    fit = CellFit(
        model,
        tuple(errors),
        float(rate_error),
        tuple(solution.curves.identification(one, covariance) for one in (model.circuit, *model.other_circuits)),
        slow,
        tuple(trace for test in pulses for trace in pulse_traces(model, test)),
        pulses,
        tuple(tests[len(pulses) :]),
        (),
        cache(lambda test: solution.model_without(tests.index(test))),
    )
    return replace(fit, notes=(*notes, *identifiability.large_residuals(fit.traces, model)))


def _solved(
    plain: CellModel,
    celsius: list[float],
    observed: list[Observed],
    slow: SlowTest,
    settings: FitSettings,
    progress: Progress,
) -> Solution:
    """Fitted again where the first fit finds no hysteresis, or the OCV is to be the slow test's own."""
    hysteresis = plain.ocv.branches_lie_apart if settings.hysteresis is None else settings.hysteresis
    curves = Curves(plain, celsius, settings.pairs, hysteresis=hysteresis, free_ocv=True)
    solution = solve(curves, observed, part_of(progress, 0.1, 0.8))
    model, free_ocv = solution.model, settings.ocv_from_rests and settings.ocv_form == "spline"
    if settings.hysteresis is None:
        hysteresis = model.ocv.branches_lie_apart
    if free_ocv and hysteresis == curves.hysteresis:
        return solution
    if not free_ocv:
        ocv = model.ocv if settings.ocv_from_rests else fit_ocv(slow, model.circuit)
        plain = replace(plain, ocv=ocv.as_quartic() if settings.ocv_form == "quartic" else ocv)
    curves = Curves(plain, celsius, settings.pairs, hysteresis=hysteresis, free_ocv=free_ocv)
    return solve(curves, observed, part_of(progress, 0.8, 1.0), solution.weights)


def _observed(counter: SocCounter, samples: Samples, start: StartSoc, is_pulse_test: bool) -> Observed:
    test = counter.counted(samples, start, cut_at_gap=not is_pulse_test)
    counter.check(test, warn=False)
    # A full cell cannot have been discharging.
    loaded = abs(test.samples.current_a[0]) > counter.capacity_ah / 50 and start.soc < 0.99
    return Observed(
        test, _PULSE_WEIGHT if is_pulse_test else 1.0, start.std, loaded * _LEAD_IN_STD_C * counter.capacity_ah
    )


def _temperatures(source: OcvSource, tests: Sequence[Samples], notes: list[Note]) -> list[float]:
    """At which the model has tables, starting with the nearest to the slow test's."""
    groups = by_temperature(tests, source.home_celsius, notes)
    found = [celsius for celsius, _ in groups if np.isfinite(celsius)]
    if not found:  # some tests may have one, and those agree
        found = [test.working_celsius for test in tests if np.isfinite(test.working_celsius)][:1]
    if source.others:
        for celsius in (source.celsius, *(celsius for celsius, _ in source.others)):
            if all(abs(celsius - other) > SAME_TEMPERATURE_K for other in found):
                found.append(celsius)
        tested = ", ".join(f"{one:.0f}" for one in sorted([source.celsius, *(celsius for celsius, _ in source.others)]))
        notes.append(
            Note(f"The OCV follows the slow tests at {tested} °C. The capacity is that at {source.celsius:.0f} °C.")
        )
    return sorted(found, key=lambda celsius: abs(celsius - source.home_celsius)) or [np.nan]


def _rough_resistance(tests: Sequence[Drive], celsius: float) -> float:
    """From the voltage's steps against the current's, in the tests nearest this temperature."""
    names = ", ".join(test.samples.name for test in tests)
    if sum(len(test.soc) for test in tests) < _FEWEST_ROWS or max(np.ptp(test.soc) for test in tests) < 1e-4:
        raise FitError(
            f"{names} holds too little current to fit a circuit. Give a pulse test, or a drive cycle of some minutes."
        )
    near = [test.samples for test in tests if not abs(test.samples.working_celsius - celsius) > 2 * SAME_TEMPERATURE_K]
    chosen = near or [test.samples for test in tests]
    amperes, volts = (
        np.concatenate([np.diff(getattr(one, name)) for one in chosen]) for name in ("current_a", "voltage_v")
    )
    if not amperes @ volts > 0:
        raise FitError(
            f"In {names} the voltage does not rise and fall with the current, so there is no circuit to fit. "
            "Give a test whose current changes, and check the current's sign."
        )
    return float(amperes @ volts / (amperes @ amperes))


def _slow_sweeps(source: OcvSource) -> list[Observed]:
    """Each branch of each slow test, on the SOC axis of the first."""
    found, capacity_ah = [], source.slow.capacity_ah
    for celsius, slow in ((source.celsius, source.slow), *source.others):
        for branch, way in ((slow.discharge, -1), (slow.charge, 1)):
            if branch is not None:
                test = _as_test(branch, way, slow.capacity_ah, capacity_ah, celsius)
                found.append(Observed(test, _SLOW_WEIGHT, _OTHER_CHARGE_STD * (way > 0 and slow is not source.slow)))
    return found


def _as_test(branch: Branch, way: int, own_ah: float, capacity_ah: float, celsius: float) -> Drive:
    soc, current = (1 - (1 - branch.soc) * own_ah / capacity_ah)[::way], branch.current_a[::way]
    moved_as = 3600 * capacity_ah * np.abs(np.diff(soc, prepend=soc[0]))
    dt = np.full(len(soc), _RELAXED_S) if branch.stepwise else moved_as / np.median(np.abs(current))
    return Drive(Samples(np.cumsum(dt), current, branch.voltage_v[::way], np.full(len(soc), celsius)), soc, branch=way)
