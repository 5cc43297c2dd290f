"""`ica`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from workbench.io.outputs import refuse_to_overwrite, require_distinct
from workbench.ui import options
from workbench.ui.console import show_facts, show_info


def ica(
    files: options.OneCell,
    output: options.Output,
    direction: options.Direction = None,
    curves: Annotated[Path | None, Option(metavar="CSV", help="Also write the whole curves here.")] = None,
) -> None:
    """Find the dQ/dV peaks of each slow charge and discharge. If none is slow, all are taken."""
    import pandas as pd

    from workbench.errors import announce
    from workbench.io.table_files import write_table
    from workbench.topics.health.ageing import read_ageing
    from workbench.topics.ica.curves import of_slow_sweeps

    for path in filter(None, (output, curves)):
        refuse_to_overwrite(path, files)
    require_distinct(output, curves)
    test = read_ageing(files)
    found, notes = of_slow_sweeps(test, direction)
    announce(notes)
    write_table(pd.concat([one.peaks for one in found]).sort_values("cycle_count", kind="stable"), output)
    if curves:
        write_table(pd.concat([one.curves for one in found]), curves)
    show_info(notes)
    facts = {f"{one.direction.capitalize()}s": f"{len(one.life.curves)}, with {len(one.peaks)} peaks" for one in found}
    show_facts(f"Wrote {output}", facts, test.simulated)


COMMANDS = (ica,)
