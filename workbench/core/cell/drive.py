"""A training test whose starting SOC is settled, so that its SOC is known throughout."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from workbench.core.arrays import Array, Mask, frozen
from workbench.core.cell.simulate import usual_hysteresis
from workbench.core.charge import GAP_S, Load, load_of
from workbench.core.samples import Samples
from workbench.core.steps import rest_current_a

KNEE_SOC = 0.15  # below this no model holds well, and its error would swamp the rest


@dataclass(frozen=True, eq=False)
class Drive:
    samples: Samples
    soc: Array
    start_std: float = 0.0  # how far off that start may be, if it was judged from the voltage
    lead_in_a: float = 0.0  # the current that the fit takes to have flowed just before it
    branch: float | None = None  # the hysteresis at its start, if that is not the usual one

    @property
    def start_soc(self) -> float:
        return float(self.soc[0])

    @property
    def start_hysteresis(self) -> float:
        return usual_hysteresis(self.start_soc) if self.branch is None else self.branch

    @property
    def above_the_knee(self) -> Mask:
        """Of a drive whose range of SOC lies mostly below it, the upper half of that range."""
        return self.soc >= min(KNEE_SOC, (self.soc.min() + self.soc.max()) / 2)

    @cached_property
    def load(self) -> Load:
        """Some pulse tests log nothing between their levels. The cell is taken to have relaxed by the next sample."""
        load, at_rest = load_of(self.samples), np.abs(self.samples.current_a) <= rest_current_a(self.samples)
        unlogged = (load.dt_s > GAP_S) & at_rest & np.roll(at_rest, 1)
        return load._replace(mean_current_a=frozen(np.where(unlogged, load.current_a, load.mean_current_a)))
