"""The Gaussian process of Xi et al. (2019) Eqs. 6 to 9, made sparse so that it can take every sample.

It is Titsias's variational approximation on inducing points. With as many of those as samples it is the exact process.
Of a series in blocks, it is the regression on those points alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.bias.series import Series
from workbench.core.progress import Progress, silent

INDUCING_POINTS = 96
_LENGTH_RANGE = (0.2, 30.0)  # of standardised inputs
_CHUNK_ROWS = 4096


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """Zero mean, with Eq. 7's kernel and white noise."""

    inducing: Array
    weights: Array
    explained: Array  # how far the data lowers the prior variance, as a quadratic form in the correlations
    length_scale: float
    signal_std: float
    noise_std: float
    log_likelihood: float

    def mean(self, points: Array) -> Array:
        return np.concatenate([part @ self.weights for part in self._correlations(points)])

    def std(self, points: Array) -> Array:
        """Of a new observation, noise included."""
        known = np.concatenate([np.sum((part @ self.explained) ** 2, axis=1) for part in self._correlations(points)])
        return np.asarray(np.sqrt(self.signal_std**2 * np.maximum(1 - known, 0) + self.noise_std**2))

    def gradient(self, points: Array) -> Array:
        """Eqs. 14 and 15, for every input."""
        weighted = np.vstack(list(self._correlations(points))) * self.weights
        return np.asarray((weighted @ self.inducing - weighted.sum(axis=1)[:, None] * points) / self.length_scale**2)

    def _correlations(self, points: Array) -> Iterator[Array]:
        """In chunks, so that memory does not grow with the data."""
        for start in range(0, max(len(points), 1), _CHUNK_ROWS):
            yield _correlations(points[start : start + _CHUNK_ROWS], self.inducing, self.length_scale)


def fit_gp(
    series: Sequence[Series], inducing_points: int = INDUCING_POINTS, progress: Progress = silent
) -> GaussianProcess:
    """Hyperparameters by marginal likelihood. Only the length scale needs a pass over the data for each trial."""
    inducing = inducing_points_of(np.vstack([one.points for one in series]), inducing_points)
    tried: list[GaussianProcess] = []

    def loss(log_length: float) -> float:
        progress(min(len(tried) / 12, 1.0), "Training the Gaussian process")
        tried.append(_Projection(series, inducing, float(np.exp(log_length))).best())
        return -tried[-1].log_likelihood

    grid = np.log(np.geomspace(_LENGTH_RANGE[0], _LENGTH_RANGE[1], 5))
    nearest = int(np.argmin([loss(point) for point in grid]))
    bracket = (grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)])
    scipy.optimize.minimize_scalar(loss, bounds=bracket, method="bounded", options={"xatol": 0.03})
    return max(tried, key=lambda process: process.log_likelihood)


def conditioned(like: GaussianProcess, series: Sequence[Series]) -> GaussianProcess:
    """The process with the inducing points and the hyperparameters of another, on this data."""
    return _Projection(series, like.inducing, like.length_scale).process(like.signal_std, like.noise_std)


def inducing_points_of(points: Array, count: int) -> Array:
    """Seeded k-means++ picks, which favour points far from those taken: the rare large currents get their share."""
    if len(points) <= count:
        return points.copy()
    from sklearn.cluster import kmeans_plusplus

    pool = points[np.random.default_rng(0).permutation(len(points))[:10_000]]
    return np.unique(kmeans_plusplus(pool, count, random_state=0, n_local_trials=1)[0], axis=0)


def _correlations(points: Array, inducing: Array, length_scale: float) -> Array:
    scaled, anchors = points / length_scale, inducing / length_scale
    exponent = scaled @ anchors.T
    exponent -= np.sum(scaled**2, axis=1)[:, None] / 2
    exponent -= np.sum(anchors**2, axis=1) / 2
    return np.asarray(np.exp(np.maximum(exponent, -60, out=exponent), out=exponent))


class _Projection:
    """The data seen through the inducing points at one length scale, in axes where the likelihood is a plain sum."""

    def __init__(self, series: Sequence[Series], inducing: Array, length_scale: float) -> None:
        self.inducing, self.length_scale = inducing, length_scale
        sizes, axes = np.linalg.eigh(_correlations(inducing, inducing, length_scale))
        kept = sizes > 1e-11 * sizes[-1]
        whitening = axes[:, kept] / np.sqrt(sizes[kept])
        gram, moment = np.zeros((kept.sum(),) * 2), np.zeros(kept.sum())
        self.count, self.total = 0, 0.0
        for one in series:
            for rows in one.observations(lambda points: _correlations(points, inducing, length_scale)):
                features, values = rows[:, :-1] @ whitening, rows[:, -1]
                gram += features.T @ features
                moment += values @ features
                self.count += len(values)
                self.total += float(values @ values)
        strengths, rotation = np.linalg.eigh(gram)
        self.strengths, self.moment, self.basis = np.maximum(strengths, 0), moment @ rotation, whitening @ rotation
        is_by_sample = all(one.blocks is None for one in series)
        self.unseen = max(self.count - self.strengths.sum(), 0.0) if is_by_sample else 0.0  # Titsias's trace

    def log_likelihood(self, signal_std: float, noise_std: float) -> float:
        ratio = (signal_std / noise_std) ** 2
        residual = max(self.total - np.sum(self.moment**2 / (self.strengths + 1 / ratio)), 0.0) / noise_std**2
        volume = self.count * np.log(2 * np.pi * noise_std**2) + np.log1p(ratio * self.strengths).sum()
        return float(-(residual + volume + ratio * self.unseen) / 2)

    def best(self) -> GaussianProcess:
        size = max(np.sqrt(self.total / self.count), 1e-9)
        found = scipy.optimize.minimize(
            lambda logs: -self.log_likelihood(*size * np.exp(logs)) / self.count,
            np.log([1.0, 0.3]),
            method="Nelder-Mead",
            bounds=[(np.log(1e-3), np.log(300)), (np.log(1e-3), np.log(2))],
            options={"xatol": 1e-3, "fatol": 1e-8, "initial_simplex": np.log([[1, 0.3], [3, 0.3], [1, 0.1]])},
        )
        return self.process(*map(float, size * np.exp(found.x)))

    def process(self, signal_std: float, noise_std: float) -> GaussianProcess:
        damped = self.strengths + (noise_std / signal_std) ** 2
        return GaussianProcess(
            self.inducing,
            self.basis @ (self.moment / damped),
            self.basis * np.sqrt(self.strengths / damped),
            self.length_scale,
            signal_std,
            noise_std,
            self.log_likelihood(signal_std, noise_std),
        )
