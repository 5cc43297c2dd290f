"""The (p₁, p₂) plane."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import holoviews as hv
import numpy as np
from bokeh.palettes import interp_palette

from workbench.core.arrays import Array
from workbench.core.health.invariance import clipped_to
from workbench.core.health.life import UnusableError
from workbench.core.health.plane import EPSILONS_V, Plane
from workbench.core.health.svr import SvrFit
from workbench.errors import FitError
from workbench.topics.ica.plots import fit_sheet
from workbench.topics.ica.verdict import Verdict, verdict_at
from workbench.ui.plots import style
from workbench.ui.plots.axes import Axis
from workbench.ui.plots.marks import SHADE, Marks, Scale, Sheet, marks_figure

_HEIGHT = 400
_KEPT = Scale("Overlap with a re-solve's vectors (%)", 0, 100, interp_palette((f"{style.SKY}00", f"{style.SKY}70"), 64))


@dataclass(frozen=True, eq=False)
class PlaneView:
    plane: Plane
    tolerance_v: float
    point: Array  # p₁ and p₂
    fit: SvrFit  # solved there

    @classmethod
    def at(cls, plane: Plane, tolerance_v: float, point: Array) -> "PlaneView":
        try:
            return cls(plane, tolerance_v, point, plane.invariance.solved_at(point))
        except UnusableError as reason:
            raise FitError(f"There is no fit at p₁ {point[0]:g}, p₂ {point[1]:g}: {reason}.") from None

    @property
    def verdict(self) -> Verdict:
        return verdict_at(self.plane.invariance, self.point, self.tolerance_v)


def plane_figure(
    shown: PlaneView | hv.streams.Pipe, clicked: Callable[[float, float], None] | None = None
) -> hv.Layout:
    """The plane, the curve at one point of it, and the region against ε. `clicked` takes coordinates as shown."""
    return marks_figure(lambda view: [_plane(view), _at_point(view), _shrinking(view)], shown, 2, clicked)


def clickable_plane_figure(plane: Plane, tolerance_v: float, point: Array) -> hv.Layout:
    pipe = hv.streams.Pipe(data=PlaneView.at(plane, tolerance_v, point))

    def move(x: float, y: float) -> None:
        with suppress(FitError):  # the point stays where it was
            pipe.send(PlaneView.at(plane, tolerance_v, plane.window.points(np.array([x, y]))[0]))

    return plane_figure(pipe, move)


def _shrinking(view: PlaneView) -> Sheet:
    invariance = view.plane.invariance
    epsilons_uv, own_uv = 1e6 * EPSILONS_V, 1e6 * invariance.settings.epsilon_v
    ends_uv = (min(epsilons_uv[0], own_uv) / 1.3, max(epsilons_uv[-1], own_uv) * 1.3)
    wedge = {"xs": [ends_uv], "ys": [[100 * invariance.wedge_share] * 2]}
    shares = {"xs": [epsilons_uv], "ys": [100 * view.plane.strict_shares]}
    tips = (("ε (µV)", "$x{0.0}"), ("Share (%)", "$y{0.0}"))
    marks = [
        Marks("multi_line", wedge, {"color": style.GREY, "line_dash": "dashed", "line_width": 2}, "Monotone"),
        Marks("multi_line", shares, {"color": style.VERMILION, "line_width": 2}, "Strict", tips),
        Marks("scatter", {"x": [own_uv], "y": [100 * invariance.strict_share]}, {"color": style.VERMILION, "size": 9}),
    ]
    x, y = (
        Axis("epsilon", "Free error ε (µV)", ends_uv, log=True),
        Axis("share", "Share of the square ±10 (%)", (-2, 55)),
    )
    return Sheet(x, y, marks, height=250)


def _plane(view: PlaneView) -> Sheet:
    plane, window, invariance = view.plane, view.plane.window, view.plane.invariance
    # Regions reach a little past the window only: a browser draws a vast polygon slowly, or not at all.
    room = 3 * (window.high - window.low)
    half_width = float(np.abs(window.points(np.array([window.low - room, window.high + room]))).max()) * 10

    def region(polygon: Array, label: str, **look: object) -> Marks:
        x, y = clipped_to(window.shown(polygon), window.low - room, window.high + room).T
        return Marks("patches", {"xs": [x], "ys": [y]}, look | {"line_color": look["color"]}, label)

    centres, size = window.centres, window.cell_size
    cells = {"x": centres[:, 0], "y": centres[:, 1], "shade": 100 * plane.shares_kept}
    cells |= {"width": np.full(len(centres), size[0]), "height": np.full(len(centres), size[1])}
    same = {name: values[plane.shares_kept == 1] for name, values in cells.items()}
    measured, chosen = window.shown(plane.measured[:, :2]), window.shown(view.point)
    cycles = dict(zip(("x", "y", "p1", "p2", "cycle"), (*measured.T, *plane.measured.T), strict=True))
    outline = {"fill_alpha": 0, "line_width": 2}
    marks = [
        Marks("rect", cells, {"fill_color": SHADE, "line_color": None}, tips=(("Overlap (%)", "@shade{0}"),)),
        Marks("rect", same, {"fill_color": style.BLUE, "fill_alpha": 0.3, "line_color": None}, "Same vectors"),
        region(invariance.strict_polygon(half_width), "Strict", color=style.VERMILION, fill_alpha=0.8, line_width=1.5),
        region(invariance.tolerance_polygon(view.tolerance_v), "In tolerance", color=style.GREEN, **outline),
        region(invariance.wedge_polygon(half_width), "Monotone", color=style.GREY, line_dash="dashed", **outline),
        Marks(
            "scatter",
            cycles,
            {"color": style.ORANGE, "size": 6},
            "Cycles",
            (("Cycle", "@cycle"), ("p₁", "@p1"), ("p₂", "@p2")),
        ),
        Marks(
            "scatter",
            {"x": chosen[:, 0], "y": chosen[:, 1]},
            {"color": style.PINK, "marker": "cross", "size": 18, "line_width": 3},
        ),
    ]
    label = f"p₁ + {window.shear:.2f} p₂, the gain at the mean voltage" if window.shear else "p₁"
    x, y = ((window.low[k], window.high[k]) for k in (0, 1))
    return Sheet(Axis(f"p1{window.view}", label, x), Axis(f"p2{window.view}", "p₂ (1/V)", y), marks, _KEPT, _HEIGHT)


def _at_point(view: PlaneView) -> Sheet:
    invariance = view.plane.invariance
    sheet = fit_sheet(invariance.grid_ah, invariance.voltage_v(view.point), view.fit, _HEIGHT)
    first = {
        "x": invariance.grid_ah[invariance.fit.vectors],
        "y": invariance.voltage_v(view.point)[invariance.fit.vectors],
    }
    marked = Marks(
        "scatter", first, {"color": style.GREEN, "marker": "x", "size": 9, "line_width": 2}, "The reference's"
    )
    return Sheet(sheet.x, sheet.y, [*sheet.marks[1:], marked], height=_HEIGHT, title=view.verdict.region)
