"""The part of `/cell` that makes a cell from a visitor's own tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import param

from workbench.core.progress import Progress
from workbench.errors import FitError
from workbench.io.read.tables.ocv_table import read_ocv_table
from workbench.topics.cell.by_hand import cell_from_tables
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.workspace import CellWorkspace
from workbench.ui import markup
from workbench.ui.controls import control
from workbench.ui.drop_zone import DropZone
from workbench.ui.knobs import Knob
from workbench.ui.parts import Text, folded, job_status

_HINT = "Drop two tables together: soc and ocv in one, and r0_ohm, r1_ohm, tau1_s and so on in the other."


class OwnTables(param.Parameterized):
    files = param.List([])
    capacity_ah: Any = Knob(None, "Capacity", "Ah", bounds=(0, None), doc="Of the cell that the tables describe.")

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__()
        self._workspace, self._job = workspace, workspace.new_job()
        zone, capacity = DropZone(workspace.files, self._received), control(self.param.capacity_ah)
        capacity.placeholder = ""
        self.layout = folded(
            "A cell from your tables", capacity, zone, Text(markup.small(_HINT)), job_status(self._job)
        )

    def _received(self, files: Sequence[tuple[str, Path]]) -> None:
        self.files = [self._workspace.files.keep(*file) for file in files]

    @param.depends("files", "capacity_ah", watch=True)
    def _make(self) -> None:
        files, capacity_ah, workspace = self.files, self.capacity_ah, self._workspace

        def work(_: Progress) -> Cell:
            ocvs = [path for path in files if read_ocv_table(path)]
            if (len(files), len(ocvs)) != (2, 1):
                raise FitError(_HINT)
            if not capacity_ah:
                raise FitError("Now give the capacity.")
            return cell_from_tables(ocvs[0], next(path for path in files if path not in ocvs), capacity_ah)

        if files:
            self._job.start(work, lambda cell: workspace.take_model("cell.json", cell.record, workspace.entries))
