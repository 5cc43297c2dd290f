"""Functions from results to HoloViews objects. A notebook, a page and a report all call the same one."""

import holoviews as hv

if not hv.Store.loaded_backends():
    hv.extension("bokeh", logo=False, inline=True)
