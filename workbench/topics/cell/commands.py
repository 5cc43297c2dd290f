"""`fit` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer import Argument, Option

from workbench.errors import WorkbenchError
from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts, show_info

if TYPE_CHECKING:
    pass

_START_HELP = "The starting SOC (0 to 1) of the {}: once for all, or once each. [default: from the voltage]"


def fit(
    output: options.Output,
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE]...", help="Tests, or folders of them, whose roles are to be found.")
    ] = None,
    ocv: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A slow or stepwise test, or an OCV table. FILE::TEST picks one of several."),
    ] = None,
    pulse: Annotated[list[str] | None, Option(metavar="FILE", help="A test with pulses or steps, or a charge.")] = None,
    drive: Annotated[list[str] | None, Option(metavar="FILE", help="A drive cycle.")] = None,
    drive_soc: Annotated[list[float] | None, Option(metavar="X", help=_START_HELP.format("drive cycles"))] = None,
    pulse_soc: Annotated[list[float] | None, Option(metavar="X", help=_START_HELP.format("pulse tests"))] = None,
    rc_pairs: Annotated[int | None, Option(metavar="N", help="0 to 3. [default: 3, or 2 level by level]")] = None,
    circuit: Annotated[
        Literal["global", "levels"], Option(help="One smooth model for all tests, or the papers' linear circuit.")
    ] = "global",
    capacity_ah: Annotated[
        float | None, Option(metavar="X", help="With an OCV table, or a pulse test that stops before empty.")
    ] = None,
    hysteresis: Annotated[bool | None, Option(help="[default: on where the OCV's branches lie apart]")] = None,
    ocv_form: Annotated[Literal["spline", "quartic"], Option(help="The OCV curve.")] = "spline",
    ocv_from_rests: Annotated[bool, Option(help="Let the other tests move the OCV.")] = True,
    coulombic_efficiency: Annotated[float | None, Option(metavar="X", help="[default: from the slow test]")] = None,
) -> None:
    """Fit a cell model, learn its bias and tune the SOC estimators.

    Name a folder or some files, or give each its role with --ocv, --pulse and --drive, which repeat.
    """
    from workbench.topics.cell import fitting

    if files and (ocv or pulse or drive):
        raise WorkbenchError(
            f"{files[0]} has no role. Put --ocv, --pulse or --drive before each file, or before none of them."
        )
    refuse_to_overwrite(output, [*(files or ()), *(ocv or ()), *(pulse or ()), *(drive or ())])
    with progress_bar() as progress:
        cell = fitting.fit(
            files or ocv,
            pulse,
            drive,
            drive_soc=drive_soc or None,
            pulse_soc=pulse_soc or None,
            rc_pairs=rc_pairs,
            hysteresis=hysteresis,
            ocv_form=ocv_form,
            ocv_from_rests=ocv_from_rests,
            coulombic_efficiency=coulombic_efficiency,
            progress=progress,
            circuit=circuit,
            capacity_ah=capacity_ah,
        )
    cell.save(output)
    show_info(cell.notes)
    show_facts(f"Wrote {output}", cell.facts(), cell.simulated)


def export(
    cell: Annotated[Path, Argument(metavar="CELL.json", help="A model written by `workbench fit`.")],
    to: Annotated[Literal["c", "pybamm"], Option(help="C99 for a microcontroller, or PyBaMM's Thevenin model.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
) -> None:
    """Write a fitted cell's estimators as C, or its circuit for PyBaMM."""
    import workbench as wb

    left_out = wb.load(cell).export(to, output)
    typer.echo("\n- ".join([f"Wrote {output}; its README says how to use it. It leaves out:", *left_out]))


COMMANDS = (fit, export)
