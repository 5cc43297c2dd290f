"""The MATLAB layout of NASA's ageing tests: a cell's life as a list of dated charges, discharges and spectra."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from workbench.errors import Note
from workbench.io.read.advice import counted
from workbench.io.read.formats.raw import RawTable

_UNITS = {"Time": "s", "Voltage_measured": "V", "Current_measured": "A", "Temperature_measured": "degC"}


def lives_in(variables: dict[str, Any]) -> list[RawTable]:
    cells = {name: value.get("cycle") for name, value in variables.items() if isinstance(value, dict)}
    lives = {name: entries for name, entries in cells.items() if isinstance(entries, list) and any(map(_runs, entries))}
    return [_life(entries, name if len(lives) > 1 else None) for name, entries in lives.items()]


def _runs(entry: Any) -> bool:
    return (
        isinstance(entry, dict)
        and entry.get("type") in ("charge", "discharge")
        and np.shape(entry.get("time", ())) == (6,)
        and isinstance(entry.get("data"), dict)
        and all(np.ndim(entry["data"].get(name)) == 1 for name in _UNITS)
    )


def _life(entries: list[Any], test: str | None) -> RawTable:
    runs = list(filter(_runs, entries))
    frames, cycle = [], 0
    for step, entry in enumerate(runs, 1):
        cycle += entry["type"] == "charge" or step == 1 or runs[step - 2]["type"] == "discharge"
        frame = pd.DataFrame({name: entry["data"][name] for name in _UNITS})
        frame["Time"] += (_start(entry) - _start(runs[0])).total_seconds()
        capacity = entry["data"].get("Capacity")
        capacity_ah = float(capacity) if isinstance(capacity, np.ndarray) and capacity.ndim == 0 else np.nan
        frames.append(frame.assign(Cycle=cycle, Step=step, Type=entry["type"], stated_capacity_ah=capacity_ah))
    note = Note(
        f"Joined {counted(len(runs), 'run')} by their start dates, and left out {len(entries) - len(runs)} other "
        "entries, such as impedance spectra."
    )
    return RawTable(pd.concat(frames, ignore_index=True), "MATLAB", test, _UNITS, notes=(note,), vendor="NASA")


def _start(entry: dict[str, Any]) -> datetime:
    year, month, day, hours, minutes, seconds = map(float, entry["time"])
    return datetime(int(year), int(month), int(day)) + timedelta(hours=hours, minutes=minutes, seconds=seconds)
