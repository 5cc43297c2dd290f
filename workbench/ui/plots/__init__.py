"""Functions from results to HoloViews objects. A notebook, a page and a report all call the same one."""

import builtins

import holoviews as hv

# In a notebook, `pn.extension()` may have loaded a back end without the hooks that display a figure.
if not hv.Store.loaded_backends() or (hasattr(builtins, "__IPYTHON__") and not hv.Store.render(hv.Div(""))[0]):
    hv.extension("bokeh", logo=False, inline=True)
