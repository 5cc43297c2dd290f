"""The app's controls for a model that is used outside it."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from workbench.ui.controls import control
from workbench.ui.knobs import title_of
from workbench.ui.page import CONTROLS_WIDTH
from workbench.ui.parts import folded, stack


def controls_of(model: Any, names: Sequence[str]) -> pn.Column:
    """They are laid out again when the main knobs change, as they do with an estimator's method."""
    box, more = stack(gap=18, sizing_mode=None, width=CONTROLS_WIDTH, margin=(12, 18)), stack(gap=18)
    fold, made = folded("More", more), dict[tuple[str, str], Any]()

    def views(knobs: Sequence[str]) -> list[Any]:
        keys = [(name, title_of(model.param[name])) for name in knobs]
        made.update({key: control(model.param[key[0]]) for key in keys if key not in made})
        return [made[key] for key in keys]

    def fill(*_: object) -> None:
        main = names or model.main_knobs or model.knobs
        rest = [] if names else [name for name in model.knobs if name not in main]
        for column, wanted in ((box, [*views(main), *[fold] * bool(rest)]), (more, views(rest))):
            if column.objects != wanted:
                column.objects = wanted

    model.param.watch(fill, ["result", "error"])
    fill()
    return box
