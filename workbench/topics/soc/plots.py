"""State of charge against time, and the inside of a sigma-delta loop."""

from collections.abc import Iterator
from dataclasses import replace

import holoviews as hv
import numpy as np

from workbench.core.arrays import Array
from workbench.core.soc.estimator import Estimate
from workbench.core.soc.estimators.joint import EDGES, HEALTH
from workbench.core.soc.scoring import Runs
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, over_one_x_axis, range_with_zero, time_axis
from workbench.ui.plots.lines import figure

SMOOTH_POINTS = 1200
_WINDOW_S = 240
_INTEGRATORS = (("integrator1", "First integrator", style.BLUE), ("integrator2", "Second integrator", style.GREEN))


def soc_figure(runs: Runs | hv.streams.Pipe, brief: bool = False) -> hv.Layout:
    """Each method with its 95 % band and, unless `brief`, its error, any health, and the current."""
    return figure(lambda data: over_one_x_axis(soc_axes(data)[: 1 if brief else None]), runs)


def soc_axes(runs: Runs) -> list[Axes]:
    x, time = time_axis(runs.samples.time_s)

    def lines(less: Array | float) -> list[Line]:
        found = []
        for name, estimate in runs.estimates.items():
            line = Line(runs.labels[name], time, 100 * (estimate.soc - less), style.method_colour(name, runs.estimates))
            if estimate.soc_low is not None and estimate.soc_high is not None:
                line = replace(line, band=(100 * (estimate.soc_low - less), 100 * (estimate.soc_high - less)))
            found.append(replace(line, points=SMOOTH_POINTS))
        return found

    socs, axes = lines(0.0), []
    if runs.reference is not None:
        socs.append(Line("Reference", time, 100 * runs.reference, style.REFERENCE, dashed=True, points=SMOOTH_POINTS))
        if errors := lines(runs.reference):
            axes.append(Axes(x, Axis("soc_error", "Error (points)", _error_range(errors)), errors, 170, legend=False))
    current = Line("Current", time, runs.samples.current_a, style.MEASURED, width=1, points=2400)
    return [
        Axes(x, Axis("soc", "SOC (%)", (-3, 103)), socs, 290),
        *axes,
        *_health_axes(runs, x, time),
        Axes(x, Axis("current", "Current (A)"), [current], 140, legend=False),
    ]


def _health_axes(runs: Runs, x: Axis, time: Array) -> Iterator[Axes]:
    for name, estimate in runs.estimates.items():
        for label, column, unit, scale in HEALTH if (health := estimate.health or {}) else ():
            value, low, high = (scale * health[column.format(edge)] for edge in EDGES)
            line = Line(
                runs.labels[name],
                time,
                value,
                style.method_colour(name, runs.estimates),
                (low, high),
                points=SMOOTH_POINTS,
            )
            y = Axis(column.format(""), f"{label} ({unit})", (0.75 * value[-1], 1.25 * value[-1]))
            yield Axes(x, y, [line], 140, legend=False, rescaled=True)


def _error_range(errors: list[Line]) -> tuple[float, float]:
    """Scaled to the methods that correct themselves: one that keeps its first error would flatten them."""
    moving = [line.y for line in errors if np.ptp(line.y) > 1e-6] or [line.y for line in errors]
    half_width = max(
        4.0, *(1.5 * float(np.quantile(np.abs(error[:: len(error) // 2000 + 1]), 0.9)) for error in moving)
    )
    return -half_width, half_width


def signals_figure(estimate: Estimate | hv.streams.Pipe) -> hv.Layout:
    """The integrators over the bit stream, for four minutes from the middle of the run."""
    return figure(_signal_axes, estimate)


def _signal_axes(estimate: Estimate) -> list[Axes]:
    signals = estimate.signals or {}
    start = max(len(signals["bit"]) // 2 - _WINDOW_S // 2, 0)
    window = slice(start, start + _WINDOW_S)
    bits = signals["bit"][window]
    x, time = time_axis(np.arange(float(len(bits))), "window", "Time, in mid-run")
    sums = [Line(label, time, signals[name][window], colour) for name, label, colour in _INTEGRATORS if name in signals]
    stream = Line("Bit", np.repeat(time, 2)[1:], np.repeat(bits, 2)[:-1], style.VERMILION, width=1.2)
    limits = range_with_zero(np.array([line.y for line in sums]))
    return over_one_x_axis(
        [
            Axes(x, Axis("integral", "Integrator (V s)", limits), sums, 190, rescaled=True),
            Axes(x, Axis("bit", "Bit", (-0.2, 1.2), ticks=(0, 1)), [stream], 120, legend=False),
        ]
    )
