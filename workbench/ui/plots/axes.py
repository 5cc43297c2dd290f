"""A description of lines on a set of axes, which most figures are made from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from tsdownsample import M4Downsampler

from workbench.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Line:
    label: str
    x: Array
    y: Array
    colour: str
    band: tuple[Array, Array] | None = None
    dashed: bool = False
    dots: bool = False
    width: float = 1.6  # 0 draws no line
    points: int = 4000  # at most this many reach the browser; a smooth line needs fewer

    def thinned(self, x_range: tuple[float, float] | None = None) -> "Line":
        """The first, last, lowest and highest point of each sliver of the range: it looks as the whole would."""
        if len(self.x) <= self.points:
            return self
        start, stop = (0, len(self.x)) if x_range is None else np.searchsorted(self.x, x_range)
        shown = slice(max(start - 1, 0), stop + 1)
        x, y = np.ascontiguousarray(self.x[shown]), np.ascontiguousarray(self.y[shown])
        rows = np.arange(len(x))
        if len(x) > self.points and x[-1] > x[0]:
            rows = M4Downsampler().downsample(x, y, n_out=self.points)
        band = None if self.band is None else (self.band[0][shown][rows], self.band[1][shown][rows])
        return replace(self, x=x[rows], y=y[rows], band=band)


@dataclass(frozen=True)
class Axis:
    """Plots in one figure whose axes have the same `name` share their range."""

    name: str
    label: str
    limits: tuple[float | None, float | None] = (None, None)
    log: bool = False
    ticks: tuple[float, ...] | None = None


@dataclass(frozen=True, eq=False)
class Axes:
    x: Axis
    y: Axis
    lines: Sequence[Line]
    height: int = 220
    legend: bool = True
    x_labelled: bool = True
    rescaled: bool = False  # a live figure moves its axes to the new limits
    title: str = ""


def time_axis(time_s: Array, name: str = "time", label: str = "Time") -> tuple[Axis, Array]:
    """Time since the first sample, in the unit that suits its length."""
    duration = time_s[-1] - time_s[0]
    unit, size = ("s", 1) if duration < 900 else ("min", 60) if duration < 6 * 3600 else ("h", 3600)
    end = float(duration / size) or 1.0
    return Axis(name, f"{label} ({unit})", (-0.005 * end, 1.005 * end)), (time_s - time_s[0]) / size


def over_one_x_axis(stack: Sequence[Axes]) -> list[Axes]:
    return [replace(axes, x_labelled=axes is stack[-1]) for axes in stack]


def range_with_zero(values: Array, least: float = 0.0) -> tuple[float, float]:
    low, high = min(float(np.nanmin(values)), -least), max(float(np.nanmax(values)), least)
    margin = 0.1 * (high - low) or 1.0
    return low - margin, high + margin


def limits(*values: Array | Sequence[float], margin: float = 0.05) -> tuple[float, float]:
    known = np.concatenate([np.ravel(one) for one in (np.empty(0), *values)])
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    room = margin * (high - low) or 0.05 * abs(high) or 1.0
    return low - room, high + room
