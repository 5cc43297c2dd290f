"""Every use of Panel's private names. Check this file when Panel changes; where a name is gone, it does nothing."""

from contextlib import ExitStack
from typing import Any

import panel.io.document
from bokeh.document import Document
from bokeh.document.events import DocumentChangedEvent
from bokeh.server.session import ServerSession
from panel.custom import JSComponent

_PANEL: Any = panel.io.document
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


class HookedPane(panel.pane.HoloViews):
    """It shows each Bokeh model that it makes to `rendered`."""

    priority = False  # only ever made by name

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
