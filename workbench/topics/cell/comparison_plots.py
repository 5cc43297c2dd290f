"""Several cell models on the same axes, under their names."""

from collections.abc import Mapping
from itertools import cycle

import holoviews as hv
import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.cell.model import CellModel, Circuit
from workbench.core.population.mean_cell import shown_as
from workbench.core.samples import Samples
from workbench.topics.cell.plots import SOC_AXIS
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, limits, over_one_x_axis, time_axis
from workbench.ui.plots.lines import figure


def compared_tables_figure(circuits: Mapping[str, tuple[Circuit, Circuit]]) -> hv.Layout:
    """Each resistance and time constant that any of them has, with its 95 % interval. Values come before errors."""
    pairs = range(1, max(circuit.rc_pairs for circuit, _ in circuits.values()) + 1)
    names = ["r0_discharge_ohm", "r0_charge_ohm", *(name for q in pairs for name in (f"r{q}_ohm", f"tau{q}_s"))]
    panels: list[Axes] = []
    for name in names:
        (label, scale), lines = shown_as(name), []
        for (cell, (circuit, errors)), colour in zip(circuits.items(), cycle(style.CELL_COLOURS)):
            if name in circuit.tables:
                value, half_width = scale * circuit.tables[name], scale * Z_95 * np.nan_to_num(errors.tables[name])
                band = (np.maximum(value - half_width, 0), value + half_width)
                lines.append(Line(cell, 100 * circuit.soc, value, colour, band, dots=not circuit.physics))
        y = Axis(name, label, (0, 1.25 * max(float(line.y.max()) for line in lines) or 1.0))
        panels.append(Axes(SOC_AXIS, y, lines, 220, legend=not panels))
    return figure(list, panels, 2)


def compared_ocv_figure(models: Mapping[str, CellModel]) -> hv.Layout:
    """The mean OCVs shaded between their branches, beside how each differs from the first."""
    soc, first = np.linspace(0, 1, 401), next(iter(models.values()))
    voltages, differences = [], []
    for (name, model), colour in zip(models.items(), cycle(style.CELL_COLOURS)):
        branches = (model.ocv(soc, -1), model.ocv(soc, 1)) if model.hysteresis_rate else None
        voltages.append(Line(name, 100 * soc, model.ocv(soc), colour, branches))
        differences.append(Line(name, 100 * soc, 1000 * (model.ocv(soc) - first.ocv(soc)), colour))
    between_the_knees = limits(*(line.y[20:-20] for line in differences), margin=0.3)
    difference = Axis("ocv_difference", "Less the first (mV)", between_the_knees)
    panels = [Axes(SOC_AXIS, Axis("ocv", "OCV (V)"), voltages, 300), Axes(SOC_AXIS, difference, differences, 300)]
    return figure(list, panels, 2)


def compared_voltage_figure(samples: Samples, voltages_v: Mapping[str, Array]) -> hv.Layout:
    """Each model running free along one recording, over its residual."""
    x, time = time_axis(samples.time_s)
    voltages, residuals = [Line("Measured", time, samples.voltage_v, style.MEASURED, width=1)], []
    for (name, voltage_v), colour in zip(voltages_v.items(), cycle(style.CELL_COLOURS)):
        voltages.append(Line(name, time, voltage_v, colour, width=1))
        residuals.append(Line(name, time, 1000 * (samples.voltage_v - voltage_v), colour, width=1))
    panels = [
        Axes(x, Axis("voltage", "Voltage (V)"), voltages, 240),
        Axes(x, Axis("residual", "Residual (mV)"), residuals, 210, legend=False),
    ]
    return figure(list, over_one_x_axis(panels))
