"""From a file's own table to the workbench's. Each stage notes what it detects or repairs."""

import numpy as np

from workbench.io.read.formats.raw import RawTable
from workbench.io.read.options import Options
from workbench.io.read.stages import charge, columns, conversion, direction, plausibility, rows, table, time
from workbench.io.read.stages.draft import Draft

STAGES = (
    columns.find_columns,
    rows.keep_usable_rows,
    columns.read_counts,
    conversion.convert_voltage,
    time.mend_time,
    direction.restore_sign,
    time.read_clock,
    conversion.convert_time_and_current,
    time.describe_gaps,
    plausibility.check_sizes,
    plausibility.check_pace,
    plausibility.check_other_currents,
    plausibility.check_one_cell,
    conversion.read_temperatures,
    charge.read_counter,
    direction.settle_sign,
    time.check_clock,
    table.assemble_table,
)


def interpret(raw: RawTable, options: Options) -> Draft:
    draft = Draft(raw, options)
    with np.errstate(all="ignore"):
        for stage in STAGES:
            stage(draft)
    return draft
