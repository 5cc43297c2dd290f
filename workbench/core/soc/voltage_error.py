"""What the cell model still gets wrong, as a process in time. The fit learns its two sizes, and the bank assumes it.

The voltage is averaged over blocks. A block's error is white noise plus a few first-order Gauss-Markov states of unit
variance, each times a size that follows what the model is doing. So it grows under load, in the cold and at the knees.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.cell.drive import KNEE_SOC, Drive
from workbench.core.cell.fitting.sensitivity import states_along
from workbench.core.cell.model import CellModel
from workbench.core.jit import inlined

BLOCK_S = 30.0
PASSING, OFFSET, POLARISATION, AXIS, BRANCH, ERROR_STATES = range(6)

# How the two learned sizes are shared out. The white part is larger than any block's real error: that keeps the
# filters from reading SOC out of ripples that the model only has by chance.
_WHITE_SHARE, _PASSING_SHARE, _OFFSET_SHARE, _POLARISATION_SHARE = 4.5, 0.7, 0.5, 2.0
_PASSING_S = 200.0
_LASTING_SOC = 1.0  # the other errors fade over this much SOC moved
_AXIS_SOC = 0.002  # the error along the SOC axis at empty, from the capacity; at full it is `_AXIS_AT_FULL` of this
_AXIS_AT_FULL = 0.3
_BRANCH_SHARE = 0.4  # of the way from the discharge branch, which is the one that drives show
_LEAST_REST_V = 0.002  # two tests of one cell agree no better than this
_UNTESTED_V_PER_K, _UNTESTED_SHARE_PER_K = 0.002, 0.045  # beyond the training temperatures; about an Arrhenius slope

_MOST_ROWS = 50_000  # of a test, to learn from
_BLOCKS_PER_TEST = 50.0  # how many independent ones a whole test counts as
_PRIOR_STD = 0.5  # of each size's logarithm
_LARGEST_SHARE = 0.1  # a larger one comes from a test unlike all others, and the fit has since seen that test
_UNTRIED_REST_V = 0.005
_DEGREES_OF_FREEDOM = 8.0


class VoltageError(NamedTuple):
    """A block's error has the standard deviation hypot(rest_v, load_share × overpotential)."""

    rest_v: float = 0.003
    load_share: float = 0.05
    lasting_margin: float = 2.0  # on the error that lasts through a test


class Operation(NamedTuple):
    """What the model did during a block."""

    seconds: float
    moved_soc: float
    overpotential_v: float  # its size
    polarisation_v: float  # the part that builds up over more than seconds, with its sign
    ocv_slope_v: float
    above_discharge_v: float  # how far the hysteresis is from the discharge branch
    soc: float


@inlined
def widened(error: VoltageError, untested_k: float, scale: float) -> VoltageError:
    """For a block so many kelvin beyond the training temperatures."""
    rest_v = np.sqrt(error.rest_v**2 + _LEAST_REST_V**2 + (_UNTESTED_V_PER_K * untested_k) ** 2)
    return VoltageError(
        scale * rest_v, scale * np.hypot(error.load_share, _UNTESTED_SHARE_PER_K * untested_k), error.lasting_margin
    )


@inlined
def axis_std(soc: float) -> float:
    return _AXIS_SOC * (_AXIS_AT_FULL + max(1 - soc, 0.0))


@inlined
def describe(error: VoltageError, block: Operation, sizes: Array, decays: Array) -> float:
    """Fills in each state's size in a block's voltage, and its decay since the last block. Gives the white variance."""
    under_load = error.load_share * block.overpotential_v
    lasting = np.exp(-abs(block.moved_soc) / _LASTING_SOC)
    sizes[PASSING], decays[PASSING] = (
        _PASSING_SHARE * np.hypot(error.rest_v, under_load),
        np.exp(-block.seconds / _PASSING_S),
    )
    sizes[OFFSET], decays[OFFSET] = _OFFSET_SHARE * error.lasting_margin * error.rest_v, lasting
    sizes[POLARISATION], decays[POLARISATION] = _POLARISATION_SHARE * error.load_share * block.polarisation_v, lasting
    sizes[AXIS], decays[AXIS] = axis_std(block.soc) * block.ocv_slope_v, lasting
    sizes[BRANCH], decays[BRANCH] = _BRANCH_SHARE * block.above_discharge_v, lasting
    return (_WHITE_SHARE * error.rest_v) ** 2 + under_load**2


def without_drives(error: VoltageError) -> VoltageError:
    """The error that a fit leaves on pulses is far less than that on a load of another kind."""
    return VoltageError(max(2 * error.rest_v, _UNTRIED_REST_V), _LARGEST_SHARE, error.lasting_margin)


def blocks_along(model: CellModel, test: Drive, bias_v: Array | None) -> Array:
    """For each block above the knee, the residual and the overpotential."""
    rows = np.unique(np.linspace(0, len(test.soc) - 1, min(len(test.soc), _MOST_ROWS)).astype(np.intp))
    states, pairs = states_along(model, test, rows), model.circuit.rc_pairs
    residual = test.samples.voltage_v[rows] - states["voltage_v"] - (0.0 if bias_v is None else bias_v[rows])
    fast = states["ohmic_v"] + states["lagged"][:, : min(pairs, 1)].sum(axis=1)
    slow = states["lagged"][:, 1:pairs].sum(axis=1) + states["ocv_slope_v"] * (states["surface_soc"] - states["soc"])
    kept = states["soc"] >= min(KNEE_SOC, np.median(states["soc"]))
    _, block, count = np.unique((test.samples.time_s[rows] // BLOCK_S)[kept], return_inverse=True, return_counts=True)
    residual, fast_squares, slow = (np.bincount(block, one[kept]) / count for one in (residual, fast**2, slow))
    return np.column_stack([residual, np.sqrt(fast_squares + slow**2)])


def likeliest_error(tests: Sequence[Array], weights: Sequence[float]) -> VoltageError:
    """From each test's blocks, under Student's distribution."""
    residual, overpotential = np.vstack(tests).T
    each = [np.full(len(one), weight / max(len(one), 300)) for one, weight in zip(tests, weights, strict=True)]
    evidence, usual, nu = _BLOCKS_PER_TEST * np.concatenate(each), np.log(VoltageError()[:2]), _DEGREES_OF_FREEDOM

    def cost(logs: Array) -> float:
        variance = np.exp(2 * logs[0]) + np.exp(2 * logs[1]) * overpotential**2
        fit = evidence @ ((nu + 1) * np.log1p(residual**2 / variance / nu) + np.log(variance))
        return float(fit + np.sum(((logs - usual) / _PRIOR_STD) ** 2))

    bounds = [(np.log(1e-5), 0.0), (np.log(1e-4), np.log(_LARGEST_SHARE))]
    rest_v, load_share = np.exp(scipy.optimize.minimize(cost, usual, bounds=bounds).x).tolist()
    # An error that lasts through a test is seen once a test, so a few tests understate how large the next may be.
    return VoltageError(rest_v, load_share, 1 + 1 / max(sum(weights), 1.0))
