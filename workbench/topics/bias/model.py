"""The Param model of a bias model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import param

from workbench.core.bias.interface import INPUTS, LOAD_INPUTS, PAPER_INPUTS, BiasModel, BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS, PUBLISHED_KINDS, BiasKind, kind_of
from workbench.core.bias.regression import RegressionBias
from workbench.core.bias.regressor import RegressorBias
from workbench.core.bias.surface import extent
from workbench.core.progress import Progress, silent
from workbench.core.regression import Regressor, is_regressor
from workbench.errors import FitError
from workbench.topics.bias import result
from workbench.topics.bias.learning import training_of
from workbench.topics.bias.plots import uncertainty_figure
from workbench.topics.bias.recipe import (
    BiasOnGrid,
    Recipe,
    Trained,
    conditioned_on,
    learned_into,
    on_grid,
    trained_by,
    training_rows,
)
from workbench.topics.cell.base_model import OnCell
from workbench.topics.cell.cell import Cell
from workbench.topics.data.entries import Entry
from workbench.ui.knobs import Knob, choice, preset
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, QUICK, SLOW, Pace

_LABELS = {name: quantity.label for name, quantity in INPUTS.items()}
_HYPERPARAMETERS = ("length_scale", "noise_v")


def _held(name: str) -> Knob:
    quantity, doc = INPUTS[name], "Where this input is held while it is on neither axis. By default its median."
    return Knob(0.0, quantity.label, quantity.unit, quantity.shown_scale, softbounds=(-1, 1), doc=doc)


class Bias(OnCell):
    """What a cell's model gets wrong, learned from drive cycles and drawn over two inputs.

    `result` is a `wb.Bias` that also has a ``table`` of the grid that is drawn. While the knobs describe a bias model
    that the cell has already, that one is shown, with no training.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    data : path, Recording or DataFrame, or a list of them
        The training drives.
    **values
        Any knobs: ``kind`` (a name or a scikit-learn regressor), ``as_published``, ``training``, ``inputs``,
        ``gp_mean``, ``drive_soc`` as a fraction, the axes ``x`` and ``y``, a value for each other input, and
        the Gaussian process's ``length_scale`` (in standard deviations of the inputs) and ``noise_v`` (in V).

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> bias = wb.models.Bias(cell=cell, data=data.path("urban"), kind="gp", drive_soc=0.9)
    >>> bias.noise_v = 0.02
    >>> band = bias.result.table.eval("bias_high_v - bias_low_v")
    >>> bool(band.min() > 2 * 1.95 * 0.02)
    True
    """

    kind = choice("Bias model", "The first two are Xi et al.'s. It also takes a scikit-learn regressor.")
    as_published = preset("Xi et al.'s inputs and mean, the whole correction, and their settings for the EKF.")
    training = param.ListSelector([], objects={}, label="Training drives", doc="Which of `data` it is learned from.")
    drive_soc = Knob(None, "Drives start at", "%", 100, bounds=(0, 1), doc="Empty: judged from each opening rest.")
    inputs = param.ListSelector([], objects={}, label="Inputs", doc="What the bias is a function of.")
    gp_mean = choice("Mean of the process", "What it falls back on.", {"zero": "Zero", "polynomial": "Polynomial"})
    length_scale = Knob(
        1.0,
        "Length scale",
        bounds=(0.01, 1000),
        softbounds=(0.1, 30),
        doc="How far the process carries what it has seen, in standard deviations of the inputs. Short follows detail.",
    )
    noise_v = Knob(
        0.001,
        "Noise",
        "mV",
        1000,
        bounds=(1e-7, 1),
        softbounds=(1e-4, 0.1),
        doc="The standard deviation of what the inputs cannot explain. More smooths the surface and widens the band.",
    )
    x = choice("X axis", "The input along the slices.")
    y = choice("Y axis", "The input across them.")
    previous_bias_v, current_a, soc, temperature_celsius, current_15s_a, current_250s_a = map(_held, INPUTS)

    MAIN_KNOBS = ("kind", "as_published", "length_scale", "noise_v", "x", "y")
    STAGES: ClassVar[Mapping[str, Pace]] = {
        **OnCell.STAGES,
        "starting": INSTANT,
        "recalling": INSTANT,
        "training": SLOW,
        "tabulating": QUICK,
        "conditioning": QUICK,
        "drawing": INSTANT,
    }

    def __init__(self, **values: Any) -> None:
        self.regressors: dict[str, Regressor] = {}
        self.drives: list[Entry] = []
        self._kinds = dict(BIAS_KINDS)
        super().__init__(**values)

    def learned_cell(self) -> Cell:
        """Learn this bias model into the cell, as `learn_bias` would with these knobs.

        Returns
        -------
        Cell
            A copy of the cell with it, and with its estimator tuned.
        """
        if self.result is None:
            raise FitError(self.error or "There is no bias model yet. Give a cell and its training drives.")
        return self.result.recipe.cell if self.result.is_cells_own else learned_into(self.result.recipe, silent)

    def _accept(self, name: str, value: Any) -> Any:
        if name != "kind" or not is_regressor(value):
            return value
        kind = kind_of(value)
        self._kinds[kind.name], self.regressors[kind.name] = kind, value
        return kind.name

    def _preset_knobs(self) -> tuple[str, ...]:
        return ("inputs", "gp_mean", *_HYPERPARAMETERS)

    def _update(self) -> BiasOnGrid | None:
        cell, entries = self._opened("drive", "training", *_HYPERPARAMETERS)
        if cell is None or entries is None:
            return None
        self.drives = self._ask("starting", _drives_among, entries, self.drive_soc, None if self._host else cell) or []
        recipe, own = self._recipe(cell)
        trained = Trained(own, ()) if own else self._ask("training", trained_by, recipe)
        if trained is None:
            return None
        bias, recipe = self._with_hyperparameters(trained.bias, recipe)
        if bias is None:
            return None
        held = self._follow_axes(bias.model)
        return self._ask("drawing", on_grid, bias, (self.x, self.y), held, recipe, bias is own, trained.notes)

    def _recipe(self, cell: Cell) -> tuple[Recipe, result.Bias | None]:
        """What the knobs ask for, and the cell's own bias model if that is it."""
        biases = cell.record.calibration.biases
        for name, bias in biases.items():
            if isinstance(bias, RegressorBias) and name not in self._kinds:
                self._kinds[name] = kind_of(bias.regression.regressor, name)
        self._offer("kind", {name: kind.label for name, kind in self._kinds.items()}, "gp")
        self._forget_unless_for("kind", self.kind, "inputs", "training")
        kind, has_own = self._kinds[self.kind], self.kind in biases and self.kind not in self.regressors
        own = self._ask("recalling", _own, cell, self.kind) if has_own else None
        starts, saved = training_of(cell, kind.name)
        seen = [one for one in self.drives if one.recording and one.recording.origin.identity in starts]
        seen_names = [one.name for one in seen] if len(seen) == len(starts) else []
        usual_drives = seen_names if own and self._host else [one.name for one in self.drives if one.role == "drive"]
        self._offer("training", {one.name: one.name for one in self.drives}, usual_drives)
        drives = tuple(one for one in self.drives if one.name in self.training)
        settings = self._follow_settings(kind, own, saved)
        same_starts = all(
            one.start_soc in (None, starts[one.recording.origin.identity]) for one in seen if one.recording
        )
        same_drives = not drives or (self.training == seen_names and same_starts)
        if own and same_drives and settings is saved:
            return Recipe(cell, kind, drives, saved), own
        if not drives:
            raise FitError(
                f"This cell has no such bias model. Give it a training drive{', or tick one' * bool(self.drives)}."
            )
        return Recipe(cell, kind, drives, replace(settings, length_scale=None, noise_v=None)), None

    def _follow_settings(self, kind: BiasKind, own: result.Bias | None, saved: BiasSettings) -> BiasSettings:
        """`saved` itself, while the knobs describe the cell's own model."""
        self._follow({"as_published": saved.as_published})
        as_published = self.as_published and kind.name in PUBLISHED_KINDS
        is_like_own = own is not None and as_published == saved.as_published
        usual = saved if is_like_own else BiasSettings(as_published=as_published)
        usual_inputs: tuple[str, ...] = PAPER_INPUTS if as_published or kind.name == "polynomial" else LOAD_INPUTS
        usual_inputs = own.inputs if own and is_like_own else usual_inputs
        self._offer("inputs", _LABELS, list(usual_inputs))
        self._follow({"gp_mean": usual.mean})
        self._show({"inputs": kind.takes_inputs, "gp_mean": kind.name == "gp"})
        self._show({"as_published": kind.name in PUBLISHED_KINDS})
        same_inputs = not kind.takes_inputs or set(self.inputs) == set(usual_inputs)
        if is_like_own and same_inputs and self.gp_mean == saved.mean:
            return saved
        return BiasSettings(tuple(self.inputs) if kind.takes_inputs else None, self.gp_mean, as_published=as_published)

    def _with_hyperparameters(self, bias: result.Bias, recipe: Recipe) -> tuple[result.Bias | None, Recipe]:
        """Moving these needs no new search, only a pass over the training samples for each drive."""
        process = bias.model.process if isinstance(bias.model, RegressionBias) else None
        self._show(dict.fromkeys(_HYPERPARAMETERS, process is not None and bool(recipe.drives)))
        if process is None or not recipe.drives:
            return bias, recipe
        self._follow({"length_scale": process.length_scale, "noise_v": max(process.noise_std, 1e-7)})
        if not (given := {name: getattr(self, name) for name in _HYPERPARAMETERS if name in self.given}):
            return bias, recipe
        rows = self._ask("tabulating", training_rows, recipe, bias.inputs)
        recipe = replace(recipe, settings=replace(recipe.settings, inputs=bias.inputs, **given))
        return rows and self._ask("conditioning", conditioned_on, rows, process, recipe), recipe

    def _follow_axes(self, bias: BiasModel) -> dict[str, float]:
        if len(bias.inputs) < 2:
            raise FitError("Choose two or more inputs: the surface is drawn over two.")
        usual = [name for name in dict.fromkeys(("current_a", "soc", *bias.inputs)) if name in bias.inputs]
        self._offer(
            "x", {name: _LABELS[name] for name in bias.inputs}, next(one for one in usual if one != self.given.get("y"))
        )
        self._offer(
            "y",
            {name: _LABELS[name] for name in bias.inputs if name != self.x},
            next(one for one in usual if one != self.x),
        )
        medians = dict(zip(bias.inputs, np.median(bias.seen, axis=0).tolist(), strict=True))
        held = [name for name in bias.inputs if name not in (self.x, self.y)]
        for name in held:
            low, high = extent(bias, name)
            self._limit(name, low, high, (low - 10 * (high - low), high + 10 * (high - low)))
        self._follow({name: float(f"{medians[name]:.4g}") for name in held})
        self._show({name: name in held for name in INPUTS})
        return {name: getattr(self, name) for name in held}

    def _drawing(self) -> Drawing:
        grid = self.result.grid
        return Drawing(uncertainty_figure, grid, (grid.x_name, grid.y_name, grid.seen.tobytes()))


def _own(cell: Cell, kind: str, _: Progress) -> result.Bias:
    return cell.bias(kind)


def _drives_among(entries: Sequence[Entry], start: float | None, cell: Cell | None, _: Progress) -> list[Entry]:
    """With no `start`, a drive that the cell was trained on starts where it did then."""
    drives = []
    for entry in entries:
        if entry.recording and entry.role in ("drive", "test"):
            trained = (cell and cell.input_from(entry.recording)) or {}
            known = trained.get("start_soc") if start is None else start
            drives.append(entry if known is None else replace(entry, start_soc=known))
    return drives
