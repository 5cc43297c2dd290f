"""A cell model laid out for the compiled loops."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array, frozen
from workbench.core.cell.model import DIFFUSION_MODES, CellModel, once_per_model
from workbench.core.cell.ocv import cubic_pieces
from workbench.core.jit import inlined

TEMPERATURES_PER_K = 4
# The circuit's columns. From `FIRST_LAG` on, each RC pair and then each diffusion mode has `PER_LAG` of them.
R0_DISCHARGE, R0_CHARGE, HYSTERESIS_SCALE, OCV_OFFSET, FIRST_LAG = range(5)
GAIN, TAU, TAFEL, PER_LAG = range(4)
VALUE, SLOPE = range(2)


class Tables(NamedTuple):
    """Each row applies from its knot on, and row 0 below the first knot."""

    ocv_knots: Array
    ocv: Array  # rows × four cubic coefficients of the mean, then four of the half gap
    knots: Array
    circuit: Array  # temperatures × rows × columns × (value, slope), flat
    temperatures: int
    rc_pairs: int
    lags: int  # the pairs and the diffusion modes together
    saturates: bool  # the pairs follow Butler-Volmer
    coldest_celsius: float
    reference_temperature_index: int
    soc_per_coulomb: float
    coulombic_efficiency: float
    hysteresis_rate: float
    hysteresis_easing: float


def lag_names(model: CellModel) -> list[tuple[str, str, str]]:
    """For each first-order lag, the tables behind its `GAIN`, `TAU` and `TAFEL`."""
    pairs = [(f"r{q}_ohm", f"tau{q}_s", f"tafel{q}_v") for q in range(1, model.circuit.rc_pairs + 1)]
    modes = [(f"lag{m}_s", f"lag_tau{m}_s", "") for m in range(1, DIFFUSION_MODES + 1)]
    return pairs + modes * model.is_global


def temperature_grid(model: CellModel) -> tuple[Array, int]:
    """The temperatures at which the tables are laid out, and which of them is the reference."""
    below = above = 0
    if model.follows_temperature:
        kelvins = (
            model.circuit.celsius - model.circuits[0].celsius,
            model.circuits[-1].celsius - model.circuit.celsius,
        )
        below, above = (
            round((kelvin + model.temperature_law.extrapolation_k) * TEMPERATURES_PER_K) for kelvin in kelvins
        )
    return model.reference_celsius + np.arange(-below, above + 1) / TEMPERATURES_PER_K, below


def column_names(model: CellModel) -> list[str]:
    """The table behind each of the circuit's columns. One that the model lacks is 1, or 0 if it is the offset."""
    lags = [name for names in lag_names(model) for name in names]
    return ["r0_discharge_ohm", "r0_charge_ohm", "hysteresis_scale", "ocv_offset_v", *lags]


def as_columns(model: CellModel, named: Mapping[str, Array]) -> Array:
    ones = np.ones(named["r0_charge_ohm"].shape)
    return np.stack([named.get(name, ones * (name != "ocv_offset_v")) for name in column_names(model)], axis=-1)


@once_per_model
def tables(model: CellModel) -> Tables:
    ocv = model.ocv
    discharge, charge = (
        _with_straight_ends(ocv.soc, values, slopes)
        for values, slopes in ((ocv.discharge_v, ocv.discharge_slope_v), (ocv.charge_v, ocv.charge_slope_v))
    )
    half_gap = (charge - discharge) / 2 * (model.hysteresis_rate > 0)
    celsius, reference_temperature_index = temperature_grid(model)
    knots, named = model.tables_at(celsius)
    values = as_columns(model, named)
    values[..., FIRST_LAG + PER_LAG * model.circuit.rc_pairs + GAIN :: PER_LAG] /= 3600 * model.capacity_ah  # SOC per A
    circuit = np.zeros((len(celsius), len(knots) + 1, values.shape[2], 2))
    circuit[:, 0, :, VALUE], circuit[:, 1:, :, VALUE] = values[:, 0], values
    circuit[:, 1:-1, :, SLOPE] = np.diff(values, axis=1) / np.diff(knots)[:, None]
    return Tables(
        frozen(np.r_[ocv.soc[0], ocv.soc]),
        frozen(np.column_stack([(charge + discharge) / 2, half_gap])),
        frozen(np.r_[knots[0], knots]),
        frozen(circuit.ravel()),
        len(celsius),
        model.circuit.rc_pairs,
        len(lag_names(model)),
        model.is_global,
        float(celsius[0]),
        reference_temperature_index,
        1 / (3600 * model.capacity_ah),
        float(model.coulombic_efficiency),
        float(model.hysteresis_rate),
        float(model.hysteresis_easing),
    )


def _with_straight_ends(knots: Array, values: Array, slopes: Array) -> Array:
    below, above = [values[0], slopes[0], 0, 0], [values[-1], slopes[-1], 0, 0]
    return np.vstack([below, cubic_pieces(knots, values, slopes).T, above])


@inlined
def find_row(knots: Array, soc: float, row: int) -> int:
    """Walks from the last sample's row, which is nearly always the answer."""
    while row > 0 and soc < knots[row]:
        row -= 1
    while row + 1 < len(knots) and soc >= knots[row + 1]:
        row += 1
    return row


@inlined
def find_temperature_index(model: Tables, celsius: float, temperature_index: int) -> int:
    """With no temperature, the index stays what it was."""
    if np.isnan(celsius):
        return temperature_index
    return int(min(max((celsius - model.coldest_celsius) * TEMPERATURES_PER_K + 0.5, 0), model.temperatures - 1))


@inlined
def line_start(model: Tables, temperature_index: int, row: int) -> int:
    return 2 * (FIRST_LAG + PER_LAG * model.lags) * (temperature_index * len(model.knots) + row)


@inlined
def looked_up(model: Tables, start: int, column: int, beyond_knot: float) -> tuple[float, float]:
    """A column's value on the line that begins at `start`, and its derivative by SOC."""
    # Unsigned, an index is not checked for counting from the end.
    slope = model.circuit[np.uintp(start + 2 * column + SLOPE)]
    return model.circuit[np.uintp(start + 2 * column + VALUE)] + beyond_knot * slope, slope
