"""What the bank keeps between samples."""

from typing import NamedTuple

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.dynamics import MAX_LAGS, STATE, State, States
from workbench.core.jit import inlined
from workbench.core.soc.voltage_error import ERROR_STATES, VoltageError

PER_HISTORY = 32  # filters at most, each time that the bank is seeded, for each thing that the cell may have been doing
MOST_FILTERS = 4 * PER_HISTORY
FILTERS_IN_C = 24  # as many as fit in 16 kB
GAIN_STD = 0.01  # of the count: from the current sensor, or from a capacity that has changed
# A filter's Kalman states. From `FIRST_ERROR` on, each has unit variance at first.
SOC, CURRENT_OFFSET, CURRENT_GAIN, FIRST_ERROR = range(4)
FIRST_INITIAL = FIRST_ERROR + ERROR_STATES  # how wrong each lag was at the start,
INITIAL_HYSTERESIS = FIRST_INITIAL + MAX_LAGS  # and the hysteresis
SIZE = INITIAL_HYSTERESIS + 1


class Constants(NamedTuple):
    error: VoltageError
    noise_scale: float
    current_offset_c: float
    mean_load_c: float  # the usual rate of discharge
    rms_load_c: float
    coldest_celsius: float  # in training
    warmest_celsius: float


WHOLE = np.dtype(
    [
        ("filters", np.intp),  # how many are alive; they come first
        ("mean", float),  # of SOC, after the last block
        ("variance", float),
        ("inflation", float),  # the filters' own, weighted
        ("seconds", float),  # since that block
        ("moved_soc", float),
        ("count_variance", float),
        ("last_current_a", float),
        ("celsius", float),  # the last that was known
        ("since_seeding_s", float),
        ("guess", float),  # the first one, for as long as the cell has only rested; then NaN
    ],
    align=True,
)
FILTER = np.dtype(
    [
        ("log_weight", float),
        ("inflation", float),  # of the voltage's variance, while the model keeps missing it
        ("mean_innovation", float),  # of the recent normalised ones
        ("initial_std", float, MAX_LAGS),  # what is left of not knowing each lag at the start
        ("highest_hysteresis", float),  # where a start on either branch would be by now
        ("lowest_hysteresis", float),
        # Sums over the block so far, weighted by time:
        ("seconds", float),
        ("residual_v", float),
        ("surface_soc", float),
        ("lag_soc", float),
        ("fast_squares", float),  # of the ohmic drop with the first pair
        ("slow_v", float),  # the other pairs
        # For the sensor's noise:
        ("samples", float),
        ("last_residual_v", float),
        ("residual_steps", float),  # the sum of the squares of its changes
    ],
    align=True,
)


class Bank(NamedTuple):
    whole: np.ndarray  # one record of `WHOLE`
    filters: np.ndarray  # of `FILTER`
    cells: States  # each filter's cell model, which holds its SOC
    x: Array  # filters × Kalman states
    p: Array  # their covariances


def new_bank(guess: float, std: float, reference_temperature_index: int, most: int) -> Bank:
    """It has no filters until the first sample shows what the cell is doing."""
    whole, cells = np.zeros(1, WHOLE), np.zeros(most, STATE)
    whole["mean"], whole["guess"], whole["variance"], whole["celsius"] = guess, guess, std**2, np.nan
    cells["temperature_index"] = reference_temperature_index
    return Bank(whole, np.zeros(most, FILTER), cells, *(np.zeros((most, *[SIZE] * n)) for n in (1, 2)))


@inlined
def clear_block(own: State) -> None:
    own.seconds = own.residual_v = own.surface_soc = own.lag_soc = own.fast_squares = own.slow_v = 0.0
    own.samples = own.residual_steps = 0.0
