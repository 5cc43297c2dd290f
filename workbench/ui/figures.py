"""Figures as files."""

import os
from pathlib import Path
from typing import Any

from workbench.errors import WorkbenchError
from workbench.io.outputs import open_output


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
