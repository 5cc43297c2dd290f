"""The control that stock `pn.Param` makes for a `Knob`."""

import math
from typing import Any

import panel as pn
import param
from bokeh.models import CustomJSTickFormatter

from workbench.core.soc.estimator import is_logarithmic
from workbench.ui.knobs import Knob

_TRACK = ("value", "start", "end", "step")
_LOG_STEP = 0.02


class FineSlider(pn.widgets.FloatSlider):
    """Panel's own shows two decimals, so it would give a factor of 0.003 as 0."""

    format = param.String("0[.][000000]")


class RatioSlider(FineSlider):
    """Over a wide range, the browser's slider holds the logarithm of the value."""

    def _process_param_change(self, changes: dict[str, Any]) -> dict[str, Any]:
        sent = dict(super()._process_param_change(changes))
        if not changes.keys() & set(_TRACK):
            return sent
        track = {name: getattr(self, name) for name in (*_TRACK, "format")}
        if is_logarithmic(self.start, self.end):
            start, end = math.log10(self.start), math.log10(self.end)
            shown = CustomJSTickFormatter(code="return String(+(10 ** tick).toPrecision(3))")
            value = math.log10(track["value"]) if track["value"] > 0 else start
            track = {"value": value, "start": start, "end": end, "step": _LOG_STEP, "format": shown}
        is_new_range = changes.keys() & {"start", "end"}
        return sent | (track if is_new_range else {"value": track["value"], "step": track["step"]})

    def _process_property_change(self, changes: dict[str, Any]) -> dict[str, Any]:
        taken = dict(super()._process_property_change(changes))
        if not is_logarithmic(self.start, self.end):
            return taken
        return {name: float(f"{10 ** taken[name]:.3g}") for name in ("value", "value_throttled") if name in taken}


def _widget_for(knob: Any) -> Any:
    """A slider cannot show None, and a logarithmic one cannot show the 0 of a fault that is off."""
    return pn.widgets.FloatInput if knob.allow_None else RatioSlider if knob.default else FineSlider


pn.Param.mapping[Knob] = _widget_for
