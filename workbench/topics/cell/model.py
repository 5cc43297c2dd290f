"""The Param model for tuning a cell by hand."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from workbench.core.arrays import Array, rms
from workbench.core.cell.drive import Drive
from workbench.core.cell.editing import scale_names
from workbench.core.cell.fitting.start_soc import StartSoc
from workbench.core.cell.simulate import initial_state, run_on
from workbench.core.charge import counted_soc
from workbench.core.progress import Progress
from workbench.core.soc.suitability import mismatch_warnings
from workbench.errors import Note
from workbench.io import columns
from workbench.io.recording import Recording
from workbench.io.summary import summary_html
from workbench.topics.cell.base_model import OnRecording
from workbench.topics.cell.by_hand import edited
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.plots import tuning_figure
from workbench.ui.knobs import Knob, Output, is_shown
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, QUICK, Pace


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """A cell's voltage along a recording, beside the measured one and that of the cell before it was edited."""

    cell: Cell
    recording: Recording
    soc: Array
    voltage_v: Array
    unedited_v: Array
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """The recording's time, current and voltage, with ``soc``, ``model_voltage_volt`` and ``residual_v``."""
        table = self.recording.table[list(columns.REQUIRED)].assign(soc=self.soc, model_voltage_volt=self.voltage_v)
        return table.assign(residual_v=table[columns.VOLTAGE] - self.voltage_v)

    @property
    def rmse_v(self) -> float:
        """The RMS of the measured voltage less the model's, in V."""
        return rms(self.recording.samples.voltage_v - self.voltage_v)

    def facts(self) -> dict[str, str]:
        unedited = rms(self.recording.samples.voltage_v - self.unedited_v)
        return {"RMSE as set": f"{1000 * self.rmse_v:.1f} mV", "RMSE as fitted": f"{1000 * unedited:.1f} mV"}

    def _repr_html_(self) -> str:
        return summary_html(
            f"Voltage along {self.recording.name}", self.facts(), self.notes, None, self.recording.simulated
        )


def _scale(title: str, what: str, low: float = 0.1, high: float = 10.0, least: float = 0.01) -> Knob:
    doc = f"Multiplies {what}, at every SOC and temperature."
    return Knob(1.0, title, "×", bounds=(least, 100), softbounds=(low, high), step=0.01, doc=doc)


class Circuit(OnRecording):
    """A cell with its tables scaled by hand, run along a recording.

    `result` has ``table``, ``rmse_v``, ``cell`` and ``notes``. `edited` is the cell as set, which can be saved or
    given to any function. It is marked as edited, and has no bias models.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    data : path, Recording or DataFrame, or a list of them, optional
        What to run it on.
    **values
        Any knobs: ``r0_scale``, ``r1_scale`` to ``r3_scale``, ``tau1_scale`` to ``tau3_scale``, ``diffusion_scale``,
        ``capacity_scale``, ``hysteresis_scale``, ``recording``, and ``reference_soc0`` as a fraction.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> circuit = wb.models.Circuit(cell=cell, data=data.path("urban"), reference_soc0=0.9)
    >>> as_fitted = circuit.result.rmse_v
    >>> circuit.r0_scale = 2
    >>> circuit.result.rmse_v > as_fitted, circuit.edited.edited
    (True, True)
    """

    edited: Any = Output("The cell as set. With every scale at 1 it is `cell` itself.")

    r0_scale = _scale("R0", "the series resistance")
    r1_scale, tau1_scale = _scale("R1", "the first pair's resistance"), _scale("τ1", "its time constant")
    r2_scale, tau2_scale = _scale("R2", "the second pair's resistance"), _scale("τ2", "its time constant")
    r3_scale, tau3_scale = _scale("R3", "the third pair's resistance"), _scale("τ3", "its time constant")
    diffusion_scale = _scale("Diffusion", "how far the surface SOC lags under load")
    capacity_scale = _scale("Capacity", "the capacity", 0.5, 1.5)
    hysteresis_scale = _scale("Gap of the hysteresis", "the gap between the OCV's branches", 0.0, 2.0, least=0.0)

    MAIN_KNOBS = ("r0_scale", "r1_scale", "tau1_scale", "capacity_scale")
    STAGES: ClassVar[Mapping[str, Pace]] = {
        **OnRecording.STAGES,
        "editing": INSTANT,
        "as fitted": QUICK,
        "running": QUICK,
    }

    @property
    def scale_knobs(self) -> list[str]:
        return [name for name in self.knobs if name.endswith("_scale")]

    @property
    def scales(self) -> dict[str, float]:
        """Those that apply to this cell, and are not 1."""
        shown = (name for name in self.scale_knobs if is_shown(self.param[name]))
        return {name: getattr(self, name) for name in shown if getattr(self, name) != 1}

    def _update(self) -> Replay | None:
        cell, entries = self._opened("test", *self.scale_knobs)
        recording = self._choose(entries)
        if cell is None:
            return None
        self._show({name: name in scale_names(cell.model) for name in self.scale_knobs})
        as_set = self._ask("editing", _edited, cell, self.scales)
        if recording is None or (start := self._start_of(cell, recording)) is None:
            return None
        unedited = self._ask("as fitted", _replayed, cell, recording, start, None)
        return unedited and self._ask("running", _replayed, as_set, recording, start, unedited)

    def _outputs(self) -> dict[str, Any]:
        return {"edited": self.stages["editing"].value}

    def _drawing(self) -> Drawing:
        replay = self.result
        voltages = (replay.recording.samples, replay.voltage_v, replay.unedited_v)
        return Drawing(tuning_figure, voltages, (replay.recording, id(replay.unedited_v)))


def _edited(cell: Cell, scales: Mapping[str, float], _: Progress) -> Cell:
    return edited(cell, scales)


def _replayed(cell: Cell, recording: Recording, start: StartSoc, unedited: Replay | None, _: Progress) -> Replay:
    model, samples = cell.model, recording.samples
    drive = Drive(samples, counted_soc(samples, start.soc, model.capacity_ah, model.coulombic_efficiency))
    voltage_v = run_on(model, initial_state(model, start.soc), drive.load).voltage_v
    notes = [start.note(recording.name)] * bool(start.basis) + mismatch_warnings(model, samples)
    if np.abs(drive.soc - 0.5).max() > 0.55:
        span = f"{drive.soc.min():.0%} to {drive.soc.max():.0%}"
        notes.append(Note.warning(f"The model runs from {span} SOC. Check the starting SOC and the capacity."))
    return Replay(cell, recording, drive.soc, voltage_v, unedited.voltage_v if unedited else voltage_v, tuple(notes))
