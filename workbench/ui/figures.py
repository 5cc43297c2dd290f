"""Your own lines in the app's style, and figures as files."""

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


def save_figure(figure: Any, path: str | os.PathLike[str]) -> None:
    """Write a figure for print, two journal columns wide.

    Parameters
    ----------
    figure : HoloViews object
        What a result's ``plot()`` gave.
    path : path
        The file to write, ending in .svg, .pdf or .png (300 dpi).

    Examples
    --------
    >>> wb.save_figure(wb.dataset("simulated-nmc").read("urban").plot(), "urban.svg")
    """
    import holoviews as hv

    from workbench.ui.plots.paper import FORMATS, paper_bytes, surface_bytes

    if (kind := Path(path).suffix.lower()[1:]) not in FORMATS:
        raise WorkbenchError(f"A figure's name must end in one of: .{', .'.join(FORMATS)}.")
    if isinstance(getattr(figure, "object", None), dict):
        content = surface_bytes(figure.object, kind)
    elif isinstance(figure, hv.core.Dimensioned):
        content = paper_bytes(hv.render(figure, backend="bokeh"), kind)
    else:
        raise WorkbenchError(f"A {type(figure).__name__} is not a figure. Give what a result's plot() returns.")
    with open_output(path) as stream:
        stream.write(content)
