"""The Param model of degradation modes."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from workbench.core.health.half_cells import PUBLISHED, HalfCell, published
from workbench.core.health.modes import MODES, Electrodes, aligned, points_of
from workbench.core.progress import Progress
from workbench.io.read.tables.half_cell import read_half_cell
from workbench.topics.health.base_model import OnAgeing, direction_knob
from workbench.topics.modes import fitting
from workbench.topics.modes.fitting import HIGHEST_NEGATIVE_V, MODE_LABELS, half_cell, modes_of
from workbench.topics.modes.plots import electrodes_figure
from workbench.ui.knobs import Input, Knob, Output, choice
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, SLOW, Pace

BY_HAND = (*MODES, "overpotential_v")


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """One check-up, with the electrodes where the knobs put them."""

    modes: fitting.Modes
    cycle: int
    electrodes: Electrodes

    @property
    def table(self) -> pd.DataFrame:
        """Against ``charge_ah``: the measured voltage, the model's, and each electrode's potential, in V."""
        couple, (charge_ah, voltage_v) = self.modes.couple, points_of(self.modes.check_up(self.cycle).sweep)
        y, x = couple.lithiations(self.electrodes, charge_ah)
        found = {
            "charge_ah": charge_ah,
            "voltage_v": voltage_v,
            "model_v": couple.voltage_v(self.electrodes, charge_ah),
        }
        return pd.DataFrame(found | {"positive_v": couple.positive(y), "negative_v": couple.negative(x)})

    @property
    def rmse_v(self) -> float:
        """The RMS of the measured voltage less the model's, in V."""
        return self.modes.couple.rmse_v(self.electrodes, self.modes.check_up(self.cycle).sweep)

    @property
    def notes(self) -> Any:
        return self.modes.notes


def _lost(mode: str) -> Knob:
    doc = "Since the first check-up. It follows the fit until you move it."
    return Knob(0.0, MODE_LABELS[mode], "%", 100, bounds=(-1e3, 0.99), softbounds=(-0.1, 0.5), step=0.002, doc=doc)


class Modes(OnAgeing):
    """Two half cells under one of a cell's check-ups, as fitted or as moved by hand.

    `modes` is the `wb.Modes` of all the check-ups. `result` has ``table`` and ``rmse_v`` for the one that is chosen.

    Parameters
    ----------
    data : path, Recording, DataFrame or AgeingTest, or a list of them
        One ageing test for each cell.
    half_cells : list of paths, optional
        Files to offer as `positive` and `negative`, beside the published potentials.
    **values
        Any knobs: ``positive`` and ``negative`` as for `fit_modes`, ``cell_name``, ``direction``, ``cycle``, the
        fractions ``lli``, ``lam_pe`` and ``lam_ne``, and ``overpotential_v`` in V.

    Examples
    --------
    >>> modes = wb.models.Modes(data=wb.dataset("simulated-check-ups").path("NMC"), positive="nmc")
    >>> round(modes.lli, 2), modes.result.rmse_v < 0.003
    (0.16, True)
    >>> modes.lli = 0.1
    >>> modes.result.rmse_v > 0.01
    True
    """

    half_cells: Any = Input("Files of half cells, to offer beside the published ones.")
    modes: Any = Output("The Modes of all the check-ups.")

    positive = choice("Positive electrode", "A published potential, or a file of your own.")
    negative = choice("Negative electrode", "A published potential, or a file of your own.")
    direction = direction_knob()
    cycle = choice("Check-up at cycle", "By default the last.")
    lli, lam_pe, lam_ne = map(_lost, MODES)
    overpotential_v = Knob(
        0.0, "Overpotential", "mV", 1000, bounds=(-5, 5), softbounds=(-0.1, 0.1), doc="Added to the whole curve."
    )

    MAIN_KNOBS = ("positive", "negative", "cycle")
    STAGES: ClassVar[Mapping[str, Pace]] = {**OnAgeing.STAGES, "opening": INSTANT, "fitting": SLOW, "placing": INSTANT}

    def __init__(self, **values: Any) -> None:
        self._given_half_cells: dict[str, HalfCell] = {}
        super().__init__(**values)

    def _accept(self, name: str, value: Any) -> Any:
        if name not in ("positive", "negative") or value is None:
            return value
        if isinstance(value, str) and (value in PUBLISHED or value in self.param[name].objects):
            return value
        found = half_cell(value, name)
        key = found.name if found.name in PUBLISHED else f"{found.name} ({name})"
        self._given_half_cells[key] = found
        return key

    def _update(self) -> Placement | None:
        test, own = self._read(), self._ask("opening", _half_cells, self.half_cells or ())
        offered = {name: published(name) for name in PUBLISHED} | (own or {}) | self._given_half_cells
        for side, usual in (("positive", {None: "The best fit"}), ("negative", {})):
            names = [
                name for name, one in offered.items() if (one.typical_v < HIGHEST_NEGATIVE_V) == (side == "negative")
            ]
            labels: dict[Any, str] = usual | {name: _label(name) for name in names}
            self._offer(side, labels, next(iter(labels)) if names[-1] in PUBLISHED else names[-1])
        if test is None or own is None:
            return None
        halves = (offered.get(self.positive), offered[self.negative])
        if (modes := self._ask("fitting", modes_of, test, *halves, self.direction)) is None:
            return None
        self._offer("cycle", {number: str(number) for number in modes.cycles}, modes.cycles[-1])
        shown = f"{test.recording.origin.identity} {self.cycle} {self.positive} {self.negative} {self.direction}"
        if self.given.get("for_check_up", shown) != shown:
            self._forget(*BY_HAND)
        self.given["for_check_up"] = shown
        fitted = modes.table.set_index("cycle_count").loc[self.cycle]
        self._follow({name: round(float(fitted[name]), 5) for name in BY_HAND})
        by_hand = {name: getattr(self, name) for name in BY_HAND} if self.given.keys() & set(BY_HAND) else {}
        return self._ask("placing", _placed, modes, self.cycle, by_hand)

    def _outputs(self) -> dict[str, Any]:
        return {"modes": self.stages["fitting"].value}

    def _drawing(self) -> Drawing:
        found = self.result
        placed = (found.modes.couple, found.modes.check_up(found.cycle).sweep, found.electrodes)
        return Drawing(electrodes_figure, placed, found.modes)


def _label(name: str) -> str:
    return name if name not in PUBLISHED else name.capitalize() if name == "graphite" else name.upper()


def _half_cells(files: Any, _: Progress) -> dict[str, HalfCell]:
    return {Path(file).name: read_half_cell(file) for file in files}


def _placed(modes: fitting.Modes, cycle: int, by_hand: Mapping[str, float], _: Progress) -> Placement:
    check_up = modes.check_up(cycle)
    if not by_hand:
        return Placement(modes, cycle, check_up.electrodes)
    lithium, positive, negative = modes.check_ups[0].electrodes[:3] * (1 - np.array([by_hand[name] for name in MODES]))
    moved = Electrodes(lithium, positive, negative, check_up.electrodes.in_negative_ah, by_hand["overpotential_v"])
    return Placement(modes, cycle, aligned(modes.couple, check_up.sweep, moved))
