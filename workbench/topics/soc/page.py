"""`/soc`: the methods against the reference."""

from workbench.core.soc.methods import METHODS
from workbench.topics.cell.workspace import CellWorkspace
from workbench.topics.soc.base_page import EstimationPage
from workbench.topics.soc.model import Soc
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.parts import Text, folded, stack

_USUAL_FEW = ["coulomb", "ekf", "bank"]


def soc_model(workspace: CellWorkspace) -> Soc:
    return workspace.model("soc", Soc, cell=workspace.param.cell, data=workspace.param.entries, compare=_USUAL_FEW)


class SocPage(EstimationPage):
    route, title, group = "soc", "State of charge", "Charge"
    teaser = (
        "Compare estimators",
        "Start them from a wrong guess on a drive that the fit never saw, and tune them live.",
        "See the errors",
    )

    def __init__(self, workspace: CellWorkspace) -> None:
        super().__init__(workspace, soc_model(workspace))
        self._all, self._more = text_button("Compare them all", self._toggle_all), Text()
        settings = folded("Its settings", self.setting_controls(), self.reset_button())
        self.lay_out(
            [
                self.control("recording"),
                self.true_start(),
                self.control("soc0"),
                stack(self.control("method"), self.control("as_published"), gap=4),
                stack(folded("Sensor faults", *self.fault_controls()), settings, gap=8),
                stack(self.control("compare"), self._all, self._more, gap=2),
                self.control("bias"),
            ],
            [self.status(), self.result_cards()],
        )
        self.follow(self.model, ["result", "compare", "cell"], self._draw)

    @property
    def _compares_all(self) -> bool:
        return set(self.model.methods) <= set(self.model.compare)

    def _toggle_all(self) -> None:
        self.model.compare = list(_USUAL_FEW if self._compares_all else self.model.methods)

    def _draw(self) -> None:
        model, result = self.model, self.model.result
        lead = "Watch which methods recover from the wrong first guess, and whether their bands hold the reference."
        if result is None:
            is_missing = model.cell is not None and model.entry is None
            lead = "Add a recording on the Data page." if is_missing else "Estimates appear once there is a cell model."
        self.introduce(lead, result is not None and result.recording.simulated)
        self._all.param.update(
            label="Back to the usual few" if self._compares_all else "Compare them all", visible=bool(result)
        )
        lacking = result is not None and METHODS.keys() - model.methods.keys()
        self._more.write(markup.small("Add a training drive for the methods that learn the bias.") * bool(lacking))


PAGES = (SocPage,)
