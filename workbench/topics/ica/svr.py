"""A support vector fit of one charge."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.arrays import Array, Mask, rms
from workbench.core.health.electrodes import graphite_potential_v, lfp_potential_v, lithiations
from workbench.core.health.incremental import Reference
from workbench.core.health.invariance import Invariance
from workbench.core.health.life import UnusableError
from workbench.core.health.plane import Plane
from workbench.core.health.svr import SvrFit, chosen_settings, svr_settings
from workbench.core.health.sweep import Sweep
from workbench.errors import FitError
from workbench.io.summary import summary_html
from workbench.topics.ica.verdict import verdict_at

if TYPE_CHECKING:
    import holoviews as hv


_MOST_POINTS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Svr:
    """Voltage against charge by LP-SVR, and how far the curve can change before its support vectors do."""

    invariance: Invariance
    sweep: Sweep  # as it was logged
    measured: Array  # p₁, p₂ and the cycle, of other charges
    is_windowed: bool = False

    @property
    def settings(self) -> dict[str, float]:
        """``sigma_ah`` in Ah, ``epsilon_v`` in V, and ``weight``."""
        return asdict(self.invariance.settings)

    @property
    def vectors_ah(self) -> Array:
        """Where the support vectors lie, in Ah."""
        return self.invariance.fit.curve.vectors_ah

    @property
    def strict_polygon(self) -> Array:
        """The corners (p₁, p₂), within ±10, of the region where the optimal basis stays optimal."""
        return self.invariance.strict_polygon()

    @property
    def strict_share(self) -> float:
        """That region's share of the square ±10. The wedge of monotone curves has about a half."""
        return self.invariance.strict_share

    def verdict(self, p1: float, p2: float, tolerance_v: float = 0.002) -> str:
        """Say whether a point of the plane is inside the strict region, within tolerance, or neither.

        Parameters
        ----------
        p1, p2 : float
            Of the aged voltage p₂V² + p₁V + p₀; p₂ is in 1/V.
        tolerance_v : float
            The RMS error in V that is accepted of a fit on the fixed vectors.

        Returns
        -------
        str
        """
        return " ".join(verdict_at(self.invariance, np.array([p1, p2], dtype=float), tolerance_v))

    def voltage(self, charge_ah: ArrayLike) -> Array:
        """Evaluate the fitted voltage.

        Parameters
        ----------
        charge_ah : array_like
            In Ah.

        Returns
        -------
        ndarray
            In V.
        """
        return self.invariance.fit.curve.voltage_v(np.atleast_1d(np.asarray(charge_ah, dtype=float)))

    def dv_dq(self, charge_ah: ArrayLike) -> Array:
        """Evaluate the fitted curve's slope.

        Parameters
        ----------
        charge_ah : array_like
            In Ah.

        Returns
        -------
        ndarray
            In V/Ah.
        """
        return self.invariance.fit.curve.dv_dq(np.atleast_1d(np.asarray(charge_ah, dtype=float)))

    def refit(self, voltage_v: ArrayLike) -> Array:
        """Fit another curve by least squares on the fixed support vectors.

        Parameters
        ----------
        voltage_v : array_like
            In V, on the same grid of charge.

        Returns
        -------
        ndarray
            Each vector's coefficient β, and then the offset μ, in V.
        """
        if np.shape(voltage_v) != self.invariance.grid_ah.shape:
            raise FitError(f"Give one voltage for each of the grid's {len(self.invariance.grid_ah)} points.")
        return self.invariance.fixed.theta(np.asarray(voltage_v))

    def is_strict(self, p1: ArrayLike, p2: ArrayLike) -> Mask:
        """Test whether the optimal basis stays optimal when the voltage V becomes p₂V² + p₁V + p₀.

        Parameters
        ----------
        p1, p2 : array_like
            The coefficients; p₂ is in 1/V.

        Returns
        -------
        ndarray of bool
        """
        return self.invariance.is_strict(np.column_stack(np.broadcast_arrays(np.ravel(p1), np.ravel(p2))))

    def is_monotone(self, p1: ArrayLike, p2: ArrayLike) -> Mask:
        """Test whether p₂V² + p₁V + p₀ still rises over the curve's range of voltage.

        Parameters
        ----------
        p1, p2 : array_like
            The coefficients; p₂ is in 1/V.

        Returns
        -------
        ndarray of bool
        """
        return self.invariance.is_monotone(np.column_stack(np.broadcast_arrays(np.ravel(p1), np.ravel(p2))))

    @property
    def regression(self) -> tuple[Array, Array, SvrFit, Sweep]:
        return self.invariance.grid_ah, self.invariance.reference_v, self.invariance.fit, self.sweep

    def plot(self) -> "hv.Layout":
        """Draw the fit with its support vectors, and its dQ/dV beside a plain smoothed derivative."""
        from workbench.topics.ica.plots import regression_figure

        return regression_figure(self.regression)

    def plot_plane(
        self, view: str | None = None, *, tolerance_v: float = 0.002, point: tuple[float, float] = (1.0, 0.0)
    ) -> "hv.Layout":
        """Draw where in the (p₁, p₂) plane the support vectors hold, beside the curve at one point.

        Below them is the strict region's size against ε. In a notebook or a Panel app, a click moves the point.

        Parameters
        ----------
        view : {"wide", "cycles", "strict", "paper"}, optional
            Which part of the plane. By default the paper's square for a fit as published, and else the first.
        tolerance_v : float
            The RMS error in V that is accepted of a fit on the fixed vectors.
        point : (float, float)
            The p₁ and p₂ of that curve.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.ica.plane_plot import clickable_plane_figure

        plane = Plane.solved(self.invariance, view or ("paper" if self.is_windowed else "wide"), self.measured)
        return clickable_plane_figure(plane, tolerance_v, np.array(point, dtype=float))

    def facts(self) -> dict[str, str]:
        found, settings = self.invariance, self.invariance.settings
        error_v = rms((self.voltage(found.grid_ah) - found.reference_v)[found.warp.tolerance_at(found.grid_ah) < 2])
        return {
            "Settings": f"σ {settings.sigma_ah:.3g} Ah, ε {1000 * settings.epsilon_v:.3g} mV, w {settings.weight:g}",
            "Support vectors": f"{len(self.vectors_ah)} of {len(found.grid_ah)}",
            "RMSE" + ", but for the steep ends" * bool(len(found.warp.charge_ah)): f"{1000 * error_v:.2f} mV",
        }

    def __repr__(self) -> str:
        return f"<Svr: {len(self.vectors_ah)} support vectors>"

    def _repr_html_(self) -> str:
        return summary_html("LP-SVR", self.facts())


def fit_svr(
    charge_ah: ArrayLike,
    voltage_v: ArrayLike,
    *,
    sigma_ah: float | None = None,
    epsilon_v: float | None = None,
    weight: float | None = None,
) -> Svr:
    """Fit voltage against charge by linear-programming support vector regression (Weng et al. 2015).

    The settings that are not given are chosen by fitting every other point, and scoring on the rest.

    Parameters
    ----------
    charge_ah, voltage_v : array_like
        The curve in Ah and V, with rising charge.
    sigma_ah : float, optional
        The kernel's width σ, in Ah.
    epsilon_v : float, optional
        The error ε that costs nothing, in V.
    weight : float, optional
        The price w of any larger error, against that of more support vectors.

    Returns
    -------
    Svr

    Examples
    --------
    >>> import numpy as np
    >>> charge_ah = np.linspace(0, 2, 101)
    >>> svr = wb.fit_svr(charge_ah, 3.5 + 0.3 * charge_ah)
    >>> round(svr.dv_dq(1.0).item(), 1)
    0.3
    """
    grid_ah, voltage_v = np.asarray(charge_ah, dtype=float), np.asarray(voltage_v, dtype=float)
    paired = grid_ah.ndim == 1 and grid_ah.shape == voltage_v.shape and 10 <= len(grid_ah) <= _MOST_POINTS
    if not paired or not np.isfinite(grid_ah + voltage_v).all() or (np.diff(grid_ah) <= 0).any():
        raise FitError(f"Give 10 to {_MOST_POINTS} charges, rising, and a finite voltage for each.")
    given, odd = svr_settings(sigma_ah, epsilon_v, weight), slice(len(grid_ah) - 1 + len(grid_ah) % 2)
    try:
        settings = chosen_settings(grid_ah[odd], voltage_v[odd], given)
        sweep = Sweep(grid_ah - grid_ah[0], voltage_v, 1.0)
        return Svr(Invariance(grid_ah, voltage_v, settings), sweep, np.empty((0, 3)))
    except UnusableError as reason:
        raise FitError(f"The curve cannot be fitted: {reason}.") from None


def two_electrode_lfp(lost_lithium: float = 0.0, points: int = 200) -> pd.DataFrame:
    """Work out a model LFP cell's open-circuit voltage from its two electrodes.

    Parameters
    ----------
    lost_lithium : float
        As a share of the positive electrode's capacity, from 0 to 0.6.
    points : int
        How many points span that capacity.

    Returns
    -------
    DataFrame
        ``positive_v``, ``negative_v`` and ``voltage_v`` in V, against the ``charge`` from empty as such a share.

    Examples
    --------
    >>> new, aged = wb.two_electrode_lfp(0.0), wb.two_electrode_lfp(0.2)
    >>> bool(aged["charge"].max() < new["charge"].max())
    True
    """
    if not 0 <= lost_lithium <= 0.6:
        raise FitError(f"lost_lithium is a share, from 0 to 0.6, not {lost_lithium!r}.")
    charge = np.linspace(0, 1, points)
    positive, negative = lithiations(charge, lost_lithium)
    table = pd.DataFrame(
        {"charge": charge, "positive_v": lfp_potential_v(positive), "negative_v": graphite_potential_v(negative)}
    )
    return table.assign(voltage_v=table["positive_v"] - table["negative_v"]).dropna()


def svr_of(reference: Reference) -> Svr:
    return Svr(reference.invariance, reference.sweep, np.empty((0, 3)), reference.window is not None)
