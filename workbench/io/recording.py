"""One test of one cell, in the workbench's names, units and signs."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io import columns
from workbench.io.checks import Check, as_facts
from workbench.io.outputs import open_output
from workbench.io.saved.kinds import MAPPING
from workbench.io.saved.mapping_file import mapping_bytes
from workbench.io.summary import duration, summary_html

if TYPE_CHECKING:
    import holoviews as hv

    from workbench.core.samples import Samples
    from workbench.core.steps import Step

SIMULATED_MARK = "simulated"


def identity_of(sha256: object, test: object) -> str:
    return f"{sha256}::{test or ''}"


def held_over(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """With the last value before these rows in their place, or the first after them."""
    return np.asarray(pd.Series(values).mask(rows).ffill().bfill())


@dataclass(frozen=True)
class Origin:
    """Where a recording came from, and what it takes to read it the same way again."""

    file: str | None  # the file's name without its folder; None for a DataFrame
    sha256: str  # of the file's bytes, or of a DataFrame's values
    format: str  # for people: "BDF", "Maccor text", "Neware .ndax", "MATLAB", "DataFrame"
    test: str | None = None  # which one, where the file holds several
    columns: Mapping[str, str] = field(default_factory=dict)  # BDF name -> the column it was read from
    units: Mapping[str, str] = field(default_factory=dict)  # BDF name -> the unit it was read in
    current_sign: str = "charge-positive"  # the convention the file was found, or said, to follow
    options: Mapping[str, Any] = field(default_factory=dict)  # the keywords that `read` was given, JSON-ready
    parts: tuple[str, ...] = ()  # the files that were joined, as given; `file` is the first
    paths: tuple[Path, ...] = field(
        default=(), compare=False, repr=False
    )  # never saved: only so as not to replace them

    @property
    def identity(self) -> str:
        """The same for the same test of the same file. Studies save it, so it keeps its form."""
        return identity_of(self.sha256, self.test)


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """One test, from `read`.

    Attributes
    ----------
    table : DataFrame
        The samples under BDF's names, in s, A, V, °C and Ah. Time never falls, and time, current and voltage are
        finite.
    name : str
        The file's name without its ending.
    notes : tuple of Note
        What was detected, and what was repaired.
    checks : tuple
        Whether the charge, the clock and the sign agree with the rest of the file. Each has a ``name``, a ``text`` and
        ``passed``.
    """

    table: pd.DataFrame
    name: str
    origin: Origin
    notes: tuple[Note, ...] = ()
    checks: tuple[Check, ...] = ()
    unmeasured_rows: pd.Index | None = None  # of the table: rests in which the voltage was not measured

    def __len__(self) -> int:
        return len(self.table)

    @property
    def simulated(self) -> bool:
        """Whether a model made it. The mark is in the name, so it stays with a file that is copied or converted."""
        return SIMULATED_MARK in self.name.lower()

    @cached_property
    def samples(self) -> "Samples":
        # The numerics load late: converting a file needs no compiler.
        from workbench.core.samples import Samples

        def optional(*names: str) -> Any:
            present = (self.table[name].to_numpy(float, na_value=np.nan) for name in names if name in self.table)
            return next((values for values in present if np.isfinite(values).any()), None)

        time, current, voltage = (self.table[name].to_numpy(float) for name in columns.REQUIRED)
        if self.unmeasured_rows is not None:
            voltage = held_over(voltage, self.table.index.isin(self.unmeasured_rows))
        temperature = optional(columns.SURFACE_TEMPERATURE, columns.AMBIENT_TEMPERATURE)
        if temperature is not None:
            temperature = np.where(np.abs(temperature - 25) <= 100, temperature, np.nan)  # an unplugged sensor
            temperature = temperature if np.isfinite(temperature).any() else None
        counter, step, cycle = (optional(name) for name in (columns.NET_CAPACITY, columns.STEP, columns.CYCLE))
        return Samples(time, current, voltage, temperature, counter, step, cycle, self.name)

    @cached_property
    def step_spans(self) -> "tuple[Step, ...]":
        from workbench.core.steps import split_steps

        return split_steps(self.samples)

    @property
    def steps(self) -> pd.DataFrame:
        """One row for each rest, cc, cv, pulse or dynamic step. Its rows are `table.iloc[first_row:stop_row]`."""
        from workbench.core.cycles import cycle_numbers

        spans, voltage = self.step_spans, self.samples.voltage_v
        return pd.DataFrame(
            {
                "kind": [step.kind for step in spans],
                columns.CYCLE: cycle_numbers(self.samples, spans),
                "start_s": [step.start_s for step in spans],
                "duration_s": [step.duration_s for step in spans],
                "mean_current_a": [step.mean_current_a for step in spans],
                "charge_ah": [step.charge_ah for step in spans],
                "start_voltage_v": [voltage[step.start] for step in spans],
                "end_voltage_v": [voltage[step.stop - 1] for step in spans],
                "first_row": [step.start for step in spans],
                "stop_row": [step.stop for step in spans],
            },
            index=pd.RangeIndex(1, len(spans) + 1, name="step"),
        )

    @property
    def charge_ah(self) -> pd.Series:
        """The net charge in Ah since the first row: the current's integral, and the cycler's counter across gaps."""
        from workbench.core.charge import net_charge_ah

        return pd.Series(net_charge_ah(self.samples), self.table.index, name="charge_ah")

    def facts(self) -> dict[str, str]:
        samples, steps = self.samples, self.steps
        found = {
            "Rows": f"{len(self):,}",
            "Duration": duration(samples.duration_s),
            "Current": f"{samples.current_a.min():.3g} to {samples.current_a.max():.3g} A",
            "Voltage": f"{samples.voltage_v.min():.3f} to {samples.voltage_v.max():.3f} V",
            "Net charge": f"{steps['charge_ah'].sum():.4g} Ah",
            "Steps": ", ".join(f"{count} {kind}" for kind, count in steps["kind"].value_counts().items()),
            "Cycles": str(steps[columns.CYCLE].nunique()),
        }
        if samples.temperature_celsius is not None:
            low, high = np.nanmin(samples.temperature_celsius), np.nanmax(samples.temperature_celsius)
            found["Temperature"] = f"{low:.1f} to {high:.1f} °C"
        return found

    def provenance(self, role: str) -> dict[str, Any]:
        """What a saved model says of it."""
        origin = self.origin
        return {
            "role": role,
            "name": self.name,
            "file": origin.file,
            "test": origin.test,
            **({"parts": list(origin.parts)} if origin.parts else {}),
            "sha256": origin.sha256,
            "simulated": self.simulated,
            "read_options": dict(origin.options),
            "import_notes": [{"text": note.text, "level": note.level} for note in self.notes],
        }

    def save_mapping(self, path: str | os.PathLike[str]) -> None:
        """Save the columns, units and other options that this was read with, for ``read(..., mapping=path)``.

        Parameters
        ----------
        path : path
            The file to write.
        """
        with open_output(path, MAPPING.what) as stream:
            stream.write(mapping_bytes(self.origin.columns, self.origin.options))

    def plot(self) -> "hv.Layout":
        """Voltage, current and charge against time, with the steps marked."""
        from workbench.topics.data.plots import recording_figure

        return recording_figure(self.samples, self.step_spans)

    def __repr__(self) -> str:
        return f"<Recording {self.name}: {len(self):,} rows, {len(self.notes)} notes>"

    def _repr_html_(self) -> str:
        return summary_html(self.name, self.facts() | as_facts(self.checks), self.notes, simulated=self.simulated)
