"""One cell's ageing test, as cycles."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from workbench.core.health.incremental import ChargeWindow, reference_of
from workbench.core.health.interface import Life
from workbench.core.health.life import Cycle, split_life
from workbench.core.health.svr import svr_settings
from workbench.core.health.sweep import usual_direction
from workbench.core.progress import Progress, silent
from workbench.errors import FitError, Note, WorkbenchError, announce
from workbench.io.columns import CYCLE
from workbench.io.paths import expanded, is_folder
from workbench.io.read.folder import parts_in
from workbench.io.read.source import Parts, Source
from workbench.io.read.tables.capacities import CapacityTable, capacity_column, read_capacities
from workbench.io.recording import Recording
from workbench.io.saved.plain import to_plain
from workbench.io.summary import summary_html
from workbench.topics.data.reading import read
from workbench.topics.health.cv_fits import CvFits, fits_of_cycle
from workbench.topics.health.cycle_notes import in_short

if TYPE_CHECKING:
    from workbench.topics.ica.curves import Ica

CapacitySource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | CapacityTable | None


@dataclass(frozen=True, eq=False, repr=False)
class AgeingTest:
    """One cell's ageing test, from `read_ageing`.

    Attributes
    ----------
    recording : Recording
        The whole test, as it was read.
    notes : tuple of Note
        What was chosen, and any warnings.
    """

    recording: Recording
    life: Life
    notes: tuple[Note, ...]

    @property
    def name(self) -> str:
        """The cell's name."""
        return self.life.name

    @property
    def simulated(self) -> bool:
        """Whether a model made the test."""
        return self.recording.simulated

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each cycle: its protocol, its phases in Ah and s, and any measured capacity in Ah."""
        rows = [
            (one.protocol, one.whole.total_ah, one.cc.total_ah, one.cv.total_ah, one.cv.duration_s, len(one.cv))
            if (one := cycle.charge)
            else ("", np.nan, np.nan, np.nan, np.nan, 0)
            for cycle in self.life.cycles
        ]
        table = pd.DataFrame(rows, columns=["protocol", "charge_ah", "cc_ah", "cv_ah", "cv_s", "cv_points"])
        table.insert(0, CYCLE, [cycle.number for cycle in self.life.cycles])
        return table.assign(capacity_ah=self.life.capacity_ah)

    def cycle(self, number: int | None) -> Cycle:
        require_charges(self)
        charged = [cycle for cycle in self.life.cycles if cycle.charge]
        if found := next((cycle for cycle in charged if number in (None, cycle.number)), None):
            return found
        known = in_short([cycle.number for cycle in charged])
        raise WorkbenchError(f"{self.name} has no charge in cycle {number!r}. It has one in {known}.")

    def cv_fits(self, cycle: int | None = None) -> CvFits:
        """Fit two exponentials to one cycle's CV current, by each method of `fit_cv_current`.

        Parameters
        ----------
        cycle : int, optional
            Its number. By default the first with a charge.

        Returns
        -------
        CvFits
        """
        return fits_of_cycle(self.cycle(cycle))

    def ica(
        self,
        *,
        sigma_ah: float | None = None,
        epsilon_v: float | None = None,
        weight: float | None = None,
        direction: Literal["charge", "discharge"] | None = None,
        as_published: bool = False,
        window: tuple[float, float] | None = None,
        points: int | None = None,
    ) -> "Ica":
        """Work out incremental capacity over life, on the support vectors of the first whole sweep.

        The settings that are not given are chosen from the data.

        Parameters
        ----------
        sigma_ah : float, optional
            The kernel's width σ, in Ah.
        epsilon_v : float, optional
            The error ε that costs nothing, in V.
        weight : float, optional
            The price w of any larger error, against that of more support vectors.
        direction : {"charge", "discharge"}, optional
            Which sweeps. By default the charges, unless only the discharges are slow.
        as_published : bool
            Sample as Weng et al. (2015) do: at even steps, over a window that is the same in Ah for every cycle. σ is
            then 13 % of the sweep, ε 10 µV and w 100, unless they are given. `window` or `points` implies it.
        window : (float, float), optional
            Its ends, as shares of the first sweep. By default (0.25, 0.85).
        points : int, optional
            How many samples it has. By default 20.

        Returns
        -------
        Ica
        """
        from workbench.topics.ica.curves import Ica

        cycles, given = self.life.cycles, svr_settings(sigma_ah, epsilon_v, weight)
        if window is not None and np.shape(window) != (2,):
            raise FitError(f"The window is two shares of the sweep, such as (0.25, 0.85); not {window!r}.")
        sampling = None
        if as_published or window is not None or points is not None:
            usual = ChargeWindow()
            start, end = (usual.start, usual.end) if window is None else window
            sampling = ChargeWindow(start, end, usual.points if points is None else points)
        reference = reference_of(cycles, usual_direction(cycles, direction), given, sampling)
        found = Ica(self.life, reference, self.simulated)
        announce(found.notes, about=self.name)
        return found

    def provenance(self) -> dict[str, Any]:
        found = self.recording.provenance("ageing") | {"name": self.name, "capacity_ah": self.life.capacity_ah}
        return found | {"import_notes": [*found["import_notes"], *to_plain(self.notes)]}

    def facts(self) -> dict[str, str]:
        table, known = self.table, self.table["capacity_ah"].dropna()
        protocols = table["protocol"][table["protocol"] != ""].value_counts()
        return {
            "Cycles": str(len(table)),
            "Charges": ", ".join(f"{count} {protocol}" for protocol, count in protocols.items()),
            "Capacity": f"{known.iloc[0]:.3g} to {known.iloc[-1]:.3g} Ah" if len(known) else "not measured",
        }

    def __repr__(self) -> str:
        return f"<AgeingTest {self.name}: {len(self.life.cycles)} cycles>"

    def _repr_html_(self) -> str:
        return summary_html(self.name, self.facts(), self.notes, simulated=self.simulated)


AgeingSource: TypeAlias = Source | Parts | AgeingTest


def read_ageing(source: AgeingSource, capacities: CapacitySource = None, *, name: str | None = None) -> AgeingTest:
    """Read one cell's ageing test, and split it into cycles with their CC and CV phases.

    Parameters
    ----------
    source : path, folder, list of paths, Recording or DataFrame
        The test. A folder or a list is one cell's files, such as weekly exports.
    capacities : path or DataFrame, optional
        A table of ``cell``, ``cycle_count`` and ``capacity_ah``. It is not needed where the files hold full discharges.
    name : str, optional
        The cell's name in that table. By default the folder's name, or the file's without its ending.

    Returns
    -------
    AgeingTest

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-ageing")
    >>> test = wb.read_ageing(data.path("Cell 1"))
    >>> test.table["capacity_ah"].is_monotonic_decreasing
    True
    """
    if isinstance(source, AgeingTest) and capacities is None and name in (None, source.name):
        return source
    if isinstance(source, AgeingTest):
        recording, cycles, name = source.recording, source.life.cycles, name or source.name
    else:
        recording = _read_whole(source)
        cycles, name = split_life(recording.samples), name or recording.name
    test = ageing_test(recording, name, cycles, capacity_table(capacities))
    announce(test.notes, about=name)
    return test


def read_cells(
    cells: AgeingSource | Sequence[AgeingSource], capacities: CapacitySource, progress: Progress = silent
) -> list[AgeingTest]:
    sources: list[Any] = list(cells) if isinstance(cells, list | tuple) else [cells]
    table, tests = capacity_table(capacities), []
    for k, source in enumerate(sources):
        progress(k / len(sources), f"Reading cell {k + 1} of {len(sources)}")
        tests.append(read_ageing(source, table, name=f"cell {k + 1}" if isinstance(source, pd.DataFrame) else None))
    return tests


def require_distinct_names(tests: Sequence[AgeingTest]) -> None:
    names = [test.name for test in tests]
    if len(set(names)) < len(names):
        raise FitError(f"Two cells have the same name ({max(names, key=names.count)}). Rename one of their files.")


def require_charges(test: AgeingTest) -> None:
    if not any(cycle.charge for cycle in test.life.cycles):
        raise FitError(
            f"{test.name} holds only discharges, and this is read from charges. Give a test with its charges. If the "
            "current's sign is the wrong way round, convert the file with --current-sign discharge-positive."
        )


def _read_whole(source: Source | Parts) -> Recording:
    """A folder is one cell's files, and gives the cell its name."""
    source = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if isinstance(source, str | os.PathLike) and is_folder(source):
        folder = expanded(source)
        return replace(read(parts_in(folder)), name=folder.resolve().name)
    return read(source)


def ageing_test(recording: Recording, name: str, cycles: tuple[Cycle, ...], table: CapacityTable | None) -> AgeingTest:
    if not cycles:
        raise FitError(f"{name} holds no charge or discharge. Check that its current column was read.")
    by_cycle, note = _capacities(recording, name, cycles, table)
    life = Life(name, cycles, np.array([by_cycle.get(cycle.number, np.nan) for cycle in cycles]))
    return AgeingTest(recording, life, (note,))


def capacity_table(capacities: CapacitySource) -> CapacityTable | None:
    return capacities if capacities is None or isinstance(capacities, CapacityTable) else read_capacities(capacities)


def _capacities(
    recording: Recording, name: str, cycles: tuple[Cycle, ...], table: CapacityTable | None
) -> tuple[Mapping[int, float], Note]:
    listed = table.of(name) if table else None
    if table and listed and any(cycle.number in listed for cycle in cycles):
        return _on_the_cells_scale(listed, cycles, name, table)
    own = {cycle.number: cycle.capacity_ah for cycle in cycles if np.isfinite(cycle.capacity_ah)}
    shallow = sum("discharge" in cycle.slowest for cycle in cycles) - len(own)
    text = (
        f"Its capacities are its {len(own)} full discharges" + f", and not the {shallow} others" * bool(shallow) + "."
    )
    if not own:
        column, own = capacity_column(recording.table, CYCLE) or ("", {})
        text = (
            f'Its capacities are its "{column}" column.'
            if own
            else "It has no measured capacity: no discharge runs from full to empty."
        )
    if table is None:
        return own, Note(text)
    cause = f"lists {in_short(list(listed))}, and the file has none of them" if listed else "has no cell of this name"
    return own, Note.warning(f"{table.name} {cause}. {text}")


def _on_the_cells_scale(
    listed: Mapping[int, float], cycles: tuple[Cycle, ...], name: str, table: CapacityTable
) -> tuple[Mapping[int, float], Note]:
    """A file may hold only part of each charge, but not a two-hundredth of it, nor many times the capacity."""
    own_ah, listed_ah = max(abs(run.charge_ah) for cycle in cycles for run in cycle.runs), max(listed.values())
    if own_ah / 30 < listed_ah < 200 * own_ah:
        return listed, Note(f"Its capacities are from {table.name}.")
    text = f"{table.name} gives {name} {listed_ah:,.4g} Ah, but its test moves at most {own_ah:,.4g} Ah at a time."
    factor = 1e-3 if listed_ah > own_ah else 1e3
    if table.is_scale_sure or not own_ah / 3 < factor * listed_ah < 30 * own_ah:
        raise FitError(f"{text} Check the unit of the capacities, and those of the test's current and time.")
    advice = "To be sure, give them in Ah, in a column capacity_ah."
    scaled = {number: factor * value for number, value in listed.items()}
    return scaled, Note.warning(f"{text} Took that as {factor * listed_ah:.4g} Ah, and the others likewise. {advice}")
