"""A bias model in two dimensions, and what it does on a drive."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.bias.interface import INPUTS
from workbench.core.bias.kinds import bias_label
from workbench.core.bias.surface import Surface
from workbench.core.soc.methods import method_for
from workbench.core.soc.scoring import Runs
from workbench.core.soc.validation import Trial
from workbench.topics.soc.plots import soc_axes
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axes, Axis, Line, over_one_x_axis, range_with_zero, time_axis
from workbench.ui.plots.glyphs import grid, is_for_a_page
from workbench.ui.plots.lines import figure, following

_SLICES = ((0.2, style.VERMILION), (0.5, style.GREEN), (0.8, style.BLUE))


def input_label(name: str) -> str:
    return f"{INPUTS[name].label} ({INPUTS[name].unit})"


def uncertainty_figure(source: Surface | hv.streams.Pipe) -> hv.Layout:
    """Half the width of the 95 % band with the training points on it, beside three slices with their bands."""
    surface = source.data if isinstance(source, hv.streams.Pipe) else source
    heat = _heat_map(surface)
    if isinstance(source, hv.streams.Pipe):
        heat = heat.opts(hooks=[following(source, _repaint)], backend="bokeh")
    scales = [INPUTS[name].shown_scale for name in (surface.x_name, surface.y_name)]
    points = hv.Points(surface.seen * scales, _dimensions(surface))
    points = points.opts(color="black", alpha=0.45, size=3, line_color=None, default_tools=[], backend="bokeh")
    if not is_for_a_page():
        style.load_matplotlib_back_end()
        heat.opts(cmap="YlOrBr", colorbar=True, backend="matplotlib")
        points.opts(color="black", alpha=0.45, s=4, backend="matplotlib")
    return grid(
        [
            (heat * points).opts(**style.frame(330, show_grid=False, padding=0), backend="bokeh"),
            *figure(_slices, source),
        ],
        2,
    )


def _dimensions(surface: Surface) -> list[hv.Dimension]:
    return [hv.Dimension(f"input_{name}", label=input_label(name)) for name in (surface.x_name, surface.y_name)]


def _shades_mv(surface: Surface) -> Array:
    return 1000 * Z_95 * surface.std_v


def _repaint(handles: Any, surface: Surface) -> None:
    shades = _shades_mv(surface)
    handles["source"].data = {**handles["source"].data, "image": [shades]}
    handles["color_mapper"].high = 1.1 * float(shades.max())


def _heat_map(surface: Surface) -> hv.Image:
    x, y = surface.x * INPUTS[surface.x_name].shown_scale, surface.y * INPUTS[surface.y_name].shown_scale
    shades = _shades_mv(surface)
    label = "95 % band (± mV)"
    return hv.Image((x, y, shades), _dimensions(surface), hv.Dimension("shade", label=label)).opts(
        cmap="YlOrBr",
        clim=(0, 1.1 * float(shades.max())),
        colorbar=True,
        clabel=label,
        colorbar_opts={"width": 12, "background_fill_alpha": 0, "title_text_font_style": "normal"},
        default_tools=[],
        tools=[*style.TOOLS, "hover"],
        backend="bokeh",
    )


def _slices(surface: Surface) -> list[Axes]:
    across, along = INPUTS[surface.y_name], surface.x * INPUTS[surface.x_name].shown_scale
    lines: list[Line] = []
    for share, colour in _SLICES:
        row = round(share * (len(surface.y) - 1))
        mean, half_width = 1000 * surface.mean_v[row], 1000 * Z_95 * surface.std_v[row]
        label = f"{across.label} {surface.y[row] * across.shown_scale:.3g} {across.unit}"
        lines.append(Line(label, along, mean, colour, (mean - half_width, mean + half_width)))
    limits = range_with_zero(np.array([line.band for line in lines]))
    x = Axis(f"input_{surface.x_name}", input_label(surface.x_name))
    return [Axes(x, Axis("bias", "Bias (mV)", limits), lines, 330, rescaled=True, title=surface.caption)]


def voltage_trials_figure(trials: Sequence[Trial] | hv.streams.Pipe) -> hv.Layout:
    """The measured voltage of one drive beside each model running free, and their errors within their 95 % bands."""
    return figure(_voltage_axes, trials)


def _voltage_axes(trials: Sequence[Trial]) -> list[Axes]:
    samples = trials[0].drive.samples
    x, time = time_axis(samples.time_s)
    voltages, errors = [Line("Measured", time, samples.voltage_v, style.MEASURED, width=1)], []
    for trial in trials:
        label = bias_label(trial.kind) if trial.kind else "Circuit alone"
        colour = style.method_colour(method_for(trial.kind).name, [method_for(one.kind).name for one in trials])
        voltages.append(Line(label, time, trial.voltage_v, colour, width=1))
        half_width = None if trial.voltage_std_v is None else 1000 * Z_95 * trial.voltage_std_v
        band = None if half_width is None else (-half_width, half_width)
        errors.append(Line(label, time, 1000 * (samples.voltage_v - trial.voltage_v), colour, band, width=1))
    return over_one_x_axis(
        [
            Axes(x, Axis("voltage", "Voltage (V)"), voltages, 250),
            Axes(x, Axis("voltage_error", "Error (mV)"), errors, 210, legend=False),
        ]
    )


def soc_trials_figure(trials: Sequence[Trial] | hv.streams.Pipe) -> hv.Layout:
    return figure(_soc_axes, trials)


def _soc_axes(trials: Sequence[Trial]) -> list[Axes]:
    drive, methods = trials[0].drive, {method_for(trial.kind): trial.estimate for trial in trials}
    estimates, labels = {one.name: found for one, found in methods.items()}, {one.name: one.label for one in methods}
    return over_one_x_axis(soc_axes(Runs(drive.samples, estimates, labels, drive.soc)))
