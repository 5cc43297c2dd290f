"""The Param model of a sigma-delta loop."""

from workbench.core.soc.estimator import Method
from workbench.core.soc.methods import METHODS
from workbench.topics.cell.cell import Cell
from workbench.topics.sigma_delta.factors import PAPER_SETTLING_S, has_factors
from workbench.topics.soc.model import Estimation, add_settings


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
        loop's switches ``feed_forward``, ``better_filter``, ``pi_delta`` and ``slope_weight``.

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

    def _may_lead(self, method: Method) -> bool:
        return has_factors(method) and method.name != "ekf-ocv-r"

    def _usual_method(self, cell: Cell) -> str:
        return "sigma-delta"


add_settings(SigmaDelta, (method for name, method in METHODS.items() if name.startswith("sigma-delta")))
