"""What the models share that work on ageing cells."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from workbench.core.health.life import split_life
from workbench.core.progress import Progress
from workbench.errors import FitError, Note
from workbench.topics.data.entries import Entry
from workbench.topics.health.ageing import AgeingTest, CapacitySource, ageing_test, capacity_table, read_ageing
from workbench.ui.knobs import Input, choice
from workbench.ui.model import Model
from workbench.ui.stage import SLOW, Pace


@dataclass(frozen=True, eq=False)
class AgeingCells:
    tests: tuple[AgeingTest, ...] = ()
    notes: tuple[Note, ...] = ()


def direction_knob() -> Any:
    options = {None: "Automatic", "charge": "Charges", "discharge": "Discharges"}
    return choice("Sweeps", "Automatic: the charges, unless only the discharges are slow.", options)


class OnAgeing(Model):
    data: Any = Input("One ageing test for each cell: a path, Recording, DataFrame or AgeingTest, or a list of them.")
    capacities: Any = Input("A table of cell, cycle_count and capacity_ah, where the files hold no full discharges.")
    cell_name = choice("Cell on show", "Which of `data`.")

    STAGES: ClassVar[Mapping[str, Pace]] = {"reading": SLOW}
    cells = AgeingCells()

    @property
    def test(self) -> AgeingTest | None:
        return next((test for test in self.cells.tests if test.name == self.cell_name), None)

    def _read(self) -> AgeingTest | None:
        self.cells = self._ask("reading", _ageing_cells, self.data, self.capacities) or AgeingCells()
        names = {test.name: test.name for test in self.cells.tests}
        self._offer("cell_name", names, next(iter(names), None))
        return self.test


def _ageing_cells(data: Any, capacities: CapacitySource, progress: Progress) -> AgeingCells:
    """Of the workspace's files, one that has no cycle is left out with a warning."""
    sources = data if isinstance(data, list | tuple) else [] if data is None else [data]
    table, tests, notes = capacity_table(capacities), list[AgeingTest](), list[Note]()
    for k, source in enumerate(sources):
        progress(k / len(sources), f"Finding the cycles of cell {k + 1} of {len(sources)}")
        if not isinstance(source, Entry):
            tests.append(read_ageing(source, table, name=f"cell {k + 1}" if hasattr(source, "columns") else None))
        elif source.recording is not None:
            try:
                tests.append(ageing_test(source.recording, source.name, split_life(source.recording.samples), table))
                notes += [
                    replace(one, text=f"{source.name}: {one.text}") for one in tests[-1].notes if one.level == "warning"
                ]
            except FitError as error:
                notes.append(Note.warning(str(error)))
    return AgeingCells(tuple(tests), tuple(notes))
