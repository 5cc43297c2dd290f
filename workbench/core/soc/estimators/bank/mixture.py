"""Starting filters, and thinning them out."""

import math

import numpy as np

from workbench.core.cell import dynamics
from workbench.core.cell.dynamics import MAX_LAGS, Sample
from workbench.core.cell.tables import Tables
from workbench.core.jit import compiled, inlined, shared
from workbench.core.soc.estimators.bank.state import (
    CURRENT_GAIN,
    CURRENT_OFFSET,
    GAIN_STD,
    PER_HISTORY,
    SIZE,
    SOC,
    Bank,
    Constants,
    clear_block,
)
from workbench.core.soc.voltage_error import BLOCK_S

REST_C = 0.01
_AFTER_CHARGE = 0.3  # the odds that a cell which is not discharging came up from empty, not down from full
_INITIAL_STD = 0.3  # of a lag at the start, as a share of where the usual size of load would have taken it
_SLOWEST_C = 0.05
_NEGLIGIBLE = 8.0  # in log weight
_ALIKE_HYSTERESIS, _ALIKE_V = 0.3, 0.01


@compiled
def seed_filters(
    model: Tables, constants: Constants, bank: Bank, sample: Sample, guess: float, std: float, log_weight: float
) -> None:
    """Add filters over a normal guess, crowded at the knees. What of it lies beyond an end goes to that end."""
    whole, rate_c = bank.whole[0], 3600 * model.soc_per_coulomb * sample.current_a
    guess, std, temperature_index = min(max(guess, 0.0), 1.0), max(std, 1e-6), bank.cells[0].temperature_index
    low, high = np.arccos(1 - 2 * max(guess - 4 * std, 0.0)), np.arccos(1 - 2 * min(guess + 4 * std, 1.0))
    histories = 1 if rate_c < -REST_C else 2
    count = min(PER_HISTORY, (len(bank.filters) - whole.filters) // histories)
    for n in range(histories * count):
        charged, place = n >= count, n % count
        below = (1 - np.cos(low + (high - low) * place / count)) / 2
        above = (1 - np.cos(low + (high - low) * (place + 1) / count)) / 2
        share = _normal_below((above - guess) / std) if place < count - 1 else 1.0
        share -= _normal_below((below - guess) / std) if place else 0.0
        f = whole.filters
        whole.filters += 1
        bank.cells[f].temperature_index, bank.cells[f].soc = temperature_index, (below + above) / 2
        _assume_history(model, constants, bank, f, charged, rate_c, sample.celsius)
        own = bank.filters[f]
        own.log_weight = log_weight + np.log(share * (_AFTER_CHARGE if charged else 1.0) + 1e-300)
        own.inflation, own.highest_hysteresis, own.lowest_hysteresis = max(whole.inflation, 1.0), 1.0, -1.0
        own.mean_innovation = 0.0
        clear_block(own)
        for a in range(SIZE):
            bank.x[f, a] = 0.0
            for b in range(SIZE):
                bank.p[f, a, b] = a == b
        bank.p[f, SOC, SOC] = (0.6 * (above - below)) ** 2 + 1e-14  # wide enough that neighbours overlap
        bank.p[f, CURRENT_OFFSET, CURRENT_OFFSET] = constants.current_offset_c**2 * own.inflation**2
        bank.p[f, CURRENT_GAIN, CURRENT_GAIN] = GAIN_STD**2 * own.inflation**2
    whole.since_seeding_s = 0.0


@shared
def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@inlined
def _assume_history(
    model: Tables, constants: Constants, bank: Bank, f: int, charged: bool, rate_c: float, celsius: float
) -> None:
    """The cell came from full at the usual rate, or from empty at the present one. At rest, it has since relaxed."""
    cell, own, loaded = bank.cells[f], bank.filters[f], abs(rate_c) > REST_C
    way, moved = (1.0, cell.soc) if charged else (-1.0, cell.soc - 1)
    pace_c = rate_c if charged and loaded else constants.mean_load_c
    seconds = 3600 * abs(moved) / max(pace_c, _SLOWEST_C)
    for trial_c, trial_s in ((constants.rms_load_c, seconds + BLOCK_S), (pace_c * loaded, seconds)):
        cell.hysteresis = -way * (model.hysteresis_rate > 0)
        for j in range(MAX_LAGS):  # the first trial's result sizes the error of the second's
            own.initial_std[j], cell.lagged[j] = _INITIAL_STD * abs(cell.lagged[j]), 0.0
        current = way * trial_c / (3600 * model.soc_per_coulomb)
        dynamics.step(model, cell, moved, Sample(trial_s, current, current, celsius))


@compiled
def thin_out(bank: Bank) -> None:
    """Drop the filters that no longer count, merge those that have met, and normalise the weights."""
    whole, filters = bank.whole[0], bank.filters
    best, total, kept = -np.inf, 0.0, 0
    for f in range(whole.filters):
        best = max(best, filters[f].log_weight)
    for f in range(whole.filters):
        if filters[f].log_weight < best - _NEGLIGIBLE:
            continue
        weight = np.exp(filters[f].log_weight - best)
        total, into, share = total + weight, kept, 1.0
        for other in range(kept):
            ratio = weight / (weight + np.exp(filters[other].log_weight))
            if _have_met(bank, f, other, ratio):
                into, share = other, ratio
        if into != f:
            _merge(bank, into, f, share)
        filters[into].log_weight, kept = np.log(weight / share), max(kept, into + 1)
    whole.filters = kept
    for f in range(kept):
        filters[f].log_weight -= np.log(total)


@inlined
def _have_met(bank: Bank, f: int, other: int, share: float) -> bool:
    """Within a standard deviation in SOC, or two if one is much the lighter, and alike in all else."""
    one, two = bank.cells[f], bank.cells[other]
    apart = (one.soc - two.soc) ** 2 / min(bank.p[f, SOC, SOC], bank.p[other, SOC, SOC])
    unexplained_v = one.voltage_v - two.voltage_v - one.ocv_slope_v * (one.soc - two.soc)
    alike = abs(one.hysteresis - two.hysteresis) < _ALIKE_HYSTERESIS and abs(unexplained_v) < _ALIKE_V
    return alike and apart < 4 and 4 * apart * share * (1 - share) < 1


@inlined
def _merge(bank: Bank, into: int, f: int, share: float) -> None:
    """Give one filter the mean and covariance of its mixture with another. A share of 1 makes it a copy."""
    filters, cells, x, p = bank.filters, bank.cells, bank.x, bank.p
    x[into, SOC], x[f, SOC] = cells[into].soc, cells[f].soc
    for a in range(SIZE):
        for b in range(SIZE):
            between = share * (1 - share) * (x[f, a] - x[into, a]) * (x[f, b] - x[into, b])
            p[into, a, b] = (1 - share) * p[into, a, b] + share * p[f, a, b] + between
    for a in range(SIZE):
        x[into, a] = (1 - share) * x[into, a] + share * x[f, a]
    if share > 0.5:
        filters[into], cells[into] = filters[f], cells[f]
    cells[into].soc = x[into, SOC]
