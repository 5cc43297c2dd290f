"""`cycles`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import show_facts, show_info


def cycles(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="A file or folder for each cell, or one cell's files.")
    ],
    output: options.Output,
    one_cell: Annotated[
        bool | None, Option("--one-cell/--several-cells", help="What several files are. [default: by their capacities]")
    ] = None,
) -> None:
    """Tabulate capacity, energy, efficiency, resistance and temperature for each cycle."""
    import warnings

    from workbench.errors import Note, WorkbenchError, announce
    from workbench.topics.ageing.cycle_table import are_different_cells, tabulated
    from workbench.topics.health.ageing import read_cells

    refuse_to_overwrite(output, files)
    if one_cell is None and len(files) > 1 and not any(Path(file).expanduser().is_dir() for file in files):
        try:
            with warnings.catch_warnings(action="ignore"):
                one_cell = not are_different_cells(read_cells(files, None))
        except WorkbenchError:  # a part may hold no whole cycle, and reading them together says what is wrong
            one_cell = True
        taken, other = ("one cell's", "--several-cells") if one_cell else ("different cells", "--one-cell")
        announce([Note.warning(f"The {len(files)} files were taken as {taken}. If they are not, add {other}.")])
    found = tabulated(read_cells([files] if one_cell else files, None))
    announce(found.notes)
    found.save(output)
    show_info(found.notes)
    show_facts(f"Wrote {output}", found.facts(), any(test.simulated for test in found.tests))


COMMANDS = (cycles,)
