"""Learning bias models from drives, and tuning the estimators that use them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workbench.core.bias.band import BandedBias, Remainder
from workbench.core.bias.interface import BiasModel, BiasSettings, Conditions, Learned
from workbench.core.bias.kinds import BiasKind
from workbench.core.bias.validation import Validation, Validations, validated
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.progress import Progress, part_of
from workbench.core.soc.estimator import Method, Training
from workbench.core.soc.estimators.bank import FilterBank
from workbench.core.soc.methods import methods_with
from workbench.core.soc.voltage_error import VoltageError, widened
from workbench.errors import Note

SHORTEST_DRIVE_S = 300.0
FEWEST_DRIVE_ROWS = 60


@dataclass(frozen=True, eq=False)
class Calibration:
    """The learned bias models, and the tuned settings of the estimators."""

    settings: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # by method
    biases: Mapping[str, BiasModel] = field(default_factory=dict)  # by kind
    conditions: Mapping[str, Conditions] = field(default_factory=dict)  # by kind
    validations: Validations = field(default_factory=dict)

    @property
    def voltage_error(self) -> VoltageError:
        """The circuit's, as the fit found it on tests that it left out."""
        settings = FilterBank.checked(self.settings.get(FilterBank.name, {}))
        return widened.py_func(VoltageError(settings["rest_error_v"], settings["load_error_share"]), 0.0, 1.0)  # type: ignore[attr-defined]

    def banded(self, kind: str, model: CellModel) -> BandedBias:
        """A bias model that was never validated gets the circuit's own error."""
        if (validation := self.validations[kind]) and validation.remainder:
            return BandedBias(self.biases[kind], model, validation.remainder)
        remainder = Remainder(self.voltage_error.rest_v, self.voltage_error.load_share)
        return BandedBias(self.biases[kind], model, remainder, is_validated=False)

    def __or__(self, newer: "Calibration") -> "Calibration":
        return Calibration(
            *({**mine, **theirs} for mine, theirs in zip(vars(self).values(), vars(newer).values(), strict=True))
        )


def learn(
    training: Training,
    kind: BiasKind | None,
    settings: BiasSettings,
    progress: Progress,
    only: Collection[Method] | None = None,
) -> Calibration:
    """One bias model, or none, and the settings of every estimator that runs on it, or `only` of these."""
    calibration, name = Calibration(), None
    if kind is not None:
        learned = kind.learn(training.model, training.drives, settings, part_of(progress, 0.0, 0.6))
        learned, validation = validated_on(training, learned, settings)
        training, name = replace(training, learned=learned), kind.name
        calibration = Calibration({}, {name: learned.bias}, {name: Conditions.of(training.drives)}, {name: validation})
    progress(0.6, "Tuning the estimators")
    # The starts are all read off one OCV, so their errors do not average out.
    start_std = float(np.mean([test.start_std for test in training.drives or training.other_tests]))
    tuned = {}
    for method in methods_with(calibration.biases).values():
        runs_on_it = not method.any_bias and method.bias_for(training.model, calibration.validations) == name
        if runs_on_it if only is None else method in only:
            tuned[method.name] = method.tune(training)
            if "training_soc_error" in method.SETTINGS:
                tuned[method.name]["training_soc_error"] = start_std
    return calibration | Calibration(tuned)


def validated_on(training: Training, learned: Learned, settings: BiasSettings) -> tuple[Learned, Validation]:
    return validated(
        learned,
        training.model,
        training.drives,
        shrink=not settings.as_published,
        fitted_to=training.fitted_to_drives,
        model_without=training.model_without,
    )


def usable_for_training(drives: Sequence[Drive]) -> tuple[list[Drive], list[Note]]:
    """The drives that a bias can be learned from, and what is lacking in them."""
    usable, warnings = list[Drive](), []
    for drive in drives:
        if twin := next(
            (one for one in usable if np.array_equal(one.samples.voltage_v, drive.samples.voltage_v)), None
        ):
            warnings.append(f"{drive.samples.name} repeats {twin.samples.name}, so the bias is learned from just one.")
        elif (
            drive.samples.duration_s >= SHORTEST_DRIVE_S
            and len(drive.samples) >= FEWEST_DRIVE_ROWS
            and np.ptp(drive.soc) > 0.005
        ):
            usable.append(drive)
        else:
            warnings.append(
                f"{drive.samples.name} is too short to learn the bias from: that takes 5 minutes under load, "
                f"in {FEWEST_DRIVE_ROWS} samples or more."
            )
    if len(usable) == 1:
        warnings.append(
            "With one training drive the bias models cannot be cross-validated, so their bands, and those of the "
            "methods that use them, are a guess. Add a second, different drive."
        )
    if usable:
        low, high = Conditions.of(usable).soc
        if high - low < 0.5:
            warnings.append(
                f"The training drives cover only {low:.0%} to {high:.0%} SOC. The bias is unknown elsewhere."
            )
        if all(map(_is_steady, usable)):
            warnings.append(
                "The training drives run at a steady current, so they cannot show how the bias depends on the load. "
                "Add a drive with a varying current."
            )
    return usable, [Note.warning(text) for text in warnings]


def _is_steady(drive: Drive) -> bool:
    size = np.abs(drive.samples.current_a)
    loaded = drive.samples.current_a[size > 0.05 * size.max()]
    return bool(np.ptp(np.quantile(loaded, [0.1, 0.9])) < 0.1 * np.median(np.abs(loaded)))
