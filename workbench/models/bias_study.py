"""One bias model: its training, its shape, and what it does on drives that it did not see."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import param

from workbench.api.cell import Cell
from workbench.api.inputs import Input
from workbench.api.learning import CrossValidation, placed, validate, with_bias
from workbench.core.bias.interface import BiasModel, BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.bias.surface import Surface, surface
from workbench.core.progress import Progress
from workbench.core.soc.validation import Trial, trial
from workbench.errors import FitError, Note
from workbench.models.entries import Entry
from workbench.models.workspace import Teaching, Workspace

# Every visitor starts from the same cell, and need not validate it again.
_VALIDATED: WeakKeyDictionary[Cell, dict[object, CrossValidation]] = WeakKeyDictionary()


class BiasStudy(param.Parameterized):
    """Shows the cell's own model of the chosen kind. Training replaces that model in the cell, for every page."""

    CHOICES = ("kind", "test_name", "axes", "held")

    kind: Any = param.Selector(default="gp", objects=list(BIAS_KINDS))
    training_names = param.List([])
    inputs = param.List([], doc="For the next training.")
    gp_mean = param.String("polynomial")
    test_name = param.String(None, allow_None=True)
    axes = param.Parameter(("current_a", "soc"))
    held = param.Dict({}, doc="The values of the inputs that are not on an axis.")

    bias = param.Parameter(None)
    surface = param.ClassSelector(class_=Surface, default=None)
    trials = param.List([], doc="The circuit alone and with the bias, on the test drive.")
    validation = param.ClassSelector(class_=CrossValidation, default=None)

    def __init__(self, workspace: Workspace, **choices: Any) -> None:
        super().__init__(**choices)
        self.workspace = workspace
        self.training, self.testing, self.validating = (workspace.new_job() for _ in range(3))
        self.test_notes: list[Note] = []
        self.param.watch(lambda *_: self.refresh(), "kind")
        self.param.watch(self._test, "test_name")
        self.param.watch(self._resurface, ["axes", "held"])

    @property
    def drives(self) -> list[Entry]:
        return [entry for entry in self.workspace.entries if entry.recording and entry.role in ("drive", "test")]

    @property
    def test_entry(self) -> Entry | None:
        """The chosen drive or, until one is chosen, the last that is not for training."""
        chosen = [entry for entry in self.drives if entry.name == self.test_name]
        return next(reversed(chosen or [one for one in self.drives if one.name not in self.training_names]), None)

    @property
    def shown_settings(self) -> BiasSettings:
        return self._teaching.settings if self._teaching else BiasSettings()

    @property
    def held_values(self) -> dict[str, float]:
        bias: BiasModel = self.bias
        usual = dict(zip(bias.inputs, np.median(bias.seen, axis=0).tolist(), strict=True))
        return {name: float(f"{self.held.get(name, usual[name]):.4g}") for name in bias.inputs if name not in self.axes}

    @property
    def _teaching(self) -> Teaching | None:
        return next((one for one in reversed(self.workspace.teachings) if one.kind == self.kind), None)

    @property
    def _trained_names(self) -> list[str]:
        return [
            one.name
            for one in (self._teaching.drives if self._teaching else self.drives)
            if self._teaching or one.role == "drive"
        ]

    def refresh(self) -> None:
        """Follow the workspace. It is left to the page to ask, since validation is too slow to run unseen."""
        cell = self.workspace.cell
        bias = cell.record.calibration.biases.get(self.kind) if cell else None
        inputs = list(bias.inputs) if bias else ["previous_bias_v", "current_a", "soc"]
        with param.parameterized.discard_events(self):
            self.axes = self.axes if set(self.axes) <= set(inputs) else tuple(inputs[:2])
        self.param.update(training_names=self._trained_names, inputs=inputs, gp_mean=self.shown_settings.gp_mean)
        self.param.update(bias=bias, surface=None)
        self._resurface()
        self._test()
        self._validate()

    def train(self) -> None:
        cell, kind = self.workspace.cell, self.kind
        drives = tuple(entry for entry in self.drives if entry.name in self.training_names)
        if cell is None:
            return
        try:
            if len(self.inputs) < 2:
                raise FitError("Choose two or more inputs: the surface is drawn over two.")
            settings = (
                BiasSettings(tuple(self.inputs), self.gp_mean) if BIAS_KINDS[kind].takes_inputs else BiasSettings()
            )
        except FitError as error:
            self.training.error = str(error)
            return

        def adopt(taught: Cell) -> None:
            if self.workspace.cell is cell:
                self.workspace.adopt(taught, Teaching(kind, drives, settings))

        self.training.start(lambda progress: with_bias(cell, _inputs(drives), kind, settings, progress)[0], adopt)

    def _resurface(self, *_: object) -> None:
        drawable = self.bias is not None and len(set(self.axes)) == 2
        self.surface = surface(self.bias, self.axes[0], self.axes[1], self.held_values) if drawable else None

    def _test(self, *_: object) -> None:
        cell, entry, kind = self.workspace.cell, self.test_entry, self.kind
        self.testing.cancel()
        if cell is None or entry is None or self.bias is None:
            self.trials = []
            return
        notes = self.test_notes = []
        if entry.name in self._trained_names or (
            entry.recording and not self._teaching and cell.trained_on(entry.recording)
        ):
            notes.append(Note.warning(f"This model was trained on {entry.name}, so these errors flatter it."))

        def work(_: Progress) -> list[Trial]:
            (drive,) = placed(cell, _inputs([entry]), notes)
            return [trial(cell.model, cell.record.calibration, one, drive) for one in (None, kind)]

        self.testing.start(work, lambda trials: self.param.update(trials=trials))

    def _validate(self) -> None:
        cell, inputs, kinds = self.workspace.cell, _inputs(self.drives), {self.kind: self.shown_settings}
        self.validating.cancel()
        if cell is None or len(inputs) < 2 or self.bias is None:
            self.validation = None
            return
        known = _VALIDATED.setdefault(cell, {})
        key = (self.kind, *((one.recording.origin.sha256, one.recording.name, one.start_soc) for one in inputs))
        self.validation = known.get(key)
        if self.validation is None:
            self.validating.start(
                lambda progress: validate(cell, inputs, kinds, progress),
                lambda found: self.param.update(validation=known.setdefault(key, found)),
            )


def _inputs(entries: Sequence[Entry]) -> list[Input]:
    return [Input(entry.recording, "drive", entry.start_soc) for entry in entries if entry.recording]
