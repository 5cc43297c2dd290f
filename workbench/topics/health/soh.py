"""State of health: fitting a model to cells of known capacity, and using it on others."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from workbench.core.health.comparison import better_time_constant
from workbench.core.health.interface import Estimates, Life
from workbench.core.health.training import COMBINED, METHOD_LABELS, baseline_errors, left_out_estimates, scores, train
from workbench.core.progress import Progress, part_of, silent
from workbench.core.regression import Regressor
from workbench.errors import FitError, Note, announce
from workbench.io.columns import CYCLE
from workbench.io.outputs import open_output
from workbench.io.saved.kinds import HEALTH
from workbench.io.saved.soh_file import CellScore, SohRecord, read_soh, soh_bytes
from workbench.io.summary import summary_html
from workbench.io.table_files import write_table
from workbench.topics.health.ageing import (
    AgeingSource,
    AgeingTest,
    CapacitySource,
    read_ageing,
    read_cells,
    require_charges,
    require_distinct_names,
)
from workbench.topics.health.cycle_notes import notes_by_reason
from workbench.version import __version__

if TYPE_CHECKING:
    import holoviews as hv

_USUAL_HEALTH = (0.5, 1.3)  # of the best measured capacity, over the nominal one
_CLEARLY_BETTER = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class SohResult:
    """One cell's capacity, cycle by cycle, from `SohModel.predict`."""

    test: AgeingTest
    estimates: Estimates
    nominal_ah: float
    method: str
    trained_on_it: bool = False

    @property
    def table(self) -> pd.DataFrame:
        """By cycle: capacity and its 95 % band in Ah, ``soh`` as a fraction, and a ``note`` on any odd cycle."""
        found, numbers = self.estimates, [cycle.number for cycle in self.test.life.cycles]
        remarks = {n: f"less sure: {why}" for n, why in found.widened.items()}
        remarks |= {n: f"abnormal: {why}" for n, why in found.abnormal.items()}
        remarks |= {n: f"skipped: {why}" for n, why in found.skipped.items()}
        return pd.DataFrame(
            {
                CYCLE: numbers,
                "capacity_ah": self.nominal_ah * found.health,
                "capacity_low_ah": self.nominal_ah * np.maximum(found.health - found.half_width, 0),
                "capacity_high_ah": self.nominal_ah * (found.health + found.half_width),
                "soh": found.health,
                "note": [remarks.get(number, "") for number in numbers],
            }
        )

    @property
    def score(self) -> CellScore | None:
        """The errors against measured capacities: ``coverage``, and ``rmse`` and ``band_width`` as shares of nominal.

        It is None without measured capacities, and for a cell that the model was trained on.
        """
        found = CellScore(self.test.name, *scores(self.estimates, self.test.life.capacity_ah / self.nominal_ah))
        return found if found.cycles and not self.trained_on_it else None

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which cycles were skipped or given a wider band, and why."""
        found = self.estimates
        widened = found.widened | found.abnormal
        notes = [*notes_by_reason(found.skipped, "Skipped"), *notes_by_reason(widened, "Widened the band of")]
        if found.looks_used:
            text = "Its first charges are not those of a new cell, so each charge is judged without them."
            notes.append(Note.warning(text))
        if self.trained_on_it:
            notes.append(
                Note.warning("The model was trained on this cell, so its estimates are better than on others.")
            )
        return tuple(notes)

    def plot(self) -> "hv.Layout":
        """Draw health against the cycle number, with its band and any measured values."""
        from workbench.topics.health.soh_plots import health_figure

        return health_figure([(self.test.life, self.estimates)], self.nominal_ah)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def facts(self) -> dict[str, str]:
        known = self.table.dropna(subset="soh")
        facts = {
            "Method": METHOD_LABELS.get(self.method, self.method),
            "Cycles estimated": f"{len(known)} of {len(self.table)}",
        }
        for _, last in known.tail(1).iterrows():
            band = f"{last['capacity_low_ah']:.3g} to {last['capacity_high_ah']:.3g} Ah"
            facts[f"At cycle {last[CYCLE]}"] = f"{last['soh']:.1%}, {last['capacity_ah']:.3g} Ah ({band})"
        if score := self.score:
            facts["Against measured"] = f"RMSE {score.rmse:.2%} of nominal; the band holds {score.coverage:.0%}"
        return facts

    def __repr__(self) -> str:
        return f"<SohResult {self.test.name}: {len(self.table)} cycles, by {self.method}>"

    def _repr_html_(self) -> str:
        return summary_html(self.test.name, self.facts(), self.notes, simulated=self.test.simulated)


@dataclass(frozen=True, eq=False, repr=False)
class SohModel:
    """A map from the shape of a charge to capacity, from `fit_soh` or `load_soh`."""

    record: SohRecord
    left_out: tuple[SohResult, ...] = field(default=())  # not saved, since they hold the training files

    @property
    def method(self) -> str:
        """The name of its method, or of its regressor."""
        return self.record.model.method

    @property
    def nominal_ah(self) -> float:
        """The capacity in Ah that health is a share of."""
        return self.record.model.nominal_ah

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the fit chose, and its warnings."""
        regressor = self.record.model.regressor
        return self.record.notes + (regressor.regression.doubts if regressor else ())

    @property
    def provenance(self) -> dict[str, Any]:
        """The package version, the settings, and each input's name and hash."""
        return dict(self.record.provenance)

    @property
    def simulated(self) -> bool:
        """Whether any training cell was simulated."""
        return any(entry.get("simulated") for entry in self.record.provenance["inputs"])

    @property
    def validation(self) -> pd.DataFrame:
        """Each cell, by a model trained without it. Errors and widths are shares of the nominal capacity.

        ``constant_rmse`` is the error of the other cells' mean, and ``line_rmse`` of their line on the charge taken in.
        """
        return score_table(self.record.validation)

    def predict(self, source: AgeingSource, *, from_new: bool = True) -> SohResult:
        """Estimate the capacity at each cycle of one cell, from its charges alone.

        Parameters
        ----------
        source : path, folder, list of paths, Recording, DataFrame or AgeingTest
            The cell's test.
        from_new : bool
            Whether its first three charges are those of a new cell.

        Returns
        -------
        SohResult
        """
        result = self.applied_to(read_ageing(source), from_new)
        announce(result.notes, about=result.test.name)
        return result

    def applied_to(self, test: AgeingTest, from_new: bool = True) -> SohResult:
        require_charges(test)
        known = test.recording.origin.sha256 in {entry["sha256"] for entry in self.record.provenance["inputs"]}
        found = self.record.model.estimate(test.life.cycles, from_new)
        if np.isnan(found.health).all():
            reasons = "; ".join(dict.fromkeys(found.skipped.values()))
            raise FitError(f"No cycle of {test.name} can be judged: {reasons}. Use charges like those in training.")
        return SohResult(test, found, self.nominal_ah, self.method, known)

    def plot(self) -> "hv.Layout":
        """Each cell's health over life, by a model trained without it."""
        from workbench.topics.health.soh_plots import health_figure

        if not self.left_out:
            raise FitError(
                "Only a model just fitted to two cells or more has left-out cells to draw. Plot a prediction."
            )
        return health_figure([(one.test.life, one.estimates) for one in self.left_out], self.nominal_ah)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as JSON, for `load_soh`.

        Parameters
        ----------
        path : path
            The file to write.
        """
        with open_output(path, HEALTH.what) as stream:
            stream.write(soh_bytes(self.record))

    def facts(self) -> dict[str, str]:
        low, high = self.record.model.health_seen
        cells = len(self.record.provenance["inputs"])
        facts = {
            "Method": METHOD_LABELS.get(self.method, self.method),
            "Trained on": f"{cells} cell{'s' * (cells > 1)}, {low:.0%} to {high:.0%} of {self.nominal_ah:g} Ah",
        }
        if self.record.validation:
            rmse, coverage, width = self.validation[["rmse", "coverage", "band_width"]].mean()
            facts["On left-out cells"] = f"RMSE {rmse:.2%}; a band of ±{width / 2:.1%} holds {coverage:.0%}"
            if (plain := self.validation[["constant_rmse", "line_rmse"]].mean()).notna().all():
                facts["A constant; a line on the charge"] = "RMSE {:.2%}; {:.2%}".format(*plain)
        return facts

    def __repr__(self) -> str:
        return f"<SohModel {self.method}: {self.nominal_ah:g} Ah>"

    def _repr_html_(self) -> str:
        table = self.validation.round(4) if self.record.validation else None
        return summary_html("Health model", self.facts(), self.notes, table, self.simulated)


def fit_soh(
    cells: AgeingSource | Sequence[AgeingSource],
    capacities: CapacitySource = None,
    *,
    nominal_ah: float | None = None,
    method: str | Regressor = COMBINED,
    form: str = "linear",
    progress: Progress = silent,
    as_published: bool = False,
) -> SohModel:
    """Learn capacity from the shape of a charge, and judge the model by leaving out each cell in turn.

    Parameters
    ----------
    cells : list of paths, Recordings, DataFrames or AgeingTests
        One ageing test for each cell. A folder, or a list within the list, is one cell's files.
    capacities : path or DataFrame, optional
        A table of ``cell``, ``cycle_count`` and ``capacity_ah``. It is not needed where the files hold full discharges.
    nominal_ah : float, optional
        The capacity in Ah that health is a share of. By default the 95th percentile of the best cell's capacities.
    method : str, or a scikit-learn regressor or pipeline
        "combined", or one feature as in the papers: "tau1", "tau2", "tau1-nls", "tau2-nls", "cv-time", "inverse-b" or
        "ic-peak".
    form : {"linear", "quadratic", "two-piece"}
        The map from one such feature to capacity.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.
    as_published : bool
        The rule of Yang et al. (2022) in place of `method`: of "tau1" and "tau2", the one that correlates better with
        the first cell's capacity.

    Returns
    -------
    SohModel

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-ageing")
    >>> model = wb.fit_soh([data.path("Cell 1"), data.path("Cell 2")], nominal_ah=5.0)
    >>> model.predict(data.path("Cell 3")).score.rmse < 0.03
    True
    """
    tests = read_cells(cells, capacities, part_of(progress, 0.0, 0.4))
    if as_published:
        if not (isinstance(method, str) and method == COMBINED):
            raise FitError("As published, the paper's rule chooses the feature. Leave out method, or as_published.")
        method = published_method(tests)
    model = fit_tests(tests, nominal_ah, method, form, part_of(progress, 0.4, 1.0))
    announce(model.notes)
    return model


def load_soh(path: str | os.PathLike[str]) -> SohModel:
    """Open a saved health model.

    Parameters
    ----------
    path : path
        A file from `SohModel.save` or ``workbench soh fit``.

    Returns
    -------
    SohModel

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-ageing")
    >>> wb.fit_soh([data.path("Cell 1"), data.path("Cell 2")], nominal_ah=5.0).save("soh.json")
    >>> wb.load_soh("soh.json")
    <SohModel combined: 5 Ah>
    """
    return SohModel(read_soh(path))


def published_method(tests: Sequence[AgeingTest], _: Progress = silent) -> str:
    """With no cell that has capacities, training says so whichever this gives."""
    return better_time_constant(next((one for one in tests if np.isfinite(one.life.capacity_ah).any()), tests[0]).life)


def fit_tests(
    tests: Sequence[AgeingTest], nominal_ah: float | None, method: str | Regressor, form: str, progress: Progress
) -> SohModel:
    _require_distinct(tests)
    for test in tests:
        require_charges(test)
    labelled = [test for test in tests if np.isfinite(test.life.capacity_ah).any()]
    notes = [Note.warning(f"{test.name} has no capacity, and was left out.") for test in tests if test not in labelled]
    lives = [test.life for test in labelled]
    nominal_ah = checked_nominal(nominal_ah, tests, notes)
    progress(0.0, "Training")
    model = train(lives, nominal_ah, method, form)
    found = left_out_estimates(lives, nominal_ah, method, form, part_of(progress, 0.2, 1.0))
    left_out = tuple(
        SohResult(test, found[test.name], nominal_ah, model.method) for test in labelled if test.name in found
    )
    for test in labelled:
        skipped = (found.get(test.name) or model.estimate(test.life.cycles)).skipped
        notes += [Note(f"{test.name}: {note.text}", note.level) for note in notes_by_reason(skipped, "Skipped")]
    if len(lives) == 1:
        text = "One cell cannot show how cells differ, so the band assumes a usual variance. Add cells to measure it."
        notes.append(Note.warning(text))
    provenance = {
        "package_version": __version__,
        "settings": {"method": model.method, "form": form, "nominal_ah": nominal_ah},
        "inputs": [test.provenance() for test in labelled],
    }
    validation = tuple(_beside_baselines(one, lives) for one in left_out if one.score)
    notes += _if_no_better(validation)
    return SohModel(SohRecord(model, validation, tuple(notes), provenance), left_out)


def _beside_baselines(result: SohResult, lives: Sequence[Life]) -> CellScore:
    assert result.score is not None
    own, judged = result.test.life, np.isfinite(result.estimates.health)
    constant, line = baseline_errors(own, [life for life in lives if life is not own], judged, result.nominal_ah)
    return replace(result.score, constant_rmse=constant, line_rmse=line)


def _if_no_better(validation: Sequence[CellScore]) -> list[Note]:
    own, constant, line = score_table(validation)[["rmse", "constant_rmse", "line_rmse"]].mean()
    if own > _CLEARLY_BETTER * constant:
        text = f"On left-out cells the RMSE is {own:.1%}, and a constant capacity gets {constant:.1%}."
        return [Note.warning(f"{text} These charges say little of capacity: use longer ones, or add cells.")]
    if own > line / _CLEARLY_BETTER + 0.001:
        text = f"On left-out cells the RMSE is {own:.1%}, and a line on the charge taken in gets {line:.1%}."
        return [Note.warning(f"{text} Use that line, or try another method.")]
    return []


def score_table(found: Sequence[CellScore]) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, found), columns=list(CellScore.__annotations__))
    return table.astype(dict.fromkeys(table.columns[2:], float) | {"cycles": int})


def _require_distinct(tests: Sequence[AgeingTest]) -> None:
    require_distinct_names(tests)
    hashes = Counter(test.recording.origin.sha256 for test in tests)
    if twice := [test.name for test in tests if hashes[test.recording.origin.sha256] > 1]:
        raise FitError(f"Two cells have the same content ({', '.join(twice[:2])}). Give one distinct file for each.")


def checked_nominal(nominal_ah: float | None, tests: Sequence[AgeingTest], notes: list[Note]) -> float:
    measured = [known for test in tests if len(known := test.table["capacity_ah"].dropna())]
    if not measured:
        raise FitError(
            "No cell has a measured capacity to learn from. Give a table of cell, cycle_count and capacity_ah "
            "(--capacities), with each cell named as its file is, or files that hold full discharges."
        )
    best_ah = max(known.quantile(0.95) for known in measured)
    if nominal_ah is None:
        share = f"Health is a share of {best_ah:.3g} Ah, the 95th percentile of the best cell's capacities."
        notes.append(Note(f"{share} Give the nominal capacity to change that."))
        return float(f"{best_ah:.3g}")
    if not 0 < nominal_ah < np.inf:
        raise FitError(f"The nominal capacity must be a positive number of Ah, not {nominal_ah!r}.")
    if not _USUAL_HEALTH[0] <= best_ah / nominal_ah <= _USUAL_HEALTH[1]:
        raise FitError(
            f"The best cell holds about {best_ah:.3g} Ah, and the nominal capacity is {nominal_ah:g} Ah. Both must be "
            "in Ah, and the capacities those of full discharges."
        )
    return float(nominal_ah)
