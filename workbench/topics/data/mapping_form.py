"""The form that says which column is which, over a preview of the file's first rows."""

from typing import Any

import panel as pn

from workbench.io import columns
from workbench.io.saved.mapping_file import mapping_bytes
from workbench.topics.data.model import Data
from workbench.ui import markup
from workbench.ui.controls import control, text_button
from workbench.ui.page import Page
from workbench.ui.parts import WIDE, Text, download, job_status, row, stack

_GRID = {"display": "grid", "grid-template-columns": "repeat(auto-fill, minmax(330px, 1fr))", "gap": "16px 24px"}
_HINT = "Drop a saved mapping in with other files, and those that have the same columns are read the same way."


def mapping_form(page: Page, model: Data) -> pn.Column:
    def quantity(name: str) -> pn.Row:
        narrow: dict[str, Any] = {"sizing_mode": None, "width": 130}
        unit = [control(model.param[f"{name}_unit"], **narrow)] if f"{name}_unit" in model.param else []
        return row(control(model.param[f"{name}_column"], description=""), *unit)

    def saved() -> bytes:
        return mapping_bytes(model.result.origin.columns, model.result.origin.options)

    def draw() -> None:
        preview, save.disabled = model.preview, model.result is None
        head.write(markup.section("The file's first rows") + markup.table(preview.head.head(8)) if preview else "")

    head, save = Text(), download("Save mapping", saved, "mapping.json")
    detect = text_button("Detect everything", lambda: model.reset(*set(model.knobs) - {"test"}), sizing_mode=None)
    whole_file = (control(model.param[name]) for name in ("test", "current_sign", "separator", "decimal", "encoding"))
    page.follow(model, ["preview", "result"], draw)
    return stack(
        pn.Column(*map(quantity, columns.SHORT_NAMES), styles=_GRID, **WIDE),
        row(*whole_file, gap=14),
        stack(row(detect, save), Text(markup.small(_HINT)), gap=6),
        job_status(model.stages["previewing"]),
        head,
        gap=18,
        margin=(16, 0, 0, 0),
    )
