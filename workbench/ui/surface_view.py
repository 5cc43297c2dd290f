"""Showing a 3-D figure without making every page load Plotly."""

import json
from typing import Any

import numpy as np
import panel as pn
import param
from panel.custom import JSComponent
from panel.io.resources import DIST_DIR, LOCAL_DIST
from panel.viewable import Viewer

from workbench.ui.parts import WIDE
from workbench.ui.plots.style import SURFACE_CONFIG, SURFACE_HEIGHT
from workbench.ui.theme import ASSETS


class LatePlotly(JSComponent):
    figure = param.String()
    address = param.String()

    _esm = (ASSETS / "surface.js").read_text(encoding="utf-8")


class SurfaceView(Viewer):
    def __init__(self) -> None:
        super().__init__()
        self.figure: dict[str, Any] | None = None
        document, library = pn.state.curdoc, next(DIST_DIR.glob("bundled/plotlyplot/plotly*.min.js"), None)
        if library is None or document is None or document.session_context is None:
            self._pane: Any = pn.pane.Plotly(config=SURFACE_CONFIG, height=SURFACE_HEIGHT, **WIDE)
            return
        style = (DIST_DIR / "css" / "models" / "plotly.css").read_text(encoding="utf-8")
        address = LOCAL_DIST + library.relative_to(DIST_DIR).as_posix()
        self._pane = LatePlotly(address=address, stylesheets=[style], height=SURFACE_HEIGHT, **WIDE)

    def draw(self, figure: dict[str, Any]) -> None:
        self.figure = figure
        if isinstance(self._pane, LatePlotly):
            plain = figure | {"config": SURFACE_CONFIG | {"responsive": False}}
            self._pane.figure = json.dumps(plain, default=lambda values: np.round(values, 4).tolist())
        else:
            self._pane.object = figure

    def __panel__(self) -> Any:
        self._pane.owner = self  # for a report
        return self._pane
