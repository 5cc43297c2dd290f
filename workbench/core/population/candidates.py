"""The distribution of one parameter over cells, as in Xi et al. (2014) section 3.2."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from workbench.core.arrays import Array

LEAST_VARIATION = 0.01  # the paper takes a parameter that varies less than this as constant
_NO_VARIATION = 1e-6


@dataclass(frozen=True, eq=False)
class Fitted:
    name: str
    law: Any  # a frozen scipy distribution
    log10_likelihood: float  # Eq. 5


def variation(values: Array) -> float:
    """The sample's standard deviation over its mean. What is only rounding is 0."""
    found = float(np.std(values, ddof=1) / abs(np.mean(values))) if np.mean(values) else 0.0
    return found if found > _NO_VARIATION else 0.0


def fitted_candidates(values: Array) -> list[Fitted]:
    """The candidates that can hold these values, by maximum likelihood, best first. Empty if they do not vary."""
    found = []
    for name, (fit, low, high) in CANDIDATES.items():
        if variation(values) and low < values.min() and values.max() < high:
            law = fit(values)
            found.append(Fitted(name, law, float(law.logpdf(values).sum() / np.log(10))))
    return sorted(found, key=lambda one: -one.log10_likelihood)


def _normal(values: Array) -> Any:
    return scipy.stats.norm(values.mean(), values.std())


def _lognormal(values: Array) -> Any:
    return scipy.stats.lognorm(np.log(values).std(), scale=np.exp(np.log(values).mean()))


def _weibull(values: Array) -> Any:
    """Solved for the shape alone: cells differ so little that it runs to hundreds, where a general search fails."""
    logs = np.log(values / values.max())

    def slope(shape: float) -> float:
        return float(1 / shape + logs.mean() - np.average(logs, weights=np.exp(shape * logs)))

    shape = scipy.optimize.brentq(slope, 1e-3 / logs.std(), 1e3 / logs.std())
    return scipy.stats.weibull_min(shape, scale=values.max() * np.mean(np.exp(shape * logs)) ** (1 / shape))


def _beta(values: Array) -> Any:
    """On 0 to 1, since the paper gives no other range."""
    logs = np.array([np.log(values).mean(), np.log1p(-values).mean()])
    mean, width = values.mean(), values.std() / values.mean()

    def shapes(change: Array) -> Array:
        centre = scipy.special.expit(scipy.special.logit(mean) + width * change[0])
        return np.asarray(np.array([centre, 1 - centre]) * (mean * (1 - mean) / values.var() - 1) * np.exp(change[1]))

    def cost(change: Array) -> float:
        return float(scipy.special.betaln(*shapes(change)) - shapes(change) @ logs + logs.sum())

    simplex = [[0, 0], [0.1, 0], [0, 0.1]]
    return scipy.stats.beta(
        *shapes(scipy.optimize.minimize(cost, [0, 0], method="Nelder-Mead", options={"initial_simplex": simplex}).x)
    )


def _gamma(values: Array) -> Any:
    """For a large shape the usual closed form is exact, and a search is lost in rounding."""
    gap = -np.log(values / values.mean()).mean()
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    if shape < 1000:
        shape = scipy.stats.gamma.fit(values, floc=0)[0]
    return scipy.stats.gamma(shape, scale=values.mean() / shape)


def _uniform(values: Array) -> Any:
    return scipy.stats.uniform(values.min(), np.ptp(values) * (1 + 1e-9))  # rounding must not put the largest outside


# Each one's fit, and the open range that the values must lie in.
CANDIDATES: dict[str, tuple[Callable[[Array], Any], float, float]] = {
    "normal": (_normal, -np.inf, np.inf),
    "lognormal": (_lognormal, 0, np.inf),
    "weibull": (_weibull, 0, np.inf),
    "beta": (_beta, 0, 1),
    "gamma": (_gamma, 0, np.inf),
    "uniform": (_uniform, -np.inf, np.inf),
}
