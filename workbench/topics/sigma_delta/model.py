"""The Param model of a sigma-delta loop."""

from workbench.core.soc.estimator import Method
from workbench.core.soc.estimators.liu import OnOcvR
from workbench.core.soc.methods import METHODS
from workbench.topics.cell.cell import Cell
from workbench.topics.sigma_delta.factors import PAPER_SETTLING_S, has_factors
from workbench.topics.soc.model import FAULTS, Estimation, add_settings
from workbench.topics.soc.results import SocResult

_PAPER_GUESS = 0.6
_PAPER_NOISE = {"voltage_noise_v": 0.1, "current_noise_a": 0.1}


class SigmaDelta(Estimation):
    """A sigma-delta estimator on a recording, against the reference, under sensor faults.

    It is `Soc` for the methods whose factors can be mapped, with scores that leave out the first 2,000 s as in the
    paper. `result` is the `SocResult` of ``method``, and `comparison` also has those of ``compare``.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    data : path, Recording or DataFrame, or a list of them
        What to estimate along.
    **values
        Any knobs of `Soc`. The loops' settings are ``alpha1``, ``beta``, the second order's ``alpha2``, and our
        loop's switches ``feed_forward``, ``better_filter``, ``pi_delta`` and ``slope_weight``. ``as_published``
        also sets the paper's noise and first guess.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> loop = wb.models.SigmaDelta(cell=cell, data=data.path("urban"), reference_soc0=0.9, voltage_noise_v=0.1)
    >>> loop.alpha1 = 0.01
    >>> loop.result.score.rmse < 0.03
    True
    """

    SETTLING_S = PAPER_SETTLING_S

    def runs_as_published(self, method: Method) -> bool:
        """The other paper's EKF assumes 1 mV of noise, and would be no fair rival under this one's 100."""
        return super().runs_as_published(method) and issubclass(method, OnOcvR)

    def _may_lead(self, method: Method) -> bool:
        return has_factors(method) and method.name != "ekf-ocv-r"

    def _usual_method(self, cell: Cell) -> str:
        return "sigma-delta-2" if self.as_published else "sigma-delta"

    def _usual_guess(self, start_soc: float) -> float:
        return _PAPER_GUESS if self.as_published else super()._usual_guess(start_soc)

    def _preset_knobs(self) -> tuple[str, ...]:
        return (*super()._preset_knobs(), *FAULTS) if self.as_published else ()

    def _update(self) -> SocResult | None:
        self._follow(_PAPER_NOISE if self.as_published or self._host else dict.fromkeys(_PAPER_NOISE, 0.0))
        return super()._update()


add_settings(SigmaDelta, (method for name, method in METHODS.items() if name.startswith("sigma-delta")))
