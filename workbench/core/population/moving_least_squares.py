"""Moving least squares: at each place, a polynomial fitted to the nearest points, the nearer counting more."""

from itertools import combinations_with_replacement

import numpy as np
import scipy

from workbench.core.arrays import Array

_NEIGHBOURS_PER_TERM = 4


def moving_least_squares(points: Array, values: Array, places: Array, degree: int = 1) -> Array:
    """Points × columns of `values` to places × columns. It reproduces any polynomial up to `degree`.

    Distances are Euclidean, so scale the inputs first. Along a direction in which the points do not vary it is level.
    """
    inputs = range(points.shape[1])
    terms = [list(term) for size in range(1, degree + 1) for term in combinations_with_replacement(inputs, size)]
    count = min(_NEIGHBOURS_PER_TERM * (len(terms) + 1), len(points))
    distances, near = scipy.spatial.KDTree(points).query(places, np.arange(1, count + 1))
    radius = 1.05 * distances[:, -1:] + 1e-12
    weights = (1 - (distances / radius) ** 2) ** 2
    weights /= weights.sum(axis=1, keepdims=True)

    offsets = (points[near] - places[:, None]) / radius[..., None]
    basis = np.stack([offsets[..., term].prod(axis=-1) for term in terms], axis=-1)
    centre = np.einsum("pn,pnt->pt", weights, basis)
    basis -= centre[:, None]
    weighted = basis * weights[..., None]
    inverse = np.linalg.pinv(weighted.mT @ basis + 1e-14 * np.eye(len(terms)), rcond=1e-9, hermitian=True)
    shares = weights - (weighted @ inverse @ centre[..., None])[..., 0]
    return np.asarray(np.einsum("pn,pnc->pc", shares, values[near]))
