"""One filter's Kalman step over a block."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import MAX_LAGS
from workbench.core.cell.tables import Tables, find_row
from workbench.core.jit import compiled, inlined
from workbench.core.soc import voltage_error
from workbench.core.soc.estimators.bank.state import (
    CURRENT_GAIN,
    CURRENT_OFFSET,
    FIRST_ERROR,
    FIRST_INITIAL,
    GAIN_STD,
    INITIAL_HYSTERESIS,
    SIZE,
    SOC,
    Bank,
    Constants,
    clear_block,
)
from workbench.core.soc.voltage_error import BLOCK_S, Operation

_DEGREES_OF_FREEDOM = 4.0  # of the innovations' Student distribution
_DRIFT_PER_SOC, _DRIFT_PER_HOUR = 0.002**2, 0.0003**2  # the variance that the count gains
_SENSOR_LIFE_H = 100.0  # over which the sensor's offset and gain may change
_MOST_SENSOR_ERROR = 10.0  # times its usual size
_INITIAL_HYSTERESIS_STD = 0.3
_SHORTEST_BLOCK_S = 3.0  # what a lone first sample counts as
# The inflation is a running mean over about 30 blocks, of which none counts as more than three standard deviations.
# With the white noise overstated, squared normalised innovations average well under `_EXPECTED` while all is well.
_ADAPTATION, _LARGEST, _EXPECTED = 0.03, 9.0, 0.7
_ONE_SIDED = 10.0  # the weight of their mean's square, which shows a lasting residual
_LOWEST_SOC, _HIGHEST_SOC = -0.1, 1.05  # a cell can be fuller or emptier than its slow test left it


@compiled
def correct(model: Tables, constants: Constants, bank: Bank, f: int, last_dt_s: float, scratch: Array) -> None:
    whole, own, cell, x, p = bank.whole[0], bank.filters[f], bank.cells[f], bank.x[f], bank.p[f]
    slopes, decays, cross = scratch[0], scratch[1], scratch[2]
    _predict_soc(constants, x, p, whole.seconds / 3600, whole.moved_soc, own.inflation)
    p[SOC, SOC] += whole.count_variance

    std = np.hypot(np.sqrt(p[SOC, SOC]), voltage_error.axis_std(cell.soc))
    slope, bend = _ocv_around(model, own.surface_soc / own.seconds, cell.hysteresis, std, cell.ocv_row)
    slow_v = (own.slow_v + slope * own.lag_soc) / own.seconds
    size_v = np.sqrt(own.fast_squares / own.seconds + slow_v**2)
    above_v = cell.half_gap_v * (1 + cell.hysteresis)
    block = Operation(whole.seconds, whole.moved_soc, size_v, slow_v, slope, above_v, cell.soc)
    scale = constants.noise_scale * np.sqrt(own.inflation)
    error = voltage_error.widened(constants.error, _untested_k(constants, whole.celsius), scale)
    white = voltage_error.describe(error, block, slopes[FIRST_ERROR:], decays[FIRST_ERROR:])
    _fade(x, p, decays)
    slopes[SOC], slopes[CURRENT_OFFSET], slopes[CURRENT_GAIN] = slope, 0.0, 0.0
    _initial_slopes(model, bank, f, last_dt_s, slopes)

    residual = own.residual_v / own.seconds
    sensor = own.residual_steps / (2 * max(own.samples - 1, 1) * own.samples)
    variance = white * BLOCK_S / min(max(whole.seconds, _SHORTEST_BLOCK_S), BLOCK_S) + sensor + 2 * bend**2
    signed, variance = _update(x, p, slopes, cross, residual - bend, variance)
    normalised = signed**2
    cell.soc = min(max(cell.soc + x[SOC], _LOWEST_SOC), _HIGHEST_SOC)
    own.log_weight -= ((_DEGREES_OF_FREEDOM + 1) * np.log1p(normalised / _DEGREES_OF_FREEDOM) + np.log(variance)) / 2
    # A lasting residual leaves each innovation small, but gives them all one sign.
    own.mean_innovation += _ADAPTATION * (min(max(signed, -3.0), 3.0) - own.mean_innovation)
    normalised = max(normalised, _ONE_SIDED * own.mean_innovation**2)
    own.inflation = min(max(own.inflation * (1 + _ADAPTATION * (min(normalised, _LARGEST) / _EXPECTED - 1)), 1.0), 1e4)
    clear_block(own)


@inlined
def _predict_soc(constants: Constants, x: Array, p: Array, hours: float, moved: float, inflation: float) -> None:
    """The cell's state has the count already, so `x[SOC]` is only what to add to that.

    While the model keeps missing the voltage, a filter trusts its count less.
    """
    x[SOC] = moved * x[CURRENT_GAIN] - hours * x[CURRENT_OFFSET]
    for a in range(SIZE):
        p[SOC, a] += moved * p[CURRENT_GAIN, a] - hours * p[CURRENT_OFFSET, a]
    for a in range(SIZE):
        p[a, SOC] += moved * p[a, CURRENT_GAIN] - hours * p[a, CURRENT_OFFSET]
    p[SOC, SOC] += (_DRIFT_PER_SOC * abs(moved) + _DRIFT_PER_HOUR * hours) * inflation**2
    renewed = min(hours / _SENSOR_LIFE_H + _ADAPTATION * (inflation - 1), 1.0)
    for a, std in ((CURRENT_OFFSET, constants.current_offset_c), (CURRENT_GAIN, GAIN_STD)):
        p[a, a] += max((std * min(inflation, _MOST_SENSOR_ERROR)) ** 2 - p[a, a], 0.0) * renewed


@inlined
def _fade(x: Array, p: Array, decays: Array) -> None:
    for a in range(SIZE):
        x[a] *= decays[a]
        for b in range(SIZE):
            p[a, b] *= decays[a] * decays[b]
        p[a, a] += 1 - decays[a] ** 2


@inlined
def _ocv_around(model: Tables, soc: float, side: float, std: float, row: int) -> tuple[float, float]:
    """The OCV's slope over a normal distribution of SOC, and how far its mean lies off the curve: by sigma points.

    The slope at a point would let a filter on a knee think its SOC known to a hair, and one beside it not see the knee.
    """
    half_width, low, middle, high = np.sqrt(3.0) * std, 0.0, 0.0, 0.0
    for place in range(3):
        at = soc + (place - 1) * half_width
        row = find_row(model.ocv_knots, at, row)
        low, middle, high = middle, high, dynamics.open_circuit(model, row, at, side)[0]
    return (high - low) / (2 * half_width), (low + high - 2 * middle) / 6


@inlined
def _untested_k(constants: Constants, celsius: float) -> float:
    """How far beyond the training temperatures the cell is or, with no temperature, may be from the reference."""
    if np.isnan(constants.coldest_celsius):
        return 0.0
    if np.isnan(celsius):
        return min((constants.warmest_celsius - constants.coldest_celsius) / 8, 3.0)
    return max(constants.coldest_celsius - celsius, celsius - constants.warmest_celsius, 0.0)


@inlined
def _initial_slopes(model: Tables, bank: Bank, f: int, last_dt_s: float, slopes: Array) -> None:
    """How much of a wrong start still shows in this block."""
    whole, own, cell = bank.whole[0], bank.filters[f], bank.cells[f]
    for j in range(MAX_LAGS):
        slopes[FIRST_INITIAL + j] = 0.0
        if own.initial_std[j] > 1e-9:
            elapsed = max(-np.log(cell.decay[j] + 1e-300) * whole.seconds / last_dt_s, 1e-9)
            mean_left = own.initial_std[j] * -np.expm1(-elapsed) / elapsed
            slopes[FIRST_INITIAL + j] = mean_left * (1.0 if j < model.rc_pairs else slopes[SOC])
            own.initial_std[j] *= np.exp(-elapsed)
    apart = (own.highest_hysteresis - own.lowest_hysteresis) / 2
    slopes[INITIAL_HYSTERESIS] = _INITIAL_HYSTERESIS_STD * cell.half_gap_v * apart
    rate, easing = model.hysteresis_rate, model.hysteresis_easing
    own.highest_hysteresis = dynamics.next_hysteresis(own.highest_hysteresis, rate, easing, whole.moved_soc)
    own.lowest_hysteresis = dynamics.next_hysteresis(own.lowest_hysteresis, rate, easing, whole.moved_soc)


@inlined
def _update(x: Array, p: Array, slopes: Array, cross: Array, residual: float, variance: float) -> tuple[float, float]:
    """A Kalman update in which an outlier counts for less. Gives the normalised innovation, and its variance."""
    innovation = residual
    for a in range(SIZE):
        innovation -= slopes[a] * x[a]
        cross[a] = 0.0
        for b in range(SIZE):
            cross[a] += p[a, b] * slopes[b]
        variance += slopes[a] * cross[a]
    normalised = innovation**2 / variance
    gain = 1 / (variance * max(1.0, (_DEGREES_OF_FREEDOM + normalised) / (_DEGREES_OF_FREEDOM + 1)))
    for a in range(SIZE):
        x[a] += cross[a] * gain * innovation
        for b in range(SIZE):
            p[a, b] -= cross[a] * cross[b] * gain
    return innovation / np.sqrt(variance), variance
