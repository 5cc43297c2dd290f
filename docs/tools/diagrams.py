"""Draws each paper's circuit and loop into docs/pictures: `python docs/tools/diagrams.py`."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch
from small_pictures import small_png

PICTURES = Path(__file__).resolve().parents[1] / "pictures"
INK, FILL, LEARNED = "#333A45", "#E8F1F8", "#FCEBD9"
Point = tuple[float, float]


class Sketch:
    """Its unit is half an inch."""

    def __init__(self, width: float, height: float) -> None:
        self.figure = Figure((width / 2, height / 2))
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        self.axes.set_axis_off()

    def text(self, x: float, y: float, words: str, align: str = "center") -> None:
        self.axes.text(x, y, words, ha=align, va="center", fontsize=9, color=INK)

    def wire(self, *points: Point) -> None:
        self.axes.plot(*np.transpose(points), color=INK, linewidth=1.1)

    def arrow(self, *points: Point) -> None:
        self.wire(*points[:-1])
        look = {"arrowstyle": "-|>", "color": INK, "linewidth": 1.1, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", points[-1], points[-2], arrowprops=look)

    def box(self, x: float, y: float, words: str, width: float = 2.0, fill: str = FILL) -> None:
        look = {"boxstyle": "round,pad=0,rounding_size=0.1", "facecolor": fill, "edgecolor": INK, "zorder": 3}
        self.axes.add_patch(FancyBboxPatch((x - width / 2, y - 0.45), width, 0.9, **look))
        self.text(x, y, words)

    def ring(self, x: float, y: float, words: str, radius: float = 0.25, fill: str = "white") -> None:
        self.axes.add_patch(Circle((x, y), radius, facecolor=fill, edgecolor=INK, zorder=3))
        self.text(x, y, words)

    def chain(self, x: float, y: float, steps: list[str], width: float, gap: float = 0.6) -> None:
        """Boxes from left to right. `x` is the middle of the first."""
        middles = [x + k * (width + gap) for k in range(len(steps))]
        for middle, words in zip(middles, steps, strict=True):
            self.box(middle, y, words, width)
        for left, right in pairwise(middles):
            self.arrow((left + width / 2, y), (right - width / 2, y))

    def resistor(self, left: float, right: float, y: float, name: str) -> None:
        middle = (left + right) / 2
        teeth = zip(middle + np.linspace(-0.42, 0.42, 6), y + 0.14 * np.array([1, -1] * 3), strict=True)
        self.wire((left, y), (middle - 0.5, y), *teeth, (middle + 0.5, y), (right, y))
        self.text(middle, y + 0.42, name)

    def capacitor(self, left: float, right: float, y: float, name: str) -> None:
        middle = (left + right) / 2
        for end, plate in ((left, middle - 0.09), (right, middle + 0.09)):
            self.wire((end, y), (plate, y))
            self.wire((plate, y - 0.25), (plate, y + 0.25))
        self.text(middle, y - 0.5, name)

    def inductor(self, left: float, right: float, y: float, name: str) -> None:
        middle, turn = (left + right) / 2, np.linspace(0, 1, 81)
        coil = zip(middle - 0.5 + turn, y + 0.18 * np.abs(np.sin(4 * np.pi * turn)), strict=True)
        self.wire((left, y), *coil, (right, y))
        self.text(middle, y + 0.45, name)

    def rc_pair(self, left: float, y: float, number: int) -> None:
        right = left + 1.8
        self.resistor(left, right, y + 0.45, f"$R_{number}$")
        self.capacitor(left, right, y - 0.45, rf"$\tau_{number}/R_{number}$")
        for x in (left, right):
            self.wire((x, y - 0.45), (x, y + 0.45))

    def cell(self, top: float, first: float, last: float, source: str = "OCV(x)") -> None:
        """The source and the terminals, about whatever lies along the top from `first` to `last`."""
        bottom, end = top - 2.0, last + 1.0
        self.wire((first, top), (1.0, top), (1.0, bottom), (end, bottom))
        self.wire((last, top), (end, top))
        self.ring(1.0, top - 1.0, source, 0.58)
        self.arrow((end - 0.15, top + 0.3), (end - 0.85, top + 0.3))
        self.text(end - 0.5, top + 0.58, "$i$")
        self.text(end, top - 1.0, "$V$")
        for y in (top, bottom):
            self.ring(end, y, "", 0.07)


def xi_2019() -> Sketch:
    sketch = Sketch(14, 7.6)
    sketch.cell(6.3, 1.6, 10.4)
    sketch.resistor(1.6, 3.6, 6.3, "$R_0$")
    for left, number in ((3.6, 1), (6.0, 2)):
        sketch.rc_pair(left, 6.3, number)
    sketch.wire((5.4, 6.3), (6.0, 6.3))
    sketch.wire((7.8, 6.3), (10.4, 6.3))
    sketch.box(9.4, 6.3, r"bias $\delta$", 1.5, LEARNED)
    sketch.text(0.3, 2.6, "$i$")
    sketch.arrow((0.5, 2.6), (1.1, 2.6))
    sketch.box(2.2, 2.6, "count\n(Eq. 10)", 2.2)
    sketch.arrow((3.3, 2.6), (4.6, 2.6))
    sketch.arrow((3.9, 2.6), (3.9, 1.4), (4.6, 1.4))
    sketch.box(6.0, 2.6, "circuit\n(Eqs. 2, 3)", 2.8)
    sketch.box(6.0, 1.4, r"bias $\delta(\delta_{k-1}, i, x)$", 2.8, LEARNED)
    sketch.arrow((7.4, 2.6), (7.95, 2.6))
    sketch.arrow((7.4, 1.4), (8.2, 1.4), (8.2, 2.35))
    sketch.ring(8.2, 2.6, "+")
    sketch.arrow((8.45, 2.6), (9.05, 2.6))
    sketch.ring(9.3, 2.6, "−")
    sketch.text(9.3, 3.65, "measured $V$")
    sketch.arrow((9.3, 3.4), (9.3, 2.85))
    sketch.arrow((9.55, 2.6), (10.1, 2.6))
    sketch.box(11.2, 2.6, "Kalman gain\n(Eqs. 11–17)", 2.2)
    sketch.arrow((12.3, 2.6), (13.1, 2.6))
    sketch.text(13.15, 2.6, "SOC", "left")
    sketch.arrow((12.65, 2.6), (12.65, 0.4), (2.2, 0.4), (2.2, 2.15))
    return sketch


def xi_2014() -> Sketch:
    sketch = Sketch(14, 5.4)
    sketch.cell(4.3, 1.6, 10.0)
    sketch.resistor(1.6, 4.0, 4.3, "$R^+$ or $R^-$")
    sketch.wire((4.0, 4.3), (10.0, 4.3))
    sketch.box(5.6, 4.3, "hysteresis $h$\n$(\\gamma, M)$", 2.2)
    sketch.box(8.5, 4.3, r"bias $\delta(i, x, \dot{x})$", 2.4, LEARNED)
    steps = [
        "calibrate\neach cell",
        "a distribution for\neach parameter",
        "a surface for\nthe bias",
        "EKF, under\nMonte Carlo",
    ]
    sketch.chain(1.7, 0.9, steps, 2.8)
    return sketch


def _stage(sketch: Sketch, x: float, y: float, number: int) -> None:
    """A sum at `x`, then an integrator and a comparator, whose bit leaves at `x` + 4.6."""
    sketch.ring(x, y, "−")
    sketch.arrow((x + 0.25, y), (x + 0.8, y))
    sketch.chain(x + 1.6, y, [f"sum $S^{number}$", f"$S^{number} > 0$"], 1.6)


def liu_model() -> Sketch:
    sketch = Sketch(7, 3.3)
    sketch.cell(2.3, 1.6, 4.6, "quartic\ng(x)")
    sketch.resistor(1.6, 4.6, 2.3, "$R$")
    return sketch


def liu_loops() -> Sketch:
    sketch = Sketch(14, 8.4)
    sketch.text(0.2, 8.05, "First order", "left")
    sketch.text(0.2, 4.75, "Second order", "left")
    for y in (7.2, 3.9):
        sketch.text(0.4, y, "$V$")
        sketch.arrow((0.65, y), (1.35, y))
        _stage(sketch, 1.6, y, 1)
    sketch.arrow((6.2, 7.2), (9.0, 7.2))
    sketch.text(6.9, 7.45, "bits")
    sketch.box(10.1, 7.2, r"low-pass $\beta$", 2.2)
    sketch.arrow((11.2, 7.2), (12.2, 7.2))
    sketch.text(12.3, 7.2, "SOC", "left")
    sketch.arrow((7.9, 7.2), (7.9, 5.8), (7.2, 5.8))
    sketch.box(6.1, 5.8, r"low-pass $\alpha_1$", 2.2)
    sketch.arrow((5.0, 5.8), (4.4, 5.8))
    sketch.box(3.3, 5.8, "model $f(x, i)$", 2.2)
    sketch.arrow((2.2, 5.8), (1.6, 5.8), (1.6, 6.95))

    sketch.arrow((6.2, 3.9), (6.8, 3.9))
    sketch.chain(7.9, 3.9, [r"low-pass $\alpha_1$", "model $f(x, i)$"], 2.2)
    sketch.arrow((11.8, 3.9), (12.3, 3.9), (12.3, 3.05), (3.0, 3.05), (3.0, 2.45))
    _stage(sketch, 3.0, 2.2, 2)
    sketch.arrow((7.6, 2.2), (9.6, 2.2))
    sketch.text(8.2, 2.45, "bits")
    sketch.box(10.7, 2.2, r"low-pass $\beta$", 2.2)
    sketch.arrow((11.8, 2.2), (12.6, 2.2))
    sketch.text(12.7, 2.2, "SOC", "left")
    sketch.arrow((9.0, 2.2), (9.0, 0.7), (8.5, 0.7))
    sketch.box(7.4, 0.7, r"low-pass $\alpha_2$", 2.2)
    sketch.arrow((6.3, 0.7), (5.7, 0.7))
    sketch.box(4.6, 0.7, "model $f(x, i)$", 2.2)
    sketch.arrow((3.5, 0.7), (1.6, 0.7), (1.6, 3.65))
    sketch.arrow((3.0, 0.7), (3.0, 1.95))
    return sketch


def yang() -> Sketch:
    sketch = Sketch(14, 5.9)
    sketch.cell(4.3, 2.4, 7.4, "OCV")
    for y, number, speed in ((5.0, 1, "fast"), (3.6, 2, "slow")):
        sketch.resistor(2.4, 4.9, y, f"$R_{number}$")
        sketch.inductor(4.9, 7.4, y, f"$L_{number}$")
        sketch.text(
            9.2,
            y,
            rf"{speed}: $I_{number}(0)\,e^{{-t/\tau_{number}}}$, $\tau_{number} = L_{number}/R_{number}$",
            "left",
        )
    for x in (2.4, 7.4):
        sketch.wire((x, 3.6), (x, 5.0))
    steps = [
        "$\\tau_2$ from a late\nslope (Eq. 5)",
        "take the slow\npart off",
        "$\\tau_1$ from what\nis left (Eq. 6)",
        "keep the best\ntime (Eq. 8)",
    ]
    sketch.chain(1.7, 0.9, steps, 2.8)
    return sketch


def weng() -> Sketch:
    sketch = Sketch(14, 3.2)
    sketch.chain(1.7, 2.5, ["first charge,\non a fixed grid", "linear program\n(Eq. 5)", "support\nvectors"], 2.8)
    sketch.chain(5.1, 0.7, ["a later charge,\non that grid", "least squares\n(Eq. 31)", "dQ/dV\n(Eq. 9)"], 2.8)
    sketch.arrow((8.5, 2.05), (8.5, 1.15))
    return sketch


DIAGRAMS = {
    "xi-2019": xi_2019,
    "xi-2014": xi_2014,
    "liu-model": liu_model,
    "liu-loops": liu_loops,
    "yang": yang,
    "weng": weng,
}

if __name__ == "__main__":
    for name, draw in DIAGRAMS.items():
        (PICTURES / f"diagram-{name}.png").write_bytes(small_png(draw().figure))
