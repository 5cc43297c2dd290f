"""A recording as it was read."""

from collections.abc import Sequence
from dataclasses import replace

import holoviews as hv
import numpy as np

from workbench.core.charge import net_charge_ah
from workbench.core.samples import Samples
from workbench.core.steps import Step
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, over_one_x_axis, time_axis
from workbench.ui.plots.glyphs import grid
from workbench.ui.plots.lines import figure

_STEP_NAMES = {"rest": "Rest", "cc": "CC", "cv": "CV", "pulse": "Pulse", "dynamic": "Dynamic"}


def recording_figure(samples: Samples, steps: Sequence[Step]) -> hv.Layout:
    return grid([_step_strip(samples, steps), *figure(_axes, samples)])


def voltage_figure(samples: Samples) -> hv.Layout:
    return figure(lambda one: [replace(_axes(one)[0], x_labelled=True)], samples)


def _axes(samples: Samples) -> list[Axes]:
    x, time = time_axis(samples.time_s)
    signals = [
        ("Voltage", "V", samples.voltage_v, style.BLUE, 190),
        ("Current", "A", samples.current_a, style.GREY, 130),
        ("Charge", "Ah", net_charge_ah(samples), style.GREEN, 140),
    ]
    if samples.temperature_celsius is not None and np.nanstd(samples.temperature_celsius) > 0:
        signals.append(("Temperature", "°C", samples.temperature_celsius, style.VERMILION, 160))
    return over_one_x_axis(
        [
            Axes(
                x, Axis(name.lower(), f"{name} ({unit})"), [Line(name, time, values, colour, width=1.2)], height, False
            )
            for name, unit, values, colour, height in signals
        ]
    )


def _step_strip(samples: Samples, steps: Sequence[Step]) -> hv.Rectangles:
    """One lane for each kind of step. The outline keeps a ten-second pulse visible in a day-long test."""
    x, time = time_axis(samples.time_s)
    kinds = [kind for kind in _STEP_NAMES if any(step.kind == kind for step in steps)]
    rows = [
        (
            time[max(step.start - 1, 0)],
            kinds.index(step.kind) - 0.3,
            time[step.stop - 1],
            kinds.index(step.kind) + 0.3,
            f"{number}: {_STEP_NAMES[step.kind]}",
            step.duration_s,
            step.mean_current_a,
            style.STEP_COLOURS[step.kind],
        )
        for number, step in enumerate(steps, 1)
    ]
    strip = hv.Rectangles(
        rows, [(x.name, x.label), "lane", "end", "lane_top"], ["step", "duration", "mean_current", "colour"]
    )
    return strip.opts(
        **style.frame(24 + 20 * len(kinds), xaxis=None, show_grid=False),
        tools=style.TOOLS,
        xlim=x.limits,
        color="colour",
        line_color="colour",
        ylabel="",
        ylim=(-0.5, len(kinds) - 0.5),
        yticks=[(lane, _STEP_NAMES[kind]) for lane, kind in enumerate(kinds)],
        hover_tooltips=[("Step", "@step"), ("Duration (s)", "@duration{0.[0]}"), ("Mean current (A)", "@mean_current")],
    )
