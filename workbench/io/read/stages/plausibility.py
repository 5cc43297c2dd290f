"""Warnings about converted values that do not look like one cell's."""

import numpy as np

from workbench.errors import Note
from workbench.io.columns import CURRENT, REQUIRED, TIME, VOLTAGE
from workbench.io.read import units
from workbench.io.read.advice import choose_column
from workbench.io.read.detection.time_unit import WORDS, Pace
from workbench.io.read.stages.draft import Draft

_PROBED_ROWS = 2000


def check_sizes(draft: Draft) -> None:
    current, voltage = draft.values[CURRENT], draft.values[VOLTAGE]
    draft.notes += units.implausible(current, voltage, draft.unit_finder.assumed, set(draft.options.units))


def check_pace(draft: Draft) -> None:
    """Of a time that was taken to be in seconds."""
    if TIME not in draft.unit_finder.assumed or len(draft.values[TIME]) <= 20:
        return
    pace = Pace.of(*(draft.values[name] for name in REQUIRED))
    if objection := pace.objection("s"):
        unit = pace.likeliest()
        hint = f" The time may be in {WORDS[unit]}." if unit else ""
        draft.notes.append(units.unit_warning(TIME, f"Read in seconds, {objection}.{hint}", unit or "s"))


def check_other_currents(draft: Draft) -> None:
    """A second column that is named as the current should say the same, in its own unit or in that of the first."""
    current_a, column = draft.values[CURRENT], draft.columns[CURRENT]
    sample = units.sample_of(current_a)
    for other in draft.column_map.other_currents:
        pair = np.abs([current_a[sample], draft.rows.numbers(other.column, sample)])
        ours, theirs = pair[:, np.isfinite(pair[1])].sum(axis=1)
        ratio = theirs * units.size(CURRENT, other.unit or draft.unit_finder.units[CURRENT]) / ours
        if theirs and not 0.8 < ratio < 1.25:
            size = f"{max(ratio, 1 / ratio):,.4g} times {'larger' if ratio > 1 else 'smaller'}"
            text = f'Took "{column}" for the current, but "{other.column}" is {size}.'
            draft.notes.append(Note.warning(f"{text} To settle it, {choose_column('current')}."))


def check_one_cell(draft: Draft) -> None:
    """Cells that are logged in turn, with no column to tell them apart, make the voltage zigzag."""
    current, voltage = (draft.values[name][:_PROBED_ROWS] for name in (CURRENT, VOLTAGE))
    rises = np.abs(np.diff(voltage))
    if len(voltage) < 50 or np.quantile(rises, 0.25) < 0.003 * np.abs(voltage).max():
        return
    for cells in range(2, 17):
        is_smoother = np.abs(voltage[cells:] - voltage[:-cells]).mean() < 0.15 * rises.mean()
        if is_smoother and np.abs(current[cells:] - current[:-cells]).mean() <= 0.15 * np.abs(current).mean():
            text = f"The voltage zigzags and repeats every {cells} rows, as if {cells} cells were logged in turn."
            draft.notes.append(Note.warning(f'{text} If so, add a column "channel" that tells them apart.'))
            return
