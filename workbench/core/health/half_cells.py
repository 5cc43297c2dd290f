"""An electrode's open-circuit potential against its lithiation, from a table or a published closed form."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array

_BEYOND_V = 30.0  # for each unit of lithiation past an end, which keeps a fit within the electrode
_SLOPE_OVER = 0.002  # of lithiation, so that a table's noise does not become its slope


@dataclass(frozen=True, eq=False)
class HalfCell:
    name: str
    lithiation: Array  # rising, within 0 to 1
    potential_v: Array
    source: str = ""

    def __call__(self, lithiation: Array) -> Array:
        return np.asarray(np.interp(lithiation, *self._extended))

    def slope_v(self, lithiation: Array) -> Array:
        return (self(lithiation + _SLOPE_OVER / 2) - self(lithiation - _SLOPE_OVER / 2)) / _SLOPE_OVER

    @property
    def typical_v(self) -> float:
        return float(self(np.mean(self.lithiation[[0, -1]], keepdims=True))[0])

    @cached_property
    def _extended(self) -> tuple[Array, Array]:
        at, volts = self.lithiation, self.potential_v
        return np.r_[at[0] - 1, at, at[-1] + 1], np.r_[volts[0] + _BEYOND_V, volts, volts[-1] - _BEYOND_V]


def graphite_potential_v(x: Array) -> Array:
    stages = ((0.0909, 29.8538, 0.1234), (0.04478, 14.9159, 0.2769), (0.0205, 30.4444, 0.6103))
    steps = sum(height * np.tanh(sharpness * (x - place)) for height, sharpness, place in stages)
    return 1.9793 * np.exp(-39.3631 * x) + 0.2482 - steps


def nmc_potential_v(y: Array) -> Array:
    terms = ((-0.0428, 18.5138, 0.5542), (-17.7326, 15.7890, 0.3117), (17.5842, 15.9308, 0.3120))
    return 4.4875 - 0.8090 * y + sum(height * np.tanh(sharpness * (y - place)) for height, sharpness, place in terms)


def nca_potential_v(y: Array) -> Array:
    falling = (1.638, -2.222, 15.056, -23.488, 81.246, -344.566, 621.3475, -554.774, 264.427, -66.3691, 11.8058)
    return np.asarray(np.polyval(falling, y) - 0.61386 * np.exp(5.8201 * y**136.4))


def lco_potential_v(y: Array) -> Array:
    above = (433.434, -462.471, 342.909, -401.119, 88.669, -4.656)
    below = (95.96, -73.083, 37.311, -79.532, 18.933, -1)
    return np.asarray(np.polyval(above, y**2) / np.polyval(below, y**2))


def lfp_potential_v(y: Array) -> Array:
    return 3.4077 - 0.020269 * y + 0.5 * np.exp(-150 * y) - 0.9 * np.exp(-30 * (1 - y))


class Published(NamedTuple):
    potential_v: Callable[[Array], Array]
    lithiation: tuple[float, float]  # where the form is physical
    source: str


PUBLISHED = {
    "graphite": Published(graphite_potential_v, (0, 1), "Chen et al. (2020), J. Electrochem. Soc. 167, 080534"),
    "nmc": Published(nmc_potential_v, (0.15, 1), "Chen et al. (2020), J. Electrochem. Soc. 167, 080534"),
    "nca": Published(nca_potential_v, (0.3, 0.99), "Kim et al. (2011), J. Electrochem. Soc. 158, A955"),
    "lco": Published(lco_potential_v, (0.46, 0.999), "Ramadass et al. (2004), J. Electrochem. Soc. 151, A196"),
    "lfp": Published(lfp_potential_v, (0, 1), "Afshar et al. (2017), as in PyBaMM's Prada2013 set"),
}


@cache
def published(name: str) -> HalfCell:
    form = PUBLISHED[name]
    lithiation = np.linspace(*form.lithiation, 4001)
    return HalfCell(name, lithiation, form.potential_v(lithiation), form.source)
