"""The control that stock `pn.Param` makes for a `Knob`."""

from typing import Any

import panel as pn
import param

from workbench.ui.knobs import Knob


class FineSlider(pn.widgets.FloatSlider):
    """Panel's own shows two decimals, so it would give a factor of 0.003 as 0."""

    format = param.String("0[.][000000]")


def _widget_for(knob: Any) -> Any:
    """A slider cannot show None."""
    return pn.widgets.FloatInput if knob.allow_None else FineSlider


pn.Param.mapping[Knob] = _widget_for
