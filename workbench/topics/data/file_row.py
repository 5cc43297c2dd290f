"""One line of the list of files."""

from collections.abc import Callable
from typing import Any

import panel_material_ui as mui
import param

from workbench.io.summary import duration
from workbench.topics.data.entries import ROLE_LABELS, Entry
from workbench.topics.data.workspace import Workspace
from workbench.ui import markup
from workbench.ui.controls import control
from workbench.ui.knobs import Knob, choice
from workbench.ui.parts import WIDE, Text, row

_NAME = {"justifyContent": "flex-start", "textAlign": "left", "overflowWrap": "anywhere", "fontSize": 14, "px": 1.5}
_SELECTED = {"background": "rgba(86, 180, 233, 0.18)"}


class FileRow(param.Parameterized):
    """Lines are reused, so that a change to one file does not rebuild the others."""

    role = choice("Role", "", ROLE_LABELS)
    start_soc: Any = Knob(None, "Starts at", "%", 100, bounds=(0, 1))

    def __init__(self, workspace: Workspace, select: Callable[[Entry], None]) -> None:
        super().__init__()
        self._workspace = workspace
        self._entry: Entry
        self._title = mui.Button(variant="text", align="center", on_click=lambda _: select(self._entry), **WIDE)
        self._status = Text(sizing_mode=None, width=170, align="center")
        self._role = control(self.param.role, sizing_mode=None, width=150)
        self._start = control(self.param.start_soc, sizing_mode=None, width=120)
        remove = mui.IconButton(
            icon="close", size="small", color="default", description="Remove", margin=0, align="center"
        )
        remove.on_click(lambda _: workspace.remove(self._entry))
        self.layout = row(
            self._title, self._status, self._role, self._start, remove, gap=10, margin=(4, 0), css_classes=["file"]
        )

    def show(self, entry: Entry, selected: bool) -> None:
        self._entry, recording = entry, entry.recording
        self.param.update(role=entry.role, start_soc=entry.start_soc)
        self._title.param.update(label=entry.name, sx=_NAME | (_SELECTED if selected else {}))
        self._role.disabled, self._start.disabled = (
            recording is None,
            recording is None or entry.role in ("ocv", "ageing"),
        )
        if recording is None:
            self._status.write(markup.tag("Not read"))
            return
        warnings = sum(note.level == "warning" for note in recording.notes)
        size = f"{len(recording):,} rows, {duration(recording.samples.duration_s)}"
        self._status.write(
            markup.small(size) + markup.tag(f"{warnings} warning{'s' * (warnings > 1)}") * bool(warnings)
        )

    @param.depends("role", "start_soc", watch=True)
    def _apply(self) -> None:
        if self.role != self._entry.role:
            self._workspace.assign(self._entry, self.role)
        elif self.start_soc != self._entry.start_soc:
            self._workspace.set_start_soc(self._entry, self.start_soc)
