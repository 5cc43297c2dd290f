"""Which of a table's columns holds which quantity: the user's choice, or else the likeliest name."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.columns import (
    CURRENT,
    CYCLE,
    LABELS,
    NET_CAPACITY,
    REQUIRED,
    SHORT_NAME_OF,
    STEP,
    SURFACE_TEMPERATURE,
    TIME,
)
from workbench.io.read.advice import choose_column, listed, sentence
from workbench.io.read.formats.raw import RawTable
from workbench.io.read.headers import (
    CHARGED,
    DISCHARGED,
    LOOSE,
    MODE,
    PAIR,
    POWER,
    STEP_TIME,
    WALL_CLOCK,
    Match,
    describe,
    matches,
    unit_named,
)
from workbench.io.read.options import Options
from workbench.io.read.units import size
from workbench.io.read.values import changes_on_every_row, to_times

_SHORTEST_SUMMARISED_S = 120


@dataclass
class ColumnMap:
    chosen: dict[str, Match] = field(default_factory=dict)  # by BDF name; without the counter
    counters: list[tuple[Match, ...]] = field(default_factory=list)  # to try in turn: one column, or a pair
    clock: Match | None = None
    is_step_time: bool = False  # by the time column's name
    modes: list[Match] = field(default_factory=list)
    power: Match | None = None
    other_currents: list[Match] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    @property
    def pairs(self) -> list[tuple[Match, ...]]:
        return [sources for sources in self.counters if len(sources) == 2]


def map_columns(raw: RawTable, options: Options) -> ColumnMap:
    """Leaves out what it cannot find; `require_columns` is what refuses."""
    found = ColumnMap()
    wanted = {name: column for name, column in options.columns.items() if column is not None}
    if NET_CAPACITY in wanted:
        found.counters.append(_chosen_counter(raw, wanted.pop(NET_CAPACITY)))
    for name, column in wanted.items():
        found.chosen[name] = _chosen(raw, name, column)
    taken = [each.column for each in found.chosen.values()]
    if len(set(taken)) < len(taken):
        raise ReadError(f'"{max(taken, key=taken.count)}" was chosen for two quantities. Give each its own column.')
    free = [column for column in raw.frame if column not in taken]

    def candidates(role: str) -> list[Match]:
        named = matches(role, free, raw.units_row)
        filled = [each for each in named if _is_filled(raw.frame[each.column])]
        return filled or (named if role in REQUIRED else [])

    clocks = candidates(WALL_CLOCK)
    found.clock = clocks[0] if clocks else None
    for name in LABELS:
        if name in options.columns or name == NET_CAPACITY:
            continue
        known = raw.known_columns.get(name)
        offered = [_known(raw, name, known)] if known and known in free else candidates(name)
        if name == TIME:
            offered = [each for each in offered if each.column not in (clock.column for clock in clocks)]
            offered = _without_step_times(raw, offered) or candidates(STEP_TIME) or clocks
        if name in (CYCLE, STEP):
            offered = [each for each in offered if not _is_a_list_beside(raw.frame[each.column])]
        if name == SURFACE_TEMPERATURE:  # the first sensor, wherever its column stands
            offered.sort(key=lambda each: (each.order, len(each.column), each.column))
        if offered:
            found.chosen[name] = offered[0]
            free.remove(offered[0].column)
            found.notes += _ambiguity_warnings(raw, name, offered) if name in REQUIRED else []
        if name == CURRENT:
            found.other_currents = [
                each for each in offered[1:] if each.rank < LOOSE and each.order != offered[0].order
            ]
    if found.clock is None:  # a plain "Time" or "Zeit" may hold the dates
        found.clock = next((each for each in candidates(TIME) if _holds_dates(raw, each.column)), None)
    found.is_step_time = TIME in found.chosen and bool(matches(STEP_TIME, [found.chosen[TIME].column]))
    found.modes = [each for each in matches(MODE, raw.frame) if raw.frame[each.column].dtype.kind not in "fiub"]
    found.power = next((each for each in candidates(POWER) if each.unit), None)
    if NET_CAPACITY not in options.columns:
        singles = candidates(NET_CAPACITY)
        pairs = list(zip(candidates(CHARGED), candidates(DISCHARGED), strict=False))
        found.counters = [(each,) for each in singles if each.rank < 2]
        found.counters += [*pairs, *((each,) for each in singles if each.rank >= 2)]
    return found


def require_columns(raw: RawTable, found: ColumnMap) -> None:
    missing = [SHORT_NAME_OF[name] for name in REQUIRED if name not in found.chosen]
    if missing:
        left_out = "".join(f" {note.text}" for note in raw.notes if note.text.startswith("Left out"))
        raise ReadError(
            f"no {' or '.join(missing)} column was found among {listed(list(raw.frame))}.{left_out} "
            + sentence(f"if it is there under another name, {choose_column(missing[0])}")
        )


def refuse_summary(raw: RawTable, found: ColumnMap, options: Options) -> None:
    """A row for each cycle or step. A logger that numbers its samples so is told by their short intervals."""
    counts = [found.chosen[name].column for name in (CYCLE, STEP) if name in found.chosen]
    if len(raw.frame) < 3 or CYCLE not in found.chosen or CYCLE in options.columns:
        return
    column = next((one for one in counts if changes_on_every_row(raw.frame[one])), None)
    if column is None:
        return
    if time := found.chosen.get(TIME):
        times = to_times(raw.frame[time.column].iloc[:2000], raw.decimal)
        intervals = np.diff(times.values) * (size(TIME, time.unit or "s") if times.form == "number" else 1)
        if np.mean((intervals >= 0) & (intervals < _SHORTEST_SUMMARISED_S)) > 0.9:
            return
    raise ReadError(
        f'it is a summary with a row for each "{column}", not a test. Export the records, with a row for each sample. '
        "A table of capacities goes with --capacities."
    )


def _known(raw: RawTable, name: str, column: str) -> Match:
    return Match(column, 0, unit_named(name, raw.units_row.get(column, "")))


def _holds_dates(raw: RawTable, column: str) -> bool:
    try:
        return to_times(raw.frame[column].iloc[:20], raw.decimal).form == "date"
    except ReadError:
        return False


def _is_filled(column: pd.Series) -> bool:
    return bool(column.iloc[:1].notna().any() or column.notna().any())


def _is_a_list_beside(column: pd.Series) -> bool:
    """Landt puts its short tables of cycles and steps to the left of the records, from the top."""
    filled = int(column.count())
    return 1 < filled < len(column) / 2 and bool(column.iloc[:filled].notna().all())


def _chosen(raw: RawTable, name: str, column: str) -> Match:
    alike = [each for each in raw.frame if each.casefold() == column.strip().casefold()]
    if column not in raw.frame and len(alike) != 1:
        raise ReadError(
            f'it has no column "{column}" to use for {SHORT_NAME_OF[name]}. Choose one of {listed(list(raw.frame))}.'
        )
    column = column if column in raw.frame else alike[0]
    if column == raw.known_columns.get(name):
        return _known(raw, name, column)
    return describe(name, column, raw.units_row.get(column, ""))


def _chosen_counter(raw: RawTable, column: str) -> tuple[Match, ...]:
    parts = column.split(PAIR)
    names = parts if column not in raw.frame and len(parts) == 2 else [column]
    return tuple(_chosen(raw, NET_CAPACITY, name) for name in names)


def _without_step_times(raw: RawTable, times: list[Match]) -> list[Match]:
    """A plain "Time" is often the step's. It yields to a column that only rises."""

    def steps(each: Match) -> np.ndarray:
        return np.diff(to_times(raw.frame[each.column], raw.decimal).values)

    if len(times) < 2 or times[0].rank < 2 or not np.any(steps(times[0]) < 0):
        return times
    for other in times[1:]:
        with suppress(ReadError):
            if not np.any(steps(other) < 0) and np.mean(steps(other) > 0) > 0.5:
                return [other]
    return times


def _ambiguity_warnings(raw: RawTable, name: str, offered: list[Match]) -> list[Note]:
    best, short = offered[0], SHORT_NAME_OF[name]
    rivals = [
        each.column
        for each in offered[1:]
        if each.order == best.order and not raw.frame[each.column].equals(raw.frame[best.column])
    ]
    if rivals:
        text = f'Took "{best.column}" for the {short}, but {listed(rivals, 5)} could be it too.'
        return [Note.warning(f"{text} To settle it, {choose_column(short)}.")]
    if best.rank == LOOSE and not best.unit:
        return [Note.warning(f'Guessed that "{best.column}" is the {short}. If it is not, {choose_column(short)}.')]
    return []
