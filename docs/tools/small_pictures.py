"""Figures as PNG files that are small enough to commit."""

import io
from typing import Any

from PIL import Image

from workbench.ui.plots.paper import figure_bytes

DPI, COLOURS = 110, 96


def small_png(figure: Any) -> bytes:
    """Of a Matplotlib figure."""
    with Image.open(io.BytesIO(figure_bytes(figure, "png", DPI))) as picture:
        reduced = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    reduced.save(stream := io.BytesIO(), "png", optimize=True)
    return stream.getvalue()
