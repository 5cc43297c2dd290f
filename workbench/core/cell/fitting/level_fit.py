"""The papers' linear circuit, fitted level by level to pulses or, with none, as tables to drive cycles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting import identifiability
from workbench.core.cell.fitting.drive_fit import fit_drives
from workbench.core.cell.fitting.hysteresis_fit import fit_hysteresis_rate, rested_voltage
from workbench.core.cell.fitting.ocv_fit import fit_ocv, shifted_to_rests
from workbench.core.cell.fitting.ocv_source import OcvSource
from workbench.core.cell.fitting.placement import SocCounter, Test, by_temperature
from workbench.core.cell.fitting.pulse_fit import PulseFit, fit_pulse, tabulate
from workbench.core.cell.fitting.pulse_levels import pulse_windows
from workbench.core.cell.fitting.result import CellFit, FitSettings
from workbench.core.cell.fitting.slow_test import SlowTest
from workbench.core.cell.fitting.uncertainty import Identification
from workbench.core.cell.model import CellModel, Circuit
from workbench.core.cell.ocv import Ocv
from workbench.core.cell.simulate import simulate
from workbench.core.progress import Progress, part_of
from workbench.core.steps import split_steps
from workbench.errors import Note

_PROVISIONAL_RATE = 50.0
_SETTLED_REST_S = 890.0
_FEWEST_SETTLED_RESTS = 4


def fit_levels(
    source: OcvSource, pulse_tests: Sequence[Test], drives: Sequence[Test], settings: FitSettings, progress: Progress
) -> CellFit:
    fitter = _Fitter(source.slow, source.home_celsius, settings, progress)
    if source.others:
        fitter.notes.append(Note(f"Level by level, the OCV is that at {source.celsius:.0f} °C at every temperature."))
    fit = fitter.from_pulses(pulse_tests, drives) if pulse_tests else fitter.from_drives(drives)
    return replace(fit, notes=(*fit.notes, *identifiability.large_residuals(fit.traces, fit.model)))


@dataclass(frozen=True, eq=False)
class _Tables:
    """The circuit at one temperature."""

    circuit: Circuit
    error: Circuit
    tau_range_s: Array
    celsius: float
    covariance: Array  # at each knot


class _Fitter:
    """The slow current drops some voltage in the circuit, so the OCV is fitted before the circuit and after it.

    That is settled with the tests at the slow test's temperature. Those at others then give only their circuit.
    """

    def __init__(self, slow: SlowTest, home_celsius: float, settings: FitSettings, progress: Progress) -> None:
        self.slow, self.home_celsius, self.settings, self.progress = slow, home_celsius, settings, progress
        self.efficiency = settings.coulombic_efficiency or slow.coulombic_efficiency
        self.notes = list(slow.notes)

    def from_pulses(self, pulse_tests: Sequence[Test], drives: Sequence[Test]) -> CellFit:
        groups = by_temperature([samples for samples, _ in pulse_tests], self.home_celsius, self.notes)
        ocv, home = fit_ocv(self.slow), groups[0][1]
        tests = [self._soc_counter(ocv, []).pulse_test(*pulse_tests[k]) for k in home]
        rate = _PROVISIONAL_RATE if self._has_hysteresis(ocv) else 0.0
        rough, _ = tabulate(self._fit_pulses(tests, ocv, rate, part_of(self.progress, 0.1, 0.4)))

        ocv = fit_ocv(self.slow, rough)
        tests = [self._soc_counter(ocv, self.notes).pulse_test(*test) for test in pulse_tests]
        model, _ = self._with_hysteresis(self._model(ocv, [rough]), [tests[k] for k in home])
        if self.settings.ocv_from_rests:
            ocv = _on_rests(model, [tests[k] for k in home], self.notes)
        every_fit, found = [], []
        for g, (celsius, places) in enumerate(groups):
            share = part_of(self.progress, 0.4 + 0.5 * g / len(groups), 0.4 + 0.5 * (g + 1) / len(groups))
            fits = self._fit_pulses([tests[k] for k in places], ocv, model.hysteresis_rate, share)
            circuit, error = tabulate(fits)
            nearest = [min(fits, key=lambda fit: abs(fit.trace.soc - soc)) for soc in circuit.soc]
            tau_ranges, covariance = np.array([fit.tau_range_s for fit in nearest]), [fit.covariance for fit in nearest]
            found.append(_Tables(circuit, error, tau_ranges, celsius, np.array(covariance)))
            every_fit += fits

        placed = [self._soc_counter(ocv, self.notes).drive(*drive) for drive in drives]
        model = self._model(self._in_form(ocv), [replace(one.circuit, celsius=one.celsius) for one in found])
        return self._result(*self._with_hysteresis(model, [*tests, *placed]), found, every_fit, tests, placed)

    def from_drives(self, drives: Sequence[Test]) -> CellFit:
        groups = by_temperature([samples for samples, _ in drives], self.home_celsius, self.notes)
        ocv, pairs = fit_ocv(self.slow), self.settings.pairs
        self.progress(0.1, "Fitting the circuit to the drive cycles")
        placed = [self._soc_counter(ocv, []).drive(*drives[k]) for k in groups[0][1]]
        ocv = fit_ocv(self.slow, fit_drives(placed, self._in_form(ocv), pairs, self._has_hysteresis(ocv)).circuit)

        placed = [self._soc_counter(ocv, self.notes).drive(*drive) for drive in drives]
        fits = []
        for g, (_, places) in enumerate(groups):
            self.progress(0.5 + 0.5 * g / len(groups), "Fitting the circuit to the drive cycles")
            fits.append(fit_drives([placed[k] for k in places], self._in_form(ocv), pairs, self._has_hysteresis(ocv)))
        found = [
            _Tables(f.circuit, f.error, np.array(f.tau_range_s), c, f.covariance)
            for f, (c, _) in zip(fits, groups, strict=True)
        ]
        model = self._model(self._in_form(ocv), [replace(one.circuit, celsius=one.celsius) for one in found])
        model = replace(model, hysteresis_rate=fits[0].hysteresis_rate, from_drives=True)
        return self._result(model, fits[0].hysteresis_rate_error, found, [], [], placed)

    def _soc_counter(self, ocv: Ocv, notes: list[Note]) -> SocCounter:
        return SocCounter(ocv, self.slow.capacity_ah, self.efficiency, notes)

    def _model(self, ocv: Ocv, circuits: Sequence[Circuit]) -> CellModel:
        return CellModel(self.slow.capacity_ah, ocv, circuits[0], self.efficiency, other_circuits=tuple(circuits[1:]))

    def _fit_pulses(self, tests: Sequence[Drive], ocv: Ocv, rate: float, progress: Progress) -> list[PulseFit]:
        fits = []
        for k, test in enumerate(tests):
            rested = rested_voltage(ocv, test, rate)
            windows = pulse_windows(test.samples, test.soc)
            for j, (rows, level) in enumerate(windows):
                progress((k + j / len(windows)) / len(tests), "Fitting the pulses")
                fits.append(fit_pulse(test.samples, rows, rested[rows], self.settings.pairs, level))
        return fits

    def _with_hysteresis(self, model: CellModel, tests: Sequence[Drive]) -> tuple[CellModel, float]:
        """The model, and the standard error of its hysteresis rate."""
        if not self._has_hysteresis(model.ocv):
            return model, 0.0
        rate, error = fit_hysteresis_rate(model, tests)
        return replace(model, hysteresis_rate=rate), error

    def _has_hysteresis(self, ocv: Ocv) -> bool:
        return ocv.branches_lie_apart if self.settings.hysteresis is None else self.settings.hysteresis

    def _in_form(self, ocv: Ocv) -> Ocv:
        return ocv.as_quartic() if self.settings.ocv_form == "quartic" else ocv

    def _result(
        self,
        model: CellModel,
        rate_error: float,
        found: list[_Tables],
        fits: list[PulseFit],
        pulse_tests: list[Drive],
        drives: list[Drive],
    ) -> CellFit:
        notes = self.notes
        for one in found:
            where = f"At {one.celsius:.0f} °C: " if len(found) > 1 else ""
            warnings = identifiability.circuit_warnings(one.circuit, one.error, one.tau_range_s)
            notes += [replace(note, text=where + note.text) for note in warnings]
        if model.hysteresis_rate:
            notes += identifiability.hysteresis_warnings(model.hysteresis_rate, rate_error)
        notes += identifiability.falling_ocv(model)
        errors = tuple(one.error for one in found)
        return CellFit(
            model,
            errors,
            rate_error,
            tuple(Identification.of(tuple(one.circuit.tables), one.circuit.soc, one.covariance) for one in found),
            self.slow,
            tuple(fit.trace for fit in fits),
            tuple(pulse_tests),
            tuple(drives),
            tuple(notes),
        )


def _on_rests(model: CellModel, tests: Sequence[Drive], notes: list[Note]) -> Ocv:
    """The model's OCV moved onto the long rests of the pulse tests, if they cover enough of its range."""
    points = []
    for test in tests:
        missed = test.samples.voltage_v - simulate(model, test.samples, test.start_soc).voltage_v
        ends = (step.stop for step in split_steps(test.samples) if step.is_rest_of(_SETTLED_REST_S))
        points += [(test.soc[end - 1], np.median(missed[max(end - 3, 0) : end])) for end in ends]
    soc, offset = np.array([point for point in points if 0.03 < point[0] < 0.98]).reshape(-1, 2).T
    if len(soc) < _FEWEST_SETTLED_RESTS or np.ptp(soc) < 0.3:
        return model.ocv
    typical_mv = 1000 * float(np.median(np.abs(offset)))
    notes.append(Note(f"The OCV is moved onto {len(soc)} rests of the pulse test, typically by {typical_mv:.1f} mV."))
    return shifted_to_rests(model.ocv, soc, offset)
