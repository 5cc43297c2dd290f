"""The iterative fits of the CV current: the two that Yang et al. compare with, and one that needs no guess."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from workbench.core.arrays import Array
from workbench.core.health.decay import Decay, decoupled, require_points
from workbench.core.health.life import UnusableError

_SHORTEST, _LONGEST = 1e-3, 20.0  # time constants, as shares of the CV time


def nls(time_s: Array, current_a: Array) -> Decay:
    """From the paper's starting point. As there, the two parts add up to the first sample."""
    require_points(time_s)
    first = current_a[0]

    def residual(x: Array) -> Array:
        return x[0] * np.exp(-time_s / x[1]) + (first - x[0]) * np.exp(-time_s / x[2]) - current_a

    x = scipy.optimize.least_squares(
        residual, [first / 2, 100.0, 1000.0], bounds=([0, 1e-3, 1e-3], [first, np.inf, np.inf])
    ).x
    return Decay.scored(np.array([x[0], x[1], first - x[0], x[2]]), time_s, current_a)


def pso(time_s: Array, current_a: Array, seed: int = 0, particles: int = 30, iterations: int = 50) -> Decay:
    """A particle swarm with Clerc's constriction. The paper's unbounded time constants end at twice the CV time."""
    require_points(time_s)
    random, first = np.random.default_rng(seed), current_a[0]
    high = np.array([first / 2, 2 * time_s[-1], 2 * time_s[-1]])
    position = random.uniform(_SHORTEST * high, high, (particles, 3))
    speed, own_best, own_error = np.zeros_like(position), position.copy(), np.full(particles, np.inf)
    for _ in range(iterations):
        one_a, one_s, other_s = position.T[:, :, None]
        model = one_a * np.exp(-time_s / one_s) + (first - one_a) * np.exp(-time_s / other_s)
        error = np.square(model - current_a).sum(axis=1)
        better = error < own_error
        own_best[better], own_error[better] = position[better], error[better]
        pulls = random.uniform(0, 2.05, (2, particles, 3))
        speed = 0.7298 * (
            speed + pulls[0] * (own_best - position) + pulls[1] * (own_best[own_error.argmin()] - position)
        )
        position = np.clip(position + speed, _SHORTEST * high, high)
    x = own_best[own_error.argmin()]
    return Decay.scored(np.array([x[0], x[1], first - x[0], x[2]]), time_s, current_a)


def optimal(time_s: Array, current_a: Array) -> Decay:
    """The least-squares optimum with neither part negative.

    The amplitudes are linear, so every pair of time constants on a grid is solved at once, and the best is polished.
    """
    require_points(time_s)
    taus = time_s[-1] * np.geomspace(_SHORTEST, _LONGEST, 60)
    shapes = np.exp(-time_s / taus[:, None])
    gram, projections = shapes @ shapes.T, shapes @ current_a
    i, j = np.triu_indices(len(taus), 1)
    determinant = np.maximum(gram[i, i] * gram[j, j] - gram[i, j] ** 2, 1e-300)
    one = ((gram[j, j] * projections[i] - gram[i, j] * projections[j]) / determinant).clip(
        0, projections[i] / gram[i, i]
    )
    other = ((projections[j] - gram[i, j] * one) / gram[j, j]).clip(0)
    cost = one**2 * gram[i, i] + other**2 * gram[j, j] + 2 * one * other * gram[i, j]
    best = np.argmin(cost - 2 * (one * projections[i] + other * projections[j]))

    def parts(x: Array) -> Array:
        return np.exp(-time_s[:, None] / np.exp(x[2:]))

    low, high = np.log(taus[[0, -1]])
    x = scipy.optimize.least_squares(
        lambda x: parts(x) @ x[:2] - current_a,
        [one[best], other[best], *np.log(taus[[i[best], j[best]]])],
        lambda x: np.hstack([parts(x), parts(x) * x[:2] * time_s[:, None] / np.exp(x[2:])]),
        bounds=([0, 0, low, low], [np.inf, np.inf, high, high]),
        x_scale=[current_a[0], current_a[0], 1, 1],
        ftol=1e-10,
        gtol=None,
    ).x
    return Decay.scored(np.array([x[0], np.exp(x[2]), x[1], np.exp(x[3])]), time_s, current_a)


def single_time_constant_s(time_s: Array, current_a: Array) -> float:
    """1/B of the empirical A exp(−B t) + C."""
    if len(time_s) < 6:
        raise UnusableError("too few CV points" if len(time_s) else "no CV phase")
    centred = current_a - current_a.mean()

    def unexplained(log_share: float) -> float:
        shape = np.exp(-time_s / (time_s[-1] * np.exp(log_share)))
        shape -= shape.mean()
        return float(-((shape @ centred) ** 2) / (shape @ shape))

    return float(
        time_s[-1] * np.exp(scipy.optimize.minimize_scalar(unexplained, bounds=np.log([_SHORTEST, _LONGEST])).x)
    )


DECAY_FITS: dict[str, Callable[[Array, Array], Decay]] = {
    "decoupled": decoupled,
    "decoupled-repeated": partial(decoupled, passes=4),
    "nls": nls,
    "pso": pso,
    "optimal": optimal,
}
