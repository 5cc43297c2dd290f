"""The model of Xi et al. (2014) Eqs. 2 and 3: the OCV, a resistance each way, and one hysteresis state."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from workbench.core.arrays import Array, frozen
from workbench.core.cell.drive import Drive
from workbench.core.cell.model import CellModel, Circuit
from workbench.core.cell.ocv import Ocv
from workbench.core.cell.simulate import hysteresis_path, usual_hysteresis

RATE_RANGE = (0.1, 1000.0)
_KNEE_SOC = 0.1  # the paper's test ends here, and below it the knee would swamp the rest


def calibrated(model: CellModel, tests: Sequence[Drive]) -> CellModel:
    """R+, R-, γ and M by least squares on the free-running voltage. The capacity and the mean OCV are the model's."""
    soc = np.concatenate([test.soc for test in tests])
    kept = soc >= min(_KNEE_SOC, np.median(soc))
    current = np.concatenate([test.samples.current_a for test in tests])[kept]
    target = np.concatenate([test.samples.voltage_v for test in tests])[kept] - model.ocv(soc[kept])
    ways = [np.minimum(current, 0), np.maximum(current, 0)]
    if min(np.abs(way).max() for way in ways) < 0.05 * np.abs(current).max():
        ways = [current]  # a test that goes only one way gives one resistance for both

    def solved(log_rate: float) -> tuple[Array, float]:
        paths = [hysteresis_path(frozen(t.soc), np.exp(log_rate), 1.0, usual_hysteresis(t.start_soc)) for t in tests]
        return scipy.optimize.nnls(np.column_stack([*ways, np.concatenate(paths)[kept]]), target)

    grid = np.log(np.geomspace(*RATE_RANGE, 13))
    nearest = int(np.argmin([solved(point)[1] for point in grid]))
    bracket = (grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)])
    log_rate = scipy.optimize.minimize_scalar(lambda point: solved(point)[1], bounds=bracket, method="bounded").x
    *ohms, gap_v = solved(log_rate)[0]
    knots = model.ocv.soc
    volts, slopes = model.ocv(knots), model.ocv.slope(knots)
    return replace(
        model,
        ocv=Ocv(knots, volts - gap_v, slopes, volts + gap_v, slopes),
        circuit=Circuit.from_rows(np.array([0.5]), np.array([[ohms[0], ohms[-1]]]), model.circuit.celsius),
        hysteresis_rate=float(np.exp(log_rate)),
        other_circuits=(),
        hysteresis_easing=1.0,
        fitted_law=None,
    )
