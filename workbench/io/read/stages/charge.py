"""The cycler's charge counter, held against the current."""

from workbench.errors import Note
from workbench.io.checks import CHARGE, Check
from workbench.io.columns import (
    CURRENT,
    LABELS,
    NET_CAPACITY,
    TIME,
)
from workbench.io.read import units
from workbench.io.read.advice import choose_unit
from workbench.io.read.detection.counter import TOLERANCE, Count, count_charge, round_factor
from workbench.io.read.headers import PAIR, Match
from workbench.io.read.stages.draft import Draft
from workbench.io.read.values import Floats


def read_counter(draft: Draft) -> None:
    """Take the first counter that agrees with the current."""
    current, disagreeing = draft.values[CURRENT], []
    for sources in draft.column_map.counters:
        count = count_charge(_counters_ah(draft, sources), draft.values[TIME], current, draft.line.breaks)
        if count and count.agrees:
            draft.checks[CHARGE] = _take(draft, sources, count)
            return
        if count and count.is_running:
            disagreeing.append((sources, count))
    if disagreeing:
        draft.checks[CHARGE] = _warn_of(draft, *disagreeing[0])
        return
    if draft.column_map.counters and current.any():
        column = _name_of(draft.column_map.counters[0])
        draft.leave_out(NET_CAPACITY, column, "it is not a running count of the current")
    draft.checks[CHARGE] = Check(CHARGE, None, "There is no charge counter." if current.any() else "No current flows.")


def _take(draft: Draft, sources: tuple[Match, ...], count: Count) -> Check:
    column = draft.columns[NET_CAPACITY] = _name_of(sources)
    draft.values[NET_CAPACITY] = count.net_ah
    draft.unit_finder.units[NET_CAPACITY] = draft.unit_finder.counter_unit(sources[0])
    draft.counters_sign = count.sign if len(sources) == 2 else 0
    if column not in (NET_CAPACITY, LABELS[NET_CAPACITY]):
        draft.still_extra.add(column)
    share = count.residual_ah / count.passed_ah
    text = (
        f'The integrated current and "{column}" differ by {100 * share:.2g} % of the {count.passed_ah:.3g} '
        f"Ah that passed{', which the sampling explains' * (share > TOLERANCE)}."
    )
    return Check(CHARGE, True, text)


def _warn_of(draft: Draft, sources: tuple[Match, ...], count: Count) -> Check:
    """A counter that is out by a round factor betrays a wrong unit."""
    column = _name_of(sources)
    if factor := round_factor(
        _counters_ah(draft, sources), draft.values[TIME], draft.values[CURRENT], draft.line.breaks
    ):
        ratio = f"{max(factor, 1 / factor):,.0f} times {'less' if factor > 1 else 'more'}"
        text = f'"{column}" counts {ratio} charge than current and time give, so one of their units is wrong.'
        suspect = {1e3: ("current", "mA"), 1e-3: ("capacity", "mAh")}.get(factor, ("time", "min"))
        draft.notes.append(Note.warning(f"{text} To settle it, {choose_unit(*suspect)}."))
    else:
        text = (
            f'"{column}" counts {count.counted_ah:.3g} Ah where the integrated current gives '
            f"{count.passed_ah:.3g} Ah, and does not follow it."
        )
        advice = "The current may be rounded, or logged too seldom. Kept the counter as an extra column."
        draft.notes.append(Note.warning(f"{text} {advice}"))
    return Check(CHARGE, False, text)


def _counters_ah(draft: Draft, sources: tuple[Match, ...]) -> list[Floats]:
    return [
        units.convert(draft.rows.numbers(source.column), NET_CAPACITY, draft.unit_finder.counter_unit(source))
        for source in sources
    ]


def _name_of(sources: tuple[Match, ...]) -> str:
    return PAIR.join(source.column for source in sources)
