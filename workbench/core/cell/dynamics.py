"""The cell model's equations, once. The simulation, the fit and every estimator of ours call `step`."""

from typing import Any, NamedTuple

import numpy as np

from workbench.core.cell import tables as column
from workbench.core.cell.model import DIFFUSION_MODES, MAX_RC_PAIRS
from workbench.core.cell.tables import Tables, find_row, find_temperature_index, line_start, looked_up
from workbench.core.charge import Load
from workbench.core.jit import inlined, shared

MAX_LAGS = MAX_RC_PAIRS + DIFFUSION_MODES
_UNLOGGED_C_RATE = 0.2  # what may flow during a gap in the log, beyond what its ends suggest

STATE = np.dtype(
    [
        ("soc", float),
        ("hysteresis", float),  # from -1 on the discharge branch to 1 on the charge branch
        ("lagged", float, MAX_LAGS),  # each RC pair's voltage, then each diffusion mode's share of the surface SOC
        # Where the tables were last read:
        ("temperature_index", np.intp),
        ("row", np.intp),
        ("ocv_row", np.intp),
        # What the last step found:
        ("voltage_v", float),
        ("slope_v", float),  # its derivative by SOC
        ("surface_soc", float),
        ("ocv_slope_v", float),  # the OCV's derivative, there
        ("half_gap_v", float),  # between the OCV's branches
        ("ohmic_v", float),
        ("settled", float, MAX_LAGS),  # where each lag was heading,
        ("sensitivity", float, MAX_LAGS),  # the derivative of that by the logarithm of its gain,
        ("decay", float, MAX_LAGS),  # and the share of the way that it had left
    ],
    align=True,
)
State = Any  # one record of `STATE`, changed in place
States = np.ndarray  # of such records


class Sample(NamedTuple):
    dt_s: float  # since the sample before
    mean_current_a: float  # over that time
    current_a: float
    celsius: float  # NaN if it is not known


@inlined
def sample_at(load: Load, k: int) -> Sample:
    return Sample(load.dt_s[k], load.mean_current_a[k], load.current_a[k], load.celsius[k])


def rested(model: Tables, soc: float, hysteresis: float = 0.0, count: int = 1) -> States:
    states = np.zeros(count, STATE)
    states["soc"], states["hysteresis"], states["temperature_index"] = (
        soc,
        hysteresis,
        model.reference_temperature_index,
    )
    return states


@inlined
def step(model: Tables, state: State, moved_soc: float, sample: Sample) -> float:
    """Take in a sample that has moved the SOC to `state.soc`, and give the terminal voltage.

    The caller moves the SOC, since an estimator also corrects it.
    """
    soc, current, mean_current = state.soc, sample.current_a, sample.mean_current_a
    state.hysteresis = next_hysteresis(state.hysteresis, model.hysteresis_rate, model.hysteresis_easing, moved_soc)
    state.temperature_index = find_temperature_index(model, sample.celsius, state.temperature_index)
    state.row = find_row(model.knots, soc, state.row)
    at, x = line_start(model, state.temperature_index, state.row), soc - model.knots[state.row]

    r0, r0_slope = looked_up(model, at, column.R0_CHARGE if current > 0 else column.R0_DISCHARGE, x)
    offset, offset_slope = looked_up(model, at, column.OCV_OFFSET, x)
    state.ohmic_v = r0 * current
    voltage, slope, surface_soc, surface_slope = offset + r0 * current, offset_slope + r0_slope * current, soc, 1.0
    for j in range(model.lags):  # Xi et al. (2019) Eq. 3, which is exact for a current that is held
        first = column.FIRST_LAG + column.PER_LAG * j
        gain, gain_slope = looked_up(model, at, first + column.GAIN, x)
        tau, tau_slope = looked_up(model, at, first + column.TAU, x)
        settled, saturation, rate = gain * mean_current, 1.0, 1 / tau
        if model.saturates and j < model.rc_pairs:
            settled, saturation = butler_volmer(settled, looked_up(model, at, first + column.TAFEL, x)[0])
        decay = decayed(sample.dt_s * rate)
        left = decay * (state.lagged[j] - settled)
        left = left if abs(left) > 1e-30 else 0.0  # subnormals are slow
        state.lagged[j] = settled + left
        state.settled[j], state.sensitivity[j], state.decay[j] = settled, saturation * gain * mean_current, decay
        by_soc = (1 - decay) * saturation * mean_current * gain_slope + left * sample.dt_s * rate * rate * tau_slope
        if j < model.rc_pairs:
            voltage, slope = voltage + settled + left, slope + by_soc
        else:
            surface_soc, surface_slope = surface_soc + settled + left, surface_slope + by_soc

    scale = looked_up(model, at, column.HYSTERESIS_SCALE, x)[0]
    state.ocv_row = find_row(model.ocv_knots, surface_soc, state.ocv_row)
    ocv, ocv_slope, half_gap = open_circuit(model, state.ocv_row, surface_soc, scale * state.hysteresis)
    state.surface_soc, state.ocv_slope_v, state.half_gap_v = surface_soc, ocv_slope, scale * half_gap
    state.voltage_v, state.slope_v = voltage + ocv, slope + ocv_slope * surface_slope
    return voltage + ocv


@shared
def decayed(elapsed: float) -> float:
    """exp(-elapsed). Most steps are short, and there its series is as good to 1e-13 and far quicker."""
    if elapsed > 0.125:
        return np.exp(-elapsed)
    x, square = -elapsed, elapsed * elapsed
    tail = (1 / 24 + x * (1 / 120)) + square * (1 / 720 + x * (1 / 5040) + square * (1 / 40320))
    return (1 + x) + square * ((1 / 2 + x * (1 / 6)) + square * tail)


@shared
def butler_volmer(linear_v: float, tafel_v: float) -> tuple[float, float]:
    """A asinh(R i / A) from R i and A, and its derivative by R i."""
    ratio = abs(linear_v) / tafel_v
    root = np.sqrt(1 + ratio * ratio)
    return np.copysign(tafel_v * np.log(ratio + root), linear_v), 1 / root


@shared
def next_hysteresis(hysteresis: float, rate: float, easing: float, moved_soc: float) -> float:
    """dh = γ (sign(dz) - κ h) |dz|, held between the branches. With κ = 1 it is Xi et al. (2014) Eq. 3."""
    way = 1.0 if moved_soc > 0 else -1.0
    if rate == 0 or moved_soc == 0 or hysteresis == way:
        return hysteresis
    goal = way / easing
    return min(max(goal + (hysteresis - goal) * decayed(easing * rate * abs(moved_soc)), -1.0), 1.0)


@inlined
def open_circuit(model: Tables, row: int, soc: float, side: float) -> tuple[float, float, float]:
    """The voltage `side` half gaps above the branches' mean, its derivative by SOC, and the half gap."""
    ocv, x = model.ocv, soc - model.ocv_knots[row]
    half_gap = ocv[row, 4] + x * (ocv[row, 5] + x * (ocv[row, 6] + x * ocv[row, 7]))
    c0, c1 = ocv[row, 0] + side * ocv[row, 4], ocv[row, 1] + side * ocv[row, 5]
    c2, c3 = ocv[row, 2] + side * ocv[row, 6], ocv[row, 3] + side * ocv[row, 7]
    return c0 + x * (c1 + x * (c2 + x * c3)), c1 + x * (2 * c2 + 3 * x * c3), half_gap


@inlined
def soc_change(model: Tables, dt: float, current: float) -> float:
    return current * dt * model.soc_per_coulomb * (model.coulombic_efficiency if current > 0 else 1.0)


@inlined
def unlogged_soc(current_std_a: float, dt: float, soc_per_coulomb: float) -> float:
    """The standard deviation of the SOC that moved during a gap in the log."""
    return min((current_std_a * soc_per_coulomb + _UNLOGGED_C_RATE / 3600) * dt, 0.5)


@inlined
def process_variance(model: Tables, drift_variance: float, dt: float, current_std_a: float) -> float:
    """What a step adds to the variance of SOC: the drift, given for an hour, and what a gap may hide."""
    unlogged = 0.0 if np.isnan(current_std_a) else unlogged_soc(current_std_a, dt, model.soc_per_coulomb)
    return drift_variance * dt * (1 / 3600) + unlogged**2
