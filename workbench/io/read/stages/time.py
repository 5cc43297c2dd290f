"""Time that never falls, held against the wall clock."""

import numpy as np

from workbench.errors import Note
from workbench.io.checks import CLOCK, Check
from workbench.io.columns import (
    CURRENT,
    CYCLE,
    SHORT_NAME_OF,
    STEP,
    TIME,
)
from workbench.io.read import units
from workbench.io.read.detection import clock, timeline
from workbench.io.read.stages.draft import Draft
from workbench.io.read.values import Times


def mend_time(draft: Draft) -> None:
    """Turn dates into seconds, add up restarts, and put stray rows in order."""
    draft.times = _dates_as_seconds(draft, draft.times)
    counts = {SHORT_NAME_OF[name]: draft.values[name] for name in (STEP, CYCLE) if name in draft.values}
    is_step_time = draft.column_map.is_step_time
    draft.line = timeline.mend_time(draft.times.values[draft.rows.kept], draft.rows.label_of, counts, is_step_time)
    if draft.line.notes and is_step_time:
        draft.still_extra.add(draft.columns[TIME])
    draft.notes += draft.line.notes


def read_clock(draft: Draft) -> None:
    """The dates beside the test time, if there are any."""
    wall = draft.column_map.clock
    is_beside = wall is not None and wall.column != draft.columns[TIME]
    draft.wall_clock = clock.read_clock(draft.rows, wall.column) if wall and is_beside else None


def describe_gaps(draft: Draft) -> None:
    """An ageing test is often cut down to chosen cycles or steps, so it is expected to jump between them."""
    gaps = draft.line.gaps
    is_ageing = gaps.any() and draft.changes(CYCLE).sum() >= 2
    expected = draft.changes(CYCLE, STEP) if is_ageing else np.zeros(len(gaps), dtype=bool)
    draft.notes += timeline.describe_gaps(
        draft.values[TIME], draft.values[CURRENT], gaps, draft.rows.label_of, expected
    )


def check_clock(draft: Draft) -> None:
    if draft.wall_clock is None:
        draft.checks[CLOCK] = Check(CLOCK, None, "There are no dates, or none fine enough, beside the test time.")
        return
    check = draft.checks[CLOCK] = draft.wall_clock.check(draft.values[TIME])
    if not check.passed and TIME not in draft.options.units:
        draft.notes.append(units.unit_warning(TIME, check.text, "s"))


def _dates_as_seconds(draft: Draft, times: Times) -> Times:
    """Where the time column holds dates, as text or as numbers. Any other comes back as it is."""
    match, kept = draft.column_map.chosen[TIME], draft.rows.kept
    seconds, is_clock = times.values, match == draft.column_map.clock
    if times.form == "clock":
        return times
    if times.form == "number":
        unit, epoch = draft.unit_finder.stated(TIME, match), clock.epoch_unit(seconds[kept], is_clock=is_clock)
        if epoch is None or (unit and not is_clock):
            return times
        seconds = (seconds - seconds[kept][0]) * (units.size(TIME, unit) if unit else epoch)
    draft.still_extra.add(match.column)
    draft.notes.append(Note(f'"{match.column}" holds dates and times. Counted seconds from the first.'))
    seconds, elapsed = seconds.copy(), seconds[kept]
    if times.local_start is not None:
        elapsed, notes = clock.without_daylight_saving(elapsed, times.local_start, draft.rows.label_of)
        draft.notes += notes
    seconds[kept], notes = clock.spread_evenly(elapsed, match.column)
    draft.notes += notes
    return Times(seconds - seconds[kept][0], "date")
