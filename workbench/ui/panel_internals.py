"""Every use of Panel's private names. Check this file when Panel changes; where a name is gone, it does nothing."""

import asyncio
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import bokeh.io.doc
import panel.io.document
from bokeh.document import Document
from bokeh.document.events import DocumentChangedEvent
from bokeh.server.session import ServerSession
from panel.custom import JSComponent
from panel.io.application import Application, build_applications
from panel.io.state import set_curdoc

_PANEL: Any = panel.io.document
_BUILDER = ThreadPoolExecutor(1, "pages")
_send = getattr(_PANEL, "_dispatch_msgs", None)


async def _send_all_that_is_queued(document: Document) -> None:
    assert _send is not None
    if document in _PANEL._WRITE_MSGS:
        _PANEL._WRITE_BLOCK[document] = True
    await _send(document)


def mend_write_queue() -> None:
    """Panel 1.9 queues messages while the socket is busy, and raises a flag for the task that sends them.

    An earlier task that ends just then lowers the flag, and they wait for the next change, which may never come.
    """
    if _send is not None and hasattr(_PANEL, "_WRITE_MSGS") and hasattr(_PANEL, "_WRITE_BLOCK"):
        _PANEL._dispatch_msgs = _send_all_that_is_queued


class _BuiltInAThread(Application):
    """Building a page takes most of a second, in which the event loop would answer nobody else's slider."""

    async def on_session_created(self, session_context: Any) -> None:
        await super().on_session_created(session_context)
        document = session_context._document
        await asyncio.wrap_future(_BUILDER.submit(super().initialize_document, document))
        # Panel puts back whichever document was current as it began, and from a thread that can be a visitor's.
        bokeh.io.doc.set_curdoc(Document())
        getattr(panel.state, "_thread_id_", {})[document] = threading.get_ident()

    def initialize_document(self, doc: Document) -> None:
        pass


def threaded_applications(builders: Mapping[str, Any], title: str) -> dict[str, Any]:
    """For `pn.serve`, by route."""
    return {route: _BuiltInAThread(*one.handlers) for route, one in build_applications(dict(builders), title).items()}


def answer_early_input(document: Any) -> None:
    """Panel drops changes until the whole page is drawn, but its first controls can be used before then."""

    def changed(event: DocumentChangedEvent) -> None:
        if isinstance(event.setter, ServerSession):  # it came from the browser, which so has the document
            for flag in ("_connected", "_loaded"):
                getattr(panel.state, flag, {})[document] = True

    document.on_change(changed)


def mimebundle(viewer: Any, include: Any, exclude: Any) -> Any:
    """For a notebook. Panel inlines each model's stylesheets in turn, and Bokeh would list them all each time."""
    view = viewer.__panel__()
    if not (hasattr(view, "_render_model") and hasattr(view, "_render_mimebundle")):
        return view._repr_mimebundle_(include, exclude)
    render_model, render_bundle = view._render_model, view._render_mimebundle

    with ExitStack() as frozen:

        def model_then_freeze(document: Any, *arguments: Any) -> Any:
            model = render_model(document, *arguments)
            frozen.enter_context(document.models.freeze())
            return model

        def thaw_then_bundle(*arguments: Any) -> Any:
            frozen.close()
            return render_bundle(*arguments)

        vars(view).update(_render_model=model_then_freeze, _render_mimebundle=thaw_then_bundle)
        try:
            return view._repr_mimebundle_(include, exclude)
        finally:
            del vars(view)["_render_model"], vars(view)["_render_mimebundle"]


def without_debounce(slider: Any) -> Any:
    """Panel's busy light and its debounce together cost more than the redraw."""
    slider._busy__ignore, slider._priority_changes = ["value", "value_throttled"], ["value"]
    return slider


def release(pane: Any) -> None:
    """HoloViews holds on to every plot that follows a zoom or a click until told, and Panel does not tell it."""
    for plot, _ in pane._plots.values():
        if plot is not None:
            plot.cleanup()
    pane._plots.clear()
    if pane._ahead[1] is not None:
        pane._ahead[1].cleanup()


class HookedPane(panel.pane.HoloViews):
    """It shows each Bokeh model that it makes to `rendered`."""

    priority = False  # only ever made by name

    _ahead: tuple[Any, Any] = (None, None)  # a figure, and the plot that was made of it

    def render_ahead(self, figure: Any) -> None:
        """From any thread. When `object` is then set to this figure, little is left to do on the event loop."""
        for view in filter(None, map(getattr(panel.state, "_views", {}).get, list(self._models))):
            _, root, document, comm = view
            with set_curdoc(document):
                self._ahead = figure, panel.pane.HoloViews(figure, margin=self.margin)._render(document, comm, root)

    def _render(self, *args: Any) -> Any:
        (figure, plot), self._ahead = self._ahead, (None, None)
        if figure is self.object and plot is not None:
            return plot
        if plot is not None:
            plot.cleanup()
        return super()._render(*args)

    def rendered(self, model: Any) -> None:
        raise NotImplementedError

    def _get_model(self, *args: Any, **kwargs: Any) -> Any:
        model = super()._get_model(*args, **kwargs)
        self.rendered(model)
        return model


class Answering(JSComponent):
    """A component that answers each message from its script."""

    def answer(self, message: Any) -> Any:
        raise NotImplementedError

    def _handle_msg(self, data: Any) -> None:
        self._send_msg(self.answer(data))
