"""What an SOC estimate returns."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.arrays import Array
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate
from workbench.core.soc.estimators.joint import EDGES, HEALTH
from workbench.core.soc.scoring import Runs, Score, score
from workbench.errors import Note, WorkbenchError
from workbench.io.recording import Recording
from workbench.io.summary import duration, summary_html
from workbench.io.table_files import write_table
from workbench.io.tables import by_input_row

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class SocResult:
    """One method's estimate along one recording, from `estimate_soc`.

    Attributes
    ----------
    method : str
        The estimator's name.
    soc0 : float
        The first guess, as a fraction.
    settings : dict
        Every setting that it ran with.
    run_s : float
        How long the estimator took, in s.
    notes : tuple of Note
        What was chosen, and any warnings.
    """

    method: str
    label: str
    soc0: float
    settings: Mapping[str, float]
    estimate: Estimate
    run_s: float  # how long the estimator took
    recording: Recording
    sensed: Samples  # as the estimator saw it
    reference: Array | None
    settling_s: float
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """One row for each input row: time, `soc`, any 95 % band and health, and `reference_soc` if there is one."""
        return by_input_row(self.recording, self.columns | _present(reference_soc=self.reference))

    @property
    def columns(self) -> dict[str, Array]:
        found = self.estimate
        return _present(soc=found.soc, soc_low=found.soc_low, soc_high=found.soc_high, **(found.health or {}))

    @cached_property
    def score(self) -> Score | None:
        """The errors against the reference, or None if there is no reference.

        It has ``rmse``, ``max_error`` and ``band_width`` as fractions of SOC, ``coverage`` as a fraction of the time,
        and ``convergence_s`` and ``settling_s`` in s.
        """
        return (
            None
            if self.reference is None
            else score(self.recording.samples.time_s, self.estimate, self.reference, self.settling_s)
        )

    def plot(self) -> "hv.Layout":
        """Draw SOC with its band, its error, the voltage and the current against time."""
        return self._alone().plot()

    def plot_signals(self) -> "hv.Layout":
        """The integrators and the bit stream of a sigma-delta method."""
        from workbench.topics.soc.plots import signals_figure

        if "bit" not in (self.estimate.signals or {}):
            raise WorkbenchError(f"{self.label} has no integrators or bit stream. Use a sigma-delta method.")
        return signals_figure(self.estimate)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `table` as CSV.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_table(self.table, path)

    def facts(self) -> dict[str, str]:
        last, low, high = self.estimate.soc[-1], self.estimate.soc_low, self.estimate.soc_high
        band = "" if low is None or high is None else f" (95 % band {low[-1]:.1%} to {high[-1]:.1%})"
        return {
            "Method": self.label,
            "First guess": f"{self.soc0:.1%}",
            "Final SOC": f"{last:.1%}{band}",
        } | self.health_facts()

    def health_facts(self) -> dict[str, str]:
        """Where the joint filter ended."""
        health, facts = self.estimate.health, {}
        for label, column, unit, scale in HEALTH if health else ():
            value, low, high = (scale * health[column.format(edge)][-1] for edge in EDGES)  # type: ignore[index]
            facts[label] = f"{value:.3g} {unit} (95 % band {low:.3g} to {high:.3g})"
        return facts

    def _alone(self) -> "SocComparison":
        return SocComparison(
            {self.method: self}, self.recording, self.sensed, self.reference, self.settling_s, self.notes
        )

    def __repr__(self) -> str:
        return f"<SocResult {self.method} on {self.recording.name}: ends at {self.estimate.soc[-1]:.1%}>"

    def _repr_html_(self) -> str:
        scores = None if self.reference is None else self._alone().readable_scores()
        title = f"SOC of {self.recording.name}"
        return summary_html(title, self.facts(), self.notes, scores, self.recording.simulated)


@dataclass(frozen=True, eq=False, repr=False)
class SocComparison:
    """Several methods on one recording, from `compare_soc`. ``comparison["ekf"]`` is one method's `SocResult`.

    Attributes
    ----------
    notes : tuple of Note
        What was chosen, and any warnings.
    """

    results: Mapping[str, SocResult]
    recording: Recording
    sensed: Samples
    reference: Array | None
    settling_s: float
    notes: tuple[Note, ...]

    def __getitem__(self, method: str) -> SocResult:
        if method not in self.results:
            raise WorkbenchError(f"{method!r} was not run. This comparison has: {', '.join(self.results)}.")
        return self.results[method]

    @property
    def runs(self) -> Runs:
        estimates = {name: result.estimate for name, result in self.results.items()}
        return Runs(
            self.sensed, estimates, {name: result.label for name, result in self.results.items()}, self.reference
        )

    @property
    def table(self) -> pd.DataFrame:
        """One row for each input row: time, `reference_soc`, and `<method>_soc` with any band."""
        found = _present(reference_soc=self.reference)
        for name, result in self.results.items():
            found |= {f"{name}_{column}": values for column, values in result.columns.items()}
        return by_input_row(self.recording, found)

    @property
    def scores(self) -> pd.DataFrame:
        """One row for each method, with errors as fractions of SOC."""
        return pd.DataFrame([{"method": name, **asdict(found)} for name, found in self._scores().items()])

    def readable_scores(self, cost: bool = False) -> pd.DataFrame:
        def shown(value: float, pattern: str) -> str:
            return "–" if np.isnan(value) else pattern.format(100 * value)

        return pd.DataFrame(
            {
                "Method": self[name].label,
                "RMSE (points)": shown(found.rmse, "{:.2f}"),
                "Largest error (points)": shown(found.max_error, "{:.2f}"),
                "Within 5 points after": "never" if np.isnan(found.convergence_s) else duration(found.convergence_s),
                "Band holds": shown(found.coverage, "{:.0f} %"),
                "Band width (points)": shown(found.band_width, "{:.1f}"),
            }
            | ({"Cost (ns a sample)": f"{1e9 * self[name].run_s / len(self.sensed):.0f}"} if cost else {})
            for name, found in self._scores().items()
        )

    def plot(self) -> "hv.Layout":
        """Draw every method's SOC and error, with the voltage and the current, against time."""
        from workbench.topics.soc.plots import soc_figure

        return soc_figure(self.runs)

    def _scores(self) -> dict[str, Score]:
        return {name: found for name, result in self.results.items() if (found := result.score)}

    def __repr__(self) -> str:
        return f"<SocComparison of {', '.join(self.results)} on {self.recording.name}>"

    def _repr_html_(self) -> str:
        title = f"SOC of {self.recording.name}"
        return summary_html(title, {}, self.notes, self.readable_scores(), self.recording.simulated)


def _present(**columns: Array | None) -> dict[str, Array]:
    return {name: values for name, values in columns.items() if values is not None}
