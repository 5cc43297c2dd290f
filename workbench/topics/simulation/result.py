"""The result of a what-if run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.samples import Samples
from workbench.core.simulation.band import half_width_v
from workbench.core.simulation.protocol import Pack
from workbench.core.simulation.run import Trace
from workbench.errors import Note
from workbench.io import columns
from workbench.io.paths import FilePath
from workbench.io.read.source import Source, read
from workbench.io.summary import duration, summary_html
from workbench.io.table_files import write_table
from workbench.topics.cell.cell import Cell

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A what-if run, from `simulate`. Its amperes, volts, watts and totals are those of the whole pack.

    Attributes
    ----------
    ending : str
        "completed", or the limit that stopped it.
    notes : tuple of Note
        What was assumed, and any warnings.
    """

    cell: Cell
    trace: Trace
    pack: Pack
    step_texts: tuple[str, ...]  # none for a profile
    ending: str
    is_extrapolated: bool
    notes: tuple[Note, ...]

    @property
    def duration_s(self) -> float:
        """The run time, in s."""
        return float(np.ptp(self.trace.time_s))

    @property
    def discharge_ah(self) -> float:
        """The net charge that was delivered, in Ah. It is negative if more went in."""
        return -self.pack.parallel * float(self._moved_ah.sum())

    @property
    def discharge_wh(self) -> float:
        """The net energy that was delivered, in Wh."""
        return -self._cells * float(self._moved_ah @ self.trace.voltage_v)

    @property
    def heat_wh(self) -> float:
        """The energy that was lost as heat, in Wh. Reversible heat is left out."""
        return self._cells * float(self._moved_ah @ self.trace.overpotential_v)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Time, current, `soc`, `model_voltage_volt` with its 95 % band, power, heat and temperature."""
        trace, series, low_v, high_v = self.trace, self.pack.series, *self.band_v
        found = {
            columns.TIME: trace.time_s,
            columns.CURRENT: self.pack.parallel * trace.current_a,
            "soc": trace.soc,
            "model_voltage_volt": series * trace.voltage_v,
            "model_voltage_low_volt": low_v,
            "model_voltage_high_volt": high_v,
            "power_watt": self._cells * trace.current_a * trace.voltage_v,
            "heat_watt": self._cells * trace.current_a * trace.overpotential_v,
            columns.SURFACE_TEMPERATURE: trace.celsius,
        }
        return pd.DataFrame(found | ({columns.STEP: trace.step.astype(int) + 1} if self.step_texts else {}))

    @property
    def steps(self) -> pd.DataFrame:
        """For each step of a protocol: its time, the charge, energy and heat, and the voltage and SOC at its end."""
        trace, count = self.trace, int(self.trace.step[-1]) + 1 if self.step_texts else 1
        step = trace.step.astype(int) * bool(self.step_texts)
        last = np.searchsorted(step, np.arange(count), "right") - 1

        def total(values: Array) -> Array:
            return np.bincount(step, values, count).astype(float)

        found = {
            "step": self.step_texts[:count] or ["The profile"],
            "duration_s": total(np.diff(trace.time_s, prepend=trace.time_s[0])),
            "discharge_ah": 0.0 - self.pack.parallel * total(self._moved_ah),
            "discharge_wh": 0.0 - self._cells * total(self._moved_ah * trace.voltage_v),
            "heat_wh": self._cells * total(self._moved_ah * trace.overpotential_v),
            "end_voltage_v": self.pack.series * trace.voltage_v[last],
            "end_soc": trace.soc[last],
        }
        return pd.DataFrame(found, pd.RangeIndex(1, count + 1))

    @cached_property
    def band_v(self) -> tuple[Array, Array]:
        calibration, model = self.cell.record.calibration, self.cell.model
        bias = calibration.banded("history", model) if "history" in calibration.biases else None
        half = half_width_v(model, self.trace, bias, calibration.voltage_error)
        return self.pack.series * (self.trace.voltage_v - half), self.pack.series * (self.trace.voltage_v + half)

    @property
    def _cells(self) -> int:
        return self.pack.series * self.pack.parallel

    @cached_property
    def _moved_ah(self) -> Array:
        return self.trace.current_a * np.diff(self.trace.time_s, prepend=self.trace.time_s[0]) / 3600

    def plot(self, measured: Source | None = None) -> "hv.Layout":
        """Draw the voltage with its band, the current and the temperature against time.

        Parameters
        ----------
        measured : path, Recording or DataFrame, optional
            A test to lay over the run, from its first row on.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.simulation.plots import run_figure

        return run_figure(self.beside(None if measured is None else read(measured).samples))

    def beside(self, measured: Samples | None) -> tuple[pd.DataFrame, Samples | None]:
        """What is drawn. A measured cell is scaled up to the pack."""
        if measured is not None:
            volts, amperes = self.pack.series * measured.voltage_v, self.pack.parallel * measured.current_a
            measured = replace(measured, voltage_v=volts, current_a=amperes)
        return self.table, measured

    def save(self, path: FilePath) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def facts(self) -> dict[str, str]:
        trace, moved = self.trace, {}
        for label, rows in (("Delivered", self._moved_ah < 0), ("Taken in", self._moved_ah > 0)):
            if (charge_ah := np.abs(self._moved_ah[rows])).size:
                energy_wh = self._cells * charge_ah @ trace.voltage_v[rows]
                moved[label] = f"{self.pack.parallel * charge_ah.sum():.4g} Ah, {energy_wh:.4g} Wh"
        warming = f"{trace.celsius[0]:.1f} °C, up to {trace.celsius.max():.1f} °C"
        return {
            "Run time": duration(self.duration_s),
            **moved,
            "Heat": f"{self.heat_wh:.3g} Wh",
            "Temperature": warming if np.ptp(trace.celsius) else f"{trace.celsius[0]:.1f} °C throughout",
            "Final SOC": f"{trace.soc[-1]:.1%}",
            "End": self.ending[0].upper() + self.ending[1:],
        }

    def __repr__(self) -> str:
        return f"<Run: {duration(self.duration_s)}, {self.discharge_wh:.4g} Wh, {self.ending}>"

    def _repr_html_(self) -> str:
        return summary_html("What-if run", self.facts(), self.notes, simulated=self.cell.simulated)
