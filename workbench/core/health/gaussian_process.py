"""One Gaussian process from a few features to capacity, with its errors on cells that it was not shown."""

from dataclasses import dataclass

import numpy as np
import scipy

from workbench.core.arrays import Array, Indices
from workbench.core.health.shape import LEAST_FEATURE_STD


@dataclass(frozen=True)
class Kernel:
    """Over standardised features, with distance per feature. The linear part carries a trend past the data."""

    length: float
    linear: float
    noise: float  # this and `linear` are variances, relative to the curved part's
    least_std: float = LEAST_FEATURE_STD


class FeatureGp:
    def __init__(self, features: Array, targets: Array, kernel: Kernel) -> None:
        from sklearn.gaussian_process import GaussianProcessRegressor, kernels

        self._centre, self._level = features.mean(axis=0), targets.mean()
        self._scale = np.maximum(features.std(axis=0), kernel.least_std) * np.sqrt(features.shape[1])
        trend = kernels.ConstantKernel(kernel.linear, "fixed") * kernels.DotProduct(0.0, "fixed")
        covariance = 1.0 + trend + kernels.RBF(kernel.length) + kernels.WhiteKernel(kernel.noise)
        self._process = GaussianProcessRegressor(covariance, alpha=0.0, optimizer=None)
        self._process.fit((features - self._centre) / self._scale, targets - self._level)

    def left_out(self, groups: Indices) -> tuple[Array, Array]:
        """Each training row's error and variance with its whole group left out, in closed form."""
        inverse = scipy.linalg.cho_solve((self._process.L_, True), np.eye(len(groups)))
        errors, variances = np.empty(len(groups)), np.empty(len(groups))
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            covariance = np.linalg.inv(inverse[np.ix_(rows, rows)])
            errors[rows], variances[rows] = -covariance @ self._process.alpha_[rows], np.diag(covariance)
        return errors, variances

    def predict(self, features: Array) -> tuple[Array, Array]:
        """The mean, and the variance in the prior's units, which grows away from the training rows."""
        if not len(features):
            return np.empty(0), np.empty(0)
        mean, std = self._process.predict((features - self._centre) / self._scale, return_std=True)
        return self._level + mean, std**2
