"""What a population's SOC estimate returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from workbench.core.arrays import Array, rms
from workbench.core.cell.simulate import simulate
from workbench.core.charge import counted_soc
from workbench.core.population.monte_carlo import SHARES, Fan, MonteCarlo, deviation
from workbench.core.progress import Progress, silent
from workbench.core.soc.estimators.ekf import Ekf
from workbench.errors import WorkbenchError
from workbench.io.columns import TIME, VOLTAGE
from workbench.io.summary import summary_html
from workbench.topics.soc.results import SocResult

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class SocFan(SocResult):
    """A `SocResult` of Monte Carlo runs. ``soc`` is that of the mean cell, and the band holds 95 % of the runs."""

    runs: MonteCarlo
    quantiles: Array
    _deviations: dict[str, Array] = field(default_factory=dict)

    @property
    def columns(self) -> dict[str, Array]:
        inner = zip(SHARES[1:-1], self.quantiles[1:-1], strict=True)
        return super().columns | {f"soc_q{100 * share:.0f}": values for share, values in inner if share != 0.5}

    @cached_property
    def uncorrected(self) -> SocResult:
        """The EKF on the mean cell with no bias surface, tuned on the same data."""
        population = self.runs.population
        ekf = Ekf(population.model, self.soc0, None, **population.plain_settings)
        shared = (self.recording, self.sensed, self.reference, self.settling_s, self.notes)
        return SocResult(ekf.name, ekf.label, self.soc0, ekf.settings, ekf.run(self.sensed), np.nan, *shared)

    @cached_property
    def voltages(self) -> pd.DataFrame:
        """The mean cell's voltage in V, running free from the true or estimated start, with and without the bias."""
        population, samples = self.runs.population, self.sensed
        start = self.reference[0] if self.reference is not None else self._settled_start()
        run = simulate(population.model, samples, float(start))
        bias_v, std_v = population.surface.along(samples, run.soc)
        return pd.DataFrame(
            {
                TIME: samples.time_s,
                VOLTAGE: samples.voltage_v,
                "model_voltage_volt": run.voltage_v,
                "corrected_voltage_volt": run.voltage_v + bias_v,
                "bias_v": bias_v,
                "bias_std_v": std_v,
            }
        )

    def budget(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """Split the band among the sources of error, once the filter has settled.

        Parameters
        ----------
        progress : callable, optional
            Called with the fraction done and a few words on the present step.

        Returns
        -------
        DataFrame
            For each source alone, ``std`` as a fraction of SOC and its ``share`` of the variance.
        """
        std = pd.Series({source: rms(values[self._settled :]) for source, values in self.deviations(progress).items()})
        share = std**2 / max((std**2).sum(), 1e-30)
        return pd.DataFrame({"std": std, "share": share}).rename_axis("source")

    def deviations(self, progress: Progress | None = None) -> dict[str, Array]:
        if not self._deviations:
            self._deviations.update(self.runs.budget(progress or silent))
        return self._deviations

    def plot(self, what: Literal["soc", "voltage", "budget"] = "soc") -> "hv.Layout":
        """Draw the runs.

        Parameters
        ----------
        what : {"soc", "voltage", "budget"}
            The fan beside the uncorrected filter, the bias and the voltage, or the budget over time.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.population import plots as figures

        if what == "soc":
            return figures.fan_figure(self.fan)
        if what == "voltage":
            return figures.correction_figure(self.voltages)
        if what != "budget":
            raise WorkbenchError(f"A fan can plot 'soc', 'voltage' or 'budget', not {what!r}.")
        return figures.budget_figure(self.sensed.time_s, self.deviations(), deviation(self.quantiles), self._settled)

    @property
    def fan(self) -> Fan:
        return Fan(self.sensed.time_s, self.quantiles, self.uncorrected.estimate.soc, self.reference, self._settled)

    def facts(self) -> dict[str, str]:
        found = super().facts()
        return found | {"Method": f"{found['Method']}, {self.settings['runs']:.0f} Monte Carlo runs"}

    def gains(self) -> dict[str, str]:
        """What the correction did, if there is a reference."""
        before, after = self.uncorrected.score, self.score
        if before is None or after is None:
            return {}
        return {
            "Largest error": f"{100 * before.max_error:.2f} → {100 * after.max_error:.2f} points",
            "RMSE": f"{100 * before.rmse:.2f} → {100 * after.rmse:.2f} points",
            "95 % band holds": f"{100 * after.coverage:.0f} % of the time",
            "Band width": f"{100 * after.band_width:.1f} points",
        }

    @property
    def _settled(self) -> int:
        elapsed_s = self.sensed.time_s - self.sensed.time_s[0]
        return int(np.searchsorted(elapsed_s, min(self.settling_s, elapsed_s[-1] / 2)))

    def _settled_start(self) -> float:
        """Where the count must start to follow the estimate."""
        model = self.runs.population.model
        moved = counted_soc(self.sensed, 0.0, model.capacity_ah, model.coulombic_efficiency)
        return float(np.median((self.estimate.soc - moved)[self._settled :]))

    def __repr__(self) -> str:
        return f"<SocFan on {self.recording.name}: ends at {self.estimate.soc[-1]:.1%}>"

    def _repr_html_(self) -> str:
        title = f"SOC of {self.recording.name}"
        return summary_html(title, self.facts() | self.gains(), self.notes, simulated=self.recording.simulated)
