"""One Bokeh glyph as Matplotlib artists."""

from typing import Any

import numpy as np
from bokeh import models
from matplotlib import colors
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from workbench.errors import WorkbenchError

POINTS_A_PIXEL = 0.6
_MARKERS = {
    "x": "x",
    "cross": "+",
    "square": "s",
    "triangle": "^",
    "inverted_triangle": "v",
    "diamond": "D",
    "star": "*",
}
_DASHES = {"dashed": "--", "dotted": ":", "dotdash": "-.", "dashdot": "-.", (6,): "--", (2, 4): ":"}
_STEPS = {"before": "steps-pre", "after": "steps-post", "center": "steps-mid"}
_AREAS = ("Patch", "Patches", "MultiPolygons", "Quad", "Rect", "VBar")


def mappable(mapper: Any, values: Any = None) -> ScalarMappable:
    palette = colors.ListedColormap(list(mapper.palette))
    scale = (colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize)(mapper.low, mapper.high)
    if values is not None:
        scale.autoscale_None(np.ma.masked_invalid(values))
    return ScalarMappable(scale, palette)


class Glyph:
    def __init__(self, renderer: Any, plot: Any) -> None:
        self._glyph, self._data, self._plot = renderer.glyph, dict(renderer.data_source.data), plot

    def draw(self, axes: Any, order: int) -> Any:
        """Gives what stands for it in a legend."""
        glyph, kind = self._glyph, type(self._glyph).__name__
        if not len(next(iter(self._data.values()), ())):
            return None
        if kind == "Image":
            x, y, width, height = (np.ravel(self._get(name))[0] for name in ("x", "y", "dw", "dh"))
            shades = mappable(glyph.color_mapper, values := self._get("image")[0])
            look = {"origin": "lower", "aspect": "auto", "cmap": shades.cmap, "norm": shades.norm, "zorder": order}
            axes.imshow(values, extent=(x, x + width, y, y + height), **look)
            return None
        if kind == "Text":
            look = {"color": self._colours("text")[0], "ha": self._get("text_align"), "va": "center", "zorder": order}
            for x, y, text in zip(self._at("x"), self._at("y"), self._get("text"), strict=True):
                axes.text(x, y, text, **look)
            return None
        if kind not in ("Line", "Step", "MultiLine", "Segment", "Scatter", *_AREAS):
            raise unprintable(kind)
        edge, width = self._colours("line"), POINTS_A_PIXEL * float(np.ravel(self._get("line_width"))[0])
        stroke: dict[str, Any] = {"linewidth": width, "linestyle": line_style(self._get("line_dash"))}
        if kind in ("Line", "Step"):
            steps = _STEPS[glyph.mode] if kind == "Step" else "default"
            return axes.plot(self._at("x"), self._at("y"), color=edge[0], drawstyle=steps, zorder=order, **stroke)[0]
        if kind in ("MultiLine", "Segment"):
            axes.add_collection(LineCollection(self._outlines(kind), colors=edge, zorder=order, **stroke))
            return Line2D([], [], color=edge[0], **stroke)
        fill = self._colours("fill")
        if kind == "Scatter":
            marker, size = (
                _MARKERS.get(str(getattr(glyph.marker, "value", glyph.marker)), "o"),
                POINTS_A_PIXEL * np.asarray(self._get("size")),
            )
            paint = {"c": edge} if marker in "x+" else {"facecolors": fill, "edgecolors": edge}
            return axes.scatter(
                self._at("x"), self._at("y"), size**2, marker=marker, linewidths=width, zorder=order, **paint
            )
        axes.add_collection(
            PolyCollection(self._outlines(kind), facecolors=fill, edgecolors=edge, zorder=order, **stroke)
        )
        return Patch(facecolor=fill[0], edgecolor=edge[0], **stroke)

    def _outlines(self, kind: str) -> Any:
        if kind == "Patch":
            return [np.column_stack([self._at("x"), self._at("y")])]
        if kind in ("MultiLine", "Patches"):
            return [np.column_stack(pair) for pair in zip(self._get("xs"), self._get("ys"), strict=True)]
        if kind == "MultiPolygons":  # without their holes
            shapes = zip(self._get("xs"), self._get("ys"), strict=True)
            return [np.column_stack([xs[0][0], ys[0][0]]) for xs, ys in shapes]
        if kind == "Segment":
            return np.stack([np.column_stack([self._at(f"x{end}"), self._at(f"y{end}")]) for end in "01"], axis=1)
        if kind == "Quad":
            left, right, bottom, top = map(self._get, ("left", "right", "bottom", "top"))
        elif kind == "Rect":
            left, right = (self._at("x") + side * np.asarray(self._get("width")) for side in (-0.5, 0.5))
            bottom, top = (self._at("y") + side * np.asarray(self._get("height")) for side in (-0.5, 0.5))
        else:
            raise NotImplementedError(f"a {kind} cannot be drawn for print")
        corners = ((left, bottom), (right, bottom), (right, top), (left, top))
        return np.stack([np.column_stack(np.broadcast_arrays(*corner)) for corner in corners], axis=1)

    def _get(self, name: str) -> Any:
        """A property's one value, or the column that it names."""
        value = getattr(self._glyph, name)
        if isinstance(value, str):
            return self._data.get(value, value)
        spec = (
            value
            if isinstance(value, dict)
            else {key: getattr(value, key) for key in ("field", "value") if hasattr(value, key)}
        )
        return self._data[spec["field"]] if "field" in spec else spec.get("value", value)

    def _at(self, name: str) -> np.ndarray:
        shown = getattr(self._plot, f"{name[0]}_range")
        if isinstance(shown, models.FactorRange):
            return np.array([list(shown.factors).index(one) + 0.5 for one in self._get(name)])
        return np.asarray(self._get(name), dtype=float)

    def _colours(self, part: str) -> np.ndarray:
        values, spec = self._get(f"{part}_color"), getattr(self._glyph, f"{part}_color")
        mapper = spec.get("transform") if isinstance(spec, dict) else getattr(spec, "transform", None)
        if isinstance(mapper, models.ContinuousColorMapper):
            found = mappable(mapper, values).to_rgba(np.ma.masked_invalid(np.asarray(values, dtype=float)))
        else:
            found = colors.to_rgba_array(
                "#00000000" if values is None else values if isinstance(values, str) else list(values)
            )
        return np.column_stack([found[:, :3], found[:, 3] * np.ravel(self._get(f"{part}_alpha"))[0]])


def unprintable(kind: str) -> WorkbenchError:
    return WorkbenchError(
        f"An element that is drawn as {kind} cannot be redrawn for print. Leave it out, and add it to the "
        "figure from wb.to_matplotlib."
    )


def line_style(dash: Any) -> Any:
    """Of Bokeh's name or pattern."""
    key = dash if isinstance(dash, str) else tuple(dash)
    return "-" if key in ("solid", ()) else _DASHES.get(key, "--")
