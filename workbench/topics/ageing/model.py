"""The Param model of the table of cycles."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import ClassVar

import param

from workbench.core.progress import Progress
from workbench.topics.ageing.cycle_table import QUANTITIES, USUAL, CycleTable, tabulated
from workbench.topics.ageing.plots import cycles_figure
from workbench.topics.health.ageing import AgeingTest
from workbench.topics.health.base_model import OnAgeing
from workbench.ui.knobs import choice
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, SLOW, Pace

_KINDS = {"all": "All", "reference": "Reference tests", "ordinary": "Ordinary cycles"}


class Ageing(OnAgeing):
    """Capacity, energy, efficiency, resistance and temperature by cycle. `result` is a `CycleTable`.

    Parameters
    ----------
    data : path, Recording, DataFrame or AgeingTest, or a list of them
        One ageing test for each cell.
    **values
        Any knobs: ``quantities`` to draw, the ``kind`` of cycles to keep, and ``cell_name``.

    Examples
    --------
    >>> cycles = wb.models.Ageing(data=wb.dataset("simulated-check-ups").path("NMC"))
    >>> cycles.kind = "reference"
    >>> len(cycles.result.table)
    9
    """

    kind = choice("Cycles", "A reference test is a full discharge among shallow ones, or a far slower one.", _KINDS)
    quantities = param.ListSelector(
        list(USUAL), objects={label: name for name, (label, _) in QUANTITIES.items()}, label="Show", doc="What to draw."
    )

    STAGES: ClassVar[Mapping[str, Pace]] = {**OnAgeing.STAGES, "tabulating": SLOW, "choosing": INSTANT}

    def _update(self) -> CycleTable | None:
        whole = self._ask("tabulating", _tabulated, self.cells.tests) if self._read() else None
        return self._ask("choosing", _of_kind, whole, self.kind, list(self.quantities)) if whole else None

    def _drawing(self) -> Drawing:
        shown = {name: QUANTITIES[name] for name in self.quantities or USUAL[:1]}
        table = self.result.table
        return Drawing(partial(cycles_figure, shown=shown), table, (shown, list(table["cell"].unique())))


def _tabulated(tests: Sequence[AgeingTest], _: Progress) -> CycleTable:
    return tabulated(tests)


def _of_kind(whole: CycleTable, kind: str, quantities: list[str], _: Progress) -> CycleTable:
    """The quantities are an argument so that a change to them gives a new result, and so a new plot."""
    return CycleTable(whole.tests, whole.table[(whole.table["kind"] == kind) | (kind == "all")], whole.notes)
