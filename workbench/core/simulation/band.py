"""How far the true voltage may be from a run's."""

import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.bias.band import BandedBias
from workbench.core.bias.interface import input_table
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.samples import Samples
from workbench.core.simulation.run import Trace
from workbench.core.soc.voltage_error import VoltageError, axis_std

_PIECE_ROWS = 5000


def half_width_v(model: CellModel, trace: Trace, bias: BandedBias | None, error: VoltageError) -> Array:
    """Of a 95 % band about the circuit's own voltage, so the bias's mean counts as error beside its deviation.

    With no bias model, the error is the one that the fit found on the tests that it left out.
    """
    if bias is None:
        along_soc = model.ocv.slope(trace.soc) * axis_std(0.0)
        return Z_95 * np.sqrt(error.rest_v**2 + (error.load_share * trace.overpotential_v) ** 2 + along_soc**2)
    samples = Samples(trace.time_s, trace.current_a, trace.voltage_v, trace.celsius)
    points = input_table(Drive(samples, np.clip(trace.soc, 0, 1)), bias.inputs, np.zeros(len(samples)))
    pieces = np.array_split(points, len(points) // _PIECE_ROWS + 1)
    return Z_95 * np.concatenate([np.hypot(*bias.predict(piece)) for piece in pieces])
