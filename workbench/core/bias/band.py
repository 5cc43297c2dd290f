"""How far the measured voltage may be from a corrected model that runs free."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.bias.interface import LOAD_INPUTS, BiasModel, input_table
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel

_CURRENTS = tuple(name for name in LOAD_INPUTS if name != "soc")
_USUAL_C_RATE = 0.5
_KNEE_SOC_SCALE = 0.04
_RESISTANCE_S = 60.0
_PIECE_ROWS = 5000
_EVIDENCE = 30.0  # how many independent errors a whole drive counts as, beside the prior
_PRIOR_STD = 1.0  # of each size's logarithm


@dataclass(frozen=True)
class Remainder:
    """What the correction leaves: four independent errors, each a size times one of `error_shapes`."""

    rest_v: float = 0.003
    load_share: float = 0.05  # of the overpotential
    soc_error: float = 0.002  # which the OCV's slope turns into volts
    knee_share: float = 5.0  # of the overpotential at empty, where the knee comes sooner under load

    @property
    def sizes(self) -> Array:
        return np.array([self.rest_v, self.load_share, self.soc_error, self.knee_share])


def error_shapes(model: CellModel, columns: Mapping[str, Array]) -> Array:
    """A column for each of a remainder's errors. `columns` may lack any input, or have NaN for the temperature."""
    count = len(next(iter(columns.values())))
    currents = [columns[name] for name in _CURRENTS if name in columns]
    load_a = np.sqrt(np.mean(np.square(currents), axis=0)) if currents else _USUAL_C_RATE * model.capacity_ah
    soc = np.clip(columns.get("soc", np.full(count, 0.5)), 0, 1)
    celsius = np.nan_to_num(columns.get("temperature_celsius", np.full(count, np.nan)), nan=model.reference_celsius)
    circuits = model.circuits
    ohms = [circuit.resistance_after(_RESISTANCE_S) for circuit in circuits]
    overpotential_v = load_a * np.interp(celsius, np.nan_to_num([circuit.celsius for circuit in circuits]), ohms)
    knee_v = overpotential_v * np.exp(-soc / _KNEE_SOC_SCALE)
    return np.column_stack([np.ones(count), overpotential_v, model.ocv.slope(soc), knee_v])


def likeliest_remainder(errors_v: Array, known_std_v: Array, shapes: Array, weights: Array) -> Remainder:
    """What explains these errors beside the bias model's own deviation. Each drive's weights add up to 1."""
    usual = np.log(Remainder().sizes)

    def cost_and_gradient(logs: Array) -> tuple[float, Array]:
        parts = (shapes * np.exp(logs)) ** 2
        variance = known_std_v**2 + parts.sum(axis=1)
        misfit, prior = errors_v**2 / variance, (logs - usual) / _PRIOR_STD
        cost = _EVIDENCE * weights @ (misfit + np.log(variance)) + prior @ prior
        return float(cost), 2 * _EVIDENCE * (weights * (1 - misfit) / variance) @ parts + 2 * prior / _PRIOR_STD

    bounds = [(size - 7, size + 7) for size in usual]
    found = scipy.optimize.minimize(cost_and_gradient, usual, jac=True, bounds=bounds, options={"ftol": 1e-5})
    return Remainder(*np.exp(found.x).tolist())


def own_std(bias: BiasModel, points: Array) -> Array:
    """The bias model's own deviation, or 0 if it gives none. An unknown temperature is the training drives' usual."""
    points = np.where(np.isnan(points), np.median(bias.seen, axis=0), points)
    pieces = np.array_split(points, len(points) // _PIECE_ROWS + 1)
    return np.nan_to_num(np.concatenate([bias.predict(piece)[1] for piece in pieces]))


def columns_along(drive: Drive, bias: BiasModel, bias_v: Array) -> tuple[Array, dict[str, Array]]:
    """The bias model's inputs as it runs free with these predictions, and what `error_shapes` takes."""
    names = tuple(dict.fromkeys([*bias.inputs, *LOAD_INPUTS, "temperature_celsius"]))
    table = input_table(drive, names, bias_v)
    return table[:, : len(bias.inputs)], dict(zip(names, table.T, strict=True))


@dataclass(frozen=True, eq=False)
class BandedBias:
    """A bias model whose deviation is that of a free run on a new drive."""

    bias: BiasModel
    model: CellModel
    remainder: Remainder
    is_validated: bool = True  # if not, the correction itself may be wrong, and the band takes in no correction too

    @property
    def inputs(self) -> tuple[str, ...]:
        return self.bias.inputs

    @property
    def seen(self) -> Array:
        return self.bias.seen

    def predict(self, points: Array) -> tuple[Array, Array]:
        mean, std = self.bias.predict(points)
        return mean, self._total(mean, np.nan_to_num(std), dict(zip(self.inputs, points.T, strict=True)))

    def std_along(self, drive: Drive, bias_v: Array) -> Array:
        points, columns = columns_along(drive, self.bias, bias_v)
        return self._total(bias_v, own_std(self.bias, points), columns)

    def _total(self, mean: Array, std: Array, columns: Mapping[str, Array]) -> Array:
        remaining = np.sum((error_shapes(self.model, columns) * self.remainder.sizes) ** 2, axis=1)
        return np.asarray(np.sqrt(std**2 + remaining + (0 if self.is_validated else (mean / 2) ** 2)))
