"""The filter bank's settings, and how the fit learns them."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from workbench.core.arrays import Z_95, rms
from workbench.core.bias.interface import Conditions
from workbench.core.bias.tabled import NO_TABLE, TabledBias
from workbench.core.bias.validation import Validations
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.cell.simulate import simulate
from workbench.core.cell.tables import tables
from workbench.core.charge import Intervals, load_of
from workbench.core.samples import Samples
from workbench.core.soc.estimator import (
    GUESS_ERROR_SETTING,
    TRAINING_SOC_SETTING,
    Estimate,
    Estimator,
    Setting,
    Training,
)
from workbench.core.soc.estimators.bank import loop
from workbench.core.soc.estimators.bank.state import FILTERS_IN_C, MOST_FILTERS, Constants, new_bank
from workbench.core.soc.voltage_error import VoltageError, blocks_along, likeliest_error, without_drives

_PULSE_WEIGHT = 0.2  # of a pulse test beside a drive
_ANY_CELSIUS = (-100.0, 200.0)


def _learned(label: str, default: float, bounds: tuple[float, float]) -> Setting:
    return Setting(label, "", "Learned from the training tests.", default, bounds, shown=False)


class FilterBank(Estimator):
    name = "bank"
    label = "Filter bank"
    SETTINGS: ClassVar[Mapping[str, Setting]] = {
        "noise_scale": Setting(
            "Model error",
            "×",
            "Scales the error that cross-validation found. More widens the band and slows the correction.",
            default=1.0,
            bounds=(0.01, 100.0),
            slider=(0.1, 10.0),
        ),
        "current_offset_c": Setting(
            "Sensor offset",
            "% of 1C",
            "How large an offset the current sensor may have (one standard deviation). The bank estimates it.",
            default=0.0025,
            bounds=(0.0, 1.0),
            shown_scale=100,
            slider=(1e-4, 0.1),
        ),
        "soc0_error": GUESS_ERROR_SETTING,
        "training_soc_error": TRAINING_SOC_SETTING,
        "filters": Setting(
            "Filters", "", f"The most at one time. The C has {FILTERS_IN_C}.", MOST_FILTERS, (8, 1024), shown=False
        ),
        "rest_error_v": _learned("The model's error at rest", VoltageError().rest_v, (0.0, 10.0)),
        "load_error_share": _learned("Its error over the overpotential", VoltageError().load_share, (0.0, 10.0)),
        "lasting_margin": _learned("The margin for few training tests", VoltageError().lasting_margin, (0.0, 100.0)),
        "mean_load_c": _learned("The usual rate of discharge", 0.3, (0.0, 1e3)),
        "rms_load_c": _learned("The usual size of the load", 1.0, (0.0, 1e3)),
        "coldest_celsius": _learned("The coldest training temperature", _ANY_CELSIUS[0], _ANY_CELSIUS),
        "warmest_celsius": _learned("The warmest training temperature", _ANY_CELSIUS[1], _ANY_CELSIUS),
    }

    @classmethod
    def bias_for(cls, model: CellModel, learned: Validations) -> str | None:
        """The history model makes up for a linear circuit. On the global model it only adds noise."""
        return "history" if "history" in learned and not model.is_global else None

    @classmethod
    def tune(cls, training: Training) -> dict[str, float]:
        """The errors are those on each test of the model, and of any bias model, that did not see it."""
        drives, blocks = training.drives, []
        tests = [*drives, *(() if training.learned else (t for t in training.other_tests if t not in drives))]
        for k, test in enumerate(tests):
            model, bias, bias_v = training.model_for(test), training.bias_for(k), None
            if bias is not None:
                run = (model, test.samples, test.start_soc)
                bias_v = bias.free_run(*run) - simulate(*run).voltage_v
            blocks.append(blocks_along(model, test, bias_v))
        error = likeliest_error(blocks, [1.0 if test in drives or not drives else _PULSE_WEIGHT for test in tests])
        error = error if drives else without_drives(error)
        found = {
            "rest_error_v": error.rest_v,
            "load_error_share": error.load_share,
            "lasting_margin": error.lasting_margin,
        } | _usual_load(drives)
        known = [test for test in tests if np.isfinite(test.samples.working_celsius)]
        if known and (celsius := Conditions.of(known).temperature_celsius):
            found["coldest_celsius"], found["warmest_celsius"] = celsius
        return found

    def _start(self, model: CellModel, soc0: float) -> None:
        settings = self.settings
        self._tables, self._track = tables(model), self.bias.tracker() if isinstance(self.bias, TabledBias) else None
        celsius = (settings["coldest_celsius"], settings["warmest_celsius"])
        coldest, warmest = (np.nan, np.nan) if celsius == _ANY_CELSIUS else celsius
        self._constants = Constants(
            error=VoltageError(settings["rest_error_v"], settings["load_error_share"], settings["lasting_margin"]),
            noise_scale=settings["noise_scale"],
            current_offset_c=settings["current_offset_c"],
            mean_load_c=settings["mean_load_c"],
            rms_load_c=settings["rms_load_c"],
            coldest_celsius=coldest,
            warmest_celsius=warmest,
        )
        reference = self._tables.reference_temperature_index
        self._bank = new_bank(soc0, settings["soc0_error"], reference, int(settings["filters"]))

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        out, bias = np.empty((4, len(samples))), self._track(samples, steps) if self._track else NO_TABLE
        loop.run(self._tables, bias, self._constants, self._bank, load_of(samples, steps), samples.voltage_v, out)
        soc, mean, std, inflation = out
        soc, low, high = (np.clip(one, 0, 1) for one in (soc, mean - Z_95 * std, mean + Z_95 * std))
        return Estimate(soc, low, high, inflation=inflation)


def _usual_load(drives: Sequence[Drive]) -> dict[str, float]:
    """In C, from each minute's mean."""
    rates = []
    for drive in drives:
        time = drive.samples.time_s
        rates.append(60 * np.diff(np.interp(np.arange(time[0], time[-1], 60.0), time, drive.soc)))
    if not rates:
        return {}
    mean = -float(np.mean([rate.mean() for rate in rates]))
    return {"mean_load_c": max(mean, 0.0), "rms_load_c": float(np.mean([rms(rate) for rate in rates]))}
