"""The kinds of Param parameter that the models are made of."""

from collections.abc import Mapping, Sequence
from typing import Any

import param

from workbench.core.soc.estimator import Setting

HIDDEN = -1  # a precedence at which Panel makes no control


class Input(param.Parameter):
    """What a model works on. It takes a reference too, such as another model's `param.result`."""

    def __init__(self, doc: str) -> None:
        super().__init__(None, doc=doc, precedence=HIDDEN, allow_refs=True)


class Output(param.Parameter):
    """What a model has worked out."""

    def __init__(self, doc: str) -> None:
        super().__init__(None, doc=doc, precedence=HIDDEN)


class Knob(param.Number):
    """A number in base units. The app shows it under `title`, times `scale`, in `unit`."""

    __slots__ = ["scale", "title", "unit"]

    def __init__(self, default: float | None, title: str, unit: str = "", scale: float = 1.0, **options: Any) -> None:
        base_unit = unit if scale == 1 else unit[1:] if scale >= 1000 else "fraction"
        super().__init__(default, label=f"{title} ({base_unit})" if unit else title, **options)
        self.title, self.unit, self.scale = title, unit, scale
        low, high = self.get_soft_bounds()
        if self.step is None and low is not None and high is not None:
            self.step = min((high - low) / 100, low if low > 0 else high - low)


def choice(label: str, doc: str, options: Mapping[Any, str] | None = None, **more: Any) -> Any:
    """`options` has each value's label, and the first is the default. Without them, the model offers its own."""
    objects = {text: value for value, text in (options or {None: "None"}).items()}
    return param.Selector(objects=objects, label=label, doc=doc, **more)


def preset(doc: str) -> Any:
    """The switch `as_published`. While it is on, the model's `_preset_knobs` follow the paper until they are set."""
    return param.Boolean(False, label="As published", doc=doc)


def parameter_of(setting: Setting, **more: Any) -> param.Parameter:
    if setting.is_switch:
        return param.Boolean(bool(setting.default), label=setting.label, doc=setting.help, **more)
    ranges = {"bounds": setting.bounds, "softbounds": setting.slider}
    return Knob(setting.default, setting.label, setting.unit, setting.shown_scale, doc=setting.help, **ranges, **more)


def precedence_of(name: str, main: Sequence[str]) -> float | None:
    """Panel sorts controls by it, and gives one with none 1e-8."""
    return 1e-10 * main.index(name) if name in main else None


def is_shown(parameter: param.Parameter) -> bool:
    return (parameter.precedence or 0) >= 0


def title_of(parameter: Any) -> str:
    return str(getattr(parameter, "title", parameter.label))


def in_words(parameter: Any, value: Any) -> str:
    """A value as the app shows it."""
    if isinstance(parameter, param.Selector):
        labels = {repr(option): label for label, option in parameter.get_range().items()}
        return ", ".join(labels.get(repr(one), str(one)) for one in (value if isinstance(value, list) else [value]))
    if isinstance(value, bool | None):
        return "automatic" if value is None else "on" if value else "off"
    if isinstance(parameter, param.Integer) or not isinstance(parameter, param.Number):
        return str(value)
    shown = float(f"{value * getattr(parameter, 'scale', 1):.3g}")
    return f"{shown:g} {getattr(parameter, 'unit', '')}".strip()
