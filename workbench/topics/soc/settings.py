"""An estimator's settings as the knobs of a model."""

import copy
from typing import Any

import param

from workbench.core.soc.estimator import Method
from workbench.topics.soc.plug_in import PlugIn
from workbench.ui.knobs import HIDDEN, Knob, parameter_of

_LOOK = ("title", "unit", "scale", "label", "doc", "softbounds", "step", "inclusive_bounds", "bounds")


def parameters_of(method: Method) -> dict[str, param.Parameter]:
    """New ones, hidden until their method is chosen. What the fit learns for a method gets none."""
    if not issubclass(method, PlugIn):
        return {name: parameter_of(one, precedence=HIDDEN) for name, one in method.SETTINGS.items() if one.shown}
    found: dict[str, Any] = {}
    for name, own in method.parameters().items():
        if type(own) is param.Number:
            ranges = {part: getattr(own, part) for part in ("bounds", "softbounds", "inclusive_bounds", "step")}
            found[name] = Knob(own.default, str(own.label), doc=own.doc, allow_None=own.allow_None, **ranges)
        else:
            found[name] = copy.copy(own)
            found[name].owner, found[name].name, found[name].watchers = None, None, {}
        found[name].precedence = HIDDEN
    return found


def restyle(knob: param.Parameter, like: param.Parameter) -> None:
    """Two methods may have a number of the same name, and then share its knob."""
    for part in _LOOK if isinstance(knob, Knob) and isinstance(like, Knob) else ():
        setattr(knob, part, getattr(like, part))
