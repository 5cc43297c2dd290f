"""Getting back onto a browser session's event loop."""

from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from workbench.ui.panel_internals import mend_write_queue


class EventLoop:
    """Runs calls from any thread in the current session, in order.

    Calls wait until the page has loaded, because Panel can lose changes to a layout that are made before then.
    """

    def __init__(self) -> None:
        assert pn.state.curdoc is not None, "the app runs in a server session; `view` is for notebooks"
        mend_write_queue()
        self._document = pn.state.curdoc
        context: Any = self._document.session_context
        self._loop = context.server_context.application_context.io_loop
        self._waiting: list[Callable[[], None]] | None = None if pn.state.loaded else []
        if self._waiting is not None:
            pn.state.onload(self._loaded)

    def __call__(self, call: Callable[[], None]) -> None:
        # A callback added from another thread while the document's events are held can be delayed or lost.
        self._loop.add_callback(self._schedule, call)

    def _schedule(self, call: Callable[[], None]) -> None:
        if self._document.session_context is not None:
            self._document.add_next_tick_callback(lambda: self._run(call))

    def _run(self, call: Callable[[], None]) -> None:
        if self._waiting is not None:
            self._waiting.append(call)
            return
        with set_curdoc(self._document), pn.io.hold():
            call()

    def _loaded(self) -> None:
        self._document.add_next_tick_callback(self._release)

    def _release(self) -> None:
        waiting, self._waiting = self._waiting or [], None
        for call in waiting:
            self._run(call)
