"""`inspect`, `convert` and `datasets`."""

from typing import Annotated

import typer

from workbench.io.outputs import refuse_to_overwrite, require_distinct
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts, show_info

_MOST_TESTS_SHOWN = 8


def inspect(
    files: options.Parts,
    steps: Annotated[bool, typer.Option("--steps", help="List every step.")] = False,
    test: options.Test = None,
    column: options.Columns = None,
    unit: options.Units = None,
    current_sign: options.CurrentSign = "auto",
    encoding: options.Encoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    mapping: options.Mapping = None,
    save_mapping: options.SaveMapping = None,
) -> None:
    """Show what a file holds, and how it is read."""
    from workbench.errors import announce
    from workbench.io.checks import as_facts
    from workbench.io.read.source import read_some

    if save_mapping:
        refuse_to_overwrite(save_mapping, files)
    how = options.read_options(test, column, unit, current_sign, encoding, separator, decimal, mapping)
    recordings, names = read_some(files, _MOST_TESTS_SHOWN, **how)
    if save_mapping:
        recordings[0].save_mapping(save_mapping)
    if names:
        typer.echo("\n".join([f"{files[0]} holds {len(names)} tests. Choose one with --test:", *names]))
        return
    for recording in recordings:
        origin = recording.origin
        sources = {
            name: f"from {source!r}" + (f" in {origin.units[name]}" if name in origin.units else "")
            for name, source in origin.columns.items()
        }
        facts = {"Format": origin.format, **recording.facts(), "Current sign": origin.current_sign, **sources}
        show_facts(recording.name, facts | as_facts(recording.checks), recording.simulated)
        show_info(recording.notes)
        announce(recording.notes, about=recording.name)
        if steps:
            typer.echo(recording.steps.to_string(float_format="{:.6g}".format))


def convert(
    files: options.Parts,
    output: options.Output,
    test: options.Test = None,
    column: options.Columns = None,
    unit: options.Units = None,
    current_sign: options.CurrentSign = "auto",
    encoding: options.Encoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    mapping: options.Mapping = None,
    save_mapping: options.SaveMapping = None,
) -> None:
    """Write a file in the Battery Data Format (.bdf.csv, .csv.gz or .parquet)."""
    from workbench.io.checks import as_facts
    from workbench.topics.data import reading

    require_distinct(output, save_mapping)
    refuse_to_overwrite(output, [*files, mapping])
    if save_mapping:
        refuse_to_overwrite(save_mapping, files)
    how = options.read_options(test, column, unit, current_sign, encoding, separator, decimal, mapping)
    recording = reading.convert(files, output, **how)
    if save_mapping:
        recording.save_mapping(save_mapping)
    show_facts(recording.name, as_facts(recording.checks), recording.simulated)
    show_info(recording.notes)
    typer.echo(f"Wrote {len(recording):,} rows to {output}")


datasets = typer.Typer(name="datasets", rich_markup_mode=None)


@datasets.callback(invoke_without_command=True)
def list_datasets(context: typer.Context) -> None:
    """List the bundled and downloadable data sets, or get one."""
    if context.invoked_subcommand is not None:
        return
    from workbench.io.datasets import catalogue, download

    for entry in catalogue.datasets().values():
        state = "ready" if download.is_present(entry) else f"get it with `workbench datasets get {entry.name}`"
        facts = {"About": entry.description, "Credit": entry.credit, "Licence": entry.licence}
        show_facts(entry.name, facts | {"Files": f"{len(entry.files)}, {entry.size_bytes / 1e6:.1f} MB; {state}"})


@datasets.command()
def get(name: Annotated[str, typer.Argument(metavar="NAME", help="As `workbench datasets` lists it.")]) -> None:
    """Download a data set, and list each file with its role."""
    from workbench.io.datasets import catalogue, download

    entry = catalogue.dataset(name)
    with progress_bar() as progress:
        paths = download.fetch(entry, progress=progress)
    show_facts(entry.title, {"Credit": entry.credit, "Licence": entry.licence})
    width = max(len(file.label) for file in entry.files)
    for file, path in zip(entry.files, paths, strict=True):
        typer.echo(f"  {file.role:<7} {file.label:<{width}}  {path}")


COMMANDS = (inspect, convert, datasets)
