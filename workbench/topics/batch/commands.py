"""`batch`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from workbench.errors import WorkbenchError
from workbench.ui import options
from workbench.ui.console import progress_bar


def batch(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Holds a folder or a file for each cell.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="For results.csv and each cell's files.")],
    model: Annotated[
        Path | None, Option(metavar="JSON", help="A saved cell to score, or a health model to use. [default: fit each]")
    ] = None,
    rc_pairs: Annotated[int | None, Option(metavar="N", help="0 to 3. [default: 3]")] = None,
    drive_soc: options.DriveSoc = None,
    method: Annotated[str | None, Option(metavar="NAME", help="The SOC method to score. [default: the best]")] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit or score many cells into one table, in parallel. Run it again to go on where it stopped."""
    from workbench.topics.batch.batch import TABLE, batch

    with progress_bar() as progress:
        table = batch(
            folder,
            output,
            model,
            rc_pairs=rc_pairs,
            drive_soc=drive_soc,
            method=method,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    done, warned = (table["status"] == "done").sum(), (table["warnings"] != "").sum()
    typer.echo(f"Wrote {output / TABLE}: {done} of {len(table)} cells done, {warned} with warnings.")
    if not done:
        raise WorkbenchError("Every cell failed. The warnings above say why.")


COMMANDS = (batch,)
