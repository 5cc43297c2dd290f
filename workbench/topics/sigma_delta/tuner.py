"""What `/sigma-delta` works out about its loop: the map over two factors, and their automatic tuning."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from workbench.core.faults import Faults
from workbench.core.progress import Progress
from workbench.core.soc.estimator import Method
from workbench.core.soc.scoring import Score
from workbench.core.soc.validation import wrong_guess
from workbench.io.recording import Recording
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.inputs import Input as Drive
from workbench.topics.sigma_delta.factors import FactorMap, mapped, tuned, usual_axes
from workbench.topics.soc.estimating import Scoring, run_methods
from workbench.topics.soc.model import Estimation
from workbench.ui.knobs import Input, choice
from workbench.ui.model import Model
from workbench.ui.stage import SLOW, Pace


@dataclass(frozen=True)
class Run:
    """All that one run of a loop depends on."""

    cell: Cell
    recording: Recording
    soc0: float
    method: Method
    settings: Mapping[str, Any]
    scoring: Scoring
    faults: Faults

    @classmethod
    def of(cls, loop: Estimation) -> "Run | None":
        if loop.result is None or loop.cell is None or loop.result.method != loop.method:
            return None
        method = loop.methods[loop.method]
        return cls(loop.cell, loop.result.recording, loop.soc0, method, loop.settings, loop.scoring, loop.faults)


class FactorMapper(Model):
    run = Input("The loop as it is set.")
    x = choice("X axis", "")
    y = choice("Y axis", "")

    STAGES: ClassVar[Mapping[str, Pace]] = {"mapping": SLOW}

    def _update(self) -> FactorMap | None:
        if (run := self.run) is None:
            return None
        labels = {name: run.method.SETTINGS[name].label for name in run.method.factor_grids()}
        usual = usual_axes(run.method)
        self._offer("x", labels, usual[0])
        self._offer("y", {name: label for name, label in labels.items() if name != self.x}, usual[usual[1] != self.x])
        held = {name: value for name, value in run.settings.items() if name not in (self.x, self.y)}
        axes = (self.x, self.y)
        return self._ask(
            "mapping", mapped, run.cell, run.recording, run.soc0, run.method, axes, held, run.scoring, run.faults, None
        )


@dataclass(frozen=True)
class Tuning:
    run: Run  # with the tuned factors
    factors: dict[str, float]
    trained_on: str
    tested_on: str
    before: Score
    after: Score


def auto_tuned(run: Run, drives: list[Drive], progress: Progress) -> Tuning:
    """On other drives, and scored on the run's recording. With no other drive, its halves stand in."""
    progress(0.2, "Tuning")
    cell, method, test, guess, scoring = run.cell, run.method, run.recording, run.soc0, run.scoring
    trained_on = f"{len(drives)} other drive{'s' * (len(drives) > 1)}"
    if not drives:
        first, test, scoring = _halves(cell, run.recording, run.scoring)
        trained_on, drives, guess = "the first half", [first], wrong_guess(scoring.start_soc or 0.0)
    held = {name: value for name, value in run.settings.items() if name not in method.factor_grids()}
    best = tuned(cell, drives, method, held, run.faults, [])
    before, after = (
        run_methods(cell, test, guess, {method: one}, scoring, run.faults)[method.name].score
        for one in (run.settings, best)
    )
    assert before and after
    factors = {name: value for name, value in best.items() if name not in held}
    return Tuning(replace(run, settings=best), factors, trained_on, test.name, before, after)


def _halves(cell: Cell, recording: Recording, scoring: Scoring) -> tuple[Drive, Recording, Scoring]:
    """The first to train on, and the second with its truth."""
    reference, time_s = scoring.reference(cell, recording, []), recording.samples.time_s
    assert reference is not None
    cut = int(np.searchsorted(time_s, (time_s[0] + time_s[-1]) / 2))
    first = replace(recording, table=recording.table.iloc[:cut], name=f"the first half of {recording.name}")
    second = replace(recording, table=recording.table.iloc[cut:], name=f"the second half of {recording.name}")
    truth = replace(scoring, start_soc=float(np.clip(reference[cut], 0, 1)))
    return Drive(first, "drive", scoring.start_soc), second, truth
