"""`soh fit` and `soh predict`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts, show_info

soh = typer.Typer(
    name="soh", rich_markup_mode=None, no_args_is_help=True, help="State of health, from the shape of a charge."
)

_METHODS = "combined, or a paper's own: tau1, tau2, tau1-nls, tau2-nls, cv-time, inverse-b or ic-peak."


@soh.command()
def fit(
    files: Annotated[
        list[str], Argument(metavar="FILE...", help="A file or a folder for each cell, named as the cell.")
    ],
    output: options.Output,
    capacities: Annotated[
        Path | None,
        Option(metavar="CSV", help="cell, cycle_count, capacity_ah. [default: the files' full discharges]"),
    ] = None,
    nominal_ah: Annotated[
        float | None, Option(metavar="X", help="What health is a share of. [default: near the best measured]")
    ] = None,
    method: Annotated[str, Option(metavar="NAME", help=_METHODS)] = "combined",
    form: Annotated[
        Literal["linear", "quadratic", "two-piece"], Option(help="The map to capacity, for a paper's method.")
    ] = "linear",
) -> None:
    """Learn capacity from charges, and judge the model on each cell left out in turn."""
    from workbench.topics.health.soh import fit_soh

    refuse_to_overwrite(output, [*files, capacities])
    with progress_bar() as progress:
        model = fit_soh(files, capacities, nominal_ah=nominal_ah, method=method, form=form, progress=progress)
    model.save(output)
    show_info(model.notes)
    each = {f"  {one.cell}": f"RMSE {one.rmse:.2%}; holds {one.coverage:.0%}" for one in model.record.validation[:20]}
    show_facts(f"Wrote {output}", model.facts() | each, model.simulated)


@soh.command()
def predict(
    model: Annotated[Path, Argument(metavar="SOH.json", help="A model written by `workbench soh fit`.")],
    files: options.OneCell,
    output: options.Output,
    from_new: Annotated[bool, Option(help="Whether the file's first three charges are those of a new cell.")] = True,
) -> None:
    """Estimate one cell's capacity for each cycle, with a 95 % band."""
    from workbench.topics.health.soh import load_soh

    refuse_to_overwrite(output, [model, *files])
    with progress_bar() as progress:
        progress(0.2, "Reading and estimating")
        result = load_soh(model).predict(files, from_new=from_new)
    result.save(output)
    show_info(result.notes)
    show_facts(f"Wrote {output}", result.facts(), result.test.simulated)


COMMANDS = (soh,)
