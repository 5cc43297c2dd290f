"""The `workbench` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import sys
import warnings
from typing import Any

import typer

from workbench.app import commands
from workbench.errors import WorkbenchError, WorkbenchWarning
from workbench.topics import collect
from workbench.ui.console import show_warning
from workbench.version import __version__

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
_COMMANDS: list[Any] = [*commands.COMMANDS, *collect("commands", "COMMANDS")]
for command in _COMMANDS:
    if isinstance(command, typer.Typer):
        app.add_typer(command)
    else:
        app.command()(command)


@app.callback(invoke_without_command=True)
def workbench(
    context: typer.Context, version: bool = typer.Option(False, "--version", help="Show the version and exit.")
) -> None:
    """From cycler files to cell models, state of charge and state of health. With no command, opens the app."""
    if version:
        typer.echo(f"battery-workbench {__version__}")
    elif context.invoked_subcommand is None:
        commands.serve()


def main() -> None:
    # Importing the libraries makes a great many objects and no garbage. Looking through them, then and at the exit,
    # would take a third of a short command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows pipe may have no Ω or γ
    warnings.simplefilter("always", WorkbenchWarning)
    warnings.showwarning = show_warning
    try:
        app(prog_name="workbench")
    except WorkbenchError as error:
        sys.exit(f"error: {error}")
