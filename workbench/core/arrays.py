"""The array types of the numerics, and their commonest statistics."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Gappy = Annotated[Array, "NaN where a value is unknown"]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

Z_95 = 1.959964  # standard deviations on each side of a 95 % band


def frozen(values: ArrayLike) -> Array:
    """A read-only view, copied only if need be. One layout also means that each loop compiles once."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
