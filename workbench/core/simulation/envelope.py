"""The loads and temperatures that a cell was tested at, and warnings for a run that goes beyond them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.drive import Drive
from workbench.errors import Note

_SUSTAINED_S = 300.0
_CURRENT_SLACK, _SUSTAINED_SLACK, _TEMPERATURE_SLACK_K = 1.15, 1.5, 5.0


@dataclass(frozen=True)
class Envelope:
    """Of the tests that the circuit was fitted to. Each pair is the lowest and the highest."""

    current_a: tuple[float, float]
    sustained_a: tuple[float, float]  # the mean over five minutes
    temperature_celsius: tuple[float, float] | None

    @classmethod
    def of(cls, tests: Sequence[Drive]) -> "Envelope":
        currents = np.concatenate([_extent(test.samples.current_a) for test in tests])
        sustained = np.concatenate([_sustained_a(test.samples.time_s, test.load.mean_current_a) for test in tests])
        loaded = [np.abs(test.samples.current_a) > 0.02 * np.abs(currents).max() for test in tests]
        celsius = np.concatenate(
            [test.samples.temperature_or_nan[rows] for test, rows in zip(tests, loaded, strict=True)]
        )
        return cls(_extent(currents), _extent(sustained), _extent(celsius) if np.isfinite(celsius).any() else None)

    def warnings(self, current_a: Array, celsius: Array, time_s: Array | None = None) -> list[Note]:
        """For one cell's currents and temperatures, along a run if they have times."""
        beyond = _beyond("current", current_a, self.current_a, _CURRENT_SLACK)
        if time_s is not None and not beyond:
            beyond = _beyond(
                "current over five minutes", _sustained_a(time_s, current_a), self.sustained_a, _SUSTAINED_SLACK
            )
        if self.temperature_celsius is not None:
            (coldest, warmest), (low, high) = self.temperature_celsius, _extent(celsius)
            if (is_cold := low < coldest - _TEMPERATURE_SLACK_K) or high > warmest + _TEMPERATURE_SLACK_K:
                tested = f"{coldest:.0f} to {warmest:.0f} °C"
                beyond.append(f"the temperature reaches {low if is_cold else high:.0f} °C (tested: {tested})")
        text = f"This goes beyond what was measured: {', and '.join(beyond)}. There the model is an extrapolation."
        return [Note.warning(text)] if beyond else []


def _beyond(what: str, current_a: Array, tested_a: tuple[float, float], slack: float) -> list[str]:
    """A slow charge is near enough to rest, even if no test charged."""
    least_a = 0.1 * max(np.abs(tested_a))
    return [
        f"a cell's {way} {what} reaches {reached:.3g} A (tested: up to {max(tested, 0):.3g} A)"
        for way, reached, tested in (
            ("discharge", -current_a.min(), -tested_a[0]),
            ("charge", current_a.max(), tested_a[1]),
        )
        if reached > slack * max(tested, least_a)
    ]


def _sustained_a(time_s: Array, current_a: Array) -> Array:
    coulombs = np.cumsum(current_a * np.diff(time_s, prepend=time_s[0]))
    return (coulombs - np.interp(time_s - _SUSTAINED_S, time_s, coulombs)) / _SUSTAINED_S


def _extent(values: Array) -> tuple[float, float]:
    return float(np.nanmin(values)), float(np.nanmax(values))
