"""What the pages share that rest on the workspace's cell."""

from typing import Any

import panel as pn

from workbench.topics.cell.workspace import CellWorkspace
from workbench.ui.page import Page
from workbench.ui.parts import Text, job_status, stack

_WAY_OUT = '<p>Files and their roles are on the <a href="data">Data page</a>.</p>'


class CellBasedPage(Page):
    def __init__(self, workspace: CellWorkspace, model: Any) -> None:
        super().__init__(model)
        self.workspace = workspace

    def inputs(self) -> list[dict[str, Any]]:
        return self.workspace.provenance()

    def status(self) -> pn.Column:
        """Why there is no cell or no result just now."""
        fitting, way_out = self.workspace.fitting, Text(_WAY_OUT)
        self.follow(fitting, ["error"], lambda: setattr(way_out, "visible", bool(fitting.error)))
        return stack(job_status(fitting, *self.model.required_jobs), way_out, gap=6)

    def true_start(self) -> Any:
        """The control for a recording's starting SOC. That belongs to the file, so it holds on every page."""
        model, box = self.model, self.control("reference_soc0")

        def hand_over(_: object) -> None:
            if "reference_soc0" in model.given and model.entry is not None:
                self.workspace.set_start_soc(model.entry, model.given.pop("reference_soc0"))

        def show_judged() -> None:
            is_judged = model.start is not None and model.start.basis
            box.placeholder = f"{100 * model.start.soc:.1f} (automatic)" if is_judged else "automatic"

        model.param.watch(hand_over, "reference_soc0", precedence=1)
        self.follow(model, ["result"], show_judged)
        return box
