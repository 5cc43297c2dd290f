"""Estimators compared on one recording."""

from typing import Any

import param

from workbench.api.cell import Cell
from workbench.api.soc import Judging, built, judged_start, run_methods
from workbench.api.soc_results import SocComparison
from workbench.core.faults import Faults
from workbench.core.soc.methods import METHODS
from workbench.core.soc.scoring import SETTLING_S
from workbench.core.soc.validation import wrong_guess
from workbench.io.recording import Recording
from workbench.models.entries import Entry
from workbench.models.job import in_words
from workbench.models.workspace import Workspace

_INSTANT_ROWS = 150_000  # longer recordings, and the sampling filters, are estimated off the event loop
_PREFERRED_ROLES = ("test", "drive", "pulse", "unused", "ocv")


class SocStudy(param.Parameterized):
    CHOICES = ("recording_name", "soc0", "methods", "overrides", "faults", "bias", "guess_for", "overrides_for")

    recording_name = param.String(None, allow_None=True)
    soc0 = param.Number(0.7, bounds=(0, 1))
    methods = param.List(["coulomb", "ekf", "bank"])
    overrides = param.Dict({}, doc="Settings by method, where they differ from what the fit tuned.")
    guess_for = param.String(None, allow_None=True, doc="The recording that `soc0` was set for.")
    overrides_for = param.String(None, allow_None=True, doc="The cell that they were set for, by its slow test.")
    bias = param.String(None, allow_None=True, doc="For the methods that take any. None is the best.")
    reference_soc0 = param.Number(
        None, allow_None=True, doc="The entry's starting SOC, or that judged from its voltage."
    )
    faults = param.ClassSelector(class_=Faults, default=Faults())
    settling_s = param.Number(SETTLING_S)
    result = param.ClassSelector(class_=SocComparison, default=None)

    def __init__(self, workspace: Workspace, **choices: Any) -> None:
        super().__init__(**choices)
        self.workspace = workspace
        self.job = workspace.new_job()
        if self.entry and self.entry.recording and "soc0" in choices and self.guess_for is None:
            self.guess_for = _identity(self.entry.recording)
        workspace.param.watch(self._follow, ["entries", "cell"])
        self.param.watch(self._follow, ["recording_name"])
        self.param.watch(self._estimate, ["soc0", "methods", "overrides", "faults", "bias"])
        self._follow()

    @property
    def candidates(self) -> list[Entry]:
        readable = [entry for entry in self.workspace.entries if entry.recording and entry.role in _PREFERRED_ROLES]
        return sorted(readable, key=lambda entry: _PREFERRED_ROLES.index(entry.role))

    @property
    def entry(self) -> Entry | None:
        """The chosen recording or, until one is chosen, the one that makes the fairest test."""
        candidates = self.candidates
        return next((one for one in candidates if one.name == self.recording_name), next(iter(candidates), None))

    @property
    def judging(self) -> Judging:
        return Judging(self.reference_soc0, None, self.settling_s)

    def settings_of(self, method: str) -> dict[str, float]:
        assert self.workspace.cell is not None
        return built(self.workspace.cell, 0.5, method, self.overrides.get(method, {}), self.bias).settings

    def override(self, method: str, name: str, value: float) -> None:
        self.overrides = self.overrides | {method: self.overrides.get(method, {}) | {name: value}}

    def _follow(self, *_: object) -> None:
        cell, entry = self.workspace.cell, self.entry
        if cell is None or entry is None or entry.recording is None:
            self.job.cancel()
            self.param.update(result=None, reference_soc0=None)
            return
        start = judged_start(cell, entry.recording).soc if entry.start_soc is None else entry.start_soc
        changes: dict[str, Any] = {"reference_soc0": start}
        guess_for, overrides_for = _identity(entry.recording), _slow_tests(cell)
        if guess_for != self.guess_for:
            changes["soc0"] = wrong_guess(start)
        if self.overrides_for not in (None, overrides_for):
            changes |= {"overrides": {}, "bias": None}
        if self.bias not in (None, "none", *cell.record.calibration.biases):
            changes["bias"] = None
        rerun = any(name != "reference_soc0" and value != getattr(self, name) for name, value in changes.items())
        self.param.update(**changes, guess_for=guess_for, overrides_for=overrides_for)
        if not rerun:
            self._estimate()

    def _estimate(self, *_: object) -> None:
        cell, entry = self.workspace.cell, self.entry
        if cell is None or entry is None or (recording := entry.recording) is None:
            return
        methods = {name: self.overrides.get(name, {}) for name in cell.methods if name in self.methods}
        notes = [judged_start(cell, recording).note(recording.name)] if entry.start_soc is None else []
        soc0, judging, bias = self.soc0, self.judging, self.bias
        faults = None if self.faults == Faults() else self.faults

        def work(_: object = None) -> SocComparison:
            return run_methods(cell, recording, soc0, methods, judging, faults, notes, bias)

        if len(recording) > _INSTANT_ROWS or any(METHODS[name].any_bias for name in methods):
            self.job.start(work, lambda result: self.param.update(result=result))
            return
        self.job.cancel()
        try:
            result = work()
        except Exception as error:
            result, self.job.error = None, in_words(error)
        self.result = result


def _identity(recording: Recording) -> str:
    return f"{recording.origin.sha256}::{recording.origin.test or ''}"


def _slow_tests(cell: Cell) -> str:
    return " ".join(str(one.get("sha256")) for one in cell.record.provenance["inputs"] if one.get("role") == "ocv")
