"""Numbers as C source."""

import textwrap
from collections.abc import Mapping

import numpy as np

from workbench.core.arrays import Array


def defines(values: Mapping[str, float]) -> list[str]:
    """An int stays one, so that it can size an array or steer the preprocessor."""
    return [
        f"#define {name} {value}" if isinstance(value, int) else f"#define {name} ((soc_real){float(value)!r})"
        for name, value in values.items()
    ]


def table(name: str, comment: str, values: Array) -> str:
    def row_text(row: Array) -> str:
        text = ", ".join(repr(value) for value in np.where(np.abs(row) < 1e-30, 0.0, row).tolist())
        text = f"{{{text}}}," if values.ndim > 1 else text
        return textwrap.fill(text, 116, initial_indent=" " * 4, subsequent_indent=" " * 5, break_on_hyphens=False)

    body, shape = "\n".join(map(row_text, np.atleast_2d(values))), "".join(f"[{size}]" for size in values.shape)
    return f"\n/* {comment} */\nstatic const soc_real {name}{shape} = {{\n{body}\n}};"
