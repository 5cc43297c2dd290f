"""Lost lithium and lost active material, from a cell's slow check-ups."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.health.half_cells import PUBLISHED, HalfCell, published
from workbench.core.health.life import each_usable
from workbench.core.health.modes import MODES, CheckUp, Couple, fit_check_up, is_flat, losses
from workbench.core.health.sweep import SLOW_HOURS, Sweep, slow_cycles, sweep_of, usual_direction
from workbench.core.progress import Progress, silent
from workbench.errors import FitError, Note, announce
from workbench.io.columns import CYCLE
from workbench.io.paths import expanded
from workbench.io.read.tables.half_cell import read_half_cell
from workbench.io.summary import summary_html
from workbench.io.table_files import write_table
from workbench.topics.health.ageing import AgeingSource, AgeingTest, read_ageing
from workbench.topics.health.cycle_notes import in_short, notes_by_reason

if TYPE_CHECKING:
    import holoviews as hv

HalfCellSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame | HalfCell

MODE_LABELS = {"lli": "Lost lithium", "lam_pe": "Lost positive material", "lam_ne": "Lost negative material"}
HIGHEST_NEGATIVE_V = 2.0
_POOR_FIT_V = 0.015
_UNIDENTIFIED = 0.05  # an interval wider than ± this says little


@dataclass(frozen=True, eq=False, repr=False)
class Modes:
    """One cell's degradation modes over its check-ups, from `fit_modes`.

    Attributes
    ----------
    notes : tuple of Note
        What was chosen, and warnings of a poor fit or of a mode that cannot be identified.
    """

    test: AgeingTest
    couple: Couple
    direction: str
    cycles: tuple[int, ...]
    check_ups: tuple[CheckUp, ...]
    notes: tuple[Note, ...]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each check-up, with the fit's ``rmse_v`` and its capacities in Ah.

        ``lli``, ``lam_pe`` and ``lam_ne`` are the fractions of the lithium and of each electrode that were lost since
        the first. Each has a 95 % interval, as in ``lli_low`` and ``lli_high``.
        """
        lost, std = losses(self.couple, self.check_ups)
        fits = pd.DataFrame([one.electrodes for one in self.check_ups])
        columns = {CYCLE: self.cycles, "rmse_v": [one.rmse_v for one in self.check_ups]}
        table = pd.DataFrame(columns).join(fits[["positive_ah", "negative_ah", "lithium_ah"]])
        for name, value, half_width in zip(MODES, lost.T, 1.96 * std.T, strict=True):
            table[name] = value
            table[f"{name}_low"], table[f"{name}_high"] = value - half_width, np.minimum(value + half_width, 1)
        capacities_ah = [one.sweep.total_ah for one in self.check_ups]
        return table.assign(capacity_ah=capacities_ah, overpotential_v=fits["overpotential_v"])

    def plot(self, cycle: int | None = None) -> "hv.Layout":
        """Draw the modes over life, or both electrodes under one check-up's voltage and dV/dQ.

        Parameters
        ----------
        cycle : int, optional
            The check-up to draw. By default the modes are drawn.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.modes.plots import electrodes_figure, modes_figure

        if cycle is None:
            return modes_figure(self.table)
        check_up = self.check_up(cycle)
        return electrodes_figure((self.couple, check_up.sweep, check_up.electrodes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def check_up(self, cycle: int) -> CheckUp:
        if cycle not in self.cycles:
            raise FitError(f"Cycle {cycle!r} is no check-up. Those are {in_short(list(self.cycles))}.")
        return self.check_ups[self.cycles.index(cycle)]

    def facts(self) -> dict[str, str]:
        last = self.table.iloc[-1]
        facts = {"Check-ups": f"{len(self.cycles)} {self.direction}{'s' * (len(self.cycles) > 1)}"}
        for name, label in MODE_LABELS.items() if len(self.cycles) > 1 else ():
            half_width = last[name] - last[f"{name}_low"]
            known = f"{100 * last[name]:.1f} ± {100 * half_width:.1f} %"
            facts[label] = known if half_width <= _UNIDENTIFIED else "not identified"
        return facts | {"Fit's RMSE": f"{1000 * self.table['rmse_v'].mean():.1f} mV"}

    def __repr__(self) -> str:
        return f"<Modes of {self.test.name}: {len(self.cycles)} check-ups>"

    def _repr_html_(self) -> str:
        return summary_html(
            f"Degradation modes of {self.test.name}", self.facts(), self.notes, None, self.test.simulated
        )


def fit_modes(
    data: AgeingSource,
    positive: HalfCellSource | None = None,
    negative: HalfCellSource = "graphite",
    *,
    direction: Literal["charge", "discharge"] | None = None,
) -> Modes:
    """Fit two half cells to each slow check-up, to tell lost lithium from lost active material.

    Parameters
    ----------
    data : path, folder, list of paths, Recording, DataFrame or AgeingTest
        One cell's test. Where it has slow sweeps among faster cycles, only those are used.
    positive : {"nmc", "nca", "lco", "lfp"}, path or DataFrame, optional
        A published potential, or two columns of capacity and potential in V that may run either way. By default the
        published one that fits best.
    negative : "graphite", path or DataFrame
        Likewise.
    direction : {"charge", "discharge"}, optional
        Which sweeps to fit; measured half cells should be of the same direction. By default the charges, unless only
        the discharges are slow.

    Returns
    -------
    Modes

    Examples
    --------
    >>> modes = wb.fit_modes(wb.dataset("simulated-check-ups").path("NMC"), "nmc", "graphite")
    >>> modes.table[["lli", "lam_pe", "lam_ne"]].iloc[-1].round(2).tolist()
    [0.16, 0.05, 0.1]
    """
    found = modes_of(read_ageing(data), positive, negative, direction, silent)
    announce(found.notes)
    return found


def modes_of(
    test: AgeingTest,
    positive: HalfCellSource | None,
    negative: HalfCellSource,
    direction: str | None,
    progress: Progress,
) -> Modes:
    direction, of_negative = usual_direction(test.life.cycles, direction), half_cell(negative, "negative")
    found, skipped = each_usable(slow_cycles(test.life.cycles, direction), lambda cycle: sweep_of(cycle, direction))
    if not found:
        reasons = ", ".join(dict.fromkeys(skipped.values())) or f"no {direction}"
        raise FitError(f"{test.name} has no {direction} to fit: {reasons}. Give a slow test at a steady current.")
    notes, sweeps = notes_by_reason(skipped, "Skipped"), [sweep for _, sweep in found]
    if positive is None:
        positive = _best_published(of_negative, sweeps[0])
        notes.append(
            Note(f"The positive electrode is taken as {positive.upper()}, which fits best of those published.")
        )
    couple, check_ups = Couple(half_cell(positive, "positive"), of_negative), list[CheckUp]()
    for k, sweep in enumerate(sweeps):
        progress(k / len(sweeps), f"Fitting check-up {k + 1} of {len(sweeps)}")
        check_ups.append(fit_check_up(couple, sweep, check_ups[-1].electrodes if check_ups else None))
    cycles = tuple(cycle.number for cycle, _ in found)
    return Modes(test, couple, direction, cycles, tuple(check_ups), (*notes, *_concerns(couple, check_ups, cycles)))


def half_cell(source: HalfCellSource, side: str) -> HalfCell:
    if isinstance(source, str) and source.lower() in PUBLISHED:
        found = published(source.lower())
    elif isinstance(source, str) and not os.path.exists(expanded(source)):  # noqa: PTH110 - never raises
        raise FitError(f"The {side} electrode {source!r} is neither a file nor one of: {', '.join(PUBLISHED)}.")
    else:
        found = source if isinstance(source, HalfCell) else read_half_cell(source)
    if (found.typical_v < HIGHEST_NEGATIVE_V) != (side == "negative"):
        raise FitError(
            f"{found.name} lies at about {found.typical_v:.2f} V, so it is no {side} electrode. Check that the two are "
            "not swapped, and that each is measured against lithium."
        )
    return found


def _best_published(negative: HalfCell, sweep: Sweep) -> str:
    names = [name for name in PUBLISHED if published(name).typical_v > HIGHEST_NEGATIVE_V]
    return min(names, key=lambda name: fit_check_up(Couple(published(name), negative), sweep).rmse_v)


def _concerns(couple: Couple, check_ups: Sequence[CheckUp], cycles: Sequence[int]) -> list[Note]:
    texts = []
    if poor := [number for number, one in zip(cycles, check_ups, strict=True) if one.rmse_v > _POOR_FIT_V]:
        worst_mv = 1000 * max(one.rmse_v for one in check_ups)
        texts.append(
            f"The half cells fit poorly, by up to {worst_mv:.0f} mV, in {in_short(poor)}. So the modes may be off by "
            "more than their intervals. Use half cells that were measured on this cell's electrodes."
        )
    if (hours := min(one.sweep.hours for one in check_ups)) < 0.75 * SLOW_HOURS:
        texts.append(
            f"A check-up takes only {hours:.1f} h. Its overpotential then changes along it, and is mistaken for lost "
            "material. Use C/10 or slower."
        )
    if len(check_ups) == 1:
        return [*map(Note.warning, texts), Note("Losses are counted from the first check-up, and there is only one.")]
    half_widths: Array = 1.96 * losses(couple, check_ups)[1].max(axis=0)
    for (name, label), half_width in zip(MODE_LABELS.items(), half_widths, strict=True):
        if half_width > _UNIDENTIFIED:
            flat = name == "lam_pe" and is_flat(couple, check_ups[0])
            why = (
                "the positive electrode is flat, and only one of its ends shows"
                if flat
                else "the voltage says too little of it"
            )
            texts.append(f"{label} cannot be identified: {why}. Go by its interval, and not by its value.")
    return list(map(Note.warning, texts))
