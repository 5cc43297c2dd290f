"""What the models share that work on a cell and its recordings."""

from collections.abc import Mapping
from typing import Any, ClassVar

from workbench.core.cell.fitting.start_soc import StartSoc
from workbench.core.progress import Progress
from workbench.io.recording import Recording
from workbench.topics.cell.cell import Cell, as_cell
from workbench.topics.cell.start import judged_start
from workbench.topics.data.entries import ROLE_LABELS, Entry, Role, entries_of
from workbench.ui.knobs import Input, Knob, choice
from workbench.ui.model import Model
from workbench.ui.stage import QUICK, Pace

_FAIREST_TESTS_FIRST = ("test", "drive", "pulse", "unused", "ocv")


class OnCell(Model):
    cell: Any = Input("A Cell, or a saved one's path.")
    data: Any = Input("A path, Recording or DataFrame, or a list of them.")

    STAGES: ClassVar[Mapping[str, Pace]] = {"opening": QUICK, "reading": QUICK}

    def _opened(self, role: Role, *forgotten: str) -> tuple[Cell | None, tuple[Entry, ...] | None]:
        """`role` is that of the sources in `data`. The knobs that are `forgotten` were set for one cell only."""
        cell = None if self.cell is None else self._ask("opening", _loaded, self.cell)
        if cell is not None:
            slow_tests = (
                str(one.get("sha256")) for one in cell.record.provenance["inputs"] if one.get("role") == "ocv"
            )
            self._forget_unless_for("cell", " ".join(slow_tests), *forgotten)
        return cell, self._ask("reading", entries_of, self.data, role)


class OnRecording(OnCell):
    recording = choice("Recording", "Which of `data`. By default the one that makes the fairest test.")
    reference_soc0: Any = Knob(
        None,
        "True starting SOC",
        "%",
        100,
        bounds=(0, 1),
        doc="The reference is the Coulomb count from here. No estimator sees it. Empty: judged from the opening rest.",
    )

    STAGES: ClassVar[Mapping[str, Pace]] = {**OnCell.STAGES, "placing": QUICK}
    entry: Entry | None = None
    start: StartSoc | None = None

    def _choose(self, entries: tuple[Entry, ...] | None, *forgotten: str) -> Recording | None:
        """The knobs that are `forgotten` were set for one recording only."""
        usable = [entry for entry in entries or () if entry.recording and entry.role in _FAIREST_TESTS_FIRST]
        usable.sort(key=lambda entry: _FAIREST_TESTS_FIRST.index(entry.role))
        role = {one: f" ({ROLE_LABELS[one.role].lower()})" * (self._host is not None) for one in usable}
        self._offer("recording", {one.name: one.name + role[one] for one in usable}, usable[0].name if usable else None)
        self.entry = next((one for one in usable if one.name == self.recording), None)
        if self.entry is None or self.entry.recording is None:
            return None
        self._forget_unless_for("recording", self.entry.recording.origin.identity, "reference_soc0", *forgotten)
        self._follow({"reference_soc0": self.entry.start_soc})
        return self.entry.recording

    def _start_of(self, cell: Cell, recording: Recording) -> StartSoc | None:
        is_given = self.reference_soc0 is not None
        self.start = (
            StartSoc(self.reference_soc0, 0.0, "") if is_given else self._ask("placing", _judged, cell, recording)
        )
        return self.start


def _loaded(cell: Any, _: Progress) -> Cell:
    return as_cell(cell)


def _judged(cell: Cell, recording: Recording, _: Progress) -> StartSoc:
    return judged_start(cell, recording)
