"""Estimating state of charge."""

import os
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.api.cell import Cell, as_cell
from workbench.api.reading import announce, read
from workbench.api.soc_results import SocComparison, SocResult
from workbench.core.arrays import Array
from workbench.core.cell.start_soc import StartSoc, opening_soc
from workbench.core.charge import counted_soc, first_blind_gap
from workbench.core.faults import Faults
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate, Estimator, checked_soc
from workbench.core.soc.methods import METHODS, bias_of, method_for, method_named
from workbench.core.soc.scoring import SETTLING_S
from workbench.core.soc.stability import instability
from workbench.core.soc.suitability import first_guess, mismatch_warnings, unexplained, untrained
from workbench.errors import Note, WorkbenchError
from workbench.io.read import Source
from workbench.io.recording import Recording

CellSource = Cell | str | os.PathLike[str]
Settings = Mapping[str, float]

_NOTABLY_AGED = 0.05

# Other threads' work is no part of an estimator's cost. On Windows that clock is too coarse.
_clock = time.perf_counter if os.name == "nt" else time.thread_time


@dataclass(frozen=True)
class Judging:
    """The truth, which only the scores see."""

    start_soc: float | None = None
    capacity_ah: float | None = None
    settling_s: float = SETTLING_S

    def reference(self, cell: Cell, recording: Recording, notes: list[Note]) -> Array | None:
        if self.start_soc is None:
            return None
        capacity_ah = cell.capacity_ah if self.capacity_ah is None else self.capacity_ah
        if not (0 < capacity_ah < np.inf and self.settling_s >= 0):
            raise WorkbenchError("The reference's capacity must be above 0 Ah, and the settling time 0 s or more.")
        start = checked_soc(self.start_soc, "The reference's starting SOC")
        reference = counted_soc(recording.samples, start, capacity_ah, cell.coulombic_efficiency)
        if cell.trained_on(recording):
            notes.append(
                Note.warning(
                    f"The model was trained on {recording.name}, so errors on it flatter the model. "
                    "Judge it on a recording that the fit did not see."
                )
            )
        if (gap := first_blind_gap(recording.samples, capacity_ah)) is not None:
            notes.append(
                Note.warning(
                    f"The reference is counted across a gap under load at {recording.samples.time_s[gap - 1]:.0f} s "
                    "with no charge counter. From there it may be wrong, and the scores with it."
                )
            )
        if np.abs(reference - 0.5).max() > 0.55:
            span = f"{reference.min():.0%} to {reference.max():.0%}"
            notes.append(Note.warning(f"The reference runs from {span} SOC. Check the true starting SOC."))
        return reference


def estimator(
    cell: CellSource,
    soc0: float,
    method: str | None = None,
    *,
    settings: Settings | None = None,
    bias: str | None = None,
) -> Estimator:
    """An estimator to feed sample by sample, with `step(time_s, current_a, voltage_v)`."""
    cell = as_cell(cell)
    name = method or cell.default_method
    _check_bias_is_used(bias, [name])
    return built(cell, soc0, name, settings or {}, bias)


def built(cell: Cell, soc0: float, name: str, settings: Settings, bias: str | None) -> Estimator:
    """`bias` is for a method that takes any, and the others pass it over."""
    method, calibration = method_named(name), cell.record.calibration
    method.checked(settings)
    kind = bias_of(name, cell.model, calibration.biases, bias)
    model = calibration.biases.get(kind or "")
    borrowed = method.borrowed(calibration.settings.get(method_for(kind), {}), model)
    return method(cell.model, soc0, model, **{**borrowed, **calibration.settings.get(name, {}), **settings})


def _check_bias_is_used(bias: str | None, names: Sequence[str]) -> None:
    if bias is not None and not any(method_named(name).any_bias for name in names):
        free = ", ".join(name for name, method in METHODS.items() if method.any_bias)
        raise WorkbenchError(f"A bias model can be chosen only for {free}. Name one of those, or leave the bias out.")


def estimate_soc(
    cell: CellSource,
    data: Source,
    soc0: float | None = None,
    method: str | None = None,
    *,
    settings: Settings | None = None,
    reference_soc0: float | None = None,
    faults: Faults | None = None,
    bias: str | None = None,
) -> SocResult:
    """Estimate SOC along a recording, each value from the samples up to it.

    soc0: a guess, which may be far off; None reads one from the first sample's voltage.
    method: one of `cell.methods`; None is the best of them.
    settings: overrides of what the fit tuned, such as `{"voltage_error_v": 0.01}`.
    reference_soc0: the true starting SOC, if known. It is used only to score and draw the result.
    faults: sensor faults to put on the recording first. The reference is counted without them.
    bias: for ukf, particle and joint: "none", "polynomial", "gp" or "history". None is the best that the cell has.
    """
    cell = as_cell(cell)
    method = method or cell.default_method
    method_named(method)
    _check_bias_is_used(bias, [method])
    chosen = {method: settings or {}}
    comparison = run_methods(cell, read(data), soc0, chosen, Judging(reference_soc0), faults, bias=bias)
    announce(comparison.notes)
    return comparison[method]


def compare_soc(
    cell: CellSource,
    data: Source,
    soc0: float | None = None,
    methods: Sequence[str] | None = None,
    *,
    settings: Mapping[str, Settings] | None = None,
    reference_soc0: float | None = None,
    reference_capacity_ah: float | None = None,
    settling_s: float = SETTLING_S,
    faults: Faults | None = None,
    bias: str | None = None,
) -> SocComparison:
    """Run several methods (by default `cell.methods`) from one guess, against the count from the true start.

    settings: overrides by method, such as `{"ekf": {"voltage_error_v": 0.01}}`.
    reference_soc0: the true starting SOC; None judges it from the opening rest.
    reference_capacity_ah: the true capacity, if the recording is of another cell or age than the model.
    settling_s: how much of the start the scores leave out.
    faults: sensor faults to put on the recording first. The reference is counted without them.
    bias: for ukf, particle and joint: "none", "polynomial", "gp" or "history". None is the best that the cell has.
    """
    cell, recording = as_cell(cell), read(data)
    names = [methods] if isinstance(methods, str) else list(cell.methods if methods is None else methods)
    if stray := (settings or {}).keys() - set(names):
        raise WorkbenchError(f"Settings go by method ({', '.join(names)}), and {', '.join(stray)} is not one of them.")
    notes = []
    if reference_soc0 is None:
        judged = judged_start(cell, recording)
        reference_soc0, notes = judged.soc, [judged.note(recording.name)]
    chosen = {name: (settings or {}).get(name, {}) for name in names}
    _check_bias_is_used(bias, names)
    judging = Judging(reference_soc0, reference_capacity_ah, settling_s)
    comparison = run_methods(cell, recording, soc0, chosen, judging, faults, notes, bias)
    announce(comparison.notes)
    return comparison


def judged_start(cell: Cell, recording: Recording) -> StartSoc:
    """A pulse test that was fitted starts where the fit, which looked at all its rests, took it to."""
    fitted = cell.input_from(recording) or {}
    if fitted.get("role") == "pulse" and fitted.get("start_soc") is not None:
        return StartSoc(fitted["start_soc"], 0.0, "the fit")
    return opening_soc(recording.samples, cell.model.ocv, cell.capacity_ah)


def run_methods(
    cell: Cell,
    recording: Recording,
    soc0: float | None,
    methods: Mapping[str, Settings],
    judging: Judging,
    faults: Faults | None = None,
    notes: Sequence[Note] = (),
    bias: str | None = None,
) -> SocComparison:
    samples, found = sensed(recording, faults), list(notes)
    soc0 = guessed(cell, samples, soc0, found)
    reference = judging.reference(cell, recording, found)
    runs: dict[str, tuple[Settings, Estimate, float]] = {}
    for name, settings in methods.items():
        built(cell, soc0, name, {}, bias).run(samples[:1])  # loads its compiled loops, which is no part of its cost
        method, began = built(cell, soc0, name, settings, bias), _clock()
        runs[name] = (method.settings, method.run(samples), _clock() - began)
    found += mismatch_warnings(cell.model, recording.samples)
    found += _concerns(cell, recording.samples, {name: estimate for name, (_, estimate, _) in runs.items()}, bias)
    shared = (recording, samples, reference, judging.settling_s, tuple(found))
    results = {
        name: SocResult(name, soc0, settings, estimate, seconds, *shared)
        for name, (settings, estimate, seconds) in runs.items()
    }
    return SocComparison(results, *shared)


def guessed(cell: Cell, samples: Samples, soc0: float | None, notes: list[Note]) -> float:
    if soc0 is None:
        soc0 = first_guess(cell.model, samples)
        notes.append(Note(f"The first guess, {soc0:.1%}, comes from the first sample's voltage."))
    return checked_soc(soc0, "The first guess")


def checked_faults(faults: Faults | None) -> Faults:
    if not isinstance(faults, Faults | None):
        raise WorkbenchError("Give the faults as wb.Faults(...), such as wb.Faults(voltage_noise_v=0.1).")
    return faults or Faults()


def sensed(recording: Recording, faults: Faults | None) -> Samples:
    return recording.samples if faults is None else checked_faults(faults).applied_to(recording.samples)


def _concerns(cell: Cell, samples: Samples, estimates: Mapping[str, Estimate], bias: str | None) -> list[Note]:
    notes = []
    learned = [
        (kind, estimates[name])
        for name in estimates
        if (kind := bias_of(name, cell.model, cell.record.calibration.biases, bias))
    ]
    for kind, estimate in learned[-1:]:
        notes += untrained(cell.record.calibration.conditions[kind], samples, estimate.soc)
    for name, estimate in estimates.items():
        method, signals = METHODS[name], estimate.signals or {}
        notes += unexplained(samples, estimate)
        if "bit" in signals and (why := instability(signals["soc"], np.cumsum(signals["moved_soc"]), signals["bit"])):
            notes.append(Note.warning(f"{method.label} is unstable with these settings: {why}."))
        if estimate.health and abs(estimate.health["capacity_ah"][-1] / cell.capacity_ah - 1) > _NOTABLY_AGED:
            notes.append(
                Note.warning(
                    f"{method.label} finds a capacity far from the model's {cell.capacity_ah:.3g} Ah. It assumes the "
                    "same OCV against SOC, which ageing changes, so it may be off by more than its bands show."
                )
            )
        if (
            method.isothermal
            and cell.model.other_circuits
            and abs(samples.working_celsius - cell.model.reference_celsius) > 10
        ):
            notes.append(
                Note.warning(
                    f"{method.label} ignores temperature, and {samples.name} is far from the model's usual one."
                )
            )
    return notes
