"""`/modes`: why a cell has faded."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from workbench.core.progress import Progress
from workbench.io.read.tables.half_cell import read_half_cell
from workbench.topics.data.script import call, keywords, script
from workbench.topics.data.workspace import Workspace
from workbench.topics.health.base_page import AgeingPage, ageing_model
from workbench.topics.modes.model import BY_HAND, Modes
from workbench.topics.modes.plots import modes_figure
from workbench.ui import markup
from workbench.ui.controls import text_button
from workbench.ui.drop_zone import DropZone
from workbench.ui.parts import Chart, Text, card, csv_download, folded, stack
from workbench.ui.plots.live import Drawing

EXAMPLE = "simulated-check-ups"
_LEAD = (
    "Lost lithium slides one electrode along the other, and lost material shrinks one.\nMove them, and watch the fit."
)
_HALF_CELLS = "A file for each electrode, with two columns: capacity or lithiation, and the potential against lithium."


class ModesPage(AgeingPage):
    route, title, group = "modes", "Modes", "Health"
    teaser = (
        "See why it fades",
        "Lost lithium and lost active material on each electrode, from slow check-ups.",
        "See the modes",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, _model(workspace))
        self._back = text_button("Back to the fit", lambda: self.model.reset(*BY_HAND))
        self._facts, self._notes, self._title, self._sources = Text(), Text(), Text(), Text()
        self._electrodes, self._modes = Chart(), Chart()
        curves = csv_download("Curves", lambda: self.model.result.table, "electrodes.csv")
        table = csv_download("Table", lambda: self.model.modes.table, "modes.csv")
        self._cards = stack(
            self._facts,
            self._notes,
            card(self._title, self._electrodes, actions=(curves,)),
            card("Over life", self._modes, self._sources, hint="Shading is the 95 % interval.", actions=(table,)),
        )
        own = (DropZone(workspace.files, self.upload_half_cells), Text(markup.small(_HALF_CELLS)))
        halves = folded("Half cells", *map(self.control, ("positive", "negative", "direction")), *own)
        by_hand = stack(*map(self.control, BY_HAND), self._back, gap=6)
        controls = [self.choosers(), self.control("cycle", as_slider=True), by_hand, halves, self.own_files()]
        self.lay_out(controls, [self.status(), self._cards])
        self.follow(self.model, ["result"], self._draw_check_up)
        self.follow(self.model, ["modes"], self._draw_modes)

    @classmethod
    def prepare(cls, workspace: Workspace) -> None:
        _model(workspace)

    def upload_half_cells(self, files: Sequence[tuple[str, Any]]) -> None:
        workspace = self.workspace

        def checked(_: Progress) -> list[Path]:
            kept = [workspace.files.keep(*file) for file in files]
            return [path for path in kept if read_half_cell(path)]

        def offer(paths: list[Path]) -> None:
            self.model.given = {
                key: one for key, one in self.model.given.items() if key not in ("positive", "negative")
            }
            workspace.half_cells = (
                *(one for one in workspace.half_cells if one.name not in {p.name for p in paths}),
                *paths,
            )

        workspace.loading.start(checked, offer)

    def inputs(self) -> list[dict[str, Any]]:
        return [test.provenance()] if (test := self.model.test) else []

    def script(self) -> str:
        model = self.model
        if model.test is None:
            return script()
        arguments = [self.test_code(model.test), repr(model.positive), repr(model.negative)]
        fit = call("modes = wb.fit_modes", [*arguments, *keywords({"direction": model.direction})])
        return script(fit, "print(modes.table)", f"modes.plot({model.cycle})")

    def _draw_check_up(self) -> None:
        model, found = self.model, self.model.result
        self.introduce(_LEAD, model.test is not None and model.test.simulated)
        self._cards.visible, self._back.disabled = found is not None, not model.given.keys() & set(BY_HAND)
        if found is not None:
            fitted_mv = 1000 * found.modes.check_up(found.cycle).rmse_v
            hint = f"RMSE {1000 * found.rmse_v:.1f} mV as set, and {fitted_mv:.1f} mV as fitted."
            self._title.write(markup.subheading(f"The {found.modes.direction} of cycle {found.cycle}", hint))
            self._electrodes.follow(model.drawing())

    def _draw_modes(self) -> None:
        if (modes := self.model.modes) is not None:
            self._facts.write(markup.facts(modes.facts()))
            self._notes.write(markup.notes(modes.notes))
            self._modes.follow(Drawing(modes_figure, modes.table, modes))
            halves = {"Positive": modes.couple.positive, "Negative": modes.couple.negative}
            self._sources.write(
                markup.small(" ".join(f"{side}: {one.source or one.name}." for side, one in halves.items()))
            )


def _model(workspace: Workspace) -> Modes:
    return ageing_model(workspace, "modes", Modes, EXAMPLE, half_cells=workspace.param.half_cells)


PAGES = (ModesPage,)
