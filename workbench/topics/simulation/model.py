"""The Param model of what-if runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import param

from workbench.core.progress import Progress
from workbench.core.simulation.protocol import lines_of
from workbench.io.columns import CURRENT, VOLTAGE
from workbench.io.read.tables.profile import Profile
from workbench.io.recording import Recording
from workbench.topics.cell.base_model import OnRecording
from workbench.topics.cell.cell import Cell
from workbench.topics.simulation.conditions import pack_of
from workbench.topics.simulation.limits import PowerLimits, from_rest, pulse_of
from workbench.topics.simulation.plots import run_figure, run_layout
from workbench.topics.simulation.rates import USUAL_RATES, RateCapability, rates_of
from workbench.topics.simulation.result import Run
from workbench.topics.simulation.running import run_of
from workbench.ui.knobs import Knob, Output, choice
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import QUICK, SLOW, Pace

RATE_MARK = "{c_rate}"
_LOADS = {"protocol": "A protocol", "recording": "A recording's power"}
_BY_OCV = "Empty: the end of the OCV."
_LIMITS = ("min_voltage_v", "max_voltage_v", "max_discharge_a", "max_charge_a")


def _limit(title: str, unit: str, doc: str) -> Any:
    return Knob(None, title, unit, bounds=(0, 10_000), doc=doc)


class Simulation(OnRecording):
    """A what-if run of a protocol, or of a recording's power. `result` is a `Run`.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    data : path, Recording or DataFrame, or a list of them, optional
        Measured tests, to replay or to lay over the run.
    **values
        Any knobs: the ``protocol``, in which ``{c_rate}`` stands for the knob ``c_rate``; ``celsius`` in °C; ``soc0``;
        ``series`` and ``parallel``; the voltage and current limits; and the ``seconds`` of the power limits.

    Attributes
    ----------
    rates : RateCapability
        One cell's, at this temperature.
    limits : PowerLimits
        One cell's, over SOC and temperature.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> what_if = wb.models.Simulation(cell=wb.fit(data.path("slow"), data.path("pulse")))
    >>> what_if.protocol = "Discharge at {c_rate}C for 30 minutes"
    >>> what_if.c_rate = 1
    >>> round(float(what_if.result.table["soc"].iloc[-1]), 2)
    0.5
    """

    load = choice("Load", "A recording's power is replayed with no sight of its voltage or its warming.", _LOADS)
    protocol = param.String(
        "", label="Protocol", doc=f"A step on each line. {RATE_MARK} stands for the C-rate, and # for a comment."
    )
    c_rate = Knob(0.5, "C-rate", "C", bounds=(0.001, 100), softbounds=(0.05, 5), step=0.05, doc="In the protocol.")
    celsius = Knob(25.0, "Ambient", "°C", bounds=(-75, 125), softbounds=(-30, 60), step=1, doc="The cell starts at it.")
    soc0 = Knob(1.0, "Starting SOC", "%", 100, bounds=(0, 1), doc="The cell starts from rest.")
    overlay = param.Boolean(False, label="Lay a recording over it", doc="From its first row on.")
    series = param.Integer(1, bounds=(1, 10_000), softbounds=(1, 24), label="In series", doc="Identical cells.")
    parallel = param.Integer(1, bounds=(1, 10_000), softbounds=(1, 24), label="In parallel", doc="Identical cells.")
    min_voltage_v = _limit("Lowest cell voltage", "V", _BY_OCV)
    max_voltage_v = _limit("Highest cell voltage", "V", _BY_OCV)
    max_discharge_a = _limit("Largest discharge current", "A", "Of one cell, for the power limits. Empty: none.")
    max_charge_a = _limit("Largest charge current", "A", "Of one cell, for the power limits. Empty: none.")
    seconds = Knob(10.0, "Pulse length", "s", bounds=(0.01, 36_000), softbounds=(1, 600), doc="Of the power limits.")

    rates: Any = Output("The rate capability of one cell.")
    limits: Any = Output("The power limits of one cell.")

    MAIN_KNOBS = ("load", "protocol", "c_rate", "celsius", "soc0")
    STAGES: ClassVar[Mapping[str, Pace]] = {**OnRecording.STAGES, "running": QUICK, "rating": SLOW, "limiting": QUICK}
    OPTIONAL: ClassVar[tuple[str, ...]] = ("rating", "limiting")

    measured: Recording | None = None

    @property
    def steps(self) -> list[str]:
        """The protocol's steps, with the C-rate filled in."""
        return lines_of(self.protocol.replace(RATE_MARK, f"{self.c_rate:g}"))

    def _update(self) -> Run | None:
        cell, entries = self._opened("test", "protocol", *_LIMITS)
        recording, replays = self._choose(entries), self.load == "recording"
        self.measured = recording if replays or self.overlay else None
        self._show({"protocol": not replays, "overlay": not replays and recording is not None})
        self._show({"recording": self.measured is not None, "reference_soc0": replays, "soc0": not replays})
        if cell is None:
            return None
        known = self.measured.samples.temperature_or_nan if self.measured else np.empty(0)
        celsius = next(iter(known[np.isfinite(known)]), cell.model.reference_celsius)
        self._follow({"protocol": _usual_protocol(cell), "celsius": round(float(celsius), 1)})
        self._show({"c_rate": not replays and RATE_MARK in self.protocol})
        limits = tuple(getattr(self, name) for name in _LIMITS)
        self._ask("rating", _rates, cell, self.celsius, self.min_voltage_v)
        self._ask("limiting", _limits, cell, self.seconds, limits)
        conditions = (self.celsius, (self.series, self.parallel), limits[:2])
        if not replays:
            return self._ask("running", _run, cell, self.steps, self.soc0, *conditions, self.measured)
        start = self._start_of(cell, recording) if recording else None
        return self._ask("running", _run, cell, None, start.soc, *conditions, recording) if start else None

    def _outputs(self) -> dict[str, Any]:
        return {"rates": self.stages["rating"].value, "limits": self.stages["limiting"].value}

    def _drawing(self) -> Drawing:
        shown = self.result.beside(self.measured.samples if self.measured else None)
        return Drawing(run_figure, shown, run_layout(*shown))


def _usual_protocol(cell: Cell) -> str:
    pack = pack_of(cell)
    return (
        f"Discharge at {RATE_MARK}C until {pack.lowest_v:g} V\nRest for 30 minutes\n"
        f"# Charge at C/2 until {pack.highest_v:g} V\n# Hold at {pack.highest_v:g} V until C/20"
    )


def _run(
    cell: Cell,
    steps: list[str] | None,
    soc0: float,
    celsius: float,
    cells: tuple[int, int],
    limits_v: tuple[float | None, float | None],
    measured: Recording | None,
    _: Progress,
) -> Run:
    """With no steps, every cell of the pack gives the measured power."""
    load: list[str] | Profile = steps or []
    if steps is None and measured is not None:
        watts = cells[0] * cells[1] * measured.table[CURRENT] * measured.table[VOLTAGE]
        load = Profile(replace(measured, table=measured.table.assign(**{CURRENT: watts})), True, is_power=True)
    return run_of(cell, load, soc0, celsius, pack_of(cell, *cells), limits_v)


def _rates(cell: Cell, celsius: float, lowest_v: float | None, _: Progress) -> RateCapability:
    return rates_of(cell, USUAL_RATES, celsius, lowest_v)


def _limits(cell: Cell, seconds: float, limits: tuple[float | None, ...], _: Progress) -> PowerLimits:
    return from_rest(cell, None, None, pulse_of(cell, seconds, limits[:2], limits[2:]))
