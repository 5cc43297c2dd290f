"""An LFP cell's open-circuit voltage from its two electrodes, as it loses lithium (Weng et al., section IV.A).

The potentials are the fits in PyBaMM's Prada2013 set: Afshar et al. (2017) for LFP, Chen et al. (2020) for graphite.
"""

import numpy as np

from workbench.core.arrays import Array

NEGATIVE_OVER_POSITIVE = 1.15  # in capacity
EMPTY_V = 2.5
_NEW_LITHIUM = 0.97


def lfp_potential_v(lithiation: Array) -> Array:
    return 3.4077 - 0.020269 * lithiation + 0.5 * np.exp(-150 * lithiation) - 0.9 * np.exp(-30 * (1 - lithiation))


def graphite_potential_v(lithiation: Array) -> Array:
    stages = ((0.0909, 29.8538, 0.1234), (0.04478, 14.9159, 0.2769), (0.0205, 30.4444, 0.6103))
    steps = sum(height * np.tanh(sharpness * (lithiation - place)) for height, sharpness, place in stages)
    return 1.9793 * np.exp(-39.3631 * lithiation) + 0.2482 - steps


def lithiations(charge: Array, lost_lithium: float) -> tuple[Array, Array]:
    """Of the positive electrode (NaN once it is spent) and of the negative.

    Charge counts from empty. It and the lost lithium are shares of the positive electrode's capacity.
    """

    def at(in_negative: Array) -> tuple[Array, Array]:
        in_positive = _NEW_LITHIUM - lost_lithium - in_negative
        return np.where(in_positive > 0, in_positive, np.nan), in_negative / NEGATIVE_OVER_POSITIVE

    low = np.linspace(0, 0.2, 2001)
    positive, negative = at(low)
    return at(np.interp(EMPTY_V, lfp_potential_v(positive) - graphite_potential_v(negative), low) + charge)
