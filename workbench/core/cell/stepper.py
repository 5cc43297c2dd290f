"""The cell model one sample at a time, for an estimator that is written in plain Python."""

from typing import NamedTuple

from workbench.core.cell import dynamics
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import initial_state
from workbench.core.cell.tables import Tables, tables
from workbench.core.jit import compiled


class Sample(NamedTuple):
    time_s: float
    dt_s: float
    current_a: float
    voltage_v: float
    temperature_celsius: float
    soc_change: float  # counted over `dt_s`


class SteppedModel:
    """It holds the RC voltages and the hysteresis. SOC is the caller's."""

    def __init__(self, model: CellModel, soc0: float) -> None:
        self.capacity_ah, self.ocv = model.capacity_ah, model.ocv
        self.slope_v = float(model.ocv.slope(soc0))
        self._tables, self._states = tables(model), initial_state(model, soc0, 0.0)

    def step(self, soc: float, sample: Sample) -> float:
        """Take in a sample at this SOC, and give the terminal voltage."""
        _, dt_s, current_a, _, celsius, moved = sample
        voltage_v, self.slope_v = _step(self._tables, self._states, float(soc), moved, dt_s, current_a, celsius)
        return voltage_v


@compiled
def _step(
    model: Tables, states: dynamics.States, soc: float, moved: float, dt_s: float, current_a: float, celsius: float
) -> tuple[float, float]:
    state = states[0]
    state.soc = soc
    way = 1.0 if moved > 0 else -1.0
    mean_current_a = way * moved / dynamics.soc_change(model, dt_s, way) if dt_s else current_a
    return dynamics.step(model, state, moved, dynamics.Sample(dt_s, mean_current_a, current_a, celsius)), state.slope_v
