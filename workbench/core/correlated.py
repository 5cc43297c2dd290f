"""Statistics of residuals that are correlated in time, as a cell model's always are."""

import numpy as np
import scipy

from workbench.core.arrays import Array


def correlation_length(residual: Array) -> float:
    """How many samples carry as much information as one independent sample: the integrated autocorrelation."""
    covariance = _autocovariance(residual)
    if covariance[0] <= 0:
        return 1.0
    faded = np.flatnonzero(covariance < 0.05 * covariance[0])
    return float(2 * covariance[: faded[0] if len(faded) else None].sum() / covariance[0] - 1)


def sandwich_errors(influence: Array, residual: Array) -> Array:
    """Standard errors of estimates that depend on the data as `influence.T @ data`.

    The larger of two estimates: one takes the residual as stationary, and the other (Newey and West's) lets its
    size follow the load, but reads low for a parameter that rests on few samples.
    """
    count = len(residual)
    lags = int(min(3 * correlation_length(residual), count / 3)) + 1
    size = scipy.fft.next_fast_len(count + lags, real=True)
    tapered = _autocovariance(residual)[:lags] * (1 - np.arange(lags) / lags)
    spectrum = 2 * scipy.fft.rfft(tapered, size).real - tapered[0]
    stationary = np.sum(
        influence * scipy.fft.irfft(scipy.fft.rfft(influence, size, axis=0) * spectrum[:, None], size, axis=0)[:count],
        0,
    )
    sums = np.cumsum(np.pad(influence * residual[:, None], ((lags, lags), (0, 0))), axis=0)
    local = np.sum((sums[lags:] - sums[:-lags]) ** 2, axis=0) / lags
    return np.asarray(np.sqrt(np.maximum(stationary, local) * count / max(count - influence.shape[1], 1)))


def _autocovariance(residual: Array) -> Array:
    size = scipy.fft.next_fast_len(2 * len(residual), real=True)
    return np.asarray(
        scipy.fft.irfft(np.abs(scipy.fft.rfft(residual, size)) ** 2, size)[: len(residual)] / len(residual)
    )
