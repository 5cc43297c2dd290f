"""The work behind the Param model: a bias model learned from a recipe, and laid over a grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from workbench.core.bias.band import BandedBias
from workbench.core.bias.gaussian_process import GaussianProcess
from workbench.core.bias.interface import BiasSettings, Learned
from workbench.core.bias.kinds import BiasKind
from workbench.core.bias.regression import gp_like
from workbench.core.bias.surface import Surface
from workbench.core.bias.training_data import TrainingData
from workbench.core.progress import Progress
from workbench.core.soc.estimator import Training
from workbench.core.soc.learning import validated_on
from workbench.errors import Note
from workbench.topics.bias.learning import training_drives, training_on, with_bias
from workbench.topics.bias.result import Bias
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.inputs import Input
from workbench.topics.data.entries import Entry


@dataclass(frozen=True)
class Recipe:
    """All that a bias model is learned from."""

    cell: Cell
    kind: BiasKind
    drives: tuple[Entry, ...]
    settings: BiasSettings

    @property
    def inputs(self) -> list[Input]:
        return drive_inputs(self.drives)


class Trained(NamedTuple):
    bias: Bias
    notes: tuple[Note, ...]  # on its drives


@dataclass(frozen=True, eq=False, repr=False)
class BiasOnGrid(Bias):
    """A `Bias`, with its values over two of its inputs."""

    grid: Surface
    held: Mapping[str, float]
    recipe: Recipe
    is_cells_own: bool
    drive_notes: tuple[Note, ...]

    @property
    def notes(self) -> tuple[Note, ...]:
        """On its drives, and what left-out drives say of it."""
        return (*self.drive_notes, *super().notes)

    @property
    def table(self) -> pd.DataFrame:
        """What `predict` gives on the grid."""
        inputs: dict[str, Any] = {self.grid.x_name: self.grid.x, self.grid.y_name: self.grid.y[:, None], **self.held}
        return self.predict(**inputs)


def drive_inputs(entries: Sequence[Entry]) -> list[Input]:
    return [Input(entry.recording, "drive", entry.start_soc) for entry in entries if entry.recording]


def learned_into(recipe: Recipe, progress: Progress) -> Cell:
    return with_bias(recipe.cell, recipe.inputs, recipe.kind, recipe.settings, progress)[0]


def trained_by(recipe: Recipe, progress: Progress) -> Trained:
    notes: list[Note] = []
    training = _training(recipe, notes)
    with threadpool_limits(1):
        learned = recipe.kind.learn(training.model, training.drives, recipe.settings, progress)
        return Trained(_validated(learned, training, recipe), tuple(notes))


def training_rows(recipe: Recipe, inputs: tuple[str, ...], _: Progress) -> tuple[Training, TrainingData]:
    training = _training(recipe, [])
    return training, TrainingData(training.model, training.drives, inputs)


def conditioned_on(rows: tuple[Training, TrainingData], process: GaussianProcess, recipe: Recipe, _: Progress) -> Bias:
    """That process, with the recipe's length scale and noise."""
    training, data = rows
    return _validated(gp_like(process, data, recipe.settings), training, recipe)


def on_grid(
    bias: Bias,
    axes: tuple[str, str],
    held: Mapping[str, float],
    recipe: Recipe,
    is_own: bool,
    notes: tuple[Note, ...],
    _: Progress,
) -> BiasOnGrid:
    own = (bias.kind, bias.label, bias.model, bias.banded, bias.validation)
    return BiasOnGrid(*own, bias.surface(axes[0], axes[1], **held), held, recipe, is_own, notes)


def _training(recipe: Recipe, notes: list[Note]) -> Training:
    return training_on(recipe.cell, recipe.inputs, training_drives(recipe.cell, recipe.inputs, notes)[1])


def _validated(learned: Learned, training: Training, recipe: Recipe) -> Bias:
    learned, validation = validated_on(training, learned, recipe.settings)
    assert validation.remainder is not None
    banded = BandedBias(learned.bias, training.model, validation.remainder)
    return Bias(recipe.kind.name, recipe.kind.label, learned.bias, banded, validation)
