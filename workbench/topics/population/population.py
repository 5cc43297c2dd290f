"""Several cells of one type: how they differ, and what that does to SOC."""

import os
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from workbench.core.cell.fitting.fit import FitSettings
from workbench.core.faults import Faults
from workbench.core.population import monte_carlo
from workbench.core.population.distribution import DISTRIBUTIONS
from workbench.core.population.learning import FILTERS, MODELS, PUBLISHED, USUAL, check_choices, learn_population
from workbench.core.population.monte_carlo import MonteCarlo
from workbench.core.progress import Progress, part_of, silent
from workbench.core.soc.estimator import Estimate, checked_settings
from workbench.core.soc.learning import Calibration
from workbench.core.soc.methods import METHODS
from workbench.core.soc.suitability import mismatch_warnings, untrained
from workbench.core.workers import checked_workers
from workbench.errors import FitError, Note, WorkbenchError, announce
from workbench.io.outputs import open_output
from workbench.io.read.source import Source
from workbench.io.recording import Recording
from workbench.io.saved.cell_file import CellRecord
from workbench.io.saved.kinds import POPULATION
from workbench.io.saved.population_file import PopulationRecord, population_bytes, read_population
from workbench.io.summary import summary_html
from workbench.topics.bias.result import Bias
from workbench.topics.cell.cell import Cell
from workbench.topics.data.reading import read
from workbench.topics.population import tables as tables
from workbench.topics.population.cells import Cells, Fitted, fitted, given_cells, warnings_of
from workbench.topics.population.fan import SocFan
from workbench.topics.soc.estimating import Scoring, Settings, guessed, sensed
from workbench.version import __version__

if TYPE_CHECKING:
    import holoviews as hv


class Population:
    """A mean cell, its parameters' distribution and its bias, from `fit_population` or `load_population`.

    Attributes
    ----------
    notes : tuple of Note
        What was chosen, and any warnings.
    simulated : bool
        Whether any cell's tests were simulated.
    """

    def __init__(self, record: PopulationRecord, members: Sequence[Fitted] = ()) -> None:
        self.record, self.model = record, record.model
        self.members = members  # the data behind a fresh fit, which is not saved
        self.mean_cell = Cell(record.mean_cell)
        self.notes, self.simulated = self.mean_cell.notes, self.mean_cell.simulated
        self._smaller: dict[str, Population] = {}

    @property
    def provenance(self) -> dict[str, Any]:
        """The package version, the settings, and each input's name and hash."""
        return self.mean_cell.provenance

    @property
    def cells(self) -> pd.DataFrame:
        """Each cell's parameters. A table against SOC counts by its mean."""
        variability = self.model.variability
        return pd.DataFrame(variability.values, pd.Index(variability.cells, name="cell"), list(variability.parameters))

    @property
    def table(self) -> pd.DataFrame:
        """Each parameter's mean, standard deviation and distribution, and the 95 % interval for a new cell."""
        return tables.summary(self.model.variability)

    @property
    def bias(self) -> Bias:
        """The `Bias` of the mean cell, over all the cells' tests."""
        return Bias("surface", "Response surface", self.model.surface, self.model.surface, self.model.validation)

    @staticmethod
    def describe(
        values: pd.DataFrame, distribution: Literal["correlated", "normal", "published"] = "correlated"
    ) -> pd.DataFrame:
        """Fit distributions to numbers of your own.

        Parameters
        ----------
        values : DataFrame
            A row for each cell, and a column for each parameter.
        distribution : {"correlated", "normal", "published"}
            As for `fit_population`.

        Returns
        -------
        DataFrame
            Like `table`, with the log10 likelihood of each of the six candidate distributions.
        """
        return tables.described(values, distribution)

    def draw(self, count: int, seed: int = 0) -> pd.DataFrame:
        """Draw the parameters of new cells.

        Parameters
        ----------
        count : int
            How many cells.
        seed : int
            Of the random numbers.

        Returns
        -------
        DataFrame
            A row for each, with the columns of `cells`.
        """
        if not all(isinstance(one, int | np.integer) and one >= 0 for one in (count, seed)):
            raise WorkbenchError(f"The count and the seed are whole numbers from 0, not {count!r} and {seed!r}.")
        variability = self.model.variability
        return pd.DataFrame(variability.draw(np.random.default_rng(seed), count), columns=list(variability.parameters))

    def without(self, cell: str, *, progress: Progress | None = None) -> "Population":
        """Learn and tune the population again without one cell, to judge it on that cell.

        Parameters
        ----------
        cell : str
            Its name in `cells`.
        progress : callable, optional
            Called with the fraction done and a few words on the present step.

        Returns
        -------
        Population
        """
        names = self.model.variability.cells
        if cell not in names:
            raise WorkbenchError(f"There is no cell {cell!r}. Choose from: {', '.join(names)}.")
        if not self.members:
            raise WorkbenchError("A saved population does not hold its cells. Fit it again to leave one out.")
        if len(names) < 3:
            raise FitError("Leaving a cell out takes three or more cells, so that two remain. Add another.")
        if cell not in self._smaller:
            others = [one for one in self.members if one.member.name != cell]
            self._smaller[cell] = population_of(others, progress or silent, **self.provenance["settings"])
        return self._smaller[cell]

    def estimate_soc(
        self,
        data: Source,
        soc0: float | None = None,
        method: str | None = None,
        *,
        settings: Settings | None = None,
        reference_soc0: float | None = None,
        reference_capacity_ah: float | None = None,
        faults: Faults | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> SocFan:
        """Estimate SOC as a distribution, for a cell of this type that was never fitted.

        Parameters
        ----------
        data : path, Recording or DataFrame
            The test to run along.
        soc0 : float, optional
            The first guess, as a fraction. By default it is read from the first sample's voltage.
        method : {"joint", "ekf", "ukf", "particle"}, optional
            The filter that each run uses. By default the first, or the paper's EKF in a population as published.
        settings : dict, optional
            The filter's, and ``runs``, ``voltage_sensor_v`` in V, ``current_sensor_c`` in C, and ``seed``.
        reference_soc0 : float, optional
            The true starting SOC. Only the scores use it.
        reference_capacity_ah : float, optional
            The true capacity in Ah, for a recording of another cell or age than the model. Only the scores use it.
        faults : Faults, optional
            Sensor faults to add to the measurements. The reference is counted without them.
        workers : int, optional
            How many threads. The result is the same for any number.
        scheduler : str, optional
            A Dask scheduler's address, to work on its cluster.
        progress : callable, optional
            Called with the fraction done and a few words on the present step.

        Returns
        -------
        SocFan
        """
        scoring = Scoring(reference_soc0, reference_capacity_ah)
        fan = self.fan(
            read(data),
            soc0,
            method or self._usual_method,
            settings or {},
            scoring,
            progress or silent,
            faults,
            workers,
            scheduler,
        )
        announce(fan.notes)
        return fan

    @property
    def _usual_method(self) -> str:
        is_published = self.provenance["settings"].items() <= PUBLISHED.items()
        return (PUBLISHED if is_published else USUAL)["method"]

    def fan(
        self,
        recording: Recording,
        soc0: float | None,
        method: str,
        settings: Settings,
        scoring: Scoring,
        progress: Progress,
        faults: Faults | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> SocFan:
        """`estimate_soc` with no warnings raised."""
        if method not in FILTERS:
            raise WorkbenchError(f"A population runs the methods {', '.join(FILTERS)}; not {method!r}.")
        kind, model, notes = METHODS[method], self.model, list[Note]()
        known = {**kind.SETTINGS, **monte_carlo.SETTINGS}
        checked_settings("A population", known, settings)
        chosen = checked_settings("A population", known, {**model.settings_for(kind), **settings})
        samples = sensed(recording, faults)
        soc0 = guessed(self.mean_cell, samples, soc0, notes)
        reference = scoring.reference(self.mean_cell, recording, notes)
        runs = MonteCarlo(
            model,
            samples,
            soc0,
            kind,
            {name: chosen[name] for name in kind.SETTINGS},
            chosen,
            checked_workers(workers),
            scheduler,
        )
        began, quantiles = time.perf_counter(), runs.fan(progress=progress)
        estimate = Estimate(quantiles[len(quantiles) // 2], quantiles[0], quantiles[-1], runs.nominal.voltage_v)
        run_s = time.perf_counter() - began
        notes += mismatch_warnings(model.model, recording.samples)
        if self.simulated and not recording.simulated:
            notes.append(Note.warning(f"These cells are simulated, so their band need not hold on {recording.name}."))
        if conditions := model.surface.conditions:
            notes += untrained(conditions, samples, estimate.soc, "The band does not allow for that.")
        shared = (recording, samples, reference, scoring.settling_s, tuple(notes))
        return SocFan(method, kind.label, soc0, chosen, estimate, run_s, *shared, runs, quantiles)

    def plot(self) -> "hv.Layout":
        """Each parameter's distribution for a new cell, over the cells' own values."""
        from workbench.topics.population.plots import distributions_figure

        return distributions_figure(self.model.variability)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the population as JSON, for `load_population`.

        Parameters
        ----------
        path : path
            The file to write.
        """
        with open_output(path, POPULATION.what) as stream:
            stream.write(population_bytes(self.record))

    def facts(self) -> dict[str, str]:
        variability, points = self.model.variability, len(self.model.surface.seen)
        return {
            "Cells": str(len(variability.cells)),
            "Model": MODELS[self.provenance["settings"]["model"]],
            "Distribution": DISTRIBUTIONS[variability.distribution],
            "Bias surface": f"{points} operating points" if points > 1 else "none",
        }

    def __repr__(self) -> str:
        return f"<Population of {len(self.model.variability.cells)} cells{', simulated' * self.simulated}>"

    def _repr_html_(self) -> str:
        table = tables.readable(self.model.variability)
        return summary_html("Population", self.facts(), self.notes, table, self.simulated)


def fit_population(
    cells: Cells,
    *,
    model: Literal["circuit", "one-state"] | None = None,
    distribution: Literal["correlated", "normal", "published"] | None = None,
    drive_soc: float | None = None,
    rc_pairs: int | None = None,
    progress: Progress | None = None,
    as_published: bool = False,
) -> Population:
    """Fit each of two or more cells, the distribution of their parameters, and the surface of their bias.

    Parameters
    ----------
    cells : list, or dict by name
        Each is a Cell, a saved cell's path, a folder of one cell's files, or a dict with `fit`'s ``ocv``, ``pulse``,
        ``drive``, ``pulse_soc`` and ``drive_soc``, or ``cell`` in place of ``ocv``. A plain list of files is sorted
        into cells by their names.
    model : {"circuit", "one-state"}, optional
        The cells' own circuit, which is the default, or the one-state hysteresis model of Xi et al. (2014).
    distribution : {"correlated", "normal", "published"}, optional
        The first, which is the default, keeps the parameters together and widens for few cells. The paper's case study
        takes normal distributions, and its Eq. 5 the likeliest of six.
    drive_soc : float, optional
        Where the drives start, as a fraction, unless a cell says so itself. By default it is judged from the voltage.
    rc_pairs : int, optional
        For the cells that are given as tests. By default 2, or as many as the fitted cells among them have.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.
    as_published : bool
        The paper's case study: the one-state model, normal distributions and, in `Population.estimate_soc`, the EKF.

    Returns
    -------
    Population

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-sisters")
    >>> cells = [{"ocv": data.path(f"Cell {k} slow"), "pulse": data.path(f"Cell {k} pulse")} for k in (1, 2)]
    >>> wb.fit_population(cells)
    <Population of 2 cells, simulated>
    """
    report, settings, notes = progress or silent, FitSettings(rc_pairs), list[Note]()
    report(0.0, "Reading the files")
    given = [one.starting_at(drive_soc) for one in given_cells(cells, notes)]
    usual = PUBLISHED if as_published else USUAL
    kind, law = model or usual["model"], distribution or usual["distribution"]
    check_choices(len(given), kind, law)
    with threadpool_limits(1):
        members = fitted(given, settings, part_of(report, 0.1, 0.8))
    population = population_of(members, part_of(report, 0.8, 1.0), kind, law, notes)
    announce(population.notes)
    return population


def population_of(
    members: Sequence[Fitted], progress: Progress, model: str, distribution: str, notes: Sequence[Note] = ()
) -> Population:
    found = list(notes)
    with threadpool_limits(1):
        learned = learn_population([one.member for one in members], model, distribution, found, progress)
    mean_cell = CellRecord.without_errors(
        learned.model,
        Calibration({"ekf": learned.plain_settings}),
        (*found, *warnings_of(members, has_rc_pairs=model == "circuit")),
        {
            "package_version": __version__,
            "settings": {"model": model, "distribution": distribution},
            "inputs": [entry for one in members for entry in one.provenance],
        },
    )
    return Population(PopulationRecord(learned, mean_cell), members)


def load_population(path: str | os.PathLike[str]) -> Population:
    """Open a saved population.

    Parameters
    ----------
    path : path
        A file from `Population.save` or ``workbench population``.

    Returns
    -------
    Population

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-sisters")
    >>> cells = [{"ocv": data.path(f"Cell {k} slow"), "pulse": data.path(f"Cell {k} pulse")} for k in (1, 2)]
    >>> wb.fit_population(cells).save("population.json")
    >>> len(wb.load_population("population.json").cells)
    2
    """
    return Population(read_population(path))
