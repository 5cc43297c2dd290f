"""What `/ica` works out once its sliders rest: the curves over life, and the (p₁, p₂) plane."""

from collections.abc import Mapping
from typing import ClassVar

from workbench.core.health.plane import VIEWS, Plane
from workbench.core.progress import Progress
from workbench.topics.ica.curves import Ica
from workbench.ui.knobs import Input, choice
from workbench.ui.model import Model
from workbench.ui.stage import SLOW, Pace


class PlaneMapper(Model):
    ica = Input("The fit whose vectors are followed.")
    view = choice("View", "", VIEWS)

    STAGES: ClassVar[Mapping[str, Pace]] = {"following": SLOW, "mapping": SLOW}

    def _update(self) -> Plane | None:
        ica = self.ica and self._ask("following", _followed, self.ica)
        return ica and self._ask("mapping", _mapped, ica, self.view)


def _followed(ica: Ica, progress: Progress) -> Ica:
    """Its life is worked out when first asked for, which must not be on the event loop."""
    progress(0.3, "Fitting every cycle on these vectors")
    life = ica.life
    progress(0.6, "Solving each cycle again")
    life.solved_again  # noqa: B018
    return ica


def _mapped(ica: Ica, view: str, progress: Progress) -> Plane:
    return Plane.solved(ica.svr.invariance, view, ica.svr.measured, progress)
