"""The CC phase as a curve of voltage against charge."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.life import Cycle, UnusableError
from workbench.core.health.phases import Phase, jitter

LEAST_POINTS = 10
_DIP_V = 0.02  # a cell that warms as it charges may dip a little
_SETTLING = 0.02  # of the capacity


def checked_rise(cycle: Cycle) -> Phase:
    cc = cycle.charged().cc
    if len(cc) < LEAST_POINTS or cc.total_ah <= 0:
        raise UnusableError("too few CC points" if len(cc) > 3 else "no CC phase")
    require_monotone(cc)
    return cc


def require_monotone(cc: Phase) -> None:
    """A lone sample may stray."""
    if len(cc) >= LEAST_POINTS:
        voltage_v = np.median([cc.voltage_v[:-2], cc.voltage_v[1:-1], cc.voltage_v[2:]], axis=0)
        if (np.maximum.accumulate(voltage_v) - voltage_v).max() > _DIP_V + 6 * min(jitter(cc.voltage_v), 0.005):
            raise UnusableError("the voltage is not monotone")


def settled_ah(cc: Phase, capacity_ah: float) -> float:
    """The start of a charge shows the current's step more than the cell's state, and is left out."""
    return min(_SETTLING * capacity_ah, 0.2 * cc.total_ah)


def mean_voltage_v(cc: Phase, charge_ah: Array, width_ah: float | None = None) -> Array:
    """The voltage at each charge, averaged over a width (the spacing, unless given) so that every sample counts."""
    half_ah = (width_ah or float(np.diff(charge_ah).min())) / 2
    window_ah = np.minimum(half_ah, np.minimum(charge_ah, cc.total_ah - charge_ah)).clip(0)
    at_ah = charge_ah[:, None] + window_ah[:, None] * np.linspace(-1, 1, 1 + 2 * min(len(cc) // 100 + 1, 20))
    return np.asarray(np.interp(at_ah, cc.charge_ah, cc.voltage_v).mean(axis=1))


def start_from_empty_ah(cycle: Cycle, template: Phase) -> float:
    """How far from empty a charge began: where along a charge from empty it fits best, up to Eq. 22's p₀ and p₁."""
    cc, charge_ah = checked_rise(cycle), np.linspace(0, template.total_ah, 201)
    voltage_v = mean_voltage_v(template, charge_ah)
    if cycle.after_full_discharge or cc.voltage_v[0] <= voltage_v[5] or cc.total_ah >= template.total_ah:
        return 0.0
    own_ah = np.linspace(settled_ah(cc, template.total_ah), cc.total_ah, 60)
    starts_ah = charge_ah[charge_ah <= template.total_ah - 0.95 * cc.total_ah]
    there_v = np.interp(starts_ah[:, None] + own_ah, charge_ah, voltage_v)
    gap_v = mean_voltage_v(cc, own_ah) - there_v
    offset_v = gap_v.mean(axis=1)
    gap_v, there_v = gap_v - offset_v[:, None], there_v - there_v.mean(axis=1, keepdims=True)
    gain = (gap_v * there_v).sum(axis=1) / np.maximum(np.square(there_v).sum(axis=1), 1e-12)
    shape_v = np.std(gap_v - gain[:, None] * there_v, axis=1)
    # Ageing raises a charge's voltage, and only so far. That settles a curve with no features.
    return float(starts_ah[np.argmin(np.hypot(shape_v, np.where(offset_v > 0, 0.1, 0.5) * offset_v))])
