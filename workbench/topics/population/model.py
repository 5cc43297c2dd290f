"""The Param model of a population, and of what it makes of a drive on a cell that it did not see."""

from collections.abc import Mapping
from typing import Any, ClassVar

import param

from workbench.core.population import monte_carlo
from workbench.core.population.distribution import DISTRIBUTIONS
from workbench.core.population.learning import FILTERS, MODELS, PUBLISHED, USUAL
from workbench.core.progress import Progress
from workbench.core.soc.validation import wrong_guess
from workbench.topics.data.entries import entries_of
from workbench.topics.population import population as fitted
from workbench.topics.population.cohort import Cohort, Trial, cohort_of
from workbench.topics.population.fan import SocFan
from workbench.topics.population.plots import fan_figure
from workbench.topics.soc.estimating import Scoring
from workbench.topics.soc.model import GUESS_DOC
from workbench.ui.knobs import Input, Knob, Output, choice, parameter_of, preset
from workbench.ui.model import Model
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import QUICK, SLOW, Pace

RUN_SETTINGS = ("runs", "voltage_sensor_v", "current_sensor_c")


class Population(Model):
    """Several cells of one type, and SOC with a band for a cell that was never fitted.

    `population` is the `wb.Population`, and `result` the `SocFan` on the chosen drive. For a drive of one of three
    or more cells, that cell is left out and the rest are learned again.

    Parameters
    ----------
    cells : optional
        What `fit_population` takes, or a Population or a saved one's path. By default the bundled sister cells.
    data : path, Recording or DataFrame, or a list of them, optional
        Further drives to estimate along.
    **values
        Any knobs: ``as_published``, ``drive``, ``model``, ``distribution``, ``method``, ``runs``,
        ``voltage_sensor_v`` in V, ``current_sensor_c`` in C, and ``soc0``, ``drive_soc`` and ``reference_soc0`` as
        fractions.

    Examples
    --------
    >>> sisters = wb.models.Population(runs=50)
    >>> len(sisters.population.cells), sisters.drive
    (4, 'Cell 4 stop-and-go')
    >>> sisters.result.score.coverage > 0.8
    True
    """

    cells: Any = Input("What `fit_population` takes, or a Population. None is the bundled sister cells.")
    data: Any = Input("Further drives: a path, Recording or DataFrame, or a list of them.")
    population: Any = Output("The Population of all the cells.")

    as_published = preset("The case study of Xi et al.: their one-state model, normal distributions and the EKF.")
    drive = choice("Test drive", "Its cell is left out, and the rest learned again.")
    soc0 = Knob(0.7, "First guess", "%", 100, bounds=(0, 1), doc=GUESS_DOC)
    reference_soc0 = Knob(
        None, "True starting SOC", "%", 100, bounds=(0, 1), doc="Of the test drive, only to score it."
    )
    model = choice("Cell model", "The paper's has no RC pairs, and so more bias.", MODELS)
    distribution = choice("Distribution", "The paper's take a few cells for all that there are.", DISTRIBUTIONS)
    method = choice("Filter", "The joint UKF also learns the cell that it is given.", FILTERS)
    drive_soc = Knob(
        None, "Drives start at", "%", 100, bounds=(0, 1), doc="Empty: judged from each one's opening rest."
    )
    runs = param.Integer(
        200, bounds=(20, 100_000), softbounds=(50, 2000), label="Runs", doc="More give a steadier band."
    )
    voltage_sensor_v, current_sensor_c = (parameter_of(monte_carlo.SETTINGS[name]) for name in RUN_SETTINGS[1:])

    MAIN_KNOBS = ("as_published", "drive", "soc0", "model", "distribution", "method")
    STAGES: ClassVar[Mapping[str, Pace]] = {
        "fitting": SLOW,
        "learning": SLOW,
        "reading": QUICK,
        "leaving out": SLOW,
        "running": SLOW,
    }
    trial: Trial | None = None

    @property
    def cohort(self) -> Cohort | None:
        return self.stages["fitting"].value

    def _preset_knobs(self) -> tuple[str, ...]:
        return tuple(PUBLISHED)

    def _update(self) -> SocFan | None:
        self._follow(PUBLISHED if self.as_published else USUAL)
        cohort = self._ask("fitting", cohort_of, self.cells or None, self.drive_soc if self.cells else None)
        if cohort is not None:
            self._show(dict.fromkeys(("model", "distribution"), cohort.saved is None) | {"drive_soc": bool(self.cells)})
        self.population = cohort and (
            cohort.saved or self._ask("learning", _learned, cohort, self.model, self.distribution)
        )
        entries, self.trial = self._ask("reading", entries_of, self.data, "test"), None
        if cohort is None or self.population is None or entries is None:
            return None
        drives = [one for one in entries if one.recording and one.dataset is None and one.role in ("drive", "test")]
        loaded = [Trial.of(one, self.population.model.model, own=False) for one in drives]
        trials = {trial.label: trial for trial in (*cohort.trials, *loaded)}
        usual = (cohort.trials or loaded) if self._host else (loaded or cohort.trials)
        self._offer("drive", {label: label for label in trials}, usual[-1].label if usual else None)
        trial = self.trial = trials.get(self.drive)
        self._show({"soc0": trial is not None})
        if trial is None:
            return None
        self._forget_unless_for("drive", trial.label, "soc0")
        scoring = Scoring(trial.start_soc if self.reference_soc0 is None else self.reference_soc0, trial.capacity_ah)
        self._follow({"soc0": wrong_guess(scoring.start_soc or 0.0)})
        others = (
            self._ask("leaving out", _without, self.population, trial.left_out) if trial.left_out else self.population
        )
        settings = {name: getattr(self, name) for name in RUN_SETTINGS}
        if others is None:
            return None
        return self._ask("running", _fan, others, trial.entry.recording, self.soc0, self.method, settings, scoring)

    def _drawing(self) -> Drawing:
        return Drawing(fan_figure, self.result.fan, (self.result.recording, self.result.runs.population))


def _learned(cohort: Cohort, model: str, distribution: str, progress: Progress) -> fitted.Population:
    return fitted.population_of(cohort.members, progress, model, distribution, cohort.notes)


def _without(population: fitted.Population, cell: str, progress: Progress) -> fitted.Population:
    return population.without(cell, progress=progress)


def _fan(population: fitted.Population, *arguments: Any) -> SocFan:
    return population.fan(*arguments)
