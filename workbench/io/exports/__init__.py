"""A fitted cell for other tools. A new target is a module here and a line in the table."""

from collections.abc import Callable

from workbench.errors import WorkbenchError
from workbench.io.exports.bundle import Bundle
from workbench.io.exports.c99 import c_bundle
from workbench.io.exports.thevenin import pybamm_bundle
from workbench.io.saved.cell_file import CellRecord

TARGETS: dict[str, Callable[[CellRecord], Bundle]] = {
    "c": c_bundle,
    "pybamm": pybamm_bundle,
}


def export(record: CellRecord, to: str) -> Bundle:
    if to not in TARGETS:
        raise WorkbenchError(f"There is no export to {to!r}. Choose from: {', '.join(TARGETS)}.")
    return TARGETS[to](record)
