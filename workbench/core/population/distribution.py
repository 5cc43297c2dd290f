"""How a cell's parameters vary from cell to cell, and drawing those of a new one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from workbench.core.arrays import Array, Mask
from workbench.core.population.candidates import LEAST_VARIATION, fitted_candidates, variation

DISTRIBUTIONS = {
    "correlated": "Correlated, wider if few",
    "normal": "Normal (Xi 2014, case study)",
    "published": "Best of six (Xi 2014, Eq. 5)",
}
WIDEST_FACTOR = 3.0  # with two or three cells Student's tails would otherwise reach cells that cannot exist


@dataclass(frozen=True, eq=False)
class Variability:
    """`correlated` is the prediction for a new cell from a lognormal of unknown mean and covariance: Student's t in the
    logarithms, with their correlations. `published` draws each parameter alone from the likeliest candidate, and
    `normal` from a normal distribution with the cells' mean and standard deviation."""

    cells: tuple[str, ...]
    parameters: tuple[str, ...]
    values: Array  # cells × parameters
    distribution: str

    def __post_init__(self) -> None:
        if self.values.shape != (len(self.cells), len(self.parameters)) or len(self.cells) < 2:
            raise ValueError("a population needs a value of each parameter for each of two or more cells")
        if self.distribution not in DISTRIBUTIONS:
            raise ValueError(f"the distribution is {' or '.join(DISTRIBUTIONS)}, not {self.distribution!r}")

    @property
    def is_independent(self) -> bool:
        """Whether each parameter is drawn alone, as in the paper."""
        return self.distribution != "correlated"

    @cached_property
    def mean(self) -> Array:
        return np.asarray(self.values.mean(axis=0))

    @cached_property
    def variations(self) -> Array:
        return np.array([variation(column) for column in self.values.T])

    @cached_property
    def random(self) -> Mask:
        """The others are held at their mean."""
        if self.is_independent:
            return self.variations > LEAST_VARIATION
        return (self.variations > 0) & (self.values > 0).all(axis=0)

    @cached_property
    def laws(self) -> dict[int, tuple[str, Any]]:
        """For each random parameter, its distribution's name and scipy's form: for `correlated`, of its logarithm."""
        columns = {int(k): self.values[:, k] for k in np.flatnonzero(self.random)}
        if self.distribution == "normal":
            return {k: ("normal", scipy.stats.norm(one.mean(), one.std(ddof=1))) for k, one in columns.items()}
        if self.is_independent:
            return {k: ((best := fitted_candidates(column)[0]).name, best.law) for k, column in columns.items()}
        count = len(self.cells)
        return {
            k: (
                "log-t",
                scipy.stats.t(count - 1, np.log(column).mean(), np.log(column).std(ddof=1) * np.sqrt(1 + 1 / count)),
            )
            for k, column in columns.items()
        }

    def law_name(self, k: int) -> str:
        return self.laws[k][0] if k in self.laws else "constant"

    def quantiles(self, shares: Array) -> Array:
        """Shares × parameters."""
        found = np.tile(self.mean, (len(shares), 1))
        for k, (_, law) in self.laws.items():
            found[:, k] = (
                np.exp(np.minimum(law.ppf(shares), 700)) if self.distribution == "correlated" else law.ppf(shares)
            )
        return self._held(found)

    def density(self, k: int, values: Array) -> Array:
        law = self.laws[k][1]
        return np.asarray(law.pdf(np.log(values)) / values if self.distribution == "correlated" else law.pdf(values))

    def draw(self, random: np.random.Generator, draws: int) -> Array:
        """Draws × parameters."""
        found, count = np.tile(self.mean, (draws, 1)), len(self.cells)
        if self.is_independent:
            for k, (_, law) in self.laws.items():
                found[:, k] = law.ppf(random.random(draws))
            return self._held(found)
        # Mixing the cells' own deviations gives their covariance, even with fewer cells than parameters.
        logs = np.log(self.values[:, self.random])
        normal, sizes = random.standard_normal((draws, count)), random.chisquare(count - 1, (draws, 1))
        mixes = normal * np.sqrt((1 + 1 / count) / sizes)
        found[:, self.random] = np.exp(logs.mean(axis=0) + np.clip(mixes @ (logs - logs.mean(axis=0)), -20, 20))
        return self._held(found)

    def standard_draws(self, random: np.random.Generator, draws: int) -> Array:
        """For anything else whose standard deviation rests on these few cells, in units of that."""
        if self.is_independent:
            return random.standard_normal(draws)
        return np.clip(random.standard_t(len(self.cells) - 1, draws), -30, 30)

    def _held(self, values: Array) -> Array:
        return np.clip(values, self.values.min(axis=0) / WIDEST_FACTOR, self.values.max(axis=0) * WIDEST_FACTOR)
