"""Leave-one-profile-out validation of bias models, as in Xi et al. (2019) section IV.D."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Z_95, Array, rms
from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BiasKind
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate
from workbench.core.progress import Progress, part_of
from workbench.core.soc.estimator import Estimate, Training
from workbench.core.soc.learning import Calibration, learn
from workbench.core.soc.methods import method_for
from workbench.core.soc.scoring import Score, score

GUESS_ERROR = 0.2
LOWEST_SOC = 0.2  # where the paper's tests end


@dataclass(frozen=True, eq=False)
class Trial:
    """One bias model, or the circuit alone, on a drive down to 20 % SOC, from a guess 20 points off."""

    kind: str | None
    drive: Drive
    voltage_v: Array  # running free
    estimate: Estimate
    voltage_std_v: Array | None = None  # of a bias model

    @property
    def voltage_rmse_v(self) -> float:
        return rms(self.drive.samples.voltage_v - self.voltage_v)

    @property
    def voltage_coverage(self) -> float:
        """The share of the time that the bias model's 95 % band holds the measured voltage."""
        if self.voltage_std_v is None:
            return np.nan
        return float(np.mean(np.abs(self.drive.samples.voltage_v - self.voltage_v) <= Z_95 * self.voltage_std_v))

    @property
    def score(self) -> Score:
        return score(self.drive.samples.time_s, self.estimate, self.drive.soc)


def wrong_guess(soc: float) -> float:
    return round(min(soc - GUESS_ERROR if soc >= 2 * GUESS_ERROR else soc + GUESS_ERROR, 1.0), 2)


def trial(
    model: CellModel, calibration: Calibration, kind: str | None, drive: Drive, as_published: bool = False
) -> Trial:
    """`as_published` gives the filter the paper's settings, if it is one of the paper's."""
    above = np.flatnonzero(drive.soc >= LOWEST_SOC)
    rows = slice(above[-1] + 1 if len(above) > len(drive.soc) // 4 else None)
    drive, method = Drive(drive.samples[rows], drive.soc[rows]), method_for(kind)
    samples, start = drive.samples, drive.start_soc
    bias = None if kind is None else calibration.biases[kind]
    settings = {**calibration.settings.get(method.name, {}), **((as_published and method.PUBLISHED) or {})}
    estimate = method(model, wrong_guess(start), bias, **settings).run(samples)
    circuit_v = simulate(model, samples, start).voltage_v
    if kind is None or bias is None:
        return Trial(None, drive, circuit_v, estimate)
    voltage_v = bias.free_run(model, samples, start)
    std_v = calibration.banded(kind, model).std_along(drive, voltage_v - circuit_v)
    return Trial(kind, drive, voltage_v, estimate, std_v)


def leave_one_out(training: Training, kinds: Mapping[BiasKind, BiasSettings], progress: Progress) -> list[Trial]:
    """For each drive, the circuit alone and then each bias model, learned and tuned on the other drives."""
    runs = [(drive, kind) for drive in training.drives for kind in (None, *kinds)]
    as_published = any(settings.as_published for settings in kinds.values())
    trials = []
    for k, (drive, kind) in enumerate(runs):
        share, kind_name = part_of(progress, k / len(runs), (k + 1) / len(runs)), kind.name if kind else None
        calibration = learn(
            replace(training, drives=[other for other in training.drives if other is not drive]),
            kind,
            kinds[kind] if kind else BiasSettings(),
            lambda fraction, _, name=drive.samples.name, share=share: share(fraction, f"Leaving out {name}"),  # type: ignore[misc]
            only=[method_for(kind_name)],
        )
        trials.append(trial(training.model, calibration, kind_name, drive, as_published))
    return trials
