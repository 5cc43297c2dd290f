"""A bias model over a grid of two of its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.interface import Predictor, rows_at
from workbench.core.cell.drive import KNEE_SOC

_GRID_SIZE = 41


@dataclass(frozen=True, eq=False)
class Surface:
    x_name: str
    y_name: str
    x: Array
    y: Array
    mean_v: Array  # y × x
    std_v: Array
    seen: Array  # training points, as (x, y)
    caption: str = ""  # what left-out drives say of it


def extent(bias: Predictor, name: str) -> tuple[float, float]:
    """A little beyond the training points, to show the band opening."""
    values = bias.seen[:, bias.inputs.index(name)]
    margin = 0.12 * np.ptp(values) or 0.1 * abs(values[0]) or 0.01
    low, high = float(values.min() - margin), float(values.max() + margin)
    if name != "soc":
        return low, high
    # At the knee the band is so wide that the rest would look flat.
    return max(low, min(KNEE_SOC, (low + high) / 2), 0.0), min(high, 1.0)


def surface(bias: Predictor, x_name: str, y_name: str, others: Mapping[str, float], caption: str = "") -> Surface:
    x, y = (np.linspace(*extent(bias, name), _GRID_SIZE) for name in (x_name, y_name))
    points = rows_at(bias, {**others, x_name: x, y_name: y[:, None]})
    mean, std = (part.reshape(len(y), len(x)) for part in bias.predict(points.reshape(-1, len(bias.inputs))))
    seen = bias.seen[:, [bias.inputs.index(name) for name in (x_name, y_name)]]
    return Surface(x_name, y_name, x, y, mean, std, seen, caption)
