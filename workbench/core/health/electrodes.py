"""An LFP cell's open-circuit voltage from its two electrodes, as it loses lithium (Weng et al., section IV.A)."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.half_cells import graphite_potential_v, lfp_potential_v

NEGATIVE_OVER_POSITIVE = 1.15  # in capacity
EMPTY_V = 2.5
_NEW_LITHIUM = 0.97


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
