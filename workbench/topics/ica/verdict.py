"""Where a point of the (p₁, p₂) plane lies, in words."""

from typing import NamedTuple

from workbench.core.arrays import Array
from workbench.core.health.invariance import Invariance


class Verdict(NamedTuple):
    region: str
    reason: str


def verdict_at(invariance: Invariance, point: Array, tolerance_v: float) -> Verdict:
    error_v, points = float(invariance.fixed_error_v(point[None])[0]), point[None]
    falls = "" if invariance.is_monotone(points)[0] else " The aged voltage falls in places, so no cell ages to this."
    if invariance.is_strict(points)[0]:
        return Verdict("Inside the strict region.", f"A new linear program gives the same support vectors.{falls}")
    fit = f"the fixed vectors fit to {1000 * error_v:.3g} mV RMS"
    if error_v <= tolerance_v:
        return Verdict("Within tolerance.", f"It is outside the strict region, but {fit}.{falls}")
    reason = f"It is outside the strict region, and {fit}, where {1000 * tolerance_v:.3g} mV is allowed."
    return Verdict("Neither strict nor within tolerance.", reason + falls)
