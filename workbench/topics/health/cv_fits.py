"""The CV current of one charge, as two exponentials."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.arrays import Array
from workbench.core.health.cv_features import cv_of
from workbench.core.health.decay import Decay, decoupled
from workbench.core.health.decay_fits import DECAY_FITS
from workbench.core.health.life import Cycle, UnusableError
from workbench.errors import FitError, Note
from workbench.io.summary import summary_html

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class CvFits:
    """One CV phase as a fast and a slow exponential, by several methods.

    Attributes
    ----------
    notes : tuple of Note
        Why any fit could not be made.
    """

    time_s: Array
    current_a: Array
    fits: Mapping[str, Decay]
    run_s: Mapping[str, float]
    notes: tuple[Note, ...]

    @property
    def table(self) -> pd.DataFrame:
        """By method: `fast_a`, `tau1_s`, `slow_a`, `tau2_s`, `rmse_a` and `run_s`."""
        rows = {name: asdict(fit) | {"run_s": self.run_s[name]} for name, fit in self.fits.items()}
        return pd.DataFrame(rows.values(), pd.Index(rows, name="method"), [*Decay.__annotations__, "run_s"])

    def parts(self, method: str = "decoupled") -> pd.DataFrame:
        """Split the current by one of the fits.

        Parameters
        ----------
        method : str
            Which fit.

        Returns
        -------
        DataFrame
            The measured current and its fast and slow parts in A, against the time in the CV phase in s.
        """
        if method not in self.fits:
            raise FitError(f"There is no fit by {method!r} here. Choose one of: {', '.join(self.fits)}.")
        fast_a, slow_a = self.fits[method].parts_a(self.time_s)
        return pd.DataFrame({"time_s": self.time_s, "current_a": self.current_a, "fast_a": fast_a, "slow_a": slow_a})

    def plot(self, method: str | None = None) -> "hv.Layout":
        """Draw the current with every fit and its residual.

        Parameters
        ----------
        method : str, optional
            The fit whose two parts are drawn. By default the first.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.health.cv_plots import decay_figure

        return decay_figure((self.time_s, self.current_a, self.fits, method or next(iter(self.fits), "")))

    def __repr__(self) -> str:
        return f"<CvFits: {len(self.time_s):,} points>"

    def _repr_html_(self) -> str:
        return summary_html("CV current", {"Points": str(len(self.time_s))}, self.notes, self.table.reset_index())


def fit_cv_current(
    time_s: ArrayLike,
    current_a: ArrayLike,
    methods: Sequence[str] | None = None,
    *,
    step_s: float | None = None,
    window_s: float | None = None,
) -> CvFits:
    """Fit two exponentials to the current of a constant-voltage phase.

    Parameters
    ----------
    time_s, current_a : array_like
        The phase from its start, in s and A.
    methods : list of str, optional
        Of "decoupled", "decoupled-repeated", "nls", "pso" and "optimal". By default all.
    step_s, window_s : float, optional
        The decoupled method's ΔT and L, in s. By default several are tried.

    Returns
    -------
    CvFits

    Examples
    --------
    >>> import numpy as np
    >>> time_s = np.arange(0.0, 3000, 5)
    >>> fits = wb.fit_cv_current(time_s, np.exp(-time_s / 100) + 0.5 * np.exp(-time_s / 900), ["optimal"])
    >>> fits.table.loc["optimal", ["tau1_s", "tau2_s"]].round().tolist()
    [100.0, 900.0]
    """
    time_s, current_a = np.asarray(time_s, dtype=float), np.asarray(current_a, dtype=float)
    paired = time_s.ndim == 1 and time_s.shape == current_a.shape and len(time_s) > 0
    if not paired or not np.isfinite(time_s + current_a).all() or (np.diff(time_s) < 0).any() or current_a[0] <= 0:
        raise FitError("Give as many times as currents, all finite, with time rising and a positive first current.")
    if not all(value is None or 0 < value < np.inf for value in (step_s, window_s)):
        raise FitError("step_s and window_s must be positive numbers of seconds.")
    methods = [methods] if isinstance(methods, str) else list(methods or DECAY_FITS)
    if unknown := set(methods) - DECAY_FITS.keys():
        raise FitError(f"There is no fit {min(unknown)!r}. Choose from: {', '.join(DECAY_FITS)}.")
    since_start_s = time_s - time_s[0]
    known = DECAY_FITS | {"decoupled": partial(decoupled, step_s=step_s, window_s=window_s)}
    fits, run_s, reasons = {}, {}, {}
    for name in methods:
        try:
            started = time.thread_time()
            fits[name] = known[name](since_start_s, current_a)
            run_s[name] = time.thread_time() - started
        except UnusableError as reason:
            reasons[str(reason)] = Note.warning(f"Not every fit could be made: {reason}.")
    return CvFits(since_start_s, current_a, fits, run_s, tuple(reasons.values()))


def fits_of_cycle(cycle: Cycle) -> CvFits:
    try:
        return fit_cv_current(*cv_of(cycle))
    except UnusableError as reason:
        return CvFits(np.empty(0), np.empty(0), {}, {}, (Note.warning(f"Skipped cycle {cycle.number}: {reason}."),))
