"""What `/bias` works out about the bias model on show: how it does on drives that it did not see."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BiasKind
from workbench.core.progress import Progress
from workbench.core.soc.validation import Trial, trial
from workbench.errors import Note
from workbench.topics.bias.learning import CrossValidation, placed, validate
from workbench.topics.bias.recipe import Recipe, drive_inputs, learned_into
from workbench.topics.cell.cell import Cell
from workbench.topics.data.entries import Entry
from workbench.ui.knobs import Input, choice
from workbench.ui.model import Model
from workbench.ui.stage import SLOW, Pace


@dataclass(frozen=True, eq=False)
class BeforeAndAfter:
    trials: list[Trial]  # of the circuit alone, and with the bias
    entry: Entry
    notes: list[Note]


class BiasTrials(Model):
    shown = Input("The result of the Bias model.")
    drives = Input("Every drive of the workspace.")
    test = choice("Test drive", "By default the last that is not for training.")

    STAGES: ClassVar[Mapping[str, Pace]] = {"learning": SLOW, "testing": SLOW, "validating": SLOW}
    OPTIONAL = ("validating",)

    def _update(self) -> BeforeAndAfter | None:
        if self.shown is None:
            return None
        recipe: Recipe = self.shown.recipe
        drives = {entry.name: entry for entry in self.drives}
        unseen = [name for name in drives if name not in (one.name for one in recipe.drives)]
        self._offer("test", {None: "None"} | {name: name for name in drives}, next(reversed(unseen), None))
        cell = recipe.cell if self.shown.is_cells_own else self._ask("learning", learned_into, recipe)
        if cell is None:
            return None
        if len(drives) > 1:
            self._ask("validating", _validated, recipe.cell, self.drives, {recipe.kind: recipe.settings})
        return self.test and self._ask(
            "testing", _tested, cell, recipe.kind.name, recipe.settings.as_published, drives[self.test]
        )


def _validated(
    cell: Cell, drives: list[Entry], kinds: dict[BiasKind, BiasSettings], progress: Progress
) -> CrossValidation:
    return validate(cell, drive_inputs(drives), kinds, progress)


def _tested(cell: Cell, kind: str, as_published: bool, entry: Entry, _: Progress) -> BeforeAndAfter:
    assert entry.recording is not None
    notes = []
    if cell.trained_on(entry.recording):
        notes.append(Note.warning(f"This model was trained on {entry.name}, so these errors flatter it."))
    (drive,) = placed(cell, drive_inputs([entry]), notes)
    return BeforeAndAfter(
        [trial(cell.model, cell.record.calibration, one, drive, as_published) for one in (None, kind)], entry, notes
    )
