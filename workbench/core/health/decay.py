"""The CV current as a fast and a slow exponential, and Yang et al.'s way to find them without iterating."""

from dataclasses import dataclass, replace

import numpy as np

from workbench.core.arrays import Array, frozen, rms
from workbench.core.health.life import UnusableError
from workbench.core.health.phases import jitter
from workbench.core.jit import compiled

LEAST_POINTS = 15
_BLOCKS = 48
_FINALISTS = 4
_MOST_CANDIDATES = 1000
_WINDOWS = np.array([0.01, 0.025, 0.06, 0.15])  # of the CV time


@dataclass(frozen=True)
class Decay:
    """Eq. 2, with the fast part first."""

    fast_a: float
    tau1_s: float
    slow_a: float
    tau2_s: float
    rmse_a: float = np.nan

    @classmethod
    def scored(cls, parts: Array, time_s: Array, current_a: Array) -> "Decay":
        """From two pairs of amplitude and time constant, in either order."""
        fast, slow = sorted(np.reshape(parts, (2, 2)).tolist(), key=lambda part: part[1])
        fit = cls(*fast, *slow)
        return replace(fit, rmse_a=rms(fit.current_a(time_s) - current_a))

    def parts_a(self, time_s: Array) -> tuple[Array, Array]:
        return self.fast_a * np.exp(-time_s / self.tau1_s), self.slow_a * np.exp(-time_s / self.tau2_s)

    def current_a(self, time_s: Array) -> Array:
        return np.add(*self.parts_a(time_s))


def require_points(time_s: Array) -> None:
    if not len(time_s):
        raise UnusableError("no CV phase")
    if np.count_nonzero(np.diff(time_s)) + 1 < LEAST_POINTS:
        raise UnusableError(f"too few CV points for two exponentials ({LEAST_POINTS} are needed)")


def decoupled(
    time_s: Array, current_a: Array, step_s: float | None = None, window_s: float | None = None, passes: int = 1
) -> Decay:
    """Eqs. 3 to 9. `step_s` is ΔT, and `window_s` is L, which the paper does not give: several are tried.

    The paper makes one pass, and takes the fast part to have died away. A further pass takes that part off first.
    """
    require_points(time_s)
    time_s, current_a = frozen(time_s), frozen(current_a)
    windows = frozen(_WINDOWS * time_s[-1] if window_s is None else [window_s])
    step_s = float(step_s or time_s[-1] * len(windows) / _MOST_CANDIDATES)
    fits: list[Decay] = []
    for _ in range(passes):
        slow_a = frozen(current_a - fits[0].parts_a(time_s)[0]) if fits else current_a
        found = _candidates(time_s, current_a, slow_a, step_s, windows, jitter(current_a))
        fits += [Decay.scored(parts, time_s, current_a) for parts in found[np.argsort(found[:, 4])[:_FINALISTS], :4]]
        fits.sort(key=lambda fit: fit.rmse_a)
    if not fits:
        raise UnusableError("the CV current has no fast part above its slow one")
    return fits[0]


@compiled
def _candidates(time: Array, current: Array, slow: Array, step_s: float, windows: Array, noise: float) -> Array:
    """A row for each time that passes Step 2: the four parameters, then the squared error.

    Step 2 and the error use the means of blocks of samples, which is quick and keeps noise from failing every time.
    """
    size = (len(time) + _BLOCKS - 1) // _BLOCKS
    blocks = len(time) // size
    block_s, block_a, fast = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    for k in range(blocks):
        block_s[k], block_a[k] = time[k * size : (k + 1) * size].mean(), current[k * size : (k + 1) * size].mean()
    tolerance = 3 * noise + 0.005 * current[0]
    found = np.empty((len(windows) * (int(time[-1] / step_s) + 1), 5))
    count = 0
    for window in windows:
        first, last, end_s = len(time) - 1, len(time) - 1, time[-1]
        while end_s >= window:
            while time[last] > end_s:
                last -= 1
            while first > 0 and (first >= last or time[first] > time[last] - window):
                first -= 1
            end_s = min(end_s - step_s, time[last] - 1e-9)
            fall = slow[first] - slow[last]
            if fall <= 0 or slow[last] <= 0 or time[last] <= time[first]:
                continue
            # Eq. 4's difference belongs to the middle of its window.
            middle_s, middle_a = (time[first] + time[last]) / 2, (slow[first] + slow[last]) / 2
            tau2 = middle_a * (time[last] - time[first]) / fall
            slow_a = middle_a * np.exp(middle_s / tau2)
            fast_a = current[0] - slow_a
            if fast_a <= 0:
                continue
            tau1, before_s, before_a = 0.0, 0.0, fast_a
            for k in range(blocks):
                fast[k] = block_a[k] - slow_a * np.exp(-block_s[k] / tau2)
                if fast[k] < -tolerance:
                    tau1 = 0.0
                    break
                if tau1 == 0 and fast[k] <= fast_a / np.e:  # Eq. 6, at 36.8 %
                    tau1 = before_s + (block_s[k] - before_s) * (before_a - fast_a / np.e) / (before_a - fast[k])
                before_s, before_a = block_s[k], fast[k]
            if 0 < tau1 < tau2:
                error = 0.0
                for k in range(blocks):
                    error += (fast[k] - fast_a * np.exp(-block_s[k] / tau1)) ** 2
                found[count, 0], found[count, 1], found[count, 2], found[count, 3] = fast_a, tau1, slow_a, tau2
                found[count, 4] = error
                count += 1
    return found[:count]
