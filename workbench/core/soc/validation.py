"""Leave-one-profile-out validation of bias models, as in Xi et al. (2019) section IV.D."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array, rms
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

    @property
    def voltage_rmse_v(self) -> float:
        return rms(self.drive.samples.voltage_v - self.voltage_v)

    @property
    def score(self) -> Score:
        return score(self.drive.samples.time_s, self.estimate, self.drive.soc)


def wrong_guess(soc: float) -> float:
    return round(min(soc - GUESS_ERROR if soc >= 2 * GUESS_ERROR else soc + GUESS_ERROR, 1.0), 2)


def trial(model: CellModel, calibration: Calibration, kind: str | None, drive: Drive) -> Trial:
    above = np.flatnonzero(drive.soc >= LOWEST_SOC)
    rows = slice(above[-1] + 1 if len(above) > len(drive.soc) // 4 else None)
    drive, method = Drive(drive.samples[rows], drive.soc[rows]), method_for(kind)
    samples, start = drive.samples, drive.start_soc
    bias = None if kind is None else calibration.biases[kind]
    voltage = simulate(model, samples, start).voltage_v if bias is None else bias.free_run(model, samples, start)
    estimator = method(model, wrong_guess(start), bias, **calibration.settings.get(method.name, {}))
    return Trial(kind, drive, voltage, estimator.run(samples))


def leave_one_out(
    model: CellModel, drives: Sequence[Drive], kinds: Mapping[BiasKind, BiasSettings], progress: Progress
) -> list[Trial]:
    """For each drive, the circuit alone and then each bias model, learned and tuned on the other drives."""
    runs = [(drive, kind) for drive in drives for kind in (None, *kinds)]
    trials = []
    for k, (drive, kind) in enumerate(runs):
        share, kind_name = part_of(progress, k / len(runs), (k + 1) / len(runs)), kind.name if kind else None
        calibration = learn(
            Training(model, [other for other in drives if other is not drive]),
            kind,
            kinds[kind] if kind else BiasSettings(),
            lambda fraction, _, name=drive.samples.name, share=share: share(fraction, f"Leaving out {name}"),  # type: ignore[misc]
            only=method_for(kind_name),
        )
        trials.append(trial(model, calibration, kind_name, drive))
    return trials
