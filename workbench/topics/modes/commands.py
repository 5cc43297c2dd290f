"""`modes`."""

from typing import Annotated

from typer import Option

from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import show_facts, show_info

_OWN = "or a file of capacity and potential"


def modes(
    files: options.OneCell,
    output: options.Output,
    positive: Annotated[
        str | None, Option(metavar="HALF_CELL", help=f"nmc, nca, lco, lfp, {_OWN}. [default: the best fit]")
    ] = None,
    negative: Annotated[str, Option(metavar="HALF_CELL", help=f"graphite, {_OWN}.")] = "graphite",
    direction: options.Direction = None,
) -> None:
    """Tell lost lithium from lost active material, by fitting two half cells to each slow check-up."""
    from workbench.topics.modes.fitting import fit_modes

    refuse_to_overwrite(output, [*files, positive, negative])
    found = fit_modes(files, positive, negative, direction=direction)
    found.save(output)
    show_info(found.notes)
    show_facts(f"Wrote {output}", found.facts(), found.test.simulated)


COMMANDS = (modes,)
