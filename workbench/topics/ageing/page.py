"""`/ageing`: the table of cycles."""

from typing import Any

import pandas as pd

from workbench.topics.ageing.cycle_table import QUANTITIES, USUAL
from workbench.topics.ageing.model import Ageing
from workbench.topics.ageing.plots import voltage_figure
from workbench.topics.data.script import script
from workbench.topics.data.workspace import Workspace
from workbench.topics.health.base_page import AgeingPage, ageing_model
from workbench.ui import markup
from workbench.ui.parts import Chart, Text, card, csv_download, stack
from workbench.ui.plots.live import Drawing

_LEAD = "See how each cell fades, and whether its resistance and efficiency change with it. Rings are reference tests."


class CyclesPage(AgeingPage):
    route, title, group = "ageing", "Cycles", "Health"
    teaser = (
        "Follow the cycles",
        "Capacity, energy, efficiency and resistance by cycle, for several cells at once.",
        "See the table",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, ageing_model(workspace, "ageing", Ageing))
        self._facts, self._notes, self._cell_title, self._rows = Text(), Text(), Text(), Text()
        self._trends, self._voltage = Chart(), Chart()
        table = csv_download("Table", lambda: self.model.result.table, "cycles.csv")
        self._cards = stack(
            card("Over life", self._facts, self._trends, self._notes, actions=(table,)),
            card(self._cell_title, self._voltage, self._rows),
        )
        controls = [self.choosers(), self.control("kind"), self.control("quantities"), self.own_files()]
        self.lay_out(controls, [self.status(), self._cards])
        self.follow(self.model, ["result", "cell_name"], self._draw)

    @classmethod
    def prepare(cls, workspace: Workspace) -> None:
        ageing_model(workspace, "ageing", Ageing)

    def inputs(self) -> list[dict[str, Any]]:
        return [test.provenance() for test in self.model.cells.tests]

    def script(self) -> str:
        model = self.model
        cells = ["cells = [", *(f"    {self.test_code(test)}," for test in model.cells.tests), "]"]
        plot = f"cycles.plot({', '.join(map(repr, model.quantities))})"
        return script(*cells, "cycles = wb.cycle_table(cells)", "print(cycles.table)", plot)

    def _draw(self) -> None:
        model, found, test = self.model, self.model.result, self.model.test
        self.introduce(_LEAD, any(one.simulated for one in model.cells.tests))
        self._cards.visible = found is not None
        if found is None or test not in found.tests:
            return
        self._facts.write(markup.facts(dict(list(found.facts().items())[:8]), quiet=True))
        self._notes.write(markup.notes(found.notes) or markup.small("There are no such cycles.") * found.table.empty)
        self._trends.follow(None if found.table.empty else model.drawing())
        own = found.table[found.table["cell"] == test.name]
        numbers = set(own["cycle_count"])
        self._cell_title.write(markup.subheading(test.name, "Its voltage over life, and its cycles."))
        self._voltage.follow(Drawing(voltage_figure, [one for one in test.life.cycles if one.number in numbers]))
        self._rows.write(markup.table(_readable(own, model.quantities or USUAL)))


def _readable(table: pd.DataFrame, quantities: Any) -> pd.DataFrame:
    shown = {"Cycle": table["cycle_count"].astype(str), "Kind": table["kind"]}
    return pd.DataFrame(shown | {QUANTITIES[name][0]: QUANTITIES[name][1] * table[name] for name in quantities})


PAGES = (CyclesPage,)
