"""Showing a page in a notebook without Panel's quadratic pause. The names are private, so another Panel is let be."""

from contextlib import ExitStack
from typing import Any


def mimebundle(view: Any, include: Any, exclude: Any) -> Any:
    """Panel inlines each model's stylesheets in turn, and each time Bokeh would list the whole document anew."""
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
