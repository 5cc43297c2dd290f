"""Several cells, or several fits of one, side by side."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from workbench.core.arrays import Array, rms
from workbench.core.cell.drive import Drive
from workbench.core.cell.simulate import initial_state, run_on
from workbench.core.charge import counted_soc
from workbench.core.population.mean_cell import shown_as
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.suitability import mismatch_warnings
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.read.source import Source
from workbench.io.recording import Recording
from workbench.io.summary import summary_html
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.cell.parameters import with_error
from workbench.topics.cell.start import judged_start
from workbench.topics.data.reading import read

if TYPE_CHECKING:
    import holoviews as hv

_OTHER_TEMPERATURE_K = 5.0


@dataclass(frozen=True, eq=False, repr=False)
class CellComparison:
    """Cells side by side, from `compare_cells`.

    Attributes
    ----------
    notes : tuple of Note
        What was chosen, and any warnings.
    """

    cells: Mapping[str, Cell]
    recording: Recording | None
    voltages_v: Mapping[str, Array]
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """`Cell.parameters` of each cell at 50 % SOC, with a row for each cell and parameter."""
        tables = {name: cell.parameters(0.5, self._celsius).table for name, cell in self.cells.items()}
        return pd.concat(tables, names=["cell"])

    @property
    def errors(self) -> pd.DataFrame:
        """By cell, in V: the RMS, mean and largest size of the measured voltage less the model's.

        ``trained_on`` says whether the fit saw that recording. With no recording the table is empty.
        """
        rows = {}
        for name, voltage_v in self.voltages_v.items():
            assert self.recording is not None
            residual_v = self.recording.samples.voltage_v - voltage_v
            sizes = (rms(residual_v), float(residual_v.mean()), float(np.abs(residual_v).max()))
            rows[name] = (*sizes, self.cells[name].trained_on(self.recording))
        columns = ["rmse_v", "mean_error_v", "max_error_v", "trained_on"]
        return pd.DataFrame(rows.values(), pd.Index(rows, name="cell"), columns)

    def plot(self, what: Literal["tables", "ocv", "voltage"] = "tables") -> "hv.Layout":
        """Draw the cells over one another.

        Parameters
        ----------
        what : {"tables", "ocv", "voltage"}
            The circuits against SOC, the OCVs, or the voltage along the recording.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.cell import comparison_plots as figures

        if what == "tables":
            nearest = {name: cell.circuit_near(self._celsius) for name, cell in self.cells.items()}
            return figures.compared_tables_figure(nearest)
        if what == "ocv":
            return figures.compared_ocv_figure({name: cell.model for name, cell in self.cells.items()})
        if what != "voltage":
            raise WorkbenchError(f"A comparison can plot 'tables', 'ocv' or 'voltage', not {what!r}.")
        if self.recording is None:
            raise WorkbenchError("There is no voltage to plot. Give compare_cells a recording to run the cells along.")
        return figures.compared_voltage_figure(self.recording.samples, self.voltages_v)

    def readable(self) -> pd.DataFrame:
        """A column for each cell."""
        rows: dict[str, dict[str, str]] = {}
        for name, rmse_v in self.errors["rmse_v"].items():
            rows.setdefault("Voltage RMSE (mV)", {})[str(name)] = f"{1000 * rmse_v:.1f}"
        for (name, parameter), value, error, from_prior in self.table.itertuples():
            label, scale = shown_as(parameter)
            is_prior = from_prior is not pd.NA and bool(from_prior)
            rows.setdefault(label, {})[name] = with_error(scale * value, scale * error) + " (prior)" * is_prior
        shown = pd.DataFrame.from_dict(rows, orient="index").reindex(list(rows), columns=list(self.cells)).fillna("–")
        return shown.reset_index(names="At 50 % SOC", allow_duplicates=True)

    @property
    def _celsius(self) -> float:
        return next(iter(self.cells.values())).model.reference_celsius

    def __repr__(self) -> str:
        return f"<CellComparison of {', '.join(self.cells)}>"

    def _repr_html_(self) -> str:
        facts = {"Along": self.recording.name} if self.recording else {}
        simulated = any(cell.simulated for cell in self.cells.values())
        return summary_html("Cells compared", facts, self.notes, self.readable(), simulated)


def compare_cells(
    cells: Mapping[str, CellSource] | Sequence[CellSource], data: Source | None = None, soc0: float | None = None
) -> CellComparison:
    """Set cells, or fits of one cell, side by side: their parameters, their OCVs and their errors on one recording.

    Parameters
    ----------
    cells : dict by name, or list
        Two or more, each a Cell or a saved one's path. In a list, a path is named after its file.
    data : path, Recording or DataFrame, optional
        A test to run each circuit along, with no bias model. For a fair test, none of the fits saw it.
    soc0 : float, optional
        Where that test starts, as a fraction. By default each cell judges it from the opening rest.

    Returns
    -------
    CellComparison

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> fits = {f"{n} RC": wb.fit(data.path("slow"), data.path("pulse"), rc_pairs=n, circuit="levels") for n in (0, 2)}
    >>> wb.compare_cells(fits, data.path("urban"), soc0=0.9).errors["rmse_v"].idxmin()
    '2 RC'
    """
    found = compared(_named(cells), None if data is None else read(data), soc0)
    announce(found.notes)
    return found


def compared(cells: Mapping[str, Cell], recording: Recording | None, soc0: float | None) -> CellComparison:
    voltages_v, notes = {}, list[Note]()
    wanted = next(iter(cells.values())).model.reference_celsius
    for name, cell in cells.items():
        own = []
        if abs((celsius := cell.circuit_near(wanted)[0].celsius) - wanted) > _OTHER_TEMPERATURE_K:
            own.append(Note.warning(f"Its tables are at {celsius:.0f} °C, and the first cell's at {wanted:.0f} °C."))
        if recording is not None:
            voltages_v[name] = _run(cell, recording, soc0, own)
        notes += [Note(f"{name}: {note.text}", note.level) for note in own]
    return CellComparison(cells, recording, voltages_v, tuple(notes))


def _run(cell: Cell, recording: Recording, soc0: float | None, notes: list[Note]) -> Array:
    model, samples = cell.model, recording.samples
    if soc0 is None:
        start = judged_start(cell, recording)
        soc0 = start.soc
        notes.append(start.note(recording.name))
    soc0 = checked_soc(soc0, "The starting SOC")
    drive = Drive(samples, counted_soc(samples, soc0, model.capacity_ah, model.coulombic_efficiency))
    notes += mismatch_warnings(model, samples)
    if cell.trained_on(recording):
        notes.append(Note.warning(f"It was trained on {recording.name}, which flatters its error."))
    if np.abs(drive.soc - 0.5).max() > 0.55:
        span = f"{drive.soc.min():.0%} to {drive.soc.max():.0%}"
        notes.append(Note.warning(f"It runs from {span} SOC. Check the starting SOC and the capacity."))
    return run_on(model, initial_state(model, soc0), drive.load).voltage_v


def _named(cells: Mapping[str, CellSource] | Sequence[CellSource]) -> dict[str, Cell]:
    if not isinstance(cells, Mapping | list | tuple) or len(cells) < 2:
        raise WorkbenchError('Give two or more cells, as in {"new": cell, "aged": "aged.json"}.')
    if isinstance(cells, Mapping):
        return {str(name): as_cell(cell) for name, cell in cells.items()}
    names = [Path(one).stem if isinstance(one, str | os.PathLike) else "Cell" for one in cells]
    names = [name if name != "Cell" and names.count(name) == 1 else f"{name} {k}" for k, name in enumerate(names, 1)]
    return dict(zip(names, map(as_cell, cells), strict=True))
