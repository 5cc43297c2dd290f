"""Our bias model: the bias is linear in a summary of the load so far, with coefficients that are Gaussian processes
over SOC. It needs no previous bias, extrapolates like a circuit, and knows its own variance."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Array, frozen, rms
from workbench.core.bias import history_noise as noise
from workbench.core.bias import load_history as load
from workbench.core.bias.history_prior import SOC_GRID, deviation_bases, on_grid
from workbench.core.bias.interface import LOAD_INPUTS, BiasSettings, Conditions, Learned, input_table, sample_of
from workbench.core.bias.load_history import LoadHistory, Scaling
from workbench.core.bias.tabled import NO_TABLE, Tabled, Tracker
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel, TemperatureLaw
from workbench.core.cell.simulate import simulate, usual_hysteresis
from workbench.core.charge import Intervals, intervals
from workbench.core.progress import Progress
from workbench.core.samples import Samples
from workbench.errors import FitError

_USUAL_ACTIVATION_K = 3500.0  # about 30 kJ/mol
_COVARIANCE_STRIDE = 20
_FEWEST_BLOCKS = 5
_LEAST_NOISE_V, _LEAST_UNTESTED_NOISE_V = 0.0003, 0.003
REST_C_RATE = 0.005
_PIECE_ROWS = 50_000


@dataclass(frozen=True, eq=False)
class HistoryBias:
    inputs: tuple[str, ...]
    seen: Array
    scaling: Scaling
    deviation: Array  # SOC grid × features: what was learned
    covariance: Array  # of the coefficients, on a coarser grid of SOC
    noise_v: Array  # on the SOC grid: the size of the remaining error, at rest
    noise_per_c: float  # how fast it grows with the load
    usual_states: Array  # of a working cell,
    usual_std: Array  # and how far they stray from that
    usual_activity: float
    # A model of format 1 stands in for the circuit, and this is the circuit as nearly as the features can give it.
    own_circuit: Array | None = None

    def __post_init__(self) -> None:
        table, size = (len(SOC_GRID), load.FEATURES), load.FEATURES
        found = (self.curves, self.deviation, self.covariance, self.noise_v, self.usual_states, self.usual_std)
        coarse = len(SOC_GRID[::_COVARIANCE_STRIDE])
        wanted = (table, table, (coarse, size, size), table[:1], (load.STATES,), (load.STATES,))
        if tuple(part.shape for part in found) != wanted or self.inputs[: len(LOAD_INPUTS)] != LOAD_INPUTS:
            raise ValueError("the tables of the history model have the wrong size")
        if not (self.noise_v > 0).all() or self.scaling.capacity_ah <= 0:
            raise ValueError("the history model's noise_v and capacity_ah must be above 0")
        constants = (self.scaling.filter_taus_s, self.scaling.hysteresis_rates)
        if tuple(map(len, constants)) != (load.FILTERS, load.STATES - load.FILTERS) or min(map(min, constants)) <= 0:
            raise ValueError("the history model's time constants are too few, too many or not above 0")

    @property
    def curves(self) -> Array:
        return frozen(self.deviation if self.own_circuit is None else self.own_circuit + self.deviation)

    def predict(self, points: Array) -> tuple[Array, Array]:
        current, soc, fast, slow = points.T[: len(LOAD_INPUTS)]
        celsius = (
            points[:, -1] if len(self.inputs) > len(LOAD_INPUTS) else np.full(len(soc), self.scaling.reference_celsius)
        )
        features = load.features_at(self.scaling, current, fast, slow, celsius, float(self.usual_states[-1]))
        covariance = on_grid(self.covariance.reshape(len(self.covariance), -1), soc).reshape(
            len(soc), load.FEATURES, -1
        )
        variance = np.einsum("ni,nij,nj->n", features, covariance, features)
        activity = np.sqrt((features[:, load.RATE] ** 2 + features[:, load.MINUTE_RATE] ** 2) / 2)
        remaining = np.interp(soc, SOC_GRID, self.noise_v) * noise.load_factor(activity, self.noise_per_c)
        return np.sum(on_grid(self.deviation, soc) * features, axis=1), np.sqrt(variance + remaining**2)

    def shrunk(self, weight: float) -> "HistoryBias":
        return replace(self, deviation=weight * self.deviation)

    def free_run(self, model: CellModel, samples: Samples, start_soc: float) -> Array:
        history, table, last, volts = _rested(self.scaling, start_soc, 0.0), self.curves, None, []
        for start in range(0, len(samples), _PIECE_ROWS):
            piece = samples[start : start + _PIECE_ROWS]
            steps = intervals(piece, last)
            rows, last = history.add(piece, steps), steps.last
            volts.append(np.sum(on_grid(table, start_soc + rows[:, load.MOVED_SOC]) * rows[:, : load.FEATURES], axis=1))
        if self.own_circuit is not None:
            return np.concatenate(volts)
        return simulate(model, samples, start_soc).voltage_v + np.concatenate(volts)

    @property
    def usual_error_v(self) -> float:
        """The size of the remaining error under the training drives' load."""
        return float(np.median(self.noise_v) * noise.load_factor(np.array(self.usual_activity), self.noise_per_c))

    def tracker(self) -> Tracker:
        """A recording that opens at rest is taken to follow a rest, and any other the usual load."""
        history: LoadHistory | None = None
        table = self.curves
        initial_variances = np.mean(table[20:, load.FIRST_STATE :] ** 2, axis=0) * self.usual_std**2

        def track(samples: Samples, steps: Intervals) -> Tabled:
            nonlocal history
            if not len(samples):
                return NO_TABLE
            if history is None:
                states = self.usual_states.copy()
                states[: load.FILTERS] *= abs(samples.current_a[0]) > REST_C_RATE * self.scaling.capacity_ah
                history = LoadHistory(self.scaling, states, self.usual_activity, 0.0)
            rows = history.add(samples, steps)
            initial_std = np.sqrt(np.sum(rows[:, load.FIRST_FADE : load.VOLTAGE] ** 2 * initial_variances, axis=1))
            first, features = np.zeros(len(rows), np.intp), frozen(rows[:, : load.FEATURES])
            whole = self.own_circuit is not None
            return Tabled(table, first, np.arange(load.FEATURES), features, whole, frozen(initial_std))

        return track


def learn_history(model: CellModel, drives: Sequence[Drive], settings: BiasSettings, progress: Progress) -> Learned:
    if settings.inputs is not None:
        raise FitError("The history model chooses its own inputs. Leave them out, or use 'polynomial' or 'gp'.")
    trainer = _Trainer(model, drives)
    profile = 0.003 * (1 + 3 * np.exp(-(SOC_GRID - 0.1) / 0.08))
    everything = list(range(len(drives)))
    for done in (0.0, 0.25, 0.5):  # each pass shows where along SOC the cell is hard to model
        progress(done, "Learning the history model")
        grams = [trainer.gram(k, profile) for k in everything]
        whole = trainer.posterior(grams, everything)
        own = [trainer.residual(k, whole[0]) for k in everything]
        profile = trainer.profile(own)
    progress(0.8, "Cross-validating the history model")
    others = [[j for j in everything if j != k] for k in everything] if len(drives) > 1 else []
    folds = [trainer.posterior(grams, kept) for kept in others]
    if folds:
        # Errors on unseen drives, tempered: each fold had one drive fewer than the final model has.
        unseen = [np.hypot(0.7 * trainer.residual(k, fold[0]), 0.3 * own[k]) for k, fold in enumerate(folds)]
        profile = trainer.profile(unseen)
    else:
        profile = np.maximum(2 * profile, _LEAST_UNTESTED_NOISE_V)
    without = [trainer.bias(*fold, profile, kept) for fold, kept in zip(folds, others, strict=True)]
    return Learned(trainer.bias(*whole, profile, everything), without)


def _activation_k(model: CellModel) -> float:
    if not model.other_circuits:
        return _USUAL_ACTIVATION_K
    return TemperatureLaw.of_levels(model.circuits).activation_k["r0_discharge_ohm"]


def _rested(scaling: Scaling, start_soc: float, block_s: float) -> LoadHistory:
    states = np.r_[np.zeros(load.FILTERS), [usual_hysteresis(start_soc)] * len(load.HYSTERESIS_RATES)]
    return LoadHistory(scaling, states, 0.0, block_s)


class _Trainer:
    def __init__(self, model: CellModel, drives: Sequence[Drive]) -> None:
        self.drives = drives
        temperatures = [drive.samples.working_celsius for drive in drives]
        known = Conditions.of(drives).temperature_celsius is not None
        self.inputs = (*LOAD_INPUTS, "temperature_celsius") if known else LOAD_INPUTS
        celsius = float(np.mean(temperatures)) if known else model.reference_celsius
        activation = _activation_k(model) if known else 0.0
        self.scaling = Scaling(model.capacity_ah, model.coulombic_efficiency, celsius, activation)
        self.bases = deviation_bases(model)
        self.edges = np.cumsum([0] + [basis.shape[1] for basis in self.bases])
        self.blocks, self.soc = [], []
        for drive in drives:
            history = _rested(self.scaling, drive.start_soc, load.BLOCK_S)
            bias_v = drive.samples.voltage_v - simulate(model, drive.samples, drive.start_soc).voltage_v
            self.blocks.append(history.add(replace(drive.samples, voltage_v=bias_v), intervals(drive.samples)))
            self.soc.append(drive.start_soc + self.blocks[-1][:, load.MOVED_SOC])
            if len(self.blocks[-1]) < _FEWEST_BLOCKS:
                raise FitError(f"{drive.samples.name} is too short to learn a bias from: it needs some minutes.")

    def residual(self, k: int, deviation: Array) -> Array:
        rows = self.blocks[k]
        expected = np.sum(on_grid(deviation, self.soc[k]) * rows[:, : load.FEATURES], axis=1)
        return np.asarray(rows[:, load.VOLTAGE] - expected)

    def gram(self, k: int, profile: Array) -> Array:
        """Of one drive's design matrix, with its target as the last column."""
        rows, soc = self.blocks[k], self.soc[k]
        columns = [on_grid(basis, soc) * rows[:, j, None] for j, basis in enumerate(self.bases)]
        white = noise.whitened(
            np.column_stack([*columns, rows[:, load.VOLTAGE]]), rows, np.interp(soc, SOC_GRID, profile)
        )
        return white.T @ white

    def posterior(self, grams: Sequence[Array], kept: Sequence[int]) -> tuple[Array, Array]:
        """The coefficients, and their covariance."""
        gram = np.sum([grams[k] for k in kept], axis=0)
        covariance = np.linalg.inv(gram[:-1, :-1] + np.eye(len(gram) - 1))
        curves = np.zeros((len(SOC_GRID), load.FEATURES, len(covariance)))
        for j, basis in enumerate(self.bases):
            curves[:, j, self.edges[j] : self.edges[j + 1]] = basis
        coarse = curves[::_COVARIANCE_STRIDE]
        return curves @ (covariance @ gram[:-1, -1]), coarse @ covariance @ coarse.transpose(0, 2, 1)

    def profile(self, residuals: Sequence[Array]) -> Array:
        """The errors' size against SOC, for a cell at rest: smoothed, and drawn towards their typical size."""
        at_rest = np.concatenate(residuals) / noise.load_factor(np.vstack(self.blocks)[:, load.ACTIVITY])
        weight = np.concatenate([np.full(len(rows), 1 / len(rows) / len(self.blocks)) for rows in self.blocks])
        typical = 3.5 * np.exp(weight @ np.log(at_rest**2 + 1e-8))  # a Gaussian's variance, from its mean logarithm
        near = np.exp(-0.5 * ((SOC_GRID[::5, None] - np.concatenate(self.soc)) / 0.1) ** 2) * weight
        variance = (near @ at_rest**2 + 0.5 * typical) / (near.sum(axis=1) + 0.5)
        return np.maximum(np.interp(SOC_GRID, SOC_GRID[::5], np.sqrt(variance)), _LEAST_NOISE_V)

    def bias(self, deviation: Array, covariance: Array, profile: Array, kept: Sequence[int]) -> HistoryBias:
        states = [self.blocks[k][:, load.FIRST_STATE : load.FEATURES] for k in kept]
        usual = np.mean([part.mean(axis=0) for part in states], axis=0)
        # A cell may also start rested, on either branch, however busy the training drives were.
        variance = np.mean([np.mean((part - usual) ** 2, axis=0) for part in states], axis=0)
        variance += np.r_[0.5 * usual[: load.FILTERS] ** 2, np.full(load.STATES - load.FILTERS, 0.15)]
        tables = [input_table(self.drives[k], self.inputs, np.zeros(1)) for k in kept]
        points = np.vstack(tables)
        return HistoryBias(
            self.inputs,
            sample_of(points[np.isfinite(points).all(axis=1)]),
            self.scaling,
            deviation,
            covariance,
            profile,
            noise.LOAD_PER_C,
            usual,
            1.5 * np.sqrt(variance),
            rms(np.concatenate([self.blocks[k][:, load.ACTIVITY] for k in kept])),
        )
