"""Your own lines in the app's style, and figures for print."""

import os
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.errors import WorkbenchError
from workbench.io.outputs import open_output

if TYPE_CHECKING:
    import holoviews as hv
    from matplotlib.figure import Figure

_MM_AN_INCH = 25.4
_WIDTHS_MM = (30, 1000)


def plot_lines(
    lines: Mapping[str, tuple[ArrayLike, ArrayLike]], x_label: str, y_label: str, *, dots: bool = False
) -> "hv.Layout":
    """Draw lines of your own in the style of the other figures.

    Parameters
    ----------
    lines : dict
        For each name in the legend, its x and y values.
    x_label, y_label : str
        The labels of the axes, with their units.
    dots : bool
        Draw the points alone, with no line between them.

    Returns
    -------
    HoloViews Layout

    Examples
    --------
    >>> lfp = wb.two_electrode_lfp()
    >>> figure = wb.plot_lines({"New": (lfp["charge"], lfp["voltage_v"])}, "Charge", "Voltage (V)")
    >>> wb.save_figure(figure, "lfp.svg")
    """
    from workbench.ui.plots.axes import Axes, Axis, Line
    from workbench.ui.plots.lines import figure
    from workbench.ui.plots.style import CELL_COLOURS

    drawn = []
    for (name, values), colour in zip(lines.items(), cycle(CELL_COLOURS)):
        x, y = _pair_of_columns(name, values)
        can_be_thinned = not dots and bool(np.all(np.diff(x) >= 0))
        points = Line.points if can_be_thinned else len(x)
        drawn.append(Line(str(name), x, y, colour, dots=dots, width=0 if dots else Line.width, points=points))
    axes = Axes(Axis("x", x_label), Axis("y", y_label), drawn, height=280, legend=len(drawn) > 1)
    return figure(lambda _: [axes], None)


def _pair_of_columns(name: str, values: Any) -> tuple[Any, Any]:
    try:
        x, y = (np.array(one, dtype=float) for one in values)
        if x.ndim == 1 and x.shape == y.shape:
            return x, y
    except (TypeError, ValueError):
        pass
    raise WorkbenchError(f"The line {name!r} must be a pair (x, y) of two equally long lists of numbers.")


def to_matplotlib(figure: Any, *, width_mm: float | None = None) -> "Figure":
    """Redraw a figure in Matplotlib, to edit for a paper.

    Titles, options for the Bokeh back end, and what you have laid over it come along.

    Parameters
    ----------
    figure : HoloViews object
        What a result's ``plot()`` or ``plot_surface()`` gave.
    width_mm : float, optional
        By default 183, two columns of a journal; one column is about 89. The text stays at 8 points, and panels that
        would be too narrow go under one another.

    Returns
    -------
    matplotlib.figure.Figure
        With one of its ``axes`` for each panel, and then one for each colour bar.

    Examples
    --------
    >>> figure = wb.to_matplotlib(wb.dataset("simulated-nmc").read("urban").plot()[1], width_mm=89)
    >>> figure.axes[0].get_ylabel()
    'Voltage (V)'
    """
    import holoviews as hv

    from workbench.ui.plots.paper import TWO_COLUMNS_IN, paper_figure, surface_paper_figure

    low, high = _WIDTHS_MM
    if width_mm is not None and not (isinstance(width_mm, int | float | np.number) and low <= width_mm <= high):
        raise WorkbenchError(f"width_mm is in millimetres, from {low} to {high}; not {width_mm!r}.")
    width_in = TWO_COLUMNS_IN if width_mm is None else width_mm / _MM_AN_INCH
    if isinstance(getattr(figure, "object", None), dict):
        return surface_paper_figure(figure.object, width_in)
    if not isinstance(figure, hv.core.Dimensioned) or isinstance(figure, hv.Div):
        raise WorkbenchError(f"A {type(figure).__name__} is not a figure. Give what a result's plot() returns.")
    return paper_figure(hv.render(figure, backend="bokeh"), width_in)


def save_figure(figure: Any, path: str | os.PathLike[str], *, width_mm: float | None = None) -> None:
    """Write a figure for print. In SVG and PDF its text stays text.

    Parameters
    ----------
    figure : HoloViews object or Matplotlib figure
        What a result's ``plot()`` gave, or what `to_matplotlib` made of that.
    path : path
        The file to write, ending in .svg, .pdf or .png (300 dpi).
    width_mm : float, optional
        As for `to_matplotlib`.

    Examples
    --------
    >>> wb.save_figure(wb.dataset("simulated-nmc").read("urban").plot(), "urban.svg")
    """
    from matplotlib.figure import Figure

    from workbench.ui.plots.paper import FORMATS, figure_bytes

    if (kind := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise WorkbenchError(f"A figure's name must end in one of: .{', .'.join(FORMATS)}.")
    if not isinstance(figure, Figure):
        figure = to_matplotlib(figure, width_mm=width_mm)
    elif width_mm is not None:
        raise WorkbenchError("A Matplotlib figure has its width already. Give width_mm to wb.to_matplotlib.")
    content = figure_bytes(figure, kind)
    with open_output(path) as stream:
        stream.write(content)
