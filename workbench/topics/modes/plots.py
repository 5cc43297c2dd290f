"""The two electrodes under a check-up, and the modes over life."""

import holoviews as hv
import numpy as np
import pandas as pd
import scipy

from workbench.core.arrays import Array
from workbench.core.health.modes import Couple, Electrodes, points_of
from workbench.core.health.sweep import Sweep
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, limits
from workbench.ui.plots.lines import figure

Placed = tuple[Couple, Sweep, Electrodes]

_MODES = {
    "lli": ("Lithium", style.BLUE),
    "lam_pe": ("Positive material", style.VERMILION),
    "lam_ne": ("Negative material", style.GREEN),
}
_POSITIVE, _NEGATIVE = style.VERMILION, style.GREEN


def electrodes_figure(placed: Placed | hv.streams.Pipe) -> hv.Layout:
    return figure(_electrode_axes, placed, columns=2)


def modes_figure(table: pd.DataFrame | hv.streams.Pipe) -> hv.Layout:
    return figure(_mode_axes, table)


def _electrode_axes(placed: Placed) -> list[Axes]:
    couple, sweep, at = placed
    charge_ah, measured_v = points_of(sweep)
    model_v, (y, x) = couple.voltage_v(at, charge_ah), couple.lithiations(at, charge_ah)
    shares = np.linspace(0, 1, 400)
    positive_at, negative_at = (
        np.interp(shares, [0, 1], one.lithiation[[0, -1]]) for one in (couple.positive, couple.negative)
    )
    positive_ah = at.lithium_ah - at.in_negative_ah - positive_at[::-1] * at.positive_ah
    negative_ah = negative_at * at.negative_ah - at.in_negative_ah
    charge = Axis("charge", "Charge from empty (Ah)", (-0.15 * sweep.total_ah, 1.3 * sweep.total_ah))

    def slope(voltage_v: Array) -> Array:
        return np.gradient(scipy.ndimage.gaussian_filter1d(voltage_v, 4, mode="nearest"), charge_ah)

    def line(label: str, values: Array, colour: str, width: float = 1.6) -> Line:
        return Line(label, charge_ah, values, colour, width=width)

    voltages = [
        line("Measured", measured_v, style.MEASURED, 3),
        line("Model", model_v, style.MODEL),
        Line("Positive", positive_ah, couple.positive(positive_at[::-1]), _POSITIVE),
    ]
    slopes = [
        line("Measured", slope(measured_v), style.MEASURED, 3),
        line("Model", slope(model_v), style.MODEL),
        line("Positive", slope(couple.positive(y)), _POSITIVE),
        line("Negative", -slope(couple.negative(x)), _NEGATIVE),
    ]
    negative = [Line("Negative", negative_ah, couple.negative(negative_at), _NEGATIVE)]
    residual = [line("Measured − model", 1000 * (measured_v - model_v), style.MODEL)]
    steepest = 2.5 * float(np.quantile(slopes[0].y, 0.75))
    voltage = Axis("voltage", "Voltage (V)", (float(measured_v.min()) - 0.05, float(measured_v.max()) + 0.3))
    potential = Axis("potential", "Potential (V)", (0, couple.negative.typical_v + 0.6))
    return [
        Axes(charge, voltage, voltages, 300, x_labelled=False),
        Axes(charge, Axis("slope", "dV/dQ (V/Ah)", (0, steepest)), slopes, 300, x_labelled=False),
        Axes(charge, potential, negative, 220),
        Axes(charge, Axis("residual", "Residual (mV)", (-40, 40)), residual, 220),
    ]


def _mode_axes(table: pd.DataFrame) -> list[Axes]:
    cycles, lines = table["cycle_count"].to_numpy(float), []
    for name, (label, colour) in _MODES.items():
        lost, low, high = (100 * table[name + end].to_numpy() for end in ("", "_low", "_high"))
        lines.append(Line(label, cycles, lost, colour, (low, high), dots=True))
    capacity = 100 * (1 - table["capacity_ah"] / table["capacity_ah"].iloc[0]).to_numpy()
    lines.append(Line("Capacity", cycles, capacity, style.MEASURED, dashed=True))
    y = Axis("lost", "Lost since the first check-up (%)", limits(*(line.y for line in lines), margin=0.15))
    return [Axes(Axis("cycle", "Cycle", limits(cycles, margin=0.02)), y, lines, 320, rescaled=True)]
