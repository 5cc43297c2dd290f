"""Support vector fits, and incremental capacity over life."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import holoviews as hv
import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.incremental import IcCurve, IcLife
from workbench.core.health.life import UnusableError
from workbench.core.health.svr import SvrFit
from workbench.core.health.sweep import Sweep, dq_dv
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axis, limits
from workbench.ui.plots.marks import SHADE, Marks, Scale, Sheet, marks_figure

_MOST_CURVES, _FEW_CURVES = 60, 4
_CHARGE, _VOLTAGE, _IC = "Charge from empty (Ah)", "Voltage (V)", "dQ/dV (Ah/V)"
_PEAK_COLOURS = (style.BLUE, style.VERMILION, style.GREEN, style.PINK)

Regression = tuple[Array, Array, SvrFit, Sweep]  # the grid, the voltage on it, the fit, and the sweep as logged


def regression_figure(shown: Regression | hv.streams.Pipe) -> hv.Layout:
    """A fit with its support vectors, beside its dQ/dV and a plain smoothed derivative."""
    return marks_figure(_regression_sheets, shown, columns=2)


def fit_sheet(grid_ah: Array, voltage_v: Array, fit: SvrFit, height: int = 300) -> Sheet:
    fine_ah = _finer(grid_ah)
    tips = ((_CHARGE, "@x{0.000}"), (_VOLTAGE, "@y{0.0000}"))
    vectors = {"x": grid_ah[fit.vectors], "y": voltage_v[fit.vectors]}
    ring = {"size": 10, "fill_alpha": 0, "line_color": style.VERMILION, "line_width": 2}
    marks = [
        Marks("scatter", {"x": grid_ah, "y": voltage_v}, {"color": style.MEASURED, "size": 4}, "On the grid", tips),
        Marks("multi_line", {"xs": [fine_ah], "ys": [fit.curve.voltage_v(fine_ah)]}, _stroke(style.MODEL), "LP-SVR"),
        Marks("scatter", vectors, ring, "Support vectors", tips),
    ]
    return Sheet(
        Axis("charge", _CHARGE, limits(grid_ah)), Axis("voltage", _VOLTAGE, limits(voltage_v)), marks, None, height
    )


def _regression_sheets(shown: Regression) -> list[Sheet]:
    grid_ah, voltage_v, fit, sweep = shown
    fine_ah = _finer(grid_ah[2:-2])
    fitted, plain = dq_dv(fine_ah, fit.curve.voltage_v(fine_ah), sweep.smoothing_v), sweep.smoothed_dq_dv()
    tips = (("V", "$x{0.000}"), ("Ah/V", "$y{0.0}"))
    marks = [
        Marks("multi_line", {"xs": [x], "ys": [y]}, _stroke(colour), label, tips)
        for (x, y), colour, label in ((plain, style.MEASURED, "Smoothed derivative"), (fitted, style.MODEL, "LP-SVR"))
    ]
    # From the data, so that the axes hold still as the settings move.
    x, y = Axis("voltage", _VOLTAGE, _where_charge_moves([plain])), Axis("ic", _IC, (0, 1.5 * float(plain[1].max())))
    return [fit_sheet(grid_ah, voltage_v, fit), Sheet(x, y, marks)]


def _finer(grid_ah: Array) -> Array:
    return np.interp(np.linspace(0, len(grid_ah) - 1, 500), np.arange(len(grid_ah)), grid_ah)


def _where_charge_moves(curves: Sequence[tuple[Array, Array]]) -> tuple[float, float]:
    """The range of voltage without the long tails, which would squeeze an LFP cell's peaks together."""
    return limits(*(voltage_v[height >= 0.03 * height.max()] for voltage_v, height in curves), margin=0.08)


def life_figure(life: IcLife | hv.streams.Pipe, sheets: tuple[str, ...]) -> hv.Layout:
    return marks_figure(lambda shown: [LIFE_SHEETS[name](shown) for name in sheets], life, min(len(sheets), 2))


def _by_age(life: IcLife, x: Axis, y: Axis, points: Callable[[IcCurve], tuple[Array, Array]], *more: Marks) -> Sheet:
    curves = life.curves[:: len(life.curves) // _MOST_CURVES + 1]
    xs, ys = zip(*map(points, curves), strict=True) if curves else ((), ())
    data = {"xs": list(xs), "ys": list(ys), "shade": [curve.cycle.number for curve in curves]}
    tips = (("Cycle", "@shade"), (x.label, "$x{0.000}"), (y.label, "$y{0.000}"))
    x = replace(x, limits=limits(*xs, margin=0.02)) if None in x.limits else x
    y = replace(y, limits=limits(*ys)) if None in y.limits else y
    return Sheet(
        x, y, [Marks("multi_line", data, {"line_color": SHADE, "line_width": 1.3}, tips=tips), *more], _ages(life), 320
    )


def _ic(life: IcLife) -> Sheet:
    peaks = [peak for curve in life.curves[:: len(life.curves) // _MOST_CURVES + 1] for peak in curve.peaks.values()]
    tops = {"x": [peak.voltage_v for peak in peaks], "y": [peak.height_ah_per_v for peak in peaks]}
    marked = Marks("scatter", tops, {"color": style.VERMILION, "size": 4})
    x = Axis("voltage", _VOLTAGE, _where_charge_moves([(one.voltage_v, one.dq_dv) for one in life.curves]))
    return _by_age(life, x, Axis("ic", _IC), lambda one: (one.voltage_v, one.dq_dv), marked)


def _dv(life: IcLife) -> Sheet:
    y = Axis(
        "dv", "dV/dQ (V/Ah)", (0, 4 * float(np.median(np.concatenate([[1e-3], *(one.dv_dq for one in life.curves)]))))
    )
    return _by_age(life, Axis("charge", _CHARGE), y, lambda one: (one.charge_ah, one.dv_dq))


def _voltage(life: IcLife) -> Sheet:
    return _by_age(life, Axis("charge", _CHARGE), Axis("voltage", _VOLTAGE), lambda one: (one.charge_ah, one.voltage_v))


def _raw(life: IcLife) -> Sheet:
    """Weng et al.'s Fig. 2: the plain quotient of the logged differences, under the fit's derivative."""
    sweep = life.reference.sweep
    curve = next(one for one in life.curves if one.cycle is life.reference.cycle)
    with np.errstate(divide="ignore", invalid="ignore"):
        quotient = np.diff(sweep.charge_ah) / np.diff(sweep.voltage_v)
    raw = {
        "x": (sweep.voltage_v[1:] + sweep.voltage_v[:-1]) / 2,
        "y": np.where(np.isfinite(quotient), quotient, np.nan),
    }
    marks = [
        Marks("scatter", raw, {"color": style.MEASURED, "size": 4, "alpha": 0.6}, "ΔQ/ΔV as logged"),
        Marks("multi_line", {"xs": [curve.voltage_v], "ys": [curve.dq_dv]}, _stroke(style.MODEL), "LP-SVR"),
    ]
    x, tallest = _where_charge_moves([(curve.voltage_v, curve.dq_dv)]), float(curve.dq_dv.max())
    return Sheet(Axis("voltage", _VOLTAGE, x), Axis("ic", _IC, (-2 * tallest, 3 * tallest)), marks, height=320)


def _some_ages(life: IcLife) -> list[int]:
    """The places of a few curves, from the first to the last."""
    return [int(k) for k in np.unique(np.linspace(0, len(life.curves) - 1, _FEW_CURVES).round())] if life.curves else []


def _relation(life: IcLife) -> Sheet:
    """Figs. 6 and 7: a few cycles against the reference, each with its quadratic."""
    reference_v, chosen = life.reference.invariance.reference_v, _some_ages(life)
    aged_v = [life.reference.at_same_charge(life.curves[k]) for k in chosen]
    cycles, known = [life.curves[k].cycle.number for k in chosen], [np.isfinite(one) for one in aged_v]
    points = {
        "x": np.concatenate([[], *(reference_v[rows] for rows in known)]),
        "y": np.concatenate([[], *(one[rows] for one, rows in zip(aged_v, known, strict=True))]),
        "shade": np.repeat(cycles, [rows.sum() for rows in known]),
    }
    fine_v = [np.linspace(*limits(reference_v[rows], margin=0), 50) for rows in known]
    quadratics = [np.polyval(life.relations[k, 2::-1], one) for k, one in zip(chosen, fine_v, strict=True)]
    marks = [
        Marks("multi_line", {"xs": fine_v, "ys": quadratics}, {"color": style.GREY, "line_width": 1.5}, "Eq. 22"),
        Marks("scatter", points, {"color": SHADE, "size": 5}, tips=(("Cycle", "@shade"),)),
    ]
    x = Axis("new", "The reference's voltage (V)", limits(points["x"]))
    return Sheet(x, Axis("aged", "Voltage at the same charge (V)", limits(points["y"])), marks, _ages(life), 320)


def _fits(life: IcLife) -> Sheet:
    """Fig. 9: a few cycles, each with the support vectors of a linear program of its own."""
    grid_ah, curves = life.reference.grid_ah, [life.curves[k] for k in _some_ages(life)]
    vectors_ah, vectors_v = [np.empty(0)], [np.empty(0)]
    for curve in curves:
        with suppress(UnusableError):
            vectors_ah.append(life.reference.solved(curve.grid_v).vectors_ah)
            vectors_v.append(curve.grid_v[np.searchsorted(grid_ah, vectors_ah[-1])])
    voltages_v = [one.grid_v for one in curves]
    lines = {"xs": [grid_ah] * len(curves), "ys": voltages_v, "shade": [one.cycle.number for one in curves]}
    span_v = limits(*voltages_v)
    ring = {"size": 8, "fill_alpha": 0, "line_color": style.MODEL, "line_width": 1.5}
    marks = [
        _fixed_vectors(life, span_v),
        Marks("multi_line", lines, {"line_color": SHADE, "line_width": 1.5}),
        Marks("scatter", {"x": np.concatenate(vectors_ah), "y": np.concatenate(vectors_v)}, ring, "Solved again"),
    ]
    return Sheet(Axis("charge", _CHARGE, limits(grid_ah)), Axis("voltage", _VOLTAGE, span_v), marks, _ages(life), 320)


def _fixed_vectors(life: IcLife, span: tuple[float, float]) -> Marks:
    fixed_ah = life.reference.invariance.fit.curve.vectors_ah
    rules = {"xs": [[one, one] for one in fixed_ah], "ys": [span] * len(fixed_ah)}
    return Marks("multi_line", rules, {"color": style.VERMILION, "line_alpha": 0.5}, "The reference's vectors")


def _peaks(life: IcLife) -> Sheet:
    numbers = [*life.lasting_peaks, *[0] * len(_PEAK_COLOURS)]
    marks, tips = [], (("Peak", "@peak"), ("Cycle", "@cycle"), (_VOLTAGE, "@voltage{0.000}"), (_IC, "@x{0.00}"))
    measured = any(np.isfinite(curve.capacity_ah) for curve in life.curves)
    for number, colour in zip(numbers, _PEAK_COLOURS, strict=False):
        rows = [(one, one.peaks[number]) for one in life.curves if number in one.peaks]
        data: dict[str, Any] = {
            "x": [peak.height_ah_per_v for _, peak in rows],
            "y": [one.capacity_ah if measured else one.cycle.number for one, _ in rows],
            "cycle": [one.cycle.number for one, _ in rows],
            "voltage": [peak.voltage_v for _, peak in rows],
            "peak": [number] * len(rows),
        }
        marks.append(Marks("scatter", data, {"color": colour, "size": 6}, tips=tips))
    x, y = (limits(*(one.data[name] for one in marks)) for name in "xy")
    label = "Capacity (Ah)" if measured else "Cycle"
    return Sheet(
        Axis("height", "Peak height (Ah/V), a colour for each peak", x), Axis("capacity", label, y), marks, height=320
    )


def _vectors(life: IcLife) -> Sheet:
    found = life.solved_again
    at_ah = np.concatenate([[], *found.values()])
    cycles = np.repeat(list(found), [len(one) for one in found.values()])
    span = limits([curve.cycle.number for curve in life.curves])
    tips = (("Cycle", "@y{0}"), (_CHARGE, "@x{0.000}"))
    marks = [
        _fixed_vectors(life, span),
        Marks("scatter", {"x": at_ah, "y": cycles}, {"color": style.MODEL, "size": 5}, "Solved again", tips),
    ]
    return Sheet(
        Axis("charge", _CHARGE, limits(life.reference.grid_ah)), Axis("cycle", "Cycle", span), marks, height=320
    )


def _ages(life: IcLife) -> Scale:
    return Scale("Cycle", *limits([curve.cycle.number for curve in life.curves], margin=0))


def _stroke(colour: str) -> dict[str, Any]:
    return {"color": colour, "line_width": 2}


LIFE_SHEETS: dict[str, Callable[[IcLife], Sheet]] = {
    "ic": _ic,
    "dv": _dv,
    "voltage": _voltage,
    "peaks": _peaks,
    "vectors": _vectors,
    "relation": _relation,
    "raw": _raw,
    "fits": _fits,
}
