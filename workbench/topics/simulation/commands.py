"""`simulate` and `limits`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from workbench.errors import WorkbenchError, announce
from workbench.io.outputs import refuse_to_overwrite
from workbench.ui import options
from workbench.ui.console import progress_bar, show_facts, show_info

_Cell = Annotated[Path, Argument(metavar="CELL.json", help="A model written by `workbench fit`.")]
_MinVoltage = Annotated[float | None, Option(metavar="V", help="[default: the empty end of the OCV]")]
_MaxVoltage = Annotated[float | None, Option(metavar="V", help="[default: the full end of the OCV]")]


def simulate(
    cell: _Cell,
    profile: Annotated[
        str, Argument(metavar="PROFILE", help="A table of time and current or power_watt; or steps, or a file of them.")
    ],
    output: options.Output,
    soc0: Annotated[float, Option(metavar="X", help="The SOC, 0 to 1, at which the cell starts from rest.")],
    celsius: Annotated[float | None, Option(metavar="T", help="The ambient temperature, and the cell's first.")] = None,
    series: Annotated[int | None, Option(metavar="N", help="Cells in series.")] = None,
    parallel: Annotated[int | None, Option(metavar="N", help="Cells in parallel.")] = None,
    min_voltage: _MinVoltage = None,
    max_voltage: _MaxVoltage = None,
    bias: Annotated[
        str, Option(metavar="KIND", help="For a plain replay, a correction and its band: polynomial, gp or history.")
    ] = "none",
    test: options.Test = None,
    column: options.Columns = None,
    unit: options.Units = None,
    current_sign: options.CurrentSign = "auto",
    encoding: options.Encoding = None,
    separator: options.Separator = None,
    decimal: options.Decimal = None,
    mapping: options.Mapping = None,
) -> None:
    """Run a cell's model on a profile, or on steps such as "Discharge at 2C until 3.0 V; Rest for 30 minutes".

    A profile alone is replayed to its end, a row for each of its rows. Steps, or a profile with a temperature, a pack
    or a voltage limit, make a what-if run: the cell warms, and the run stops at the voltage limits.
    """
    from workbench.core.simulation.protocol import lines_of
    from workbench.io.read.tables.profile import Profile, read_profile
    from workbench.io.read.tables.protocol_file import protocol_in
    from workbench.topics.cell.cell import load
    from workbench.topics.simulation.conditions import pack_of
    from workbench.topics.simulation.running import run_of

    refuse_to_overwrite(output, [cell, profile])
    model, steps = load(cell), protocol_in(profile)
    how = options.read_options(test, column, unit, current_sign, encoding, separator, decimal, mapping)
    asked = read_profile(profile, **how) if steps is None else lines_of(steps)
    if isinstance(asked, Profile):
        announce(asked.recording.notes, about=asked.recording.name)
        show_info(() if asked.has_voltage else asked.recording.notes)
        if {celsius, series, parallel, min_voltage, max_voltage} == {None}:
            return _replay(model, asked, soc0, bias, output)
    if bias != "none":
        raise WorkbenchError("A what-if run shows the bias as a band about its voltage. Leave --bias out.")
    pack = pack_of(model, *(1 if count is None else count for count in (series, parallel)))
    run = run_of(model, asked, soc0, celsius, pack, (min_voltage, max_voltage))
    announce(run.notes)
    run.save(output)
    show_info(run.notes)
    return show_facts(f"Wrote {output}", run.facts(), model.simulated)


def _replay(cell: Any, profile: Any, soc0: float, bias: str, output: Path) -> None:
    from workbench.io.table_files import write_table
    from workbench.io.tables import by_input_row
    from workbench.topics.cell.cell import replay

    table, notes = replay(cell, profile, soc0, bias)
    announce(notes)
    show_info(notes)
    write_table(by_input_row(profile.recording, {name: table[name].to_numpy() for name in table.columns[1:]}), output)
    volts = table["model_voltage_volt"]
    facts = {"Final SOC": f"{table['soc'].iloc[-1]:.1%}", "Voltage": f"{volts.min():.3f} to {volts.max():.3f} V"}
    show_facts(f"Wrote {output}", facts, cell.simulated)


def limits(
    cell: _Cell,
    output: options.Output,
    soc: Annotated[list[float] | None, Option(metavar="X", help="0 to 1; it repeats. [default: 0.05 to 0.95]")] = None,
    celsius: Annotated[list[float] | None, Option(metavar="T", help="The cell's temperature; it repeats.")] = None,
    seconds: Annotated[float, Option(metavar="S", help="How long the current is held.")] = 10.0,
    min_voltage: _MinVoltage = None,
    max_voltage: _MaxVoltage = None,
    max_discharge_current: Annotated[float | None, Option(metavar="A", help="[default: none]")] = None,
    max_charge_current: Annotated[float | None, Option(metavar="A", help="[default: none]")] = None,
    along: Annotated[str | None, Option(metavar="FILE", help="A recording to follow, in place of --soc.")] = None,
    soc0: Annotated[float | None, Option(metavar="X", help="With --along, a first guess of its SOC.")] = None,
) -> None:
    """Find the largest current and power that the cell can hold: from rest, or along a recording."""
    import workbench as wb

    refuse_to_overwrite(output, [cell, along])
    if (along and soc) or (soc0 is not None and not along):
        raise WorkbenchError("Give --soc for a rested cell, or --along and perhaps --soc0 for a recording.")
    model = wb.load(cell)
    with progress_bar() as progress:
        found = wb.power_limits(
            model,
            wb.estimate_soc(model, along, soc0) if along else soc or None,
            seconds,
            celsius=celsius or None,
            min_voltage_v=min_voltage,
            max_voltage_v=max_voltage,
            max_discharge_a=max_discharge_current,
            max_charge_a=max_charge_current,
            progress=progress,
        )
    found.save(output)
    show_facts(f"Wrote {output}", found.facts(), found.simulated)


COMMANDS = (simulate, limits)
