"""`serve`, `demo`, `report` and `notebooks`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from workbench.io.outputs import refuse_to_overwrite
from workbench.io.paths import expanded
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts


def serve(
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE]...", help="Tests, a saved model or a study file to open.")
    ] = None,
    port: Annotated[int | None, Option(metavar="N", min=0, max=65535, help="[default: 5006, or a free one]")] = None,
    address: Annotated[str, Option(metavar="A", help="The address to listen on.")] = "127.0.0.1",
    browser: Annotated[bool, Option(help="Open a browser tab.")] = True,
    project: options.ProjectFolder = None,
    url: Annotated[str | None, Option("--url", metavar="URL", help="Where visitors reach it through a proxy.")] = None,
    oauth: Annotated[str | None, Option(metavar="NAME", help="Log in by one of Panel's OAuth providers.")] = None,
    allow: Annotated[
        list[str] | None, Option(metavar="USER", help="An OAuth account that may log in; * is a wildcard.")
    ] = None,
    open_to_all: Annotated[bool, Option("--open", help="Serve to others with no login.")] = False,
) -> None:
    """Open the app, on your files or on a simulated cell.

    To serve it to others, set WORKBENCH_PASSWORD, or use --oauth or --open.
    """
    from workbench.app.server import Access, run

    run(files or [], port, Access(address, url, oauth, allow or (), open_to_all), project, browser)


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


def demo(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
    cell: Annotated[Literal["nmc", "lfp"], Option(help="Which simulated cell.")] = "nmc",
) -> None:
    """Write a simulated cell's files, its fitted model and a score table."""
    from workbench.app.demo import write_demo

    with progress_bar() as progress:
        fitted, comparison = write_demo(output, f"simulated-{cell}", progress)
    show_facts(f"Wrote the tests, cell.json and scores.csv to {output}", fitted.facts(), fitted.simulated)
    typer.echo(f"\nOn {comparison.recording.name}, which the fit did not see, from a guess 20 points too low:")
    typer.echo(comparison.readable_scores().to_string(index=False))


def notebooks(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")] = Path(
        "notebooks"
    ),
) -> None:
    """Copy the example notebooks to a folder. Your own edits are never overwritten."""
    from workbench.io.datasets.shipped import copy_notebooks

    for path, copied in copy_notebooks(expanded(output)):
        typer.echo(f"Wrote {path}" if copied else f"Kept your {path}")
    typer.echo(f"Open them with: jupyter lab {output}   (pip install jupyterlab, if you lack it)")


COMMANDS = (serve, demo, report, notebooks)
