"""A cell model: its OCV, its tables and its fits."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.cell.fitting.slow_test import SlowTest
from workbench.core.cell.fitting.trace import VoltageTrace
from workbench.core.cell.model import Circuit
from workbench.core.cell.ocv import Ocv
from workbench.core.samples import Samples
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, limits, range_with_zero, time_axis
from workbench.ui.plots.lines import figure
from workbench.ui.plots.marks import SHADE, Marks, Scale, Sheet, marks_figure

SOC_AXIS = Axis("table_soc", "SOC (%)", (-2, 102))


def ocv_figure(ocv: Ocv, slow_test: SlowTest | None = None) -> hv.Layout:
    """The branches over the slow test that they came from, beside their slope: how well voltage tells SOC."""
    soc = np.linspace(0, 1, 601)
    branches = [("Charge", 1, style.CHARGE), ("Discharge", -1, style.DISCHARGE)]
    if np.array_equal(ocv.charge_v, ocv.discharge_v):
        branches = [("OCV", 0, style.MODEL)]
    volts = [Line(name, 100 * soc, ocv(soc, side), colour, width=2) for name, side, colour in branches]
    slopes = [
        Line(name, 100 * soc, np.maximum(10 * ocv.slope(soc, side), 0.01), colour) for name, side, colour in branches
    ]
    if slow_test is not None:
        measured = [branch for branch in (slow_test.discharge, slow_test.charge) if branch is not None]
        x, y = (
            np.concatenate([np.r_[getattr(one, name)[:: len(one.soc) // 800 + 1], np.nan] for one in measured])
            for name in ("soc", "voltage_v")
        )
        volts.insert(0, Line("Slow test", 100 * x, y, style.MEASURED, width=1, dots=measured[0].stepwise))
    axes = [
        Axes(SOC_AXIS, Axis("ocv", "OCV (V)"), volts, 300),
        Axes(SOC_AXIS, Axis("ocv_slope", "Slope (mV per point)", log=True), slopes, 300),
    ]
    return figure(list, axes, len(axes))


def tables_figure(circuit: Circuit, error: Circuit) -> hv.Layout:
    """Each parameter against SOC, with its 95 % interval."""

    def line(label: str, colour: str, value: Array, standard_error: Array, scale: float = 1000) -> Line:
        half_width = Z_95 * np.nan_to_num(standard_error)
        band = (scale * np.maximum(value - half_width, value / 10), scale * np.minimum(value + half_width, 10 * value))
        return Line(label, 100 * circuit.soc, scale * value, colour, band, dots=not circuit.physics)

    ohmic = [
        line(label, colour, value, errors)
        for label, colour, value, errors in (
            ("Discharge", style.DISCHARGE, circuit.r0_discharge_ohm, error.r0_discharge_ohm),
            ("Charge", style.CHARGE, circuit.r0_charge_ohm, error.r0_charge_ohm),
        )
        if np.isfinite(errors).any() or label == "Discharge"
    ]
    axes = [Axes(SOC_AXIS, Axis("r0", "R0 (mΩ)", (0, 1250 * circuit.rows[:, :2].max() or 1.0)), ohmic, 280)]
    if pairs := list(enumerate(style.PAIR_COLOURS[: circuit.rc_pairs])):
        resistances = [line(f"Pair {q + 1}", colour, circuit.r_ohm[:, q], error.r_ohm[:, q]) for q, colour in pairs]
        taus = [line(f"Pair {q + 1}", colour, circuit.tau_s[:, q], error.tau_s[:, q], 1) for q, colour in pairs]
        tau_limits = (circuit.tau_s.min() / 3, circuit.tau_s.max() * 3)
        axes += [
            Axes(SOC_AXIS, Axis("r", "R (mΩ)", (0, 1250 * circuit.r_ohm.max() or 1.0)), resistances, 280),
            Axes(SOC_AXIS, Axis("tau", "τ (s)", tau_limits, log=True), taus, 280),
        ]
    return figure(list, axes, len(axes))


def trace_figure(trace: VoltageTrace) -> hv.Layout:
    """The measured and the model's voltage over what is left between them, with any short pulses enlarged beside."""
    columns = [_trace_axes(trace, slice(None), "time", "Time")]
    if trace.close_up is not None:
        columns.append(_trace_axes(trace, trace.close_up, "close_up", "Close up"))
    return figure(list, [axes for level in zip(*columns, strict=True) for axes in level], len(columns))


def levels_figure(traces: Sequence[VoltageTrace]) -> hv.Layout:
    """The pulses of every level over one time axis, beside their residuals: Xi et al. (2019) Figs. 3 and 4."""
    rows = [trace.close_up or slice(None) for trace in traces]
    times = [trace.samples.time_s[own] - trace.samples.time_s[own][0] for trace, own in zip(traces, rows, strict=True)]
    measured, model, residual = (
        [values(trace)[own] for trace, own in zip(traces, rows, strict=True)]
        for values in (lambda one: one.samples.voltage_v, lambda one: one.model_v, lambda one: 1000 * one.residual_v)
    )

    def by_soc(values: list[Array]) -> Marks:
        data = {"xs": times, "ys": values, "shade": [100 * trace.soc for trace in traces]}
        return Marks("multi_line", data, {"line_color": SHADE, "line_width": 1.2}, tips=[("SOC (%)", "@shade{0}")])

    x, scale = Axis("time", "Time (s)", limits(*times, margin=0.01)), Scale("SOC (%)", 0, 100)
    look = {"color": style.MEASURED, "line_width": 3, "line_alpha": 0.4}
    voltages = [Marks("multi_line", {"xs": times, "ys": measured}, look, "Measured"), by_soc(model)]
    sheets = [
        Sheet(x, Axis("voltage", "Voltage (V)", limits(*measured)), voltages, scale, 340),
        Sheet(x, Axis("residual", "Residual (mV)", limits(*residual)), [by_soc(residual)], scale, 340),
    ]
    return marks_figure(list, sheets, 2)


def tuning_figure(voltages: tuple[Samples, Array, Array] | hv.streams.Pipe) -> hv.Layout:
    """A recording's voltage beside that of an edited cell, over the residuals of it and of the cell as fitted."""
    return figure(_tuning_axes, voltages)


def _tuning_axes(voltages: tuple[Samples, Array, Array]) -> list[Axes]:
    samples, edited_v, unedited_v = voltages
    x, time = time_axis(samples.time_s)
    volts = [
        Line("Measured", time, samples.voltage_v, style.MEASURED, width=1.2, points=2400),
        Line("Model", time, edited_v, style.MODEL, width=1.2, points=2400),
    ]
    residuals = [
        Line(label, time, 1000 * (samples.voltage_v - model_v), colour, width=1, points=2400)
        for label, model_v, colour in (("As fitted", unedited_v, style.GREY), ("As set", edited_v, style.VERMILION))
    ]
    low, high = range_with_zero(np.quantile(residuals[0].y, [0.001, 0.999]), least=20.0)
    residual = Axis("residual", "Residual (mV)", (2 * low, 2 * high))
    return [Axes(x, Axis("voltage", "Voltage (V)"), volts, 240, x_labelled=False), Axes(x, residual, residuals, 210)]


def _trace_axes(trace: VoltageTrace, rows: slice, name: str, label: str) -> list[Axes]:
    x, time = time_axis(trace.samples.time_s[rows], name, label)
    voltages = [
        Line(
            "Measured", time, trace.samples.voltage_v[rows], style.MEASURED, width=3 if trace.role == "pulse" else 1.2
        ),
        Line("Model", time, trace.model_v[rows], style.MODEL, width=1.2),
    ]
    counted = trace.counted[rows]
    residual = Line(
        "Measured less model", time[counted], 1000 * trace.residual_v[rows][counted], style.VERMILION, width=1
    )
    return [
        Axes(x, Axis(f"{name}_voltage", "Voltage (V)"), voltages, 250, x_labelled=False),
        Axes(x, Axis("residual", "Residual (mV)", range_with_zero(1000 * trace.residual_v)), [residual], 160, False),
    ]
