"""`population`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts, show_info


def population(
    cells: Annotated[
        list[Path],
        Argument(metavar="CELL...", help="A folder for each cell, or saved cells and tests named after their cell."),
    ],
    output: options.Output,
    model: Annotated[
        Literal["circuit", "one-state"], Option(help="The cells' own circuit, or the model of Xi et al. 2014.")
    ] = "circuit",
    distribution: Annotated[
        Literal["correlated", "normal", "published"],
        Option(help="Widened for few cells, normal as in the paper's case study, or its best of six."),
    ] = "correlated",
    drive_soc: options.DriveSoc = None,
    rc_pairs: Annotated[
        int | None, Option(metavar="N", help="0 to 3, for the cells that are given as tests. [default: 2]")
    ] = None,
) -> None:
    """Learn how cells of one type differ, for `workbench soc` on a cell that was never fitted.

    Each cell needs a saved model, or a slow test and a pulse test or drive cycle. The bias is learned from its tests.
    """
    import workbench as wb
    from workbench.topics.population.tables import readable

    refuse_to_overwrite(output, cells)
    with progress_bar() as progress:
        found = wb.fit_population(
            cells[0] if len(cells) == 1 else cells,
            model=model,
            distribution=distribution,
            drive_soc=drive_soc,
            rc_pairs=rc_pairs,
            progress=progress,
        )
    found.save(output)
    show_info(found.notes)
    show_facts(f"Wrote {output}", found.facts(), found.simulated)
    typer.echo(readable(found.model.variability).to_string(index=False))


COMMANDS = (population,)
