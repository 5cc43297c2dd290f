"""Figures of a run, of rate capability and of power limits."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.palettes import Viridis256

from workbench.core.arrays import Array
from workbench.core.samples import Samples
from workbench.io.columns import CURRENT, STEP, SURFACE_TEMPERATURE, TIME
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, limits, over_one_x_axis, time_axis
from workbench.ui.plots.lines import figure
from workbench.ui.plots.marks import SHADE, Marks, Scale, Sheet, marks_figure

_WAYS = {"discharge": style.DISCHARGE, "charge": style.CHARGE}
_POINTS = 1200  # a protocol's curves are smooth


def run_figure(source: Any) -> hv.Layout:
    """Of a run's table, and the samples of a measured test or None."""
    return figure(_run_axes, source)


def run_layout(run: pd.DataFrame, measured: Samples | None) -> tuple[Any, ...]:
    lines = (measured is not None, measured is not None and measured.temperature_celsius is not None)
    return (_time_axis(run, measured)[0].label, STEP in run, _warms(run), *lines)


def _warms(run: pd.DataFrame) -> bool:
    return bool(np.ptp(run[SURFACE_TEMPERATURE]))


def rates_figure(source: Any) -> hv.Layout:
    return marks_figure(_rate_sheets, source, columns=3)


def limits_figure(source: Any) -> hv.Layout:
    table = source.data if isinstance(source, hv.streams.Pipe) else source
    if TIME in table:
        return figure(_limits_along, source)
    return marks_figure(_limit_maps, source, columns=2) if is_map(table) else figure(_limit_curves, source)


def is_map(table: pd.DataFrame) -> bool:
    return bool(table[["soc", "temperature_celsius"]].nunique().min() > 1)


def _time_axis(run: pd.DataFrame, measured: Samples | None) -> tuple[Axis, float]:
    """And the seconds in its unit."""
    longest_s = max(np.ptp(run[TIME]), measured.duration_s if measured else 0.0, 1.0)
    axis, ends = time_axis(np.array([0.0, longest_s]))
    return axis, longest_s / ends[1]


def _run_axes(shown: tuple[pd.DataFrame, Samples | None]) -> list[Axes]:
    run, measured = shown
    (time, unit_s), column = _time_axis(run, measured), {name: run[name].to_numpy() for name in run}
    points = _POINTS if STEP in run else Line.points

    def axes(y: Axis, model: Array, test: Array | None, height: int, band: tuple[Array, Array] | None = None) -> Axes:
        lines = [Line("Model", (column[TIME] - column[TIME][0]) / unit_s, model, style.MODEL, band, points=points)]
        if measured is not None and test is not None:
            lines.insert(0, Line("Measured", (measured.time_s - measured.time_s[0]) / unit_s, test, style.MEASURED))
        fitted = Axis(y.name, y.label, limits(*(line.y for line in lines), margin=0.08))
        return Axes(time, fitted, lines, height, legend=band is not None, rescaled=True)

    volts, amperes = (measured.voltage_v, measured.current_a) if measured else (None, None)
    band = column["model_voltage_low_volt"], column["model_voltage_high_volt"]
    stack = [
        axes(Axis("voltage", "Voltage (V)"), column["model_voltage_volt"], volts, 270, band),
        axes(Axis("current", "Current (A)"), column[CURRENT], amperes, 140),
    ]
    if _warms(run):
        celsius = measured.temperature_celsius if measured else None
        stack.append(axes(Axis("celsius", "Cell (°C)"), column[SURFACE_TEMPERATURE], celsius, 150))
    return over_one_x_axis(stack)


def _rate_sheets(shown: tuple[pd.DataFrame, list[Array], list[Array]]) -> list[Sheet]:
    table, charges, voltages = shown
    colours = [Viridis256[int(at)] for at in np.linspace(0, 225, len(table))]
    names = [
        f"{rate:g}C{', extrapolated' * beyond}" for rate, beyond in table[["c_rate", "extrapolated"]].itertuples(False)
    ]
    data = {"xs": charges, "ys": voltages, "colour": colours, "name": names}
    curves = Marks("multi_line", data, {"line_color": "colour", "line_width": 1.6}, tips=[("", "@name")])
    x, y = Axis("charge", "Charge delivered (Ah)", limits(*charges)), Axis("voltage", "Voltage (V)", limits(*voltages))

    def dots(x_name: str, x_label: str, y_name: str, y_label: str) -> Sheet:
        across, up = table[x_name].to_numpy(), table[y_name].to_numpy()
        fill = np.where(table["extrapolated"], 0.0, 1.0)
        data = {"x": across, "y": up, "colour": colours, "name": names, "fill": fill}
        look = {"size": 9, "fill_color": "colour", "line_color": "colour", "line_width": 1.5, "fill_alpha": "fill"}
        marks = [
            Marks("multi_line", {"xs": [across], "ys": [up]}, {"line_color": style.GREY}),
            Marks("scatter", data, look, tips=[("", "@name"), (x_label, "@x"), (y_label, "@y")]),
        ]
        return Sheet(Axis(x_name, x_label, limits(across, [0])), Axis(y_name, y_label, limits(up, margin=0.1)), marks)

    return [
        Sheet(x, y, [curves]),
        dots("c_rate", "C-rate", "capacity_ah", "Capacity (Ah)"),
        dots("mean_power_w", "Mean power (W)", "energy_wh", "Energy (Wh)"),
    ]


def _limit_maps(table: pd.DataFrame) -> list[Sheet]:
    soc, celsius = 100 * table["soc"].to_numpy(), table["temperature_celsius"].to_numpy()
    width, height = (np.full(len(table), np.diff(np.unique(one)).min()) for one in (soc, celsius))
    x = Axis("soc", "SOC (%)", (soc.min() - width[0] / 2, soc.max() + width[0] / 2))
    y = Axis("celsius", "Temperature (°C)", (celsius.min() - height[0] / 2, celsius.max() + height[0] / 2))
    tips = [("SOC", "@x %"), ("Temperature", "@y °C"), ("Power", "@shade{0.[00]} W"), ("Current", "@current{0.[00]} A")]
    sheets = []
    for way in _WAYS:
        power, current = (table[f"{way}_{name}"].to_numpy() for name in ("power_w", "current_a"))
        data = {"x": soc, "y": celsius, "width": width, "height": height, "shade": power, "current": current}
        cells = Marks("rect", data, {"fill_color": SHADE, "line_color": SHADE}, tips=tips)
        sheets.append(Sheet(x, y, [cells], Scale(f"{way.capitalize()} power (W)", 0.0, float(power.max()) or 1.0)))
    return sheets


def _limit_curves(table: pd.DataFrame) -> list[Axes]:
    table = table.sort_values(["soc", "temperature_celsius"])
    if table["temperature_celsius"].nunique() > 1:
        x, across = Axis("celsius", "Temperature (°C)"), table["temperature_celsius"].to_numpy()
    else:
        x, across = Axis("soc", "SOC (%)"), 100 * table["soc"].to_numpy()
    lines = [
        Line(way.capitalize(), across, table[f"{way}_power_w"].to_numpy(), colour, dots=True)
        for way, colour in _WAYS.items()
    ]
    return [
        Axes(x, Axis("power", "Power limit (W)", limits([0], *(one.y for one in lines))), lines, 300, rescaled=True)
    ]


def _limits_along(table: pd.DataFrame) -> list[Axes]:
    table = table.sort_values(TIME, kind="stable")
    x, time = time_axis(table[TIME].to_numpy())
    stack = []
    for way, colour in _WAYS.items():
        best, cautious = (table[f"{prefix}{way}_power_w"].to_numpy() for prefix in ("", "cautious_"))
        lines = [Line("Best estimate", time, best, style.GREY), Line("Cautious", time, cautious, colour)]
        stack.append(Axes(x, Axis(way, f"{way.capitalize()} limit (W)"), lines))
    return over_one_x_axis(stack)
