"""The bank along a recording. Every filter runs the cell model on every sample, and is corrected once a block."""

import numpy as np

from workbench.core.arrays import Z_95, Array
from workbench.core.bias import tabled
from workbench.core.bias.tabled import Tabled
from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import Sample, State
from workbench.core.cell.tables import Tables
from workbench.core.charge import Load
from workbench.core.jit import compiled, inlined
from workbench.core.soc.estimators.bank.mixture import REST_C, seed_filters, thin_out
from workbench.core.soc.estimators.bank.state import SIZE, SOC, Bank, Constants
from workbench.core.soc.estimators.bank.update import correct
from workbench.core.soc.voltage_error import BLOCK_S

LOST = 2.5  # at this inflation the model no longer explains the voltage, and new filters are tried:
_RETRY_STD, _RETRY_WEIGHT, _RETRY_S = 0.3, 0.5, 600.0  # so widely, with such weight and at most so often
_RESTART_SOC = 0.02  # after a gap that may hide more than this, the bank starts again
_LEAST_STD = 0.004  # "full" itself is no surer than this: it depends on how the charge was ended
_MISSED_SHARE = 0.5  # of a step in the current, for each second that a sparse log leaves out


@compiled
def run(model: Tables, bias: Tabled, constants: Constants, bank: Bank, load: Load, voltage: Array, out: Array) -> None:
    """Fills the rows of `out` with the estimate, the mean and standard deviation of SOC, and the inflation."""
    whole, scratch = bank.whole[0], np.ones((3, SIZE))
    for k in range(len(voltage)):
        sample = dynamics.sample_at(load, k)
        moved = dynamics.soc_change(model, sample.dt_s, sample.mean_current_a)
        unlogged = _unlogged_soc(model, whole, sample, load.current_std_a[k])
        starting = not whole.filters or (unlogged > _RESTART_SOC and not np.isnan(load.current_std_a[k]))
        whole.last_current_a, whole.celsius = (
            sample.current_a,
            whole.celsius if np.isnan(sample.celsius) else sample.celsius,
        )
        whole.moved_soc += moved
        whole.count_variance += unlogged**2
        if 3600 * model.soc_per_coulomb * max(abs(sample.current_a), abs(sample.mean_current_a)) > REST_C:
            whole.guess = np.nan
        if starting:
            guess, std = whole.mean + whole.moved_soc, np.sqrt(whole.variance + whole.count_variance)
            whole.filters, whole.seconds, whole.moved_soc, whole.count_variance = 0, 0.0, 0.0, 0.0
            sample, moved = Sample(1e-3, sample.current_a, sample.current_a, sample.celsius), 0.0
            seed_filters(model, constants, bank, sample, guess, std, 0.0)
        for f in range(whole.filters):
            cell = bank.cells[f]
            cell.soc += moved
            expected = dynamics.step(model, cell, moved, sample)
            if len(bias.offsets):
                expected += tabled.correction(bias, k, cell.soc, expected, 0.0)[0]
            _add_to_block(model, bank.filters[f], cell, min(sample.dt_s, BLOCK_S), voltage[k] - expected)
        whole.seconds += sample.dt_s
        if starting or whole.seconds >= BLOCK_S:
            _end_block(model, constants, bank, sample, scratch)
        mean, std = (
            whole.mean + whole.moved_soc,
            np.sqrt(max(whole.variance + whole.count_variance, _LEAST_STD**2 * whole.inflation)),
        )
        # On a flat OCV a resting cell's voltage fits a wide range. A guess within it is as good as its middle.
        out[0, k] = whole.guess if abs(whole.guess - mean) <= Z_95 * std else mean
        out[1, k], out[2, k], out[3, k] = mean, std, whole.inflation


@inlined
def _unlogged_soc(model: Tables, whole: State, sample: Sample, current_std_a: float) -> float:
    """The standard deviation of what the count misses: in a gap, or between the samples of a sparse log."""
    if not np.isnan(current_std_a):
        return dynamics.unlogged_soc(current_std_a, sample.dt_s, model.soc_per_coulomb)
    if sample.dt_s <= 1 or sample.mean_current_a != sample.current_a:  # the latter is from the cycler's counter
        return 0.0
    return _MISSED_SHARE * abs(sample.current_a - whole.last_current_a) * (sample.dt_s - 1) * model.soc_per_coulomb


@inlined
def _add_to_block(model: Tables, own: State, cell: State, seconds: float, residual_v: float) -> None:
    fast = cell.ohmic_v + (cell.lagged[0] if model.rc_pairs else 0.0)
    for j in range(1, model.rc_pairs):
        own.slow_v += seconds * cell.lagged[j]
    own.seconds += seconds
    own.residual_v += seconds * residual_v
    own.surface_soc += seconds * cell.surface_soc
    own.lag_soc += seconds * (cell.surface_soc - cell.soc)
    own.fast_squares += seconds * fast * fast
    if own.samples:
        own.residual_steps += (residual_v - own.last_residual_v) ** 2
    own.samples, own.last_residual_v = own.samples + 1, residual_v


@inlined
def _end_block(model: Tables, constants: Constants, bank: Bank, sample: Sample, scratch: Array) -> None:
    whole = bank.whole[0]
    for f in range(whole.filters):
        correct(model, constants, bank, f, sample.dt_s, scratch)
    thin_out(bank)
    mean = square = inflation = 0.0
    for f in range(whole.filters):
        weight, soc = np.exp(bank.filters[f].log_weight), bank.cells[f].soc
        mean, inflation = mean + weight * soc, inflation + weight * bank.filters[f].inflation
        square += weight * (soc * soc + bank.p[f, SOC, SOC])
    whole.mean, whole.variance, whole.inflation = mean, max(square - mean * mean, 0.0), inflation
    whole.since_seeding_s += whole.seconds
    whole.seconds = whole.moved_soc = whole.count_variance = 0.0
    if inflation > LOST and whole.since_seeding_s >= _RETRY_S and 2 * whole.filters <= len(bank.filters):
        seed_filters(model, constants, bank, sample, mean, _RETRY_STD, np.log(_RETRY_WEIGHT))
