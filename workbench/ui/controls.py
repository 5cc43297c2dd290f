"""The app's control for any Param parameter, linked to it both ways by `from_param`."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as mui
import param
from panel.viewable import Viewer
from panel.widgets import WidgetBase

from workbench.core.soc.estimator import is_logarithmic
from workbench.ui import markup
from workbench.ui.knobs import in_words, is_shown, title_of
from workbench.ui.panel_internals import without_debounce
from workbench.ui.parts import WIDE, Text, stack

_SLIDER = WIDE | {"size": "small", "show_value": False, "sx": {"& .MuiFormLabel-root": {"color": "text.primary"}}}


def control(parameter: Any, as_slider: bool = False, **look: Any) -> Any:
    """It is on show while the parameter applies."""
    look = {"size": "small", **WIDE, **look}
    view: Any
    if isinstance(parameter, param.ListSelector):
        boxes = mui.CheckBoxGroup.from_param(parameter, label="", description="", **look)
        view = stack(Text(markup.section(title_of(parameter))), boxes, gap=2)
    elif isinstance(parameter, param.Selector):
        view = Stepper.of(parameter) if as_slider else Select.of(parameter, **look)
    elif isinstance(parameter, param.Boolean):
        view = mui.Switch.from_param(parameter, **look)
    elif isinstance(parameter, param.Number):
        has_range = None not in parameter.get_soft_bounds() and not parameter.allow_None
        view = Slider.of(parameter) if has_range else NumberBox.of(parameter, **look)
    elif isinstance(parameter, param.String):
        lines = {"height": 136, "rows": 5, "sx": {"& textarea": {"fontSize": "13px", "lineHeight": "21px"}}}
        view = mui.TextAreaInput.from_param(parameter, **lines, **look)
    else:
        view = pn.Param(parameter, **WIDE).layout
    view.visible = is_shown(parameter)
    parameter.owner.param.watch(lambda _: setattr(view, "visible", is_shown(parameter)), parameter.name, "precedence")
    return view


def text_button(label: str, action: Any, **look: Any) -> mui.Button:
    return mui.Button(label=label, on_click=lambda _: action(), **{"variant": "text", "size": "small", **WIDE, **look})


class Menu:
    """A drop-down list of things to act on. It goes back to its prompt, and hides while it has none."""

    def __init__(self, label: str, prompt: str, act: Callable[[Any], object], **look: Any) -> None:
        self._prompt, self._act, self._choices = prompt, act, dict[str, Any]()
        self.widget = mui.Select(label=label, options=[prompt], size="small", margin=0, **look)
        self.widget.param.watch(self._chosen, "value")

    def offer(self, options: Mapping[Any, str], prompt: str | None = None) -> None:
        self._prompt, self._choices = prompt or self._prompt, {label: value for value, label in options.items()}
        self.widget.param.update(options=[self._prompt, *self._choices], value=self._prompt, visible=bool(options))

    def _chosen(self, event: Any) -> None:
        if event.new in self._choices:
            self.widget.value = self._prompt
            self._act(self._choices[event.new])


class _Wrapper(Viewer, WidgetBase):
    """Holds a parameter's own value, about a Material widget that shows it in another form.

    Each side is written only when the two disagree, so neither echoes the other.
    """

    parameter = param.Parameter(allow_refs=False)
    widget = param.Parameter(allow_refs=False)

    @classmethod
    def of(cls, parameter: Any, **look: Any) -> Any:
        wrapper: Any = cls.from_param(parameter, widget=cls._new_widget(parameter, look))
        wrapper.parameter = parameter
        wrapper.widget.param.watch(wrapper._read, "value")
        return wrapper.widget

    @staticmethod
    def _new_widget(parameter: Any, look: dict[str, Any]) -> Any:
        raise NotImplementedError

    def _read(self, event: Any) -> None:
        raise NotImplementedError

    def __panel__(self) -> Any:
        return self.widget


class Select(_Wrapper):
    """The Material widget is given the labels alone, since it shows nothing for a value of None."""

    options = param.Dict({})

    @staticmethod
    def _new_widget(parameter: Any, look: dict[str, Any]) -> Any:
        return mui.Select(**{"label": title_of(parameter), "description": parameter.doc or ""} | look)

    @param.depends("parameter", "value", "options", watch=True)
    def _write(self) -> None:
        labels = {label.strip(): value for label, value in self.options.items()}
        chosen = next((label for label, value in labels.items() if value == self.value), None)
        self.widget.param.update(options=list(labels), value=chosen)

    def _read(self, event: Any) -> None:
        if event.new in self.options:
            self.value = self.options[event.new]


class Slider(_Wrapper):
    """Logarithmic over a wide range. The value is in its label, since Material's own display lags a move behind."""

    start = param.Number(0.0)
    end = param.Number(1.0)

    @staticmethod
    def _new_widget(parameter: Any, look: dict[str, Any]) -> Any:
        return without_debounce(mui.FloatSlider(description=parameter.doc or "", **_SLIDER))

    @param.depends("parameter", "value", "start", "end", watch=True)
    def _write(self) -> None:
        reading, (start, end, step) = in_words(self.parameter, self.value), self._track()
        changes: dict[str, Any] = {"label": f"{title_of(self.parameter)}: {reading}", "value_label": reading}
        changes |= {"start": start, "end": end, "step": step}
        if (start, end) != (self.widget.start, self.widget.end) or self._value_at(self.widget.value) != self.value:
            changes["value"] = self._position()
        self.widget.param.update(changes)

    def _read(self, event: Any) -> None:
        if event.new != self._position():
            self.value = self._value_at(event.new)

    @property
    def _is_logarithmic(self) -> bool:
        return is_logarithmic(self.start, self.end)

    def _track(self) -> tuple[Any, Any, Any]:
        if self._is_logarithmic:
            return math.log10(self.start), math.log10(self.end), 0.02
        return self.start, self.end, 1 if isinstance(self.parameter, param.Integer) else (self.end - self.start) / 100

    def _position(self) -> float:
        held = min(max(self.value, self.start), self.end)
        return math.log10(held) if self._is_logarithmic else float(held)

    def _value_at(self, position: float) -> Any:
        value = float(f"{10**position:.3g}") if self._is_logarithmic else round(position, 6)
        if self._is_logarithmic and self.parameter.default == 0 and position <= self._track()[0]:
            return 0.0  # what is off by default is off at the far left
        value = min(max(value, self.start), self.end)
        return round(value) if isinstance(self.parameter, param.Integer) else value


class Stepper(Slider):
    """A slider over a selector's choices."""

    options = param.Dict({})

    @param.depends("parameter", "value", "options", watch=True)
    def _write(self) -> None:
        super()._write()

    def _track(self) -> tuple[Any, Any, Any]:
        return 0, max(len(self.options) - 1, 1), 1

    def _position(self) -> float:
        values = list(self.options.values())
        return values.index(self.value) if self.value in values else 0

    def _value_at(self, position: float) -> Any:
        return list(self.options.values())[min(round(position), len(self.options) - 1)]


class NumberBox(_Wrapper):
    """A number to type, in the unit shown. Empty is None."""

    @staticmethod
    def _new_widget(parameter: Any, look: dict[str, Any]) -> Any:
        unit = getattr(parameter, "unit", "")
        label = title_of(parameter) + f" ({unit})" * bool(unit)
        return mui.TextInput(label=label, placeholder="automatic", description=parameter.doc or "", **look)

    @param.depends("parameter", "value", watch=True)
    def _write(self) -> None:
        self.widget.param.update(value=self._text(), error_state=False, helper_text="")

    def _read(self, event: Any) -> None:
        (low, high), typed = self.parameter.bounds or (None, None), event.new.replace("%", "").replace(",", ".").strip()
        try:
            if event.new != self._text():
                number = round(float(typed) / self._scale, 8) if typed else None
                if number is not None and not math.isfinite(number):
                    raise ValueError
                is_whole = isinstance(self.parameter, param.Integer) and number is not None
                self.value = int(typed) if is_whole else number
        except ValueError:
            ends = (f" {word} {self._scale * end:g}" for word, end in (("from", low), ("to", high)) if end is not None)
            advice = f"Type a number{''.join(ends)}{', or nothing' * self.parameter.allow_None}."
            self.widget.param.update(error_state=True, helper_text=advice)
        else:
            self.widget.param.update(error_state=False, helper_text="")

    @property
    def _scale(self) -> float:
        return float(getattr(self.parameter, "scale", 1))

    def _text(self) -> str:
        return "" if self.value is None else f"{self._scale * self.value:.6g}"
