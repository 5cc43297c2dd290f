"""The CV current, its fits and its features."""

import re
from collections.abc import Mapping, Sequence
from itertools import cycle

import holoviews as hv
import numpy as np

from workbench.core.arrays import Array
from workbench.core.health.comparison import FeatureTrial
from workbench.core.health.decay import Decay
from workbench.core.health.interface import Life
from workbench.core.health.one_feature import FEATURE_LABELS
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axis, limits
from workbench.ui.plots.marks import Marks, Sheet, marks_figure

FIT_LOOKS = {
    "decoupled": ("Decoupled", style.BLUE),
    "decoupled-repeated": ("Repeated", style.SKY),
    "nls": ("NLS", style.PINK),
    "pso": ("Swarm", style.ORANGE),
    "optimal": ("Optimum", style.GREEN),
}
CELL_COLOURS = (
    style.BLUE,
    style.ORANGE,
    style.GREEN,
    style.PINK,
    style.SKY,
    style.VERMILION,
    style.OLIVE,
    style.INDIGO,
)

_MOST_POINTS = 1500

Fitted = tuple[Array, Array, Mapping[str, Decay], str]  # time, current, the fits, and the one to split


def decay_figure(fitted: Fitted | hv.streams.Pipe) -> hv.Layout:
    """The current in its two parts, beside what each fit leaves over."""
    return marks_figure(_decay_sheets, fitted, columns=2)


def _decay_sheets(fitted: Fitted) -> list[Sheet]:
    time_s, current_a, fits, shown = fitted
    every = len(time_s) // _MOST_POINTS + 1
    time_s, current_a = time_s[::every], current_a[::every]
    unknown = np.full(len(time_s), np.nan)
    fast_a, slow_a = fits[shown].parts_a(time_s) if shown in fits else (unknown, unknown)
    errors = {
        name: 1000 * (fits[name].current_a(time_s) - current_a) if name in fits else unknown for name in FIT_LOOKS
    }

    def line(label: str, values: Array, colour: str, **look: object) -> Marks:
        tips = (("", label), ("Time (s)", "$x{0}"), ("Value", "$y{0.[000]}"))
        return Marks(
            "multi_line", {"xs": [time_s], "ys": [values]}, {"color": colour, "line_width": 1.8, **look}, label, tips
        )

    x = Axis("time", "Time in CV (s)", limits(time_s, margin=0.01))
    parts = [
        Marks("scatter", {"x": time_s, "y": current_a}, {"color": style.MEASURED, "size": 4, "alpha": 0.6}, "Measured"),
        line("Fit", fast_a + slow_a, style.MODEL),
        line("Fast part", fast_a, style.VERMILION, line_dash="dashed"),
        line("Slow part", slow_a, style.GREEN, line_dash="dashed"),
    ]
    left_over = [line(label, errors[name], colour, line_width=1.2) for name, (label, colour) in FIT_LOOKS.items()]
    return [
        Sheet(x, Axis("current", "Current (A)", limits([0.0], current_a)), parts),
        Sheet(x, Axis("error", "Fit − measured (mA)", limits(*errors.values())), left_over),
    ]


def features_figure(lives: Sequence[Life], trials: Sequence[FeatureTrial], nominal_ah: float) -> hv.Layout:
    """Capacity against each normalised feature, with the map fitted to the reference cell."""

    def sheet(trial: FeatureTrial) -> Sheet:
        marks = []
        for life, values, colour in zip(lives, trial.normalised, cycle(CELL_COLOURS)):
            data = {"x": values, "y": life.capacity_ah, "cycle": [one.number for one in life.cycles]}
            data["cell"] = [life.name] * len(values)
            label = _short(life.name, lives) if len(lives) <= len(CELL_COLOURS) else ""
            tips = (("Cell", "@cell"), ("Cycle", "@cycle"), ("Capacity (Ah)", "@y{0.000}"))
            marks.append(Marks("scatter", data, {"color": colour, "size": 5, "alpha": 0.75}, label, tips))
        span = _without_wild_ones(np.concatenate(trial.normalised))
        if trial.model is not None:
            x = np.linspace(max(trial.model.seen[0], span[0]), min(trial.model.seen[1], span[1]), 120)
            curve = {"xs": [x], "ys": [nominal_ah * trial.model.map(x)]}
            marks.append(Marks("multi_line", curve, {"color": style.GREY, "line_width": 2}, "Map"))
        y = Axis("capacity", "Capacity (Ah)", limits(*(life.capacity_ah for life in lives)))
        return Sheet(
            Axis("feature", f"{FEATURE_LABELS[trial.feature]}, over its early value", span), y, marks, height=260
        )

    return marks_figure(list, [sheet(trial) for trial in trials], min(len(trials), 2))


def _without_wild_ones(values: Array) -> tuple[float, float]:
    """A few wild fits would squeeze the rest into a corner."""
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.2, 0.8]) if len(values) else (0, 0)
    return limits(values[np.abs(values - (low + high) / 2) <= 3 * (high - low) + 0.1])


def _short(name: str, lives: Sequence[Life]) -> str:
    """The last word of a long name, if that tells the cells apart."""
    last_words = [re.split(r"[\s_-]+", life.name)[-1] for life in lives]
    distinct = len(set(last_words)) == len(lives)
    return name if len(name) <= 7 else re.split(r"[\s_-]+", name)[-1][-10:] if distinct else f"…{name[-10:]}"
