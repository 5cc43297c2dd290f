"""How an estimator does over a grid of two of its factors."""

import os
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.model import CellModel
from workbench.core.charge import intervals
from workbench.core.jit import compiled
from workbench.core.parallel import results_of
from workbench.core.progress import Progress
from workbench.core.samples import Samples
from workbench.core.soc.estimator import DivergedError, Method
from workbench.core.soc.scoring import CONVERGED_WITHIN, chatter
from workbench.core.soc.ticks import Clock, Clocked
from workbench.core.stopping import raise_if_stopped


@dataclass(frozen=True, eq=False)
class FactorGrid:
    """Each result is y × x. All are NaN where the estimate diverges, and convergence where it never comes."""

    x_name: str
    y_name: str
    x: Array
    y: Array
    rmse: Array
    chatter: Array
    convergence_s: Array


def map_factors(
    method: Method,
    model: CellModel,
    samples: Samples,
    reference: Array,
    soc0: float,
    settings: Mapping[str, float],
    axes: Mapping[str, Array],
    settling_s: float,
    progress: Progress,
) -> FactorGrid:
    """For a clocked method the samples become ticks once, and its loops then run on every core."""
    (x_name, x), (y_name, y) = axes.items()
    ticks, finished = Clock(model).add(samples, intervals(samples))
    each_second = np.minimum(np.searchsorted(finished, np.arange(1, len(ticks.voltage_v) + 1)), len(reference) - 1)
    truth, settled = reference[each_second], int(min(settling_s, len(each_second) / 2))

    def scores(x_value: float, y_value: float) -> tuple[float, float, float]:
        raise_if_stopped()
        estimator = method(model, soc0, None, **{**settings, x_name: x_value, y_name: y_value})
        try:
            soc = (
                estimator.run_ticks(ticks)[0]
                if isinstance(estimator, Clocked)
                else estimator.run(samples).soc[each_second]
            )
        except DivergedError:
            return np.nan, np.nan, np.nan
        error = soc - truth
        return _rms(error[settled:]), chatter(error[settled:]), _convergence_s(error)

    def row(y_value: float) -> list[tuple[float, float, float]]:
        return [scores(x_value, y_value) for x_value in x.tolist()]

    rows = []
    workers = os.cpu_count() if issubclass(method, Clocked) else 1  # plain Python holds the lock
    with closing(results_of([partial(row, y_value) for y_value in y.tolist()], workers)) as finished_rows:
        for done in finished_rows:
            rows.append(done)
            progress(len(rows) / len(y), "Mapping the factors")
    return FactorGrid(x_name, y_name, x, y, *np.moveaxis(np.array(rows), 2, 0))


@compiled
def _rms(error: Array) -> float:
    return np.sqrt(np.mean(error * error))


@compiled
def _convergence_s(error: Array) -> float:
    k = len(error)
    while k and abs(error[k - 1]) <= CONVERGED_WITHIN:
        k -= 1
    return float(k) if k < len(error) else np.nan
