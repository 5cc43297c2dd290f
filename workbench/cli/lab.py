"""`batch` and `report`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from workbench.cli import options
from workbench.cli.console import progress_bar, refuse_to_overwrite
from workbench.errors import WorkbenchError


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
    from workbench.api.batch import TABLE, batch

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
    done, doubted = (table["status"] == "done").sum(), (table["warnings"] != "").sum()
    typer.echo(f"Wrote {output / TABLE}: {done} of {len(table)} cells done, {doubted} with warnings.")
    if not done:
        raise WorkbenchError("Every cell failed. The warnings above say why.")


def report(
    sources: Annotated[
        list[str], Argument(metavar="FILE...", help="A study's file, title or link; or tests and saved models.")
    ],
    output: options.Output,
    page: Annotated[
        list[str] | None, Option(metavar="NAME", help="A page to include, as in soc. [default: those that apply]")
    ] = None,
    drive_soc: options.DriveSoc = None,
    project: options.ProjectFolder = None,
) -> None:
    """Write one HTML file that opens offline, with plots, tables, settings, import notes and input hashes."""
    import workbench as wb

    refuse_to_overwrite(output, sources)
    with progress_bar() as progress:
        progress(0.05, "Opening")
        is_study = len(sources) == 1 and (sources[0].lower().endswith(".wbstudy") or project or "study=" in sources[0])
        wb.report(
            wb.open_study(sources[0], project) if is_study else sources,
            output,
            page,
            drive_soc=drive_soc,
            progress=progress,
        )
    typer.echo(f"Wrote {output}")
