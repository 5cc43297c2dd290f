"""Inside a notebook's kernel: show figures as still pictures, and nothing that needs a script or a live kernel."""

from typing import Any

import holoviews as hv
import pandas as pd
import panel as pn
from IPython import get_ipython
from IPython.utils.capture import capture_output
from small_pictures import small_png

import workbench as wb


def install() -> None:
    with capture_output():
        import workbench.ui.plots  # noqa: F401 - it loads HoloViews' scripts into the page
    pn.extension = lambda *_, **__: None
    pd.set_option("display.max_colwidth", None)
    formatter = get_ipython().display_formatter
    as_usual = formatter.format

    def as_still(shown: Any, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if isinstance(shown, hv.core.Dimensioned | pn.pane.Plotly):
            return {"image/png": small_png(wb.to_matplotlib(shown)), "text/plain": "A figure"}, {}
        if isinstance(shown, pn.viewable.Viewable):
            return {"text/plain": "Run this cell to get the controls and their plot."}, {}
        return as_usual(shown, **options)

    formatter.format = as_still
