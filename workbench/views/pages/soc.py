"""`/soc`: the methods against the reference."""

import panel_material_ui as mui

from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.soc.methods import METHODS, bias_of
from workbench.models.scripts import soc_script
from workbench.models.session import Session
from workbench.views import markup
from workbench.views.controls import Checks, Choice
from workbench.views.fit_status import fit_status
from workbench.views.page import Page
from workbench.views.parts import WIDE, Text, folded, job_status, stack
from workbench.views.run_controls import MethodControls, RunControls
from workbench.views.run_results import RunResults


class SocPage(Page):
    title = "State of charge"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        study = self._study = session.soc
        run = self._run = RunControls(study)
        self._methods, self._more = Checks("Methods", self._choose_methods), Text()
        self._all = mui.Button(label="Compare them all", variant="text", size="small", on_click=self._toggle, **WIDE)
        self._bias = Choice(
            "Bias model",
            {},
            lambda kind: study.param.update(bias=kind),
            "For the UKF, the particle filter and the joint UKF, which run on any.",
        )
        self._settings: dict[str, MethodControls] = {}
        self._folds: dict[str, object] = {}
        self._fold_stack, self._results = stack(gap=8), RunResults(study)
        self.lay_out(
            [
                run.recording,
                run.true_start,
                run.guess,
                stack(self._methods, self._all, self._more, gap=2),
                self._bias,
                stack(folded("Sensor faults", *run.faults.values(), run.no_faults), self._fold_stack, gap=8),
            ],
            [fit_status(self.workspace), job_status(study.job), self._results.layout],
            lambda: soc_script(study),
        )
        self.follow(self.workspace, ["entries", "cell"], self._show_choices)
        self.follow(study, ["methods", "bias"], self._show_choices)
        self.follow(study, ["result"], self._draw)

    def _choose_methods(self, names: list[str]) -> None:
        offered = self._methods.widget.values
        self._study.methods = [
            name for name in METHODS if name in names or (name in self._study.methods and name not in offered)
        ]

    def _toggle(self, _: object) -> None:
        every = set(self._methods.widget.values) <= set(self._study.methods)
        self._study.methods = list(self._study.param.methods.default if every else METHODS)

    def _show_choices(self) -> None:
        study, cell = self._study, self.workspace.cell
        usable = cell.methods if cell else list(METHODS)
        self._run.display()
        self._methods.offer({name: METHODS[name].label for name in usable}, study.methods)
        self._all.label = "Back to the usual few" if set(usable) <= set(study.methods) else "Compare them all"
        biases = cell.record.calibration.biases if cell else {}
        kinds = {"none": "None"} | {kind: BIAS_KINDS[kind].label for kind in biases}
        self._bias.offer(kinds, study.bias or (cell and bias_of("ukf", cell.model, biases)) or "none")
        self._bias.widget.visible = bool(biases) and any(METHODS[name].any_bias for name in study.methods)
        self._more.write(
            markup.small("Add a training drive for the methods that learn the bias.") * (usable != list(METHODS))
        )
        shown = [name for name in usable if name in study.methods and METHODS[name].SETTINGS]
        for name in shown:
            if name not in self._settings:
                one = self._settings[name] = MethodControls(study, name)
                self._folds[name] = folded(f"{METHODS[name].label} settings", *one.controls.values(), one.reset)
            self._settings[name].display()
        if (folds := [self._folds[name] for name in shown]) != self._fold_stack.objects:
            self._fold_stack.objects = folds

    def _draw(self) -> None:
        result = self._study.result
        lead = "Watch which methods recover from the wrong first guess, and whether their bands hold the reference."
        if result is None:
            missing = self.workspace.cell is not None and self._study.entry is None
            lead = "Add a recording on the Data page." if missing else "Estimates appear once there is a cell model."
        self.heading.write(markup.heading(self.title, lead, result is not None and result.recording.simulated))
        if self._results.draw():
            self._show_choices()
