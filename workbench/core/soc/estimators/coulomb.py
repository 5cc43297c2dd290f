"""Coulomb counting. It never looks at the voltage, so it keeps any error in its first guess."""

import numpy as np

from workbench.core.cell.model import CellModel
from workbench.core.charge import Intervals
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate, Estimator


class CoulombCounter(Estimator):
    name = "coulomb"
    label = "Coulomb counting"

    def _start(self, model: CellModel, soc0: float) -> None:
        self._model, self._soc = model, soc0

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        moved = steps.soc_change(self._model.capacity_ah, self._model.coulombic_efficiency)
        soc = np.cumsum(np.r_[self._soc, moved])
        self._soc = soc[-1]
        return Estimate(soc[1:])
