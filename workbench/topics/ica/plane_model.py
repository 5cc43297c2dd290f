"""What `/ica` works out once its sliders rest: the curves over life, and the (p₁, p₂) plane."""

from collections.abc import Mapping
from typing import ClassVar

from workbench.core.health.incremental import ChargeWindow, published_settings, reference_of
from workbench.core.health.interface import Life
from workbench.core.health.plane import VIEWS, Plane
from workbench.core.progress import Progress
from workbench.topics.ica.curves import Ica
from workbench.ui.knobs import Input, Knob, choice
from workbench.ui.model import Model
from workbench.ui.stage import SLOW, Pace


class PlaneMapper(Model):
    """The region of a whole sweep's fit is a speck, so the plane opens on a fit in the paper's window."""

    ica = Input("The fit whose vectors are followed.")
    fit = choice(
        "Of the fit",
        "The region shows only under the paper's conditions: a fixed window, and a small ε.",
        {"window": "In the paper's window", "sweep": "To the whole sweep"},
    )
    view = choice("View", "", VIEWS)
    epsilon_v = Knob(
        published_settings(1.0)["epsilon_v"],
        "ε in that window",
        "µV",
        1e6,
        bounds=(1e-9, 1),
        softbounds=(1e-6, 1e-3),
        doc="The free error. As it grows, the strict region shrinks.",
    )

    STAGES: ClassVar[Mapping[str, Pace]] = {"following": SLOW, "windowing": SLOW, "mapping": SLOW}

    @property
    def has_own_fit(self) -> bool:
        return self.ica is not None and self.ica.reference.window is None and self.fit == "window"

    def _update(self) -> Plane | None:
        if self.ica is None:
            return None
        is_windowed = self.ica.reference.window is not None
        self._show({"fit": not is_windowed, "epsilon_v": self.has_own_fit})
        self._offer("view", VIEWS, "paper" if is_windowed or self.has_own_fit else "wide")
        ica = self._ask("following", _followed, self.ica)
        if self.has_own_fit:
            ica = self._ask("windowing", _in_window, self.ica.test, self.ica.direction, self.epsilon_v)
        return None if ica is None else self._ask("mapping", _mapped, ica, self.view)


def _followed(ica: Ica, progress: Progress) -> Ica:
    """Its life is worked out when first asked for, which must not be on the event loop."""
    progress(0.3, "Fitting every cycle on these vectors")
    life = ica.life
    progress(0.6, "Solving each cycle again")
    life.solved_again  # noqa: B018
    return ica


def _in_window(test: Life, direction: str, epsilon_v: float, _: Progress) -> Ica:
    return Ica(test, reference_of(test.cycles, direction, {"epsilon_v": epsilon_v}, ChargeWindow()), simulated=False)


def _mapped(ica: Ica, view: str, progress: Progress) -> Plane:
    return Plane.solved(ica.svr.invariance, view, ica.svr.measured, progress)
