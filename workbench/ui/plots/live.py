"""A figure that follows new data in place."""

from collections.abc import Callable
from typing import Any, NamedTuple

import holoviews as hv
import panel as pn


class Drawing(NamedTuple):
    draw: Callable[[hv.streams.Pipe], Any]
    data: Any
    layout: Any = ()  # while this stays equal, the figure keeps its axes, its lines and its zoom


class LiveFigure:
    def __init__(self) -> None:
        self.figure: Any = None
        self._pipe: hv.streams.Pipe | None = None
        self._layout: Any = None

    def show(self, drawing: Drawing | None) -> bool:
        """Whether `figure` had to be replaced."""
        if drawing is None:
            had_one, self.figure, self._pipe = self.figure is not None, None, None
            return had_one
        if self._pipe is not None and drawing.layout == self._layout:
            if drawing.data is not self._pipe.data:
                self._pipe.send(drawing.data)
            return False
        self._pipe, self._layout = hv.streams.Pipe(data=drawing.data), drawing.layout
        self.figure = drawing.draw(self._pipe)
        return True


def on_its_document(plot: Any, write: Callable[[], None]) -> None:
    """A figure that several visitors share may be changed only on each one's own turn of the event loop."""
    document, current = plot.state.document, pn.state.curdoc
    session = document and document.session_context
    if session is None or session is (current and current.session_context):
        write()
    else:
        document.add_next_tick_callback(write)
