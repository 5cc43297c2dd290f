"""Taking an estimator's settings from the training data."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.drive import KNEE_SOC, Drive
from workbench.core.cell.simulate import simulate
from workbench.core.correlated import correlation_length
from workbench.core.faults import Faults
from workbench.core.parallel import results_of
from workbench.core.soc.estimator import DivergedError, Estimate, Estimator, Training

_SETTLING_S = 300.0
_GUESS_ERROR = 0.2
_UNTRIED_MARGIN = 3.0  # on the error that the global fit leaves on the very pulses that it was fitted to
_MOST_TRIAL_ROWS = 30_000
_MANY_DRIVES = 7  # from this many on, each gives one of its two trials


@dataclass(frozen=True)
class ModelError:
    rms_v: float
    memory_s: float
    wander: float  # the drift in an hour that keeps a Kalman filter's band as wide as this error in SOC
    typical_hysteresis: float


def model_error(training: Training) -> ModelError:
    """The free-running voltage error on an even time grid, so that densely logged pulses count no extra."""
    tests = training.drives or training.other_tests
    errors, slopes, hysteresis = [], [], []
    step_s = max(sum(test.samples.duration_s for test in tests) / 100_000, 1.0)
    for k, test in enumerate(tests):
        model = training.model_for(test)
        run, time, bias = simulate(model, test.samples, test.start_soc), test.samples.time_s, training.bias_for(k)
        expected = run.voltage_v if bias is None else bias.free_run(model, test.samples, test.start_soc)
        rows = np.searchsorted(time, np.linspace(time[0], time[-1], int(test.samples.duration_s / step_s) + 1))
        rows = rows[run.soc[rows] >= min(KNEE_SOC, np.median(run.soc[rows]))]
        errors.append((test.samples.voltage_v - expected)[rows])
        slopes.append(model.ocv.slope(run.soc[rows]))
        hysteresis.append(run.hysteresis[rows])
    rms_v = float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))
    rms_v *= _UNTRIED_MARGIN if training.model.is_global and not training.drives else 1.0
    memory_s = min(float(np.mean([correlation_length(error) for error in errors])) * step_s / 2, 1000.0)
    soc_error = rms_v / max(float(np.median(np.concatenate(slopes))), 0.01)
    wander = min(soc_error * np.sqrt(3600 / (2 * memory_s)), 0.3)
    return ModelError(rms_v, memory_s, float(wander), float(np.median(np.concatenate(hysteresis))))


def best_settings(
    method: type[Estimator], training: Training, fixed: Mapping[str, float], grids: Mapping[str, Array]
) -> dict[str, float] | None:
    """The point of the grids that does best from mid-drive with a bad guess. None if no drive is long enough.

    Each drive runs with the models that did not see it. Every second point is tried, then the best's neighbours.
    """
    stride = 2 if len(training.drives) >= _MANY_DRIVES else 1
    trials = [
        (*trial, training.model_for(drive), training.bias_for(k))
        for k, drive in enumerate(training.drives)
        for trial in late_starts(drive)[k % stride :: stride]
    ]
    if not trials:
        return None
    losses: dict[tuple[int, ...], float] = {}

    def settings_at(indices: tuple[int, ...]) -> dict[str, float]:
        return {**fixed, **{name: float(grid[k]) for (name, grid), k in zip(grids.items(), indices, strict=True)}}

    def loss(indices: tuple[int, ...]) -> float:
        if indices not in losses:
            losses[indices] = 0.0
            for trial, guess, model, bias in trials:
                try:
                    found = method(model, guess, bias, **settings_at(indices)).run(trial.samples)
                except DivergedError:
                    losses[indices] = np.inf
                    break
                settled = np.searchsorted(trial.samples.time_s, trial.samples.time_s[0] + _SETTLING_S)
                losses[indices] += float(np.mean(interval_score(found, trial.soc)[settled:]))
        return losses[indices]

    def best_of(*ranges: range) -> tuple[int, ...]:
        points = list(product(*ranges))
        return points[
            int(np.argmin(np.nan_to_num(list(results_of([partial(loss, one) for one in points])), nan=np.inf)))
        ]

    sizes = [len(grid) for grid in grids.values()]
    coarse = best_of(*(range(0, size, 2) for size in sizes))
    around = (range(max(k - 1, 0), min(k + 2, size)) for k, size in zip(coarse, sizes, strict=True))
    return settings_at(best_of(*around))


def with_faults(training: Training, faults: Faults) -> Training:
    """The drives as faulty sensors see them, each with its own draws. Their true SOC stays."""
    seeded = (replace(faults, seed=faults.seed + k) for k in range(len(training.drives)))
    drives = [
        Drive(one.applied_to(drive.samples), drive.soc) for one, drive in zip(seeded, training.drives, strict=True)
    ]
    clean = dict(zip(drives, training.drives, strict=True))
    return replace(training, drives=drives, model_without=lambda drive: training.model_for(clean[drive]))


def with_poor_sensors(training: Training) -> Training:
    """For a method meant for cheap hardware. With a perfect count, tuning would learn to ignore the voltage."""
    rate_a = training.model.capacity_ah
    return with_faults(
        training, Faults(voltage_noise_v=0.05, current_noise_a=rate_a / 50, current_offset_a=rate_a / 200, seed=1)
    )


def late_starts(drive: Drive) -> list[tuple[Drive, float]]:
    """Pieces of a drive that open part-way through it, each with a first guess that is off one way or the other."""
    usable = np.flatnonzero(drive.soc >= KNEE_SOC)
    trials = []
    for share, sign in ((0.1, -1), (0.4, 1)) if len(usable) else ():
        start = int(usable[int(share * len(usable))])
        rows = slice(start, min(int(usable[-1]) + 1, start + _MOST_TRIAL_ROWS))
        piece = Drive(drive.samples[rows], drive.soc[rows])
        if piece.samples.duration_s >= 2 * _SETTLING_S:
            trials.append((piece, float(np.clip(piece.start_soc + sign * _GUESS_ERROR, 0, 1))))
    return trials


def interval_score(estimate: Estimate, truth: Array) -> Array:
    """The absolute error plus a 95 % band's interval score: lowest for an estimate that is close, honest and narrow."""
    error = np.abs(estimate.soc - truth)
    if estimate.soc_low is None or estimate.soc_high is None:
        return error
    outside = np.maximum(estimate.soc_low - truth, 0) + np.maximum(truth - estimate.soc_high, 0)
    return error + 0.05 * (estimate.soc_high - estimate.soc_low) + 2 * outside
