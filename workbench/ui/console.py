"""What the commands print."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer

from workbench.core.progress import Progress, silent
from workbench.errors import Note, WorkbenchError


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)


def show_facts(title: str, facts: Mapping[str, str], simulated: bool = False) -> None:
    typer.echo(title + " (simulated data)" * simulated)
    width = max(map(len, facts), default=0)
    for name, value in facts.items():
        typer.echo(f"  {name:<{width}}  {value}")


def show_info(notes: Iterable[Note]) -> None:
    """Warnings have gone to standard error already."""
    for note in notes:
        if note.level == "info":
            typer.echo(note.text)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """On a terminal only: in a pipe, standard error holds nothing but warnings and errors."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    label = progress.TextColumn("{task.description}", markup=False)
    columns = (label, progress.BarColumn(), progress.TaskProgressColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda fraction, activity: bar.update(task, completed=fraction, description=activity)


def pairs(words: Iterable[str] | None, option: str) -> dict[str, str]:
    """Repeated NAME=VALUE options."""
    found = {}
    for word in words or ():
        name, equals, value = word.partition("=")
        if not equals:
            raise WorkbenchError(f"{option} takes NAME=VALUE, not {word!r}.")
        found[name.strip()] = value
    return found
