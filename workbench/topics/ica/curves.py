"""Incremental capacity over a cell's life."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.health.incremental import IcLife, Reference, follow_life, reference_of
from workbench.core.health.interface import Life
from workbench.core.health.sweep import DIRECTIONS, SLOW_HOURS, longest_hours, slow_cycles
from workbench.errors import FitError, Note
from workbench.io.columns import CYCLE
from workbench.io.summary import summary_html
from workbench.topics.health.ageing import AgeingTest
from workbench.topics.health.cycle_notes import notes_by_reason
from workbench.topics.ica.svr import Svr, svr_of

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class Ica:
    """One cell's incremental capacity over life, from `AgeingTest.ica`."""

    test: Life
    reference: Reference
    simulated: bool

    @property
    def direction(self) -> str:
        """Whether its sweeps are "charge" or "discharge"."""
        return self.reference.direction

    @cached_property
    def life(self) -> IcLife:
        return follow_life(
            self.test.cycles, self.reference, dict(zip(self.test.cycles, self.test.capacity_ah, strict=True))
        )

    @cached_property
    def svr(self) -> Svr:
        """The fit of the reference sweep, whose vectors serve all the others."""
        measured = np.column_stack([self.life.relations[:, 1:3], [curve.cycle.number for curve in self.life.curves]])
        return replace(svr_of(self.reference), measured=measured[np.isfinite(measured).all(axis=1)])

    @property
    def table(self) -> pd.DataFrame:
        """By cycle: where it began, its fit's error and whether that was on the ``fixed`` vectors, and Eq. 22."""
        curves = self.life.curves
        table = pd.DataFrame(
            [(one.cycle.number, one.capacity_ah, one.start_ah, one.rmse_v, one.fixed) for one in curves],
            columns=[CYCLE, "capacity_ah", "start_ah", "rmse_v", "fixed"],
        )
        table[["p0", "p1", "p2", "relation_rmse_v"]] = self.life.relations
        return table.assign(strict=self.svr.is_strict(table["p1"], table["p2"]))

    @property
    def peaks(self) -> pd.DataFrame:
        """Each peak of each cycle, in Ah, V and Ah/V. A peak keeps its number over life."""
        rows = [
            (curve.cycle.number, curve.capacity_ah, number, peak.charge_ah, peak.voltage_v, peak.height_ah_per_v)
            for curve in self.life.curves
            for number, peak in sorted(curve.peaks.items())
        ]
        columns = [CYCLE, "capacity_ah", "peak", "charge_ah", "voltage_v", "height_ah_per_v"]
        return pd.DataFrame(rows, columns=columns).assign(direction=self.direction)

    @property
    def curves(self) -> pd.DataFrame:
        """Each cycle's fitted voltage in V, dQ/dV in Ah/V and dV/dQ in V/Ah, against its charge from empty in Ah.

        ``smoothed_dq_dv_ah_per_v`` is a plain smoothed derivative of the logged voltage, to check the fit against.
        """
        rows = [np.empty((0, 6))]
        for one in self.life.curves:
            number, plain = (
                np.full(len(one.dq_dv), one.cycle.number),
                np.interp(one.voltage_v, *one.sweep.smoothed_dq_dv()),
            )
            rows.append(np.column_stack([number, one.charge_ah, one.voltage_v, one.dq_dv, one.dv_dq, plain]))
        columns = [CYCLE, "charge_ah", "voltage_v", "dq_dv_ah_per_v", "dv_dq_v_per_ah", "smoothed_dq_dv_ah_per_v"]
        return pd.DataFrame(np.concatenate(rows), columns=columns).astype({CYCLE: int}).assign(direction=self.direction)

    @property
    def vectors(self) -> pd.DataFrame:
        """The support vectors that a new linear program finds, for up to 40 cycles, and whether each is a fixed one."""
        rows = [(number, at_ah) for number, found in self.life.solved_again.items() for at_ah in found]
        table = pd.DataFrame(rows, columns=[CYCLE, "charge_ah"])
        return table.assign(fixed=table["charge_ah"].isin(self.svr.vectors_ah))

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which cycles were skipped or placed by their shape, and why."""
        placed = {one.cycle.number: "it does not start from empty" for one in self.life.curves if one.start_ah}
        about_placing = (Note(note.text) for note in notes_by_reason(placed, "Placed by its shape"))
        return (*notes_by_reason(self.life.skipped, "Skipped"), *about_placing)

    def plot(self, *what: str) -> "hv.Layout":
        """Draw the curves over life.

        Parameters
        ----------
        *what : {"ic", "dv", "voltage", "peaks", "vectors", "relation", "raw", "fits"}
            The panels. By default the dQ/dV curves and the peaks. "raw" has the first sweep's logged ΔQ/ΔV, and "fits"
            a few cycles with the support vectors of their own linear programs.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.ica.plots import LIFE_SHEETS, life_figure

        if unknown := set(what) - LIFE_SHEETS.keys():
            raise FitError(f"There is no plot {min(unknown)!r}. Choose from: {', '.join(LIFE_SHEETS)}.")
        return life_figure(self.life, what or ("ic", "peaks"))

    def __repr__(self) -> str:
        return f"<Ica of {self.test.name}: {len(self.life.curves)} sweeps>"

    def _repr_html_(self) -> str:
        facts = self.svr.facts() | {"Cycles": str(len(self.life.curves))}
        return summary_html(f"Incremental capacity of {self.test.name}", facts, self.notes, None, self.simulated)


def of_slow_sweeps(test: AgeingTest, direction: str | None) -> tuple[list[Ica], list[Note]]:
    """One for each direction that has slow sweeps. If neither has, one for each that has any."""
    life, wanted = test.life, [direction] if direction else DIRECTIONS
    slow = [one for one in wanted if longest_hours(life.cycles, one) >= SLOW_HOURS]
    found, notes, errors = [], list[Note](), []
    for one in slow or wanted:
        cycles = slow_cycles(life.cycles, one)
        own = Life(life.name, tuple(cycles), life.capacity_ah[[life.cycles.index(cycle) for cycle in cycles]])
        try:
            found.append(Ica(own, reference_of(cycles, one), test.simulated))
            notes += [replace(note, text=f"{one.capitalize()}s: {note.text}") for note in found[-1].notes]
        except FitError as error:
            errors.append(str(error))
            notes += [Note.warning(str(error))] * bool(cycles)
    if not found:
        raise FitError(" ".join(errors))
    if not slow:
        notes.append(
            Note(f"No sweep takes {SLOW_HOURS:g} h, so all were used. A faster current shifts and blurs the peaks.")
        )
    return found, notes
