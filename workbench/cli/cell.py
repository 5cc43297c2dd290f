"""`fit`, `soc`, `simulate` and `export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from workbench.cli import options
from workbench.cli.console import pairs, progress_bar, refuse_to_overwrite, show_facts, show_info
from workbench.errors import WorkbenchError

if TYPE_CHECKING:
    from workbench.core.faults import Faults

_START_HELP = "The starting SOC (0 to 1) of the {}: once for all, or once each. [default: from the voltage]"


def fit(
    output: options.Output,
    files: Annotated[
        list[str] | None, Argument(metavar="[FILE]...", help="Tests, or folders of them, whose roles are to be found.")
    ] = None,
    ocv: Annotated[
        list[str] | None,
        Option(metavar="FILE", help="A slow or stepwise test, or an OCV table. FILE::TEST picks one of several."),
    ] = None,
    pulse: Annotated[list[str] | None, Option(metavar="FILE", help="A test with pulses or steps, or a charge.")] = None,
    drive: Annotated[list[str] | None, Option(metavar="FILE", help="A drive cycle.")] = None,
    drive_soc: Annotated[list[float] | None, Option(metavar="X", help=_START_HELP.format("drive cycles"))] = None,
    pulse_soc: Annotated[list[float] | None, Option(metavar="X", help=_START_HELP.format("pulse tests"))] = None,
    rc_pairs: Annotated[int | None, Option(metavar="N", help="0 to 3. [default: 3, or 2 level by level]")] = None,
    circuit: Annotated[
        Literal["global", "levels"], Option(help="One smooth model for all tests, or the papers' linear circuit.")
    ] = "global",
    capacity_ah: Annotated[
        float | None, Option(metavar="X", help="With an OCV table, or a pulse test that stops before empty.")
    ] = None,
    hysteresis: Annotated[bool | None, Option(help="[default: on where the OCV's branches lie apart]")] = None,
    ocv_form: Annotated[Literal["spline", "quartic"], Option(help="The OCV curve.")] = "spline",
    ocv_from_rests: Annotated[bool, Option(help="Let the other tests move the OCV.")] = True,
    coulombic_efficiency: Annotated[float | None, Option(metavar="X", help="[default: from the slow test]")] = None,
) -> None:
    """Fit a cell model, learn its bias and tune the SOC estimators.

    Name a folder or some files, or give each its role with --ocv, --pulse and --drive, which repeat.
    """
    from workbench.api import fitting

    if files and (ocv or pulse or drive):
        raise WorkbenchError(
            f"{files[0]} has no role. Put --ocv, --pulse or --drive before each file, or before none of them."
        )
    refuse_to_overwrite(output, [*(files or ()), *(ocv or ()), *(pulse or ()), *(drive or ())])
    with progress_bar() as progress:
        cell = fitting.fit(
            files or ocv,
            pulse,
            drive,
            drive_soc=drive_soc or None,
            pulse_soc=pulse_soc or None,
            rc_pairs=rc_pairs,
            hysteresis=hysteresis,
            ocv_form=ocv_form,
            ocv_from_rests=ocv_from_rests,
            coulombic_efficiency=coulombic_efficiency,
            progress=progress,
            circuit=circuit,
            capacity_ah=capacity_ah,
        )
    used = {entry["file"] for entry in cell.provenance["inputs"]}
    refuse_to_overwrite(output, [Path(folder, name) for folder in files or ocv or () for name in used if name])
    cell.save(output)
    show_info(cell.notes)
    show_facts(f"Wrote {output}", cell.facts(), cell.simulated)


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
            "sigma-delta-2 or sigma-delta; for a population, joint, ekf, ukf or particle. [default: the best]",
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
    from workbench.io.saved import POPULATION

    refuse_to_overwrite(output, [cell, file])
    settings = {name: _number(name, value) for name, value in pairs(setting, "--set").items()}
    faults = _faults(pairs(fault, "--fault")) if fault else None
    with progress_bar() as progress:
        progress(0.1, "Reading the files")
        model = wb.load_population(cell) if POPULATION.is_in(cell) else wb.load(cell)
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


def simulate(
    cell: Annotated[Path, Argument(metavar="CELL.json", help="A model written by `workbench fit`.")],
    profile: Annotated[str, Argument(metavar="PROFILE", help="Time, current or power_watt, and perhaps temperature.")],
    output: options.Output,
    soc0: Annotated[float, Option(metavar="X", help="The SOC, 0 to 1, at which the cell starts from rest.")],
    bias: Annotated[str, Option(metavar="KIND", help="A correction: none, polynomial, gp or history.")] = "none",
    test: options.Test = None,
    column: options.Columns = None,
    unit: options.Units = None,
    current_sign: options.CurrentSign = "auto",
    encoding: options.Encoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    mapping: options.Mapping = None,
) -> None:
    """Run a cell's model on a profile, one row for each of its rows. No voltage is needed."""
    import workbench as wb
    from workbench.api.cell import bias_model_of
    from workbench.api.reading import announce
    from workbench.api.simulation import simulated
    from workbench.api.soc_results import by_input_row
    from workbench.io.profile import read_profile
    from workbench.io.tables import write_csv

    refuse_to_overwrite(output, [cell, profile])
    model = wb.load(cell)
    load = read_profile(
        profile, **options.read_options(test, column, unit, current_sign, encoding, separator, decimal, mapping)
    )
    announce(load.recording.notes, about=load.recording.name)
    table, notes = simulated(model.model, load, soc0, bias_model_of(model, bias))
    announce(notes)
    write_csv(by_input_row(load.recording, {name: table[name].to_numpy() for name in table.columns[1:]}), output)
    if not load.has_voltage:
        show_info(load.recording.notes)
    volts = table["model_voltage_volt"]
    facts = {"Final SOC": f"{table['soc'].iloc[-1]:.1%}", "Voltage": f"{volts.min():.3f} to {volts.max():.3f} V"}
    show_facts(f"Wrote {output}", facts, model.simulated)


def export(
    cell: Annotated[Path, Argument(metavar="CELL.json", help="A model written by `workbench fit`.")],
    to: Annotated[Literal["c", "pybamm"], Option(help="C99 for a microcontroller, or PyBaMM's Thevenin model.")],
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
) -> None:
    """Write a fitted cell's estimators as C, or its circuit for PyBaMM."""
    import workbench as wb

    left_out = wb.load(cell).export(to, output)
    typer.echo("\n- ".join([f"Wrote {output}; its README.txt says how to use it. It leaves out:", *left_out]))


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
