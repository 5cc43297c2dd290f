"""`soc`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from workbench.errors import WorkbenchError
from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import pairs, progress_bar, show_facts, show_info

if TYPE_CHECKING:
    from workbench.core.faults import Faults


def soc(
    cell: Annotated[Path, Argument(metavar="CELL.json", help="Written by `workbench fit` or `workbench population`.")],
    file: options.File,
    output: options.Output,
    soc0: Annotated[float | None, Option(metavar="X", help="A guess, 0 to 1. [default: from the voltage]")] = None,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="coulomb, ekf, ekf-polynomial, ekf-gp, ukf, particle, joint, bank, ekf-ocv-r, sigma-delta-1, "
            "sigma-delta-2, sigma-delta or an installed plug-in; for a population, joint, ekf, ukf or particle. "
            "[default: the best]",
        ),
    ] = None,
    bias: Annotated[
        str | None,
        Option(metavar="KIND", help="For ukf, particle and joint: none, polynomial, gp, history. [default: the best]"),
    ] = None,
    reference_soc0: Annotated[
        float | None, Option(metavar="X", help="The true starting SOC, used only to score the estimate.")
    ] = None,
    setting: Annotated[list[str] | None, Option("--set", metavar="NAME=X", help="Override a tuned setting.")] = None,
    fault: Annotated[
        list[str] | None, Option(metavar="NAME=X", help="A sensor fault to add, as in voltage_noise_v=0.1.")
    ] = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    test: options.Test = None,
    column: options.Columns = None,
    unit: options.Units = None,
    current_sign: options.CurrentSign = "auto",
    encoding: options.Encoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    mapping: options.Mapping = None,
) -> None:
    """Estimate state of charge along a recording, one row for each of its rows."""
    import workbench as wb
    from workbench.core.progress import part_of
    from workbench.io.saved.kinds import POPULATION, saved_kind

    refuse_to_overwrite(output, [cell, file])
    settings = {name: _number(name, value) for name, value in pairs(setting, "--set").items()}
    faults = _faults(pairs(fault, "--fault")) if fault else None
    with progress_bar() as progress:
        progress(0.1, "Reading the files")
        model = wb.load_population(cell) if saved_kind(cell) is POPULATION else wb.load(cell)
        if bias is not None and isinstance(model, wb.Population):
            raise WorkbenchError("A population runs on its own bias surface. Leave --bias out.")
        recording = wb.read(
            file, **options.read_options(test, column, unit, current_sign, encoding, separator, decimal, mapping)
        )
        progress(0.4, "Estimating")
        chosen: dict[str, Any] = {"settings": settings, "reference_soc0": reference_soc0, "faults": faults}
        if isinstance(model, wb.Cell):
            if scheduler is not None:
                raise WorkbenchError("Only a population's Monte Carlo runs on a cluster. Leave --scheduler out.")
            result = wb.estimate_soc(model, recording, soc0, method, bias=bias, **chosen)
        else:
            chosen |= {"workers": workers, "scheduler": scheduler}
            result = model.estimate_soc(recording, soc0, method, progress=part_of(progress, 0.4, 0.7), **chosen)
        progress(0.7, "Writing")
        result.save(output)
    show_info(result.notes)
    show_facts(f"Wrote {output}", result.facts(), recording.simulated)
    if result.score:
        typer.echo(f"RMSE {100 * result.score.rmse:.2f} points after the first {result.score.settling_s:.0f} s")


def _faults(given: dict[str, str]) -> "Faults":
    from workbench.core.faults import Faults

    if unknown := given.keys() - vars(Faults()).keys():
        raise WorkbenchError(f"There is no fault {', '.join(unknown)}. Choose from: {', '.join(vars(Faults()))}.")
    values: dict[str, Any] = {name: text if name == "noise" else _number(name, text) for name, text in given.items()}
    return Faults(**values)


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise WorkbenchError(f"{name} needs a number, not {text!r}.") from None


COMMANDS = (soc,)
