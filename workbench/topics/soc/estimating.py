"""Estimating state of charge."""

import os
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from workbench.core.arrays import Array
from workbench.core.charge import counted_soc, first_blind_gap
from workbench.core.faults import Faults
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate, Estimator, Method, checked_soc
from workbench.core.soc.estimators.ekf import Ekf
from workbench.core.soc.methods import METHODS, bias_of, method_for, method_named, methods_with
from workbench.core.soc.scoring import SETTLING_S
from workbench.core.soc.stability import instability
from workbench.core.soc.suitability import first_guess, mismatch_warnings, unexplained, untrained
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.read.source import Source
from workbench.io.recording import Recording
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.cell.start import judged_start
from workbench.topics.data.reading import read
from workbench.topics.soc.results import SocComparison, SocResult

if TYPE_CHECKING:
    from workbench.topics.soc.plug_in import MethodSource

Settings = Mapping[str, Any]

_NOTABLY_AGED = 0.05
_EDITED = (
    "The cell was edited by hand, and its bands were tuned before that. They are too narrow if the edit fits worse. "
    "Check them against a reference."
)

# Other threads' work is no part of an estimator's cost. On Windows that clock is too coarse.
_clock = time.perf_counter if os.name == "nt" else time.thread_time


@dataclass(frozen=True)
class Scoring:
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
    method: "MethodSource | None" = None,
    *,
    settings: Settings | None = None,
    bias: str | None = None,
    as_published: bool = False,
) -> Estimator:
    """Make an SOC estimator to feed one sample at a time, as a battery management system would.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    soc0 : float
        The first guess, as a fraction. It may be far off.
    method : str or Estimator, optional
        As for `estimate_soc`.
    settings : dict, optional
        Values in place of those that the fit tuned.
    bias : str, optional
        For "ukf", "particle" and "joint": one of the cell's bias models, or "none". By default the best for the cell.
    as_published : bool
        Give a paper's method the paper's settings, in place of those that the fit tuned.

    Returns
    -------
    object
        Its ``step(time_s, current_a, voltage_v, *, temperature_celsius, net_capacity_ah)`` returns ``soc``, ``soc_low``
        and ``soc_high`` as fractions.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> ekf = wb.estimator(cell, soc0=0.5, method="ekf")
    >>> readings = [ekf.step(second, 0.0, float(cell.ocv(0.8))) for second in range(60)]
    >>> round(readings[-1].soc, 1)
    0.8
    """
    cell = as_cell(cell)
    chosen = method_of(cell, method or (Ekf.name if as_published else None))
    _check_bias_is_used(bias, [chosen])
    settings = _with_published({chosen: settings or {}}, as_published)[chosen]
    return built(cell, soc0, chosen, settings, bias)


def method_of(cell: Cell, given: "MethodSource | None") -> Method:
    """The default, one that is named, or a user's own."""
    own, given = METHODS | methods_with(cell.record.calibration.biases), given or cell.default_method
    if isinstance(given, str) and given in own:
        return own[given]
    from workbench.topics.soc.plug_in import adapted, installed, is_plug_in  # our own methods run without Param

    if isinstance(given, str):
        return method_named(given, own | installed())
    if not is_plug_in(given):
        raise WorkbenchError(
            f"A method is one of the names {', '.join(own)}, or a subclass of wb.Estimator; not {given!r}."
        )
    return adapted(given)


def built(cell: Cell, soc0: float, method: Method, settings: Settings, bias: str | None) -> Estimator:
    """With the settings that the fit tuned, unless they are given. `bias` is only for a method that takes any."""
    calibration = cell.record.calibration
    method.checked(settings)
    bias_model = calibration.biases.get(bias_of(method, cell.model, calibration.validations, bias) or "")
    return method(cell.model, soc0, bias_model, **{**tuned_settings(cell, method, bias), **settings})


def tuned_settings(cell: Cell, method: Method, bias: str | None) -> dict[str, Any]:
    tuned, biases = cell.record.calibration.settings, cell.record.calibration.biases
    kind = bias_of(method, cell.model, cell.record.calibration.validations, bias)
    return {
        **method.borrowed(tuned.get(method_for(kind).name, {}), biases.get(kind or "")),
        **tuned.get(method.name, {}),
    }


def _with_published(settings: Mapping[Method, Settings], as_published: bool) -> Mapping[Method, Settings]:
    """Methods that are in no paper keep their tuned settings."""
    if not as_published:
        return settings
    if not any(method.PUBLISHED for method in settings):
        published = ", ".join(name for name, method in METHODS.items() if method.PUBLISHED)
        raise WorkbenchError(f"Only {published} have published settings. Name one, or leave as_published out.")
    for method, given in settings.items():
        method.checked(given)
    return {method: {**(method.PUBLISHED or {}), **given} for method, given in settings.items()}


def _check_bias_is_used(bias: str | None, methods: Sequence[Method]) -> None:
    if bias is not None and not any(method.any_bias for method in methods):
        free = ", ".join(name for name, method in METHODS.items() if method.any_bias)
        raise WorkbenchError(f"A bias model can be chosen only for {free}. Name one of those, or leave the bias out.")


def estimate_soc(
    cell: CellSource,
    data: Source,
    soc0: float | None = None,
    method: "MethodSource | None" = None,
    *,
    settings: Settings | None = None,
    reference_soc0: float | None = None,
    faults: Faults | None = None,
    bias: str | None = None,
    as_published: bool = False,
) -> SocResult:
    """Estimate SOC along a recording, each value from the samples up to it.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    data : path, Recording or DataFrame
        The test to run along.
    soc0 : float, optional
        The first guess, as a fraction. It may be far off. By default it is read from the first sample's voltage.
    method : str or Estimator, optional
        One of `Cell.methods`, or an estimator of your own. By default the best for the cell.
    settings : dict, optional
        Values in place of those that the fit tuned, such as ``{"voltage_error_v": 0.01}``.
    reference_soc0 : float, optional
        The true starting SOC, if it is known. It is used only to score and draw the result.
    faults : Faults, optional
        Sensor faults to add to the measurements. The reference is counted without them.
    bias : str, optional
        For "ukf", "particle" and "joint": one of the cell's bias models, or "none". By default the best for the cell.
    as_published : bool
        Give a paper's method the paper's settings, in place of those that the fit tuned.

    Returns
    -------
    SocResult

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> result = wb.estimate_soc(cell, data.path("urban"), soc0=0.7, method="ekf", reference_soc0=0.9)
    >>> result.score.rmse < 0.01
    True
    """
    cell = as_cell(cell)
    chosen = method_of(cell, method or (Ekf.name if as_published else None))
    _check_bias_is_used(bias, [chosen])
    settings = _with_published({chosen: settings or {}}, as_published)[chosen]
    comparison = run_methods(cell, read(data), soc0, {chosen: settings}, Scoring(reference_soc0), faults, bias=bias)
    announce(comparison.notes)
    return comparison[chosen.name]


def compare_soc(
    cell: CellSource,
    data: Source,
    soc0: float | None = None,
    methods: "Sequence[MethodSource] | None" = None,
    *,
    settings: "Mapping[MethodSource, Settings] | None" = None,
    reference_soc0: float | None = None,
    reference_capacity_ah: float | None = None,
    settling_s: float = SETTLING_S,
    faults: Faults | None = None,
    bias: str | None = None,
    as_published: bool = False,
) -> SocComparison:
    """Run several SOC estimators from one guess, and score them against the count from the true start.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    data : path, Recording or DataFrame
        The test to run along.
    soc0 : float, optional
        As for `estimate_soc`.
    methods : list of str or Estimator, optional
        By default all of `Cell.methods`.
    settings : dict, optional
        By method, such as ``{"ekf": {"voltage_error_v": 0.01}}``.
    reference_soc0 : float, optional
        The true starting SOC, as a fraction. Only the scores use it. By default it is judged from the opening rest.
    reference_capacity_ah : float, optional
        The true capacity in Ah, for a recording of another cell or age than the model. Only the scores use it.
    settling_s : float
        How many seconds at the start the scores leave out.
    faults : Faults, optional
        Sensor faults to add to the measurements. The reference is counted without them.
    bias : str, optional
        For "ukf", "particle" and "joint": one of the cell's bias models, or "none". By default the best for the cell.
    as_published : bool
        Give a paper's method the paper's settings, in place of those that the fit tuned.

    Returns
    -------
    SocComparison

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> found = wb.compare_soc(cell, data.path("urban"), 0.7, ["coulomb", "ekf"], reference_soc0=0.9)
    >>> list(found.scores.sort_values("rmse")["method"])
    ['ekf', 'coulomb']
    """
    cell, recording = as_cell(cell), read(data)
    usual = [name for name in cell.methods if not as_published or method_of(cell, name).PUBLISHED]
    given: Any = usual if methods is None else methods
    is_one = isinstance(given, str) or not isinstance(given, Iterable)
    kinds = [method_of(cell, one) for one in ([given] if is_one else dict.fromkeys(given))]
    names = [kind.name for kind in kinds]
    by_name = {key if isinstance(key, str) else method_of(cell, key).name: one for key, one in (settings or {}).items()}
    if len(set(names)) < len(names):
        raise WorkbenchError(
            f"Two methods are called {max(names, key=names.count)}. Tell them apart, as in Mine(name='fast')."
        )
    if stray := by_name.keys() - set(names):
        raise WorkbenchError(f"Settings go by method ({', '.join(names)}), and {', '.join(stray)} is not one of them.")
    notes = []
    if reference_soc0 is None:
        judged = judged_start(cell, recording)
        reference_soc0, notes = judged.soc, [judged.note(recording.name)]
    chosen = _with_published({kind: by_name.get(kind.name, {}) for kind in kinds}, as_published)
    _check_bias_is_used(bias, kinds)
    scoring = Scoring(reference_soc0, reference_capacity_ah, settling_s)
    comparison = run_methods(cell, recording, soc0, chosen, scoring, faults, notes, bias)
    announce(comparison.notes)
    return comparison


def run_methods(
    cell: Cell,
    recording: Recording,
    soc0: float | None,
    methods: Mapping[Method, Settings],
    scoring: Scoring,
    faults: Faults | None = None,
    notes: Sequence[Note] = (),
    bias: str | None = None,
) -> SocComparison:
    samples, found = sensed(recording, faults), list(notes)
    soc0 = guessed(cell, samples, soc0, found)
    reference = scoring.reference(cell, recording, found)
    runs: dict[Method, tuple[Settings, Estimate, float]] = {}
    for method, settings in methods.items():
        built(cell, soc0, method, settings, bias).run(samples[:1])  # loading compiled loops is no part of its cost
        running, began = built(cell, soc0, method, settings, bias), _clock()
        runs[method] = (running.settings, running.run(samples), _clock() - began)
    found += mismatch_warnings(cell.model, recording.samples)
    found += _concerns(cell, recording.samples, {method: estimate for method, (_, estimate, _) in runs.items()}, bias)
    shared = (recording, samples, reference, scoring.settling_s, tuple(found))
    results = {
        method.name: SocResult(method.name, method.label, soc0, used, estimate, cost_s, *shared)
        for method, (used, estimate, cost_s) in runs.items()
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


def _concerns(cell: Cell, samples: Samples, estimates: Mapping[Method, Estimate], bias: str | None) -> list[Note]:
    notes = []
    learned = [
        (kind, estimate)
        for method, estimate in estimates.items()
        if (kind := bias_of(method, cell.model, cell.record.calibration.validations, bias))
    ]
    for kind, estimate in learned[-1:]:
        notes += untrained(cell.record.calibration.conditions[kind], samples, estimate.soc)
    if cell.edited:
        notes.append(Note.warning(_EDITED))
    for method, estimate in estimates.items():
        signals = estimate.signals or {}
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
