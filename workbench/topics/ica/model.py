"""The Param model of incremental capacity."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import param

from workbench.core.arrays import Array
from workbench.core.health.incremental import ChargeWindow, IcLife, reference_of
from workbench.core.health.life import UnusableError
from workbench.core.health.svr import SvrFit
from workbench.core.health.sweep import usual_direction
from workbench.core.progress import Progress
from workbench.errors import FitError
from workbench.topics.health.ageing import AgeingTest
from workbench.topics.health.base_model import OnAgeing, direction_knob
from workbench.topics.ica import curves
from workbench.topics.ica.plots import regression_figure
from workbench.topics.ica.svr import svr_of
from workbench.topics.ica.verdict import verdict_at
from workbench.ui.knobs import Knob, preset
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, QUICK, SLOW, Pace

SVR_SETTINGS = ("sigma_ah", "epsilon_v", "weight")
WINDOW_KNOBS = ("window_start", "window_end", "points")


@dataclass(frozen=True, eq=False, repr=False)
class IcaAtPoint(curves.Ica):
    """An `Ica`, with the reference curve aged to one point of the (p₁, p₂) plane and solved again there."""

    whole: curves.Ica
    point: Array
    tolerance_v: float
    point_fit: SvrFit

    @property
    def life(self) -> IcLife:  # type: ignore[override]
        return self.whole.life

    @property
    def point_vectors_ah(self) -> Array:
        """The support vectors at the point, in Ah."""
        return self.point_fit.curve.vectors_ah

    @property
    def in_tolerance(self) -> bool:
        """Whether the reference's vectors fit the curve at the point within ``tolerance_v``."""
        return bool(self.reference.invariance.fixed_error_v(self.point[None])[0] <= self.tolerance_v)

    @property
    def verdict(self) -> str:
        """Where the point lies, in words."""
        return " ".join(verdict_at(self.reference.invariance, self.point, self.tolerance_v))


def _share_of_sweep(default: float, title: str) -> Knob:
    return Knob(default, title, "%", 100, bounds=(0, 1), doc="Of the first sweep's charge.")


class Ica(OnAgeing):
    """Incremental capacity of one cell over its life, on the support vectors of its first sweep.

    `result` is a `wb.Ica` that also has ``point_vectors_ah``, ``in_tolerance`` and ``verdict``, for the first sweep's
    voltage aged to p₂V² + p₁V + p₀. Until they are set, σ, ε and w are chosen from the data.

    Parameters
    ----------
    data : path, Recording, DataFrame or AgeingTest, or a list of them
        One ageing test for each cell.
    capacities : path or DataFrame, optional
        As for `read_ageing`.
    **values
        Any knobs: ``cell_name``, ``direction``, ``sigma_ah`` in Ah, ``epsilon_v`` and ``tolerance_v`` in V,
        ``weight``, ``p1``, ``p2`` in 1/V, and ``as_published`` with its ``window_start``, ``window_end`` and
        ``points``.

    Examples
    --------
    >>> ica = wb.models.Ica(data=wb.dataset("simulated-lfp-ageing").path("Cell 1"))
    >>> vectors = len(ica.result.svr.vectors_ah)
    >>> ica.epsilon_v = 0.02
    >>> len(ica.result.svr.vectors_ah) < vectors
    True
    """

    direction = direction_knob()
    as_published = preset("Weng et al.'s sampling: even steps over a fixed window of charge, with a small ε.")
    window_start = _share_of_sweep(ChargeWindow.start, "Window from")
    window_end = _share_of_sweep(ChargeWindow.end, "Window to")
    points = param.Integer(
        ChargeWindow.points, bounds=(10, 300), softbounds=(20, 200), label="Points", doc="In the window."
    )
    sigma_ah = Knob(
        0.3, "Kernel width σ", "Ah", bounds=(1e-9, 1e6), softbounds=(0.05, 1.5), doc="Narrow follows detail, and noise."
    )
    epsilon_v = Knob(
        1e-3,
        "Free error ε",
        "mV",
        1000,
        bounds=(1e-9, 1),
        softbounds=(1e-6, 0.02),
        doc="An error within this costs nothing.",
    )
    weight = Knob(
        100.0,
        "Weight w",
        bounds=(1e-3, 1e6),
        softbounds=(1, 1e4),
        doc="The price of more error, against that of more vectors.",
    )
    p1 = Knob(1.0, "p₁", bounds=(-1e4, 1e4), softbounds=(0, 2), doc="Of the aged voltage p₂V² + p₁V + p₀. New is 1.")
    p2 = Knob(0.0, "p₂", "1/V", bounds=(-1e4, 1e4), softbounds=(-0.5, 0.5), doc="Of that aged voltage. New is 0.")
    tolerance_v = Knob(
        1e-3,
        "Tolerance",
        "mV",
        1000,
        bounds=(1e-9, 1),
        softbounds=(2e-4, 0.02),
        doc="For the RMS error of a fit on fixed vectors.",
    )

    MAIN_KNOBS = ("as_published", "sigma_ah", "epsilon_v", "weight", "p1", "p2")
    STAGES: ClassVar[Mapping[str, Pace]] = {**OnAgeing.STAGES, "choosing": SLOW, "solving": QUICK, "ageing": INSTANT}

    @property
    def window(self) -> ChargeWindow | None:
        return ChargeWindow(self.window_start, self.window_end, self.points) if self.as_published else None

    def _preset_knobs(self) -> tuple[str, ...]:
        return (*SVR_SETTINGS, *WINDOW_KNOBS)

    def _update(self) -> IcaAtPoint | None:
        if (test := self._read()) is None:
            return None
        self._forget_unless_for("cell", test.recording.origin.identity, *SVR_SETTINGS, "p1", "p2")
        self._show(dict.fromkeys(WINDOW_KNOBS, self.as_published))
        if (ica := self._ask("choosing", _solved, test, self.direction, {}, self.window)) is None:
            return None
        length_ah = float(np.ptp(ica.reference.grid_ah))
        self._limit("sigma_ah", 0.015 * length_ah, 0.3 * length_ah, (1e-4 * length_ah, 100 * length_ah))
        self._follow(vars(ica.reference.invariance.settings))
        if self.given.keys() & set(SVR_SETTINGS):
            ica = self._ask(
                "solving",
                _solved,
                test,
                self.direction,
                {name: getattr(self, name) for name in SVR_SETTINGS},
                self.window,
            )
        return self._ask("ageing", _at_point, ica, self.p1, self.p2, self.tolerance_v) if ica else None

    def _drawing(self) -> Drawing:
        """The first sweep as it is at the point, which to begin with is the charge itself."""
        found = self.result
        grid_ah, voltage_v, fit, sweep = svr_of(found.reference).regression
        if found.point_fit is not fit:
            voltage_v, fit = found.reference.invariance.voltage_v(found.point), found.point_fit
        return Drawing(regression_figure, (grid_ah, voltage_v, fit, sweep))


def _solved(
    test: AgeingTest, direction: str | None, settings: dict[str, Any], window: ChargeWindow | None, _: Progress
) -> curves.Ica:
    cycles = test.life.cycles
    return curves.Ica(
        test.life, reference_of(cycles, usual_direction(cycles, direction), settings, window), test.simulated
    )


def _at_point(ica: curves.Ica, p1: float, p2: float, tolerance_v: float, _: Progress) -> IcaAtPoint:
    invariance, point = ica.reference.invariance, np.array([p1, p2], dtype=float)
    try:
        fit = invariance.fit if (p1, p2) == (1, 0) else invariance.solved_at(point)
    except UnusableError as reason:
        raise FitError(f"There is no fit at p₁ {p1:g}, p₂ {p2:g}: {reason}. Move them back towards 1 and 0.") from None
    return IcaAtPoint(ica.test, ica.reference, ica.simulated, ica, point, tolerance_v, fit)
