"""Features of a charge against capacity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from workbench.core.arrays import Array
from workbench.core.health.comparison import FeatureTrial, try_feature
from workbench.core.health.cv_features import CV_FEATURES
from workbench.core.health.maps import check_form
from workbench.core.health.one_feature import FEATURE_LABELS
from workbench.core.progress import Progress, silent
from workbench.errors import FitError, Note, announce
from workbench.io.columns import CYCLE
from workbench.io.summary import summary_html
from workbench.topics.health.ageing import AgeingSource, AgeingTest, CapacitySource, read_cells
from workbench.topics.health.cycle_notes import notes_by_reason
from workbench.topics.health.soh import checked_nominal

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class FeatureComparison:
    """Features against capacity, from `compare_features`.

    Attributes
    ----------
    reference : str
        The cell that the maps were fitted to.
    """

    tests: tuple[AgeingTest, ...]
    reference: str
    nominal_ah: float
    trials: tuple[FeatureTrial, ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell, cycle and feature: its `value`, that `normalised`, and the measured capacity."""
        return pd.concat(
            [
                test.table[[CYCLE, "capacity_ah"]].assign(cell=test.name, feature=one.feature, value=raw, normalised=x)
                for one in self.trials
                for test, raw, x in zip(self.tests, one.values, one.normalised, strict=True)
            ],
            ignore_index=True,
        )[["cell", CYCLE, "feature", "value", "normalised", "capacity_ah"]]

    @property
    def correlation(self) -> pd.DataFrame:
        """Pearson's r with capacity, by cell and feature."""
        return self._by_cell({one.feature: one.correlation for one in self.trials})

    @property
    def rmse(self) -> pd.DataFrame:
        """As a share of the nominal capacity, by cell and feature. The reference cell's is a fit, not a test."""
        return self._by_cell({one.feature: one.rmse for one in self.trials})

    @property
    def notes(self) -> tuple[Note, ...]:
        """Which cycles were skipped, and why."""
        return tuple(
            dict.fromkeys(
                Note(f"{test.name}: {note.text}", note.level)
                for one in self.trials
                for test, skipped in zip(self.tests, one.skipped, strict=True)
                for note in notes_by_reason(skipped, "Skipped")
            )
        )

    def plot(self) -> "hv.Layout":
        """Draw each feature against health, with the reference cell's map."""
        from workbench.topics.health.cv_plots import features_figure

        return features_figure([test.life for test in self.tests], self.trials, self.nominal_ah)

    def _by_cell(self, columns: Mapping[str, Array]) -> pd.DataFrame:
        return pd.DataFrame(columns, pd.Index([test.name for test in self.tests], name="cell"))

    def __repr__(self) -> str:
        return f"<FeatureComparison of {len(self.tests)} cells, mapped on {self.reference}>"

    def _repr_html_(self) -> str:
        table, simulated = (100 * self.rmse).round(2).reset_index(), any(test.simulated for test in self.tests)
        return summary_html("RMSE, % of nominal", {"Map fitted to": self.reference}, self.notes, table, simulated)


def compare_features(
    cells: AgeingSource | Sequence[AgeingSource],
    capacities: CapacitySource = None,
    *,
    nominal_ah: float | None = None,
    features: Sequence[str] | None = None,
    reference: str | None = None,
    form: str = "linear",
) -> FeatureComparison:
    """Correlate features of a charge with capacity, and test a map that was fitted to one cell on the others.

    Parameters
    ----------
    cells : list of paths, Recordings, DataFrames or AgeingTests
        One ageing test for each cell.
    capacities : path or DataFrame, optional
        A table of ``cell``, ``cycle_count`` and ``capacity_ah``. It is not needed where the files hold full discharges.
    nominal_ah : float, optional
        The capacity in Ah that health is a share of. By default the 95th percentile of the best cell's capacities.
    features : list of str, optional
        Of `fit_soh`'s one-feature methods. By default those of the CV current.
    reference : str, optional
        The name of the cell that the maps are fitted to. By default the first.
    form : {"linear", "quadratic", "two-piece"}
        The form of those maps.

    Returns
    -------
    FeatureComparison

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-ageing")
    >>> found = wb.compare_features([data.path("Cell 1"), data.path("Cell 2")], features=["cv-time"])
    >>> bool((found.correlation["cv-time"] < -0.9).all())
    True
    """
    found = compared(read_cells(cells, capacities), nominal_ah, features or list(CV_FEATURES), reference, form, silent)
    announce(found.notes)
    return found


def compared(
    tests: Sequence[AgeingTest],
    nominal_ah: float | None,
    features: Sequence[str],
    reference: str | None,
    form: str,
    progress: Progress,
) -> FeatureComparison:
    features, lives = [features] if isinstance(features, str) else features, {test.name: test.life for test in tests}
    check_form(form)
    if unknown := set(features) - FEATURE_LABELS.keys():
        raise FitError(f"There is no feature {min(unknown)!r}. Choose from: {', '.join(FEATURE_LABELS)}.")
    nominal_ah = checked_nominal(nominal_ah, tests, [])
    if (reference := reference or tests[0].name) not in lives:
        raise FitError(f"There is no cell {reference!r}. Choose one of: {', '.join(lives)}.")
    trials = []
    for k, feature in enumerate(features):
        progress(k / len(features), f"Measuring {FEATURE_LABELS[feature]}")
        trials.append(try_feature([test.life for test in tests], lives[reference], nominal_ah, feature, form))
    return FeatureComparison(tuple(tests), reference, nominal_ah, tuple(trials))
