"""Writes a recording in the Battery Data Format."""

from pathlib import Path

import numpy as np
import pandas as pd

from workbench.errors import WorkbenchError
from workbench.io.columns import CYCLE, LABELS
from workbench.io.outputs import DATA, refuse_to_overwrite
from workbench.io.paths import FilePath
from workbench.io.recording import Recording
from workbench.io.table_files import csv_bytes, write_table

_ENDINGS = (".csv", ".bdf", ".csv.gz", ".bdf.gz", ".parquet")


def write_bdf(recording: Recording, path: FilePath) -> None:
    """The name's ending chooses CSV, gzipped CSV or Parquet."""
    refuse_to_overwrite(path, recording.origin.paths)
    if not (name := Path(path).name).lower().endswith(_ENDINGS):
        raise WorkbenchError(f"Cannot write {name}: end its name with .csv, .csv.gz or .parquet, as in cell.bdf.csv.")
    write_table(_as_bdf(recording), path, DATA)


def bdf_bytes(recording: Recording) -> bytes:
    """The content of a BDF CSV file."""
    return csv_bytes(_as_bdf(recording))


def _as_bdf(recording: Recording) -> pd.DataFrame:
    table = recording.table
    if CYCLE in table and (falls := np.diff(table[CYCLE]) < 0).any():
        # BDF's count never falls. A cycler's does where a new part of the schedule starts.
        counted_on = table[CYCLE] + np.cumsum(np.append(0, falls * (1 - np.diff(table[CYCLE]))))
        table = table.assign(**{CYCLE: counted_on, f"{CYCLE} source": table[CYCLE]})
    # BDF keeps "step index" for the row within a step, and calls a cycler's step number its step id.
    is_free = "step_id" not in table and recording.origin.format != "BDF"
    return table.rename(columns=LABELS | {"step_index": "step_id" if is_free else "step_index"})
