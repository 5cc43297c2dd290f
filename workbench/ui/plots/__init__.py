"""Functions from results to HoloViews objects. A notebook, a page and a report all call the same one."""

import builtins
import threading
from typing import Any

import holoviews as hv

# In a notebook, `pn.extension()` may have loaded a back end without the hooks that display a figure.
if not hv.Store.loaded_backends() or (hasattr(builtins, "__IPYTHON__") and not hv.Store.render(hv.Div(""))[0]):
    hv.extension("bokeh", logo=False, inline=True)

_numbering, _set_options = threading.RLock(), hv.StoreOptions.set_options


def _set_options_in_turn(*arguments: Any, **options: Any) -> Any:
    """HoloViews numbers each figure's options by the highest number so far, so two threads could take the same."""
    with _numbering:
        return _set_options(*arguments, **options)


hv.StoreOptions.set_options = staticmethod(_set_options_in_turn)
