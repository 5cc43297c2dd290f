"""Measured data sets that the workbench does not download. `WORKBENCH_DATA` names a folder that has them."""

import os
from pathlib import Path

from _harness import require

import workbench as wb

HG2_CHAMBERS = {"40degC": 40, "25degC": 25, "10degC": 10, "0degC": 0, "n10degC": -10, "n20degC": -20}


def folder_of(dataset: str) -> Path:
    folder = Path(os.environ.get("WORKBENCH_DATA", ""), dataset)
    require(folder.is_dir(), f"WORKBENCH_DATA names no folder with {dataset} in it")
    return folder


def recordings(dataset: str, *patterns: str) -> list[wb.Recording]:
    return [wb.read(path) for pattern in patterns for path in sorted(folder_of(dataset).glob(pattern))]


def hg2_cell(leaving_out: str = "") -> wb.Cell:
    """Fitted to the slow test, the mixed drives, and the pulse tests of all chambers but one."""
    pulses = [one for one in recordings("lg-hg2", "*HPPC*") if one.name.partition("_")[0] != leaving_out]
    return wb.fit(recordings("lg-hg2", "*C20*"), pulses, recordings("lg-hg2", "*Mixed*"), drive_soc=1.0)


def hg2_unseen_drives(chamber: str = "*") -> list[wb.Recording]:
    return recordings("lg-hg2", *(f"{chamber}_*_{name}.csv.gz" for name in ("US06", "LA92", "HWFET")))
