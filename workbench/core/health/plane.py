"""A window on the (p₁, p₂) plane.

Everything of interest lies close to the line p₁ + 2V̄p₂ = 1, where the gain at the mean voltage V̄ is 1. So the close
views show that gain in place of p₁. This change of axis makes the narrow regions visible.
"""

from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.invariance import PAPER_SQUARE, Invariance
from workbench.core.progress import Progress, silent
from workbench.errors import FitError

VIEWS = {
    "wide": "All the regions",
    "cycles": "Around the cycles",
    "strict": "Around the strict region",
    "paper": "The paper's ±10",
}
EPSILONS_V = np.geomspace(1e-6, 1e-3, 13)
_SOLVES = 17  # along each side


@dataclass(frozen=True, eq=False)
class Window:
    view: str
    shear: float  # x is p₁ + shear · p₂
    low: Array
    high: Array

    @classmethod
    def on(cls, invariance: Invariance, view: str, measured: Array) -> "Window":
        if view not in VIEWS:
            raise FitError(f"There is no view {view!r}. Choose one of: {', '.join(VIEWS)}.")
        if view == "paper":
            return cls(view, 0.0, np.full(2, -PAPER_SQUARE), np.full(2, PAPER_SQUARE))
        shear = 2 * float(invariance.reference_v.mean())
        around = [[1.0, 0.0], *invariance.strict_polygon(), *(measured if view != "strict" else ())]
        seen = np.array(around) @ np.array([[1, 0], [shear, 1]])
        if view == "wide":  # out to the wedge's point
            half_width = np.maximum(1.2 * np.abs(seen).max(axis=0), [2.3, 2 / np.ptp(invariance.reference_v)])
            return cls(view, shear, half_width * [-0.1, -1], half_width)
        room = np.maximum((1.0 if view == "strict" else 0.3) * np.ptp(seen, axis=0), 1e-3 if view == "strict" else 0.15)
        return cls(view, shear, seen.min(axis=0) - room, seen.max(axis=0) + room)

    def shown(self, points: Array) -> Array:
        return np.reshape(points, (-1, 2)) @ np.array([[1, 0], [self.shear, 1]])

    def points(self, shown: Array) -> Array:
        return np.reshape(shown, (-1, 2)) @ np.array([[1, 0], [-self.shear, 1]])

    @property
    def cell_size(self) -> Array:
        return (self.high - self.low) / _SOLVES

    @property
    def centres(self) -> Array:
        """As shown, row by row to and fro, so that each solve starts from its neighbour's."""
        x, y = np.meshgrid(*(self.low + (np.arange(_SOLVES)[:, None] + 0.5) * self.cell_size).T)
        x[1::2] = x[1::2, ::-1]
        return np.column_stack([x.ravel(), y.ravel()])


@dataclass(frozen=True, eq=False)
class Plane:
    invariance: Invariance
    window: Window
    measured: Array  # rows of p₁, p₂ and the cycle
    shares_kept: Array  # at the window's centres
    strict_shares: Array  # at each of `EPSILONS_V`

    @classmethod
    def solved(cls, invariance: Invariance, view: str, measured: Array, progress: Progress = silent) -> "Plane":
        window = Window.on(invariance, view, measured[:, :2])
        shares_kept = invariance.shares_kept(window.points(window.centres), progress)
        return cls(invariance, window, measured, shares_kept, np.array([*map(invariance.strict_share_at, EPSILONS_V)]))
