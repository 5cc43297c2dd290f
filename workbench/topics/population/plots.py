"""A population: its parameters' distributions, the SOC fan, the correction and the error budget."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
import pandas as pd

from workbench.core.arrays import Z_95, Array
from workbench.core.population.distribution import Variability
from workbench.core.population.mean_cell import shown_as
from workbench.core.population.monte_carlo import SOURCES, Fan
from workbench.topics.soc.plots import SMOOTH_POINTS
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, over_one_x_axis, range_with_zero, time_axis
from workbench.ui.plots.lines import figure

_PLAIN, _CORRECTED = style.METHOD_COLOURS["ekf"], style.MODEL
_SOURCE_COLOURS = {"sensors": style.ORANGE, "parameters": style.GREEN, "bias": style.VERMILION, "guess": style.SKY}


def distributions_figure(variability: Variability) -> hv.Layout:
    """Each density is scaled to a peak of 1 and shaded over its 95 % interval. Dots are the cells."""
    count = len(variability.parameters)
    panels = figure(lambda data: [_distribution(data, k) for k in range(count)], variability, 4 if count > 6 else 3)
    return panels.opts(hv.opts.Curve(xticks=3, backend="bokeh"))


def _distribution(variability: Variability, k: int) -> Axes:
    (label, scale), values = shown_as(variability.parameters[k]), variability.values[:, k]
    low, high = variability.quantiles(np.array([0.025, 0.975]))[:, k]
    least, most = min(low, values.min()), max(high, values.max())
    margin = 0.2 * max(most - least, 0.005 * most, 1e-9)
    x = np.linspace(max(least - margin, margin / 100), most + margin, 241)
    if variability.random[k]:
        density = variability.density(k, x)
        y = density / density.max()
        curve = Line(variability.law_name(k), scale * x, y, style.MODEL, (0 * y, y * ((low <= x) & (x <= high))))
    else:
        curve = Line("constant", np.full(2, scale * variability.mean[k]), np.array([0.0, 1.0]), style.MODEL)
    cells = Line("Cells", scale * values, np.full(len(values), 0.05), style.VERMILION, dots=True, width=0)
    across = Axis(variability.parameters[k], label, (scale * x[0], scale * x[-1]))
    return Axes(across, Axis("density", "Density", (0, 1.08), ticks=(0, 1)), [curve, cells], 160, legend=False)


def fan_figure(fan: Fan | hv.streams.Pipe) -> hv.Layout:
    """SOC, and its distance from the reference or, with none, from the estimate. The shades hold 95, 80 and 50 %."""
    return figure(_fan_axes, fan)


def _fan_axes(fan: Fan) -> list[Axes]:
    x, time = time_axis(fan.time_s)
    middle = len(fan.quantiles) // 2

    def lines(less: Array | float) -> list[Line]:
        shown, smooth = 100 * (fan.quantiles - less), SMOOTH_POINTS
        found = [Line("Uncorrected EKF", time, 100 * (fan.uncorrected - less), _PLAIN, points=smooth)]
        for k in range(middle):
            found.append(Line("Corrected", time, shown[middle], _CORRECTED, (shown[k], shown[-1 - k]), points=smooth))
        if fan.reference is not None:
            truth = 100 * (fan.reference - less)
            found.append(Line("Reference", time, truth, style.REFERENCE, dashed=True, points=smooth))
        return found

    centre, label = (fan.quantiles[middle], "From the estimate") if fan.reference is None else (fan.reference, "Error")
    extremes = 100 * (np.vstack([fan.quantiles[[0, -1]], fan.uncorrected]) - centre)[:, fan.settled :]
    error = Axis("soc_error", f"{label} (points)", range_with_zero(extremes, 0.5))
    soc = Axis("soc", "SOC (%)", (-3, 103))
    return over_one_x_axis([Axes(x, soc, lines(0.0), 220), Axes(x, error, lines(centre), 260, False, rescaled=True)])


def correction_figure(voltages: pd.DataFrame) -> hv.Layout:
    """The voltage with and without the bias, the bias with its 95 % band, and the errors."""
    return figure(_correction_axes, voltages)


def _correction_axes(voltages: pd.DataFrame) -> list[Axes]:
    time_s, measured, plain, corrected, bias, std = voltages.to_numpy().T
    x, time = time_axis(time_s)
    band = (1000 * (bias - Z_95 * std), 1000 * (bias + Z_95 * std))
    models = (("Uncorrected", plain, _PLAIN), ("Corrected", corrected, _CORRECTED))
    volts = [Line("Measured", time, measured, style.MEASURED, width=1)]
    volts += [Line(label, time, v, colour, width=1) for label, v, colour in models]
    errors = [Line(label, time, 1000 * (measured - v), colour, width=1) for label, v, colour in models]
    biases = [Line("Bias", time, 1000 * bias, _CORRECTED, band, width=1)]
    return over_one_x_axis(
        [
            Axes(x, Axis("voltage", "Voltage (V)"), volts),
            Axes(x, Axis("bias", "Bias (mV)"), biases, 150, legend=False),
            Axes(x, Axis("voltage_error", "Error (mV)"), errors, 190, legend=False),
        ]
    )


def budget_figure(time_s: Array, deviations: Mapping[str, Array], together: Array, settled: int) -> hv.Layout:
    """The standard deviation of SOC that each source of error gives on its own, and that of all together."""
    x, time = time_axis(time_s)
    lines = [
        Line(SOURCES[source], time, 100 * std, _SOURCE_COLOURS[source], points=SMOOTH_POINTS)
        for source, std in deviations.items()
    ]
    lines.append(Line("All together", time, 100 * together, style.GREY, dashed=True, points=SMOOTH_POINTS))
    y = Axis("std", "SD (points)", (0, max(1.3 * max(line.y[settled:].max() for line in lines), 0.01)))
    return figure(lambda axes: [axes], Axes(x, y, lines, 280))
