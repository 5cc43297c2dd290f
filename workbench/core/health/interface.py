"""What every health model takes and gives. Health is capacity over the nominal capacity."""

from dataclasses import dataclass, field

import numpy as np
import scipy

from workbench.core.arrays import Array, Indices
from workbench.core.health.life import Cycle

_LIFE_STAGES = 5


@dataclass(frozen=True, eq=False)
class Life:
    """One cell's cycles, oldest first, each with its measured capacity or NaN."""

    name: str
    cycles: tuple[Cycle, ...]
    capacity_ah: Array


@dataclass(frozen=True, eq=False)
class Estimates:
    """One for each cycle; NaN where it was skipped."""

    health: Array
    half_width: Array  # of the 95 % band
    skipped: dict[int, str] = field(default_factory=dict)  # reasons, by cycle number
    abnormal: dict[int, str] = field(default_factory=dict)
    looks_used: bool = False  # its first charges are not those of a new cell
    widened: dict[int, str] = field(default_factory=dict)  # why a sound estimate has a wider band


def left_out_groups(cells: Array, health: Array) -> Indices:
    """Whole cells or, of a lone cell, stages of its life."""
    if np.ptp(cells) > 0:
        return cells.astype(np.intp)
    return np.searchsorted(np.quantile(health, np.linspace(0, 1, _LIFE_STAGES + 1)[1:-1]), health)


def half_width(error: Array, cells: int, cell_to_cell_std: Array | float) -> Array:
    """Few cells say little of how cells differ, hence Student's t. With one cell, that is assumed."""
    return np.asarray(
        scipy.special.stdtrit(2 * cells + 2, 0.975) * error if cells > 1 else 1.96 * np.hypot(error, cell_to_cell_std)
    )
