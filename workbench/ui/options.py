"""The options that several commands share."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from workbench.ui.console import pairs

File = Annotated[str, Argument(metavar="FILE", help="A cycler's export, or a BDF, MATLAB or Excel file.")]
Parts = Annotated[list[str], Argument(metavar="FILE...", help="A test's file, or its several files to be joined.")]
OneCell = Annotated[list[str], Argument(metavar="FILE...", help="One cell's file, its several files, or their folder.")]
Direction = Annotated[
    Literal["charge", "discharge"] | None, Option(help="Which sweeps to use. [default: the slow ones]")
]
Output = Annotated[Path, Option("--output", "-o", metavar="PATH", help="Where to write the result.")]
Test = Annotated[str | None, Option(metavar="NAME", help="Which test, where the file holds several.")]
Columns = Annotated[
    list[str] | None, Option("--column", metavar="WHAT=NAME", help="Where a quantity is, as in current=I_cell.")
]
Units = Annotated[list[str] | None, Option("--unit", metavar="WHAT=UNIT", help="A column's unit, as in current=mA.")]
CurrentSign = Annotated[str, Option(metavar="SIGN", help="auto, charge-positive, discharge-positive or unsigned.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="A text file's encoding.")]
Separator = Annotated[str | None, Option(metavar="CHARACTER", help="A text file's separator.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="A text file's decimal mark.")]
Mapping = Annotated[Path | None, Option(metavar="JSON", help="Read with the options saved in this file.")]
SaveMapping = Annotated[Path | None, Option(metavar="JSON", help="Save the reading options, for --mapping.")]
DriveSoc = Annotated[
    float | None, Option(metavar="X", help="The starting SOC (0 to 1) of the drives. [default: from the voltage]")
]
Workers = Annotated[int | None, Option(metavar="N", help="How many to run at once. [default: one for each core]")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler, to work on its cluster.")]
ProjectFolder = Annotated[
    Path | None, Option("--project", metavar="DIR", help="Where work is kept. [default: in your data folder]")
]


def read_options(
    test: Test,
    column: Columns,
    unit: Units,
    current_sign: CurrentSign,
    encoding: Encoding,
    separator: Separator,
    decimal: Decimal,
    mapping: Mapping = None,
) -> dict[str, Any]:
    return {
        "test": test,
        "columns": {what: name or None for what, name in pairs(column, "--column").items()} or None,
        "units": pairs(unit, "--unit") or None,
        "current_sign": current_sign,
        "encoding": encoding,
        "separator": separator,
        "decimal": decimal,
        "mapping": mapping,
    }
