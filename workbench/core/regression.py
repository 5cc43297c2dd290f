"""Any scikit-learn regressor, with the rows that it is trained on."""

from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from typing import Annotated, Any

import numpy as np

from workbench.core.arrays import Array, Gappy
from workbench.errors import FitError, Note, announce

Regressor = Annotated[Any, "a scikit-learn regressor or pipeline"]

_MOST_ROWS, _MOST_KERNEL_ROWS = 5000, 1000  # a kernel method's memory grows with the square of its rows
_PROBE_STEPS = (0.0, 0.1, 0.5, 1.0)  # how far from a training row, in standard deviations of each input
_PROBES_PER_STEP = 16
_SAME_WITHIN = 0.01  # of the target's standard deviation
_CHUNK_ROWS = 10_000


def is_regressor(candidate: object) -> bool:
    """Whether it follows scikit-learn's interface. This does not import scikit-learn, which is slow to load."""
    # On its class too, since a stack of regressors hides its `predict` until it has been trained.
    return all(hasattr(candidate, name) or hasattr(type(candidate), name) for name in ("fit", "predict", "get_params"))


def regressor_name(regressor: Regressor) -> str:
    """As `make_pipeline` would name its last step: "ridge" for `Ridge()`."""
    if isinstance(regressor, type):
        raise FitError(f"Give an instance, as in {regressor.__name__}(), and not the class.")
    return regressor_name(regressor.steps[-1][1]) if hasattr(regressor, "steps") else type(regressor).__name__.lower()


@dataclass(frozen=True, eq=False)
class Probe:
    """What a regressor predicted when it was first trained, to tell whether training it again gives the same model.

    Most of the points lie away from the training rows, at which any two models that interpolate would agree.
    """

    points: Array
    mean: Array
    std: Gappy
    scikit_learn: str  # its version. Empty in an old file, whose points are all training rows

    def __post_init__(self) -> None:
        if not (self.points.ndim == 2 and self.points.shape[:1] == self.mean.shape == self.std.shape):
            raise ValueError("a regressor's check points do not match its predictions")

    @classmethod
    def of(cls, model: Any, rows: Array) -> "Probe":
        random, inputs = np.random.default_rng(0), rows[:, :-1]
        steps = np.repeat(_PROBE_STEPS, _PROBES_PER_STEP)[:, None]
        points = random.choice(inputs, len(steps)) + steps * random.normal(size=(len(steps), inputs.shape[1]))
        points = np.round(np.clip(points, inputs.min(axis=0), inputs.max(axis=0)), 5)
        mean = np.nan_to_num(_mean(model, points))  # a model of neighbours has no answer far from them
        return cls(points, mean, _std(model, points), version("scikit-learn"))

    def change_in(self, model: Any) -> float:
        """The largest, of its mean or its standard deviation. A model that overshoots is judged at its own size."""
        before = np.r_[self.mean, self.std]
        now = np.nan_to_num(np.r_[_mean(model, self.points), _std(model, self.points)])
        return float(np.nanmax(np.abs(now - before) / np.maximum(np.abs(before), 1)))


@dataclass(frozen=True, eq=False)
class Regression:
    """The regressor sees each input and the target with mean 0 and variance 1, so that its defaults suit them."""

    regressor: Regressor  # untrained
    centre: Array  # of each input, and then of the target
    scale: Array
    rows: Array  # standardised
    probe: Probe

    def __post_init__(self) -> None:
        if not (self.rows.shape[1:] == self.centre.shape == self.scale.shape and (self.scale > 0).all()):
            raise ValueError("a regressor's training rows do not match its inputs")
        if self.probe.points.shape[1] != len(self.centre) - 1:
            raise ValueError("a regressor's check points do not match its inputs")

    @classmethod
    def trained(cls, regressor: Regressor, points: Array, targets: Array, least_scale: Array | float) -> "Regression":
        """On a seeded sample of the rows. An input is never divided by less than `least_scale`."""
        from sklearn.base import clone

        regressor_name(regressor)  # refuses a class
        parameters = regressor.get_params()
        seeds = {name: 0 for name, value in parameters.items() if name.endswith("random_state") and value is None}
        most = _MOST_KERNEL_ROWS if any(name.endswith("kernel") for name in parameters) else _MOST_ROWS
        table = np.column_stack([points, targets])
        centre, scale = table.mean(axis=0), np.r_[np.maximum(points.std(axis=0), least_scale), targets.std() or 1.0]
        rows = np.round((table[np.random.default_rng(0).permutation(len(table))[:most]] - centre) / scale, 5)
        untrained = clone(regressor).set_params(**seeds)
        model = _fitted(untrained, rows)
        regression = cls(untrained, centre, scale, rows, Probe.of(model, rows))
        vars(regression).update(model=model, _doubts=())
        return regression

    @cached_property
    def model(self) -> Any:
        """A saved one is trained again when it is first used."""
        announce(self._doubts)
        return self._retrained

    @property
    def doubts(self) -> tuple[Note, ...]:
        """Why it may not be the model that was saved. With the same scikit-learn, that waits until it is trained."""
        is_expected_same = self.probe.scikit_learn == version("scikit-learn") and "model" not in vars(self)
        return () if is_expected_same else self._doubts

    @cached_property
    def _retrained(self) -> Any:
        return _fitted(self.regressor, self.rows)

    @cached_property
    def _doubts(self) -> tuple[Note, ...]:
        probe, saved = self.probe, f"The saved {regressor_name(self.regressor)} model"
        try:
            change = probe.change_in(self._retrained)
        except FitError as error:
            return (Note.warning(f"{saved} cannot be used with scikit-learn {version('scikit-learn')}. {error}"),)
        if change > _SAME_WITHIN:
            original = probe.scikit_learn or "the version that it was saved with"
            text = (
                f"{saved} predicts differently with scikit-learn {version('scikit-learn')}, by up to {change:.2g} "
                f"standard deviations of what it learned. Learn and validate it again, or install {original}."
            )
            return (Note.warning(text),)
        if not probe.scikit_learn and np.allclose(probe.mean, self.rows[: len(probe.mean), -1], atol=_SAME_WITHIN):
            text = (
                f"{saved} is in an older format, which cannot show whether this scikit-learn gives the same model. "
                "Learn and save it again."
            )
            return (Note.warning(text),)
        return ()

    @cached_property
    def gives_std(self) -> bool:
        return bool(np.isfinite(_std(self.model, self.rows[:3, :-1])).all())

    def mean(self, points: Array) -> Array:
        found = np.concatenate([[], *(_mean(self.model, part) for part in self._standardised(points))])
        if not np.isfinite(found).all():
            raise FitError(
                f"{regressor_name(self.regressor)} predicts values that are not numbers. Check its settings."
            )
        return np.asarray(self.centre[-1] + self.scale[-1] * found)

    def std(self, points: Array) -> Array:
        """NaN from a regressor that gives none."""
        if not self.gives_std:
            return np.full(len(points), np.nan)
        parts = (_std(self.model, part) for part in self._standardised(points))
        return np.asarray(self.scale[-1] * np.concatenate([[], *parts]))

    def _standardised(self, points: Array) -> list[Array]:
        scaled = (points - self.centre[:-1]) / self.scale[:-1]
        return [scaled[start : start + _CHUNK_ROWS] for start in range(0, len(scaled), _CHUNK_ROWS)]


def _mean(model: Any, points: Array) -> Array:
    return np.ravel(model.predict(points))


def _std(model: Any, points: Array) -> Array:
    try:
        _, std = model.predict(points, return_std=True)
    except (TypeError, ValueError, AttributeError):
        return np.full(len(points), np.nan)
    return np.ravel(std)


def _fitted(regressor: Regressor, rows: Array) -> Any:
    from sklearn.base import clone

    try:
        model = clone(regressor).fit(rows[:, :-1], rows[:, -1])
        model.predict(rows[:1, :-1])
    except (ValueError, TypeError, AttributeError, IndexError, KeyError) as error:
        raise FitError(
            f"{regressor_name(regressor)} could not be trained: {str(error).rstrip('.')}. It must be a regressor that "
            "needs nothing but an array of numbers and their targets."
        ) from error
    return model
