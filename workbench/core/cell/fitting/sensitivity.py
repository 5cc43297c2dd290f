"""The cell model along a training test, and how its voltage moves with each weight of the curves."""

import numpy as np

from workbench.core.arrays import Array, Indices, frozen
from workbench.core.cell import dynamics
from workbench.core.cell.drive import Drive
from workbench.core.cell.dynamics import Sample, States
from workbench.core.cell.fitting.curves import Curves
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import hysteresis_path, initial_state
from workbench.core.cell.tables import GAIN, PER_LAG, TAFEL, TAU, Tables, lag_names, tables, temperature_grid
from workbench.core.charge import Load
from workbench.core.jit import compiled

LEAD_IN_S = 300.0
_NUDGE = 1e-4
_NO_TERMS = (frozen(np.empty((0, 0))), frozen(np.empty((0, 0))), np.empty(0, np.intp), np.empty(0, np.intp))


def states_along(model: CellModel, test: Drive, rows: Indices) -> States:
    """The model's state at some rows, running free."""
    return _traced(model, test, rows, _NO_TERMS)[0]


def jacobian(curves: Curves, weights: Array, model: CellModel, test: Drive, rows: Indices) -> tuple[States, Array]:
    """The states at some rows, and rows × weights: the derivatives of their voltage. `model` is that of `weights`."""
    by_temperature = curves.by_temperature(temperature_grid(model)[0])
    states, terms, lagged = _traced(
        model, test, rows, (curves.by_knot, by_temperature, curves.soc_term, curves.temperature_term)
    )
    found = np.zeros((len(rows), curves.size))

    def fill(name: str, by_term: Array, factor: Array | float) -> None:
        block = curves.blocks[name]
        found[:, block.weights] = by_term[:, block.terms] * block.std * np.reshape(factor, (-1, 1))

    fill("r0_discharge_ohm", terms, states["ohmic_v"])
    fill("r0_charge_ohm", terms, np.maximum(states["ohmic_v"], 0))
    fill("hysteresis_scale", terms, states["half_gap_v"] * states["hysteresis"])
    fill("ocv_offset_v", terms, 1.0)
    for j, names in enumerate(lag_names(model)):
        for part, name in enumerate(filter(None, names)):
            fill(name, lagged[:, j, part], 1.0 if j < model.circuit.rc_pairs else states["ocv_slope_v"])

    surface, ocv = np.clip(states["surface_soc"], 0, 1), model.ocv
    found[:, curves.ocv_weights] = curves.ocv_terms(surface)
    found[:, curves.stretch_weight] = curves.stretch_term(surface, weights)
    if curves.hysteresis:
        above_discharge = np.interp(surface, ocv.soc, ocv.charge_v - ocv.discharge_v) / 2
        above_discharge += states["half_gap_v"] * states["hysteresis"]
        found[:, curves.gap_weights] = curves.gap_terms(surface) * above_discharge[:, None]
        for weight in (curves.rate_weight, curves.easing_weight):
            law = curves.hysteresis_law(weights + _NUDGE * (np.arange(len(weights)) == weight))
            path = hysteresis_path(frozen(test.soc), *law, test.start_hysteresis)
            found[:, weight] = states["half_gap_v"] * (path[rows] - states["hysteresis"]) / _NUDGE
    return states, found


def _traced(model: CellModel, test: Drive, rows: Indices, basis: tuple) -> tuple[States, Array, Array]:
    laid_out, count = tables(model), len(basis[2])
    states = np.empty(len(rows), dynamics.STATE)
    terms, lagged = np.empty((len(rows), count)), np.empty((len(rows), laid_out.lags, PER_LAG, count))
    start = initial_state(model, test.start_soc, test.start_hysteresis)
    _trace(laid_out, start, test.lead_in_a, test.load, frozen(test.soc), rows, basis, (states, terms, lagged))
    return states, terms, lagged


@compiled
def _trace(
    model: Tables,
    start: States,
    lead_in_a: float,
    load: Load,
    soc: Array,
    rows: Indices,
    basis: tuple[Array, Array, Indices, Indices],
    outputs: tuple[States, Array, Array],
) -> None:
    """A lag's derivative by any term of a table's logarithm follows the same recursion as the lag itself."""
    by_knot, by_temperature, soc_term, temperature_term = basis
    states, terms_at_rows, lagged_at_rows = outputs
    state, done, count = start[0], 0, len(soc_term)
    terms, lagged = np.empty(count), np.zeros((model.lags, PER_LAG, count))
    for k in range(-1, rows[-1] + 1):
        sample, moved = Sample(LEAD_IN_S, lead_in_a, lead_in_a, load.celsius[0]), 0.0
        if k >= 0:
            sample = dynamics.sample_at(load, k)
            moved, state.soc = soc[k] - state.soc, soc[k]
        dynamics.step(model, state, moved, sample)
        if count:
            below = min(max(state.row - 1, 0), len(by_knot) - 2)
            share = (state.soc - model.knots[below + 1]) / (model.knots[below + 2] - model.knots[below + 1])
            share = min(max(share, 0.0), 1.0)
            for t in range(count):
                along = (1 - share) * by_knot[below, soc_term[t]] + share * by_knot[below + 1, soc_term[t]]
                terms[t] = along * by_temperature[state.temperature_index, temperature_term[t]]
            for j in range(model.lags):
                decay, settled = state.decay[j], state.settled[j]
                by_gain = (1 - decay) * state.sensitivity[j]
                by_tau = (settled - state.lagged[j]) * np.log(decay + 1e-300)
                by_tafel = (1 - decay) * settled - by_gain
                for t in range(count):  # the tiny constant keeps subnormals away, which are slow
                    lagged[j, GAIN, t] = decay * lagged[j, GAIN, t] + by_gain * terms[t] + 1e-30
                for t in range(count):
                    lagged[j, TAU, t] = decay * lagged[j, TAU, t] + by_tau * terms[t] + 1e-30
                for t in range(count):
                    lagged[j, TAFEL, t] = decay * lagged[j, TAFEL, t] + by_tafel * terms[t] + 1e-30
        if k == rows[done]:
            states[done] = state
            for t in range(count):
                terms_at_rows[done, t] = terms[t]
                for j in range(model.lags):
                    for part in range(PER_LAG):
                        lagged_at_rows[done, j, part, t] = lagged[j, part, t]
            done += 1
