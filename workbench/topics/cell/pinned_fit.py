"""The part of `/cell` that compares the cell with one that was pinned before."""

from typing import Any

from workbench.core.progress import Progress
from workbench.io.recording import Recording
from workbench.io.saved.cell_file import cell_bytes
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.comparison import CellComparison, compared
from workbench.topics.cell.workspace import CellWorkspace
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.parts import Chart, Tabs, Text, card, csv_download, download, job_status, row, stack
from workbench.ui.stage import QUICK

PINNED, PRESENT, PINNED_FILE = "Pinned", "Present", "pinned.json"
_SAME = "This fit is pinned. Change the fit or the files, or keep an edit, and the two are compared here."


class PinnedFit:
    def __init__(self, workspace: CellWorkspace) -> None:
        self._workspace, self.comparing = workspace, workspace.new_stage(QUICK)
        self._pin = text_button("Pin this fit", lambda: workspace.pin(workspace.cell), variant="outlined")
        self._unpin = text_button("Unpin", lambda: workspace.pin(None))
        self.buttons = row(self._pin, self._unpin)
        self._table, self._notes = Text(), Text()
        self._charts = {what: Chart() for what in ("voltage", "tables", "ocv")}
        self._voltage_box = stack(self._charts["voltage"])
        plots = {"Circuit": self._charts["tables"], "OCV": self._charts["ocv"], "Voltage": self._voltage_box}
        self._body = stack(Tabs({**plots, "Numbers": self._table}))
        self._table_download = csv_download("Table", lambda: self.comparing.value.table.reset_index(), "fits.csv")
        self.card = card(
            "Against the pinned fit",
            job_status(self.comparing),
            self._notes,
            self._body,
            actions=(
                self._table_download,
                download("Pinned model", lambda: cell_bytes(workspace.pinned.record), PINNED_FILE),
            ),
        )

    def compare(self, cell: Cell | None, recording: Recording | None, start_soc: float | None) -> None:
        pinned = self._workspace.pinned
        self._pin.disabled = self._workspace.cell is None or self._workspace.cell is pinned
        self._unpin.visible = self.card.visible = pinned is not None
        if pinned is None or cell is None or cell is pinned:
            self.comparing.drop()
            self._body.visible = self._table_download.visible = False
            self._notes.write(markup.small(_SAME) * (cell is not None))
        else:
            self.comparing.ask(_compared, pinned, cell, recording, start_soc)

    def draw(self) -> None:
        found: Any = self.comparing.value
        if found is None:
            return
        self._body.visible = self._table_download.visible = True
        errors = {f"RMSE, {name.lower()}": f"{1000 * rmse:.1f} mV" for name, rmse in found.errors["rmse_v"].items()}
        along = {"Along": found.recording.name} if found.recording else {}
        self._notes.write(markup.facts(along | errors, quiet=True) + markup.warnings(found.notes))
        self._table.write(markup.table(found.readable(), scrolls=False))
        self._voltage_box.visible = found.recording is not None
        for what, chart in self._charts.items():
            if what != "voltage" or found.recording is not None:
                chart.draw(found.plot, what)


def _compared(
    pinned: Cell, cell: Cell, recording: Recording | None, start_soc: float | None, _: Progress
) -> CellComparison:
    return compared({PINNED: pinned, PRESENT: cell}, recording, start_soc)
