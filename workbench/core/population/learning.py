"""From several cells to a population: the framework of Xi et al. (2014), sections 3.1 to 3.4."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Z_95
from workbench.core.bias.validation import Validation
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel
from workbench.core.population import mean_cell, one_state
from workbench.core.population.distribution import DISTRIBUTIONS, Variability
from workbench.core.population.response_surface import BiasAlongTest, ResponseSurface, learn_surface
from workbench.core.progress import Progress
from workbench.core.soc.estimator import Estimator, Training
from workbench.core.soc.estimators.ekf import Ekf
from workbench.errors import FitError, Note

MODELS = {"circuit": "The cells' own circuit", "one-state": "One-state hysteresis (Xi 2014)"}
FILTERS = {"joint": "Joint UKF", "ekf": "EKF (Xi 2014)", "ukf": "UKF", "particle": "Particle filter"}
USUAL = {"model": "circuit", "distribution": "correlated", "method": "joint"}
PUBLISHED = {"model": "one-state", "distribution": "normal", "method": "ekf"}  # the case study of section 4
_MOST_TUNING_DRIVES = 4


@dataclass(frozen=True, eq=False)
class Member:
    """One cell. A saved one comes with no tests, but with the settings that its fit gave the EKF."""

    name: str
    model: CellModel
    pulse_tests: Sequence[Drive] = ()
    drives: Sequence[Drive] = ()
    ekf_settings: Mapping[str, float] | None = None


@dataclass(frozen=True, eq=False)
class PopulationModel:
    model: CellModel  # the mean cell
    variability: Variability
    surface: ResponseSurface
    plain_settings: Mapping[str, float]  # of the EKF on the mean cell alone,
    settings: Mapping[str, float]  # and with the surface
    validation: Validation | None = None  # of the surface, on the drives of cells that it did not see

    def __post_init__(self) -> None:
        if self.variability.parameters != mean_cell.names_of(self.model):
            raise ValueError("the parameters are not those of the mean cell")

    def settings_for(self, method: type[Estimator]) -> dict[str, float]:
        """The joint filter learns this one cell's capacity and resistance, starting from the population's."""
        settings = {**self.settings, **method.borrowed(self.settings, self.surface)}
        low, high = self.variability.quantiles(np.array([0.025, 0.975])) / np.maximum(self.variability.mean, 1e-12)
        for name, parameter in (("capacity0_error", "capacity_ah"), ("resistance0_error", "r0_discharge_ohm")):
            if name in method.SETTINGS:
                std = (high - low)[self.variability.parameters.index(parameter)] / (2 * Z_95)
                settings[name] = min(float(std), method.SETTINGS[name].bounds[1])
        return settings


def learn_population(
    members: Sequence[Member], kind: str, distribution: str, notes: list[Note], progress: Progress
) -> PopulationModel:
    check_choices(len(members), kind, distribution)
    progress(0.0, "Comparing the cells")
    own = {one.name: _one_state(one) if kind == "one-state" else one.model for one in members}
    low, high = one_state.RATE_RANGE
    bounded = [name for name, one in own.items() if not 1.01 * low < one.hysteresis_rate < high / 1.01]
    if bounded and kind == "one-state":
        notes.append(
            Note.warning(
                f"γ ended on a limit of its search ({low:g} to {high:g}) for {', '.join(bounded)}: the tests show no "
                "hysteresis of this kind, and M stands in for what the model lacks."
            )
        )
    models = mean_cell.made_alike(own, notes)
    model = mean_cell.mean_model(models)
    variability = Variability(tuple(own), mean_cell.names_of(model), mean_cell.values_of(models), distribution)
    notes += _warnings(variability)

    progress(0.2, "Learning the bias surface")
    values = np.where(
        variability.random, variability.values, variability.mean
    )  # what is held constant shows up as bias
    biases = [
        BiasAlongTest.of(k, mean_cell.scaled(model, values[k], variability.mean), test, test in one.drives)
        for k, one in enumerate(members)
        for test in (*one.pulse_tests, *one.drives)
    ]
    untested = ", ".join(one.name for one in members if not (one.pulse_tests or one.drives))
    if not biases:
        notes.append(
            Note.warning(
                "Saved cells hold no test data, so there is no bias surface: the bias is not corrected, and the band "
                "allows for it by its size alone. Add a drive cycle of each cell."
            )
        )
        return _uncorrected(members, model, variability)
    if untested:
        notes.append(Note.warning(f"With no tests of {untested}, the bias surface rests on the other cells alone."))
    drives = [drive for one in members for drive in one.drives]
    if not drives:
        notes.append(Note.warning("The bias is learned from pulse tests alone, so on a drive the band is a guess."))
    learned, validation = learn_surface(biases)
    assert isinstance(learned.bias, ResponseSurface)

    progress(0.6, "Tuning the filter")
    chosen = slice(None, None, len(drives) // _MOST_TUNING_DRIVES or 1)
    training = Training(model, drives[chosen], [test for one in members for test in one.pulse_tests])
    corrected = replace(training, learned=replace(learned, without=learned.without[chosen]))
    return PopulationModel(model, variability, learned.bias, Ekf.tune(training), Ekf.tune(corrected), validation)


def check_choices(count: int, kind: str, distribution: str) -> None:
    for what, given, known in (("model", kind, MODELS), ("distribution", distribution, DISTRIBUTIONS)):
        if given not in list(known):
            raise FitError(f"A population's {what} is {' or '.join(map(repr, known))}, not {given!r}.")
    if count < 2:
        raise FitError(
            f"A population needs two or more cells, and this has {count}: one cell cannot show how cells differ. "
            "Add others, or fit it alone and use the filter bank's band."
        )


def _one_state(member: Member) -> CellModel:
    if not (tests := member.pulse_tests or member.drives):
        raise FitError(
            f"The one-state model is calibrated on each cell's tests, and {member.name} is a saved model with none. "
            "Add its pulse test, or use the cells' own circuit."
        )
    return one_state.calibrated(member.model, tests)


def _uncorrected(members: Sequence[Member], model: CellModel, variability: Variability) -> PopulationModel:
    each = [Ekf.checked(one.ekf_settings or {}) for one in members]
    settings = {name: float(np.median([one[name] for one in each])) for name in Ekf.SETTINGS}
    surface = ResponseSurface.level(settings["voltage_error_v"])
    return PopulationModel(model, variability, surface, settings, settings)


def _warnings(variability: Variability) -> list[Note]:
    def names(chosen: Sequence[bool]) -> str:
        return ", ".join(
            mean_cell.label_of(name) for name, one in zip(variability.parameters, chosen, strict=True) if one
        )

    count, notes = len(variability.cells), []
    if len(np.unique(variability.values, axis=0)) < count:
        notes.append(Note.warning("Some cells are identical, which understates the variance. Give each once."))
    if variability.is_independent:
        if held := names(list(~variability.random)):
            notes.append(Note(f"Held constant, since they vary by 1 % or less: {held}."))
        if uniform := names([variability.law_name(k) == "uniform" for k in range(len(variability.parameters))]):
            notes.append(
                Note.warning(
                    f"Maximum likelihood chose the uniform for {uniform}. It gives no weight outside these {count} "
                    f"cells, where a new one falls {2 / (count + 1):.0%} of the time. The correlated one is safer."
                )
            )
        return notes
    if held := names(list(variability.variations == 0)):
        notes.append(Note(f"Held constant, since the cells do not differ in them: {held}."))
    if absent := names(list(~variability.random & (variability.variations > 0))):
        notes.append(Note.warning(f"Held at their mean, since some cells have none: {absent}. Try fewer RC pairs."))
    if count == 2:
        notes.append(Note.warning("Two cells say little of how cells vary, so the intervals are very wide. Add more."))
    return notes
