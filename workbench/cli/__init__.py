"""The `workbench` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import sys
import warnings

import typer

from workbench.cli import cell, examples, files, lab, population, serve, soh
from workbench.cli.console import show_warning
from workbench.errors import WorkbenchError, WorkbenchWarning
from workbench.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    serve.serve,
    examples.demo,
    files.inspect,
    files.convert,
    cell.fit,
    cell.soc,
    cell.simulate,
    cell.export,
    population.population,
    lab.batch,
    lab.report,
    examples.notebooks,
):
    app.command()(command)
app.add_typer(soh.soh, name="soh")
app.add_typer(examples.datasets, name="datasets")


@app.callback(invoke_without_command=True)
def workbench(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Show the version and exit.")
) -> None:
    """From cycler files to cell models, state of charge and state of health. With no command, opens the app."""
    if version:
        typer.echo(f"battery-workbench {__version__}")
    elif context.invoked_subcommand is None:
        serve.serve()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows pipe may have no Ω or γ
    warnings.simplefilter("always", WorkbenchWarning)
    warnings.showwarning = show_warning
    try:
        app(prog_name="workbench")
    except WorkbenchError as error:
        sys.exit(f"error: {error}")
