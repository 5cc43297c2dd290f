"""Yang et al.'s maps from one normalised feature to capacity."""

from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.errors import FitError

MAP_FORMS = ("linear", "quadratic", "two-piece")


@dataclass(frozen=True, eq=False)
class CapacityMap:
    """Polynomials, highest power first, below and above a knot. Eq. 13 is a parabola and then a line."""

    below: Array
    above: Array
    knot: float

    def __post_init__(self) -> None:
        if not all(part.ndim == 1 and len(part) >= 2 for part in (self.below, self.above)):
            raise ValueError("its map is not a pair of polynomials")

    def __call__(self, feature: Array) -> Array:
        return np.where(feature <= self.knot, np.polyval(self.below, feature), np.polyval(self.above, feature))


def check_form(form: str) -> None:
    if form not in MAP_FORMS:
        raise FitError(f"There is no map {form!r}. Choose one of: {', '.join(MAP_FORMS)}.")


def fit_map(feature: Array, capacity: Array, form: str) -> CapacityMap:
    least = {"linear": 3, "quadratic": 4, "two-piece": 8}[form]
    if len(np.unique(feature)) < least:
        raise FitError(
            f"A {form} map needs {least} charges whose feature differs. Add cycles, or choose a simpler map."
        )
    if form != "two-piece":
        whole = _least_squares(np.vander(feature, 2 if form == "linear" else 3), capacity)[0]
        return CapacityMap(whole, whole, 1.0)

    def joined_at(knot: float) -> tuple[Array, float]:
        early, late = np.minimum(feature - knot, 0), np.maximum(feature - knot, 0)
        return _least_squares(np.column_stack([early**2, early, late, np.ones(len(feature))]), capacity)

    distinct = np.unique(feature)[3:-3]
    knot = float(min(np.quantile(distinct, np.linspace(0, 1, 60)), key=lambda knot: joined_at(knot)[1]))
    bend, before, after, level = joined_at(knot)[0]
    below = np.array([bend, before - 2 * bend * knot, level - before * knot + bend * knot**2])
    return CapacityMap(below, np.array([after, level - after * knot]), knot)


def _least_squares(design: Array, values: Array) -> tuple[Array, float]:
    found = np.asarray(np.linalg.lstsq(design, values)[0], dtype=float)
    return found, float(np.square(design @ found - values).sum())
