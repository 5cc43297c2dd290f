"""A learned bias model, to look at."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.arrays import Z_95
from workbench.core.bias.interface import BiasModel, Predictor, rows_at
from workbench.core.bias.regression import RegressionBias
from workbench.core.bias.surface import Surface, surface
from workbench.core.bias.validation import Validation
from workbench.errors import Note, WorkbenchError
from workbench.io.summary import summary_html
from workbench.topics.bias.verdict import caption, left_out_facts, verdict

if TYPE_CHECKING:
    import holoviews as hv
    import panel as pn


@dataclass(frozen=True, eq=False, repr=False)
class Bias:
    """The measured voltage less the circuit's, as a function of the load. `Cell.bias` gives it.

    Attributes
    ----------
    kind : str
        Its name, such as "gp".
    """

    kind: str
    label: str
    model: BiasModel
    banded: Predictor
    validation: Validation | None

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of what it is a function of. Each name ends in its unit, and SOC is a fraction."""
        return self.model.inputs

    @property
    def gain(self) -> float | None:
        """The share of the circuit's voltage RMSE that it removed on left-out drives. None if there were none."""
        return self.validation.gain if self.validation else None

    @property
    def coverage(self) -> float | None:
        """The share of the time that its 95 % band held on left-out drives. None if there were none."""
        return self.validation.coverage if self.validation else None

    @property
    def weight(self) -> float:
        """The share of the learned correction that is used, from 0 to 1. At 0 there was nothing to learn."""
        return self.validation.weight if self.validation else 1.0

    @property
    def notes(self) -> tuple[Note, ...]:
        """What left-out drives say of it, in words."""
        return (verdict(self.label, self.validation),)

    @property
    def coefficients(self) -> pd.Series:
        """Those of the polynomial, or of a Gaussian process's mean, by term. They give volts, with SOC a fraction."""
        if not isinstance(self.model, RegressionBias):
            raise WorkbenchError(f"{self.label} has no polynomial. Only 'polynomial' and 'gp' have coefficients.")
        return pd.Series(self.model.coefficients, name="coefficient")

    def facts(self) -> dict[str, str]:
        return left_out_facts(self.validation)

    def predict(self, **inputs: ArrayLike) -> pd.DataFrame:
        """Evaluate the bias.

        Parameters
        ----------
        **inputs : array_like
            Values by name, which are broadcast together. An input that is not given takes its median in training.

        Returns
        -------
        DataFrame
            The inputs, with ``bias_v`` and its 95 % band ``bias_low_v``, ``bias_high_v``, in V. The band is that of
            the measured voltage on a new drive, as the model runs free.
        """
        self._check(*inputs)
        points = rows_at(self.model, inputs)
        points = points.reshape(-1, len(self.inputs))
        mean, std = self.banded.predict(points)
        table = pd.DataFrame(points, columns=list(self.inputs))
        return table.assign(bias_v=mean, bias_low_v=mean - Z_95 * std, bias_high_v=mean + Z_95 * std)

    def surface(self, x: str, y: str, /, **others: float) -> Surface:
        self._check(x, y, *others)
        if x == y:
            raise WorkbenchError(f"Choose two different inputs for the axes, from {', '.join(self.inputs)}.")
        return surface(self.banded, x, y, others, caption(self.validation))

    def plot_surface(self, x: str = "current_a", y: str = "soc", **others: float) -> "pn.pane.Plotly":
        """Draw the bias in three dimensions, between the sheets of its 95 % band.

        Parameters
        ----------
        x, y : str
            The inputs on the axes.
        **others : float
            Where the other inputs are held. By default at their medians.

        Returns
        -------
        panel.pane.Plotly
        """
        from workbench.topics.bias.surface_plot import notebook_surface

        return notebook_surface(self.surface(x, y, **others))

    def plot(self, x: str = "current_a", y: str = "soc", **others: float) -> "hv.Layout":
        """Draw a map of the uncertainty with the training points on it, beside slices with their bands.

        Parameters
        ----------
        x, y : str
            The inputs along and across the slices.
        **others : float
            Where the other inputs are held. By default at their medians.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.bias.plots import uncertainty_figure

        return uncertainty_figure(self.surface(x, y, **others))

    def _check(self, *names: str) -> None:
        for name in names:
            if name not in self.inputs:
                raise WorkbenchError(
                    f"This bias model has no input {name!r}. Its inputs are: {', '.join(self.inputs)}."
                )

    def __repr__(self) -> str:
        return f"<Bias {self.kind} in {', '.join(self.inputs)}>"

    def _repr_html_(self) -> str:
        facts = {"Kind": self.label, "Inputs": ", ".join(self.inputs)} | self.facts()
        return summary_html("Bias model", facts, self.notes)
