"""The units of time, current and voltage: the user's word, else the label, unless the rest of the file overrules it."""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from workbench.errors import Note, ReadError
from workbench.io.columns import CURRENT, NET_CAPACITY, SHORT_NAME_OF, TIME, UNITS
from workbench.io.read import units
from workbench.io.read.advice import choose_column, choose_unit, listed, sentence
from workbench.io.read.detection.clock import WallClock
from workbench.io.read.detection.column_map import ColumnMap
from workbench.io.read.detection.counter import count_charge
from workbench.io.read.detection.rows import Rows
from workbench.io.read.detection.time_unit import WORDS, Pace
from workbench.io.read.headers import Match
from workbench.io.read.options import Options
from workbench.io.read.values import Flags, Floats

_WINDOW_ROWS = 20_000
_BY_SIZE, _BY_COUNTER = "the size of its values", "the charge counter"
_BY_BARE_COUNTER = "a charge counter that has no unit either"


@dataclass(frozen=True)
class _Reading:
    unit: str
    evidence: str = ""  # what speaks for it, other than a label or custom


class UnitFinder:
    def __init__(self, rows: Rows, columns: ColumnMap, options: Options) -> None:
        self._rows, self._map, self._options = rows, columns, options
        self.units: dict[str, str] = {}
        self.assumed: set[str] = set()  # the quantities whose unit nothing stated or showed
        self.notes: list[Note] = []
        self._bare_counter_unit = "Ah"

    def stated(self, name: str, match: Match) -> str | None:
        if name not in self._options.units and match.unknown_unit:
            short = SHORT_NAME_OF[name]
            raise ReadError(
                f'its {short} column "{match.column}" is in "{match.unknown_unit}", which is none of '
                f"{listed(list(UNITS[name]))}. "
                + sentence(f"{choose_unit(short, units.base_unit(name))}, or {choose_column(short)}")
            )
        return self._options.units.get(name, match.unit)

    def counter_unit(self, source: Match) -> str:
        return self.stated(NET_CAPACITY, source) or self._bare_counter_unit

    def by_size(self, name: str, values: Floats) -> Floats:
        """A voltage or a temperature, converted."""
        label = self._label(name)
        unit = label if name in self._options.units else units.unit_by_size(name, values, label)
        unit = unit or label or units.base_unit(name)
        self._take(name, _Reading(unit, _BY_SIZE * (unit != (label or units.base_unit(name)))))
        return units.convert(values, name, unit)

    def time_and_current(
        self, time: Floats, current: Floats, volts: Floats, breaks: Flags, clock: WallClock | None, in_seconds: bool
    ) -> tuple[str, str]:
        """Judged together, since a counter shows only their product. Both come as written."""
        times = [_Reading("s")] if in_seconds else self._time_readings(time, clock)
        currents = self._current_readings(current, volts, time, times[0].unit, breaks)
        if len(times) > 1 and not (self._label(TIME) or times[0].evidence) and self._map.counters and len(time) > 20:
            # A counter with no unit fits seconds and hours alike, so what is plausible goes first.
            pace = Pace.of(time, units.convert(current, CURRENT, currents[0].unit), volts)
            tried = sorted(times, key=lambda reading: bool(pace.objection(reading.unit)))
        else:
            tried = times
        as_time, as_current = self._by_counter(tried, currents, time, current, breaks) or (times[0], currents[0])
        if not in_seconds:
            self._take(TIME, as_time)
        self._take(CURRENT, as_current)
        return as_time.unit, as_current.unit

    def _label(self, name: str) -> str | None:
        return self.stated(name, self._map.chosen[name])

    def _time_readings(self, time: Floats, clock: WallClock | None) -> list[_Reading]:
        """The likeliest first. The rest need the counter's word."""
        label = self._label(TIME)
        if label and TIME in self._options.units:
            return [_Reading(label)]
        if clock and (shown := clock.unit_of(time)):
            return [_Reading(shown, f'"{clock.column}"'), *([_Reading(label)] if label else [])]
        if not label:
            return [_Reading(unit) for unit in WORDS]
        # A factor of 1,000 might be the current's fault, but one of 60 can only be the time's.
        return [_Reading(unit) for unit in (label, *(("s", "min", "h") if self._label(CURRENT) else ()))]

    def _current_readings(
        self, current: Floats, volts: Floats, time: Floats, time_unit: str, breaks: Flags
    ) -> list[_Reading]:
        label = self._label(CURRENT)
        if label and CURRENT in self._options.units:
            return [_Reading(label)]
        by_power = self._by_power(current, volts)
        too_large = label in (None, "A") and units.is_milliamperes(current, time, time_unit, breaks, bool(label))
        by_size = [_Reading("mA", _BY_SIZE)] if too_large else []
        if label:
            return [*by_size, _Reading(label), *by_power]
        return [*by_power, *by_size, *map(_Reading, ("A", "mA", "uA"))]

    def _by_power(self, current: Floats, volts: Floats) -> list[_Reading]:
        power = self._map.power
        if power is None:
            return []
        sample = units.sample_of(current)
        watts = np.abs(self._rows.numbers(power.column, sample)) / (1e3 if power.unit == "mW" else 1)
        amperes_each = np.nansum(watts) / np.sum(np.abs(current[sample] * volts[sample])[np.isfinite(watts)])
        fitting = (name for name, unit in UNITS[CURRENT].items() if 0.8 < amperes_each * unit.per / unit.times < 1.25)
        return [_Reading(name, f'"{power.column}"') for name in fitting]

    def _by_counter(
        self, times: list[_Reading], currents: list[_Reading], time: Floats, current: Floats, breaks: Flags
    ) -> tuple[_Reading, _Reading] | None:
        """The first readings under which a counter agrees with the current."""
        if not self._map.counters:
            return None
        first = max(int(np.argmax(np.abs(current) > 0.1 * np.abs(current).max())) - 1, 0)
        window = slice(first, first + _WINDOW_ROWS)

        @cache
        def agrees(sources: tuple[Match, ...], factor: float) -> bool:
            counters = [self._rows.numbers(source.column, window) / factor for source in sources]
            found = count_charge(counters, time[window], current[window], breaks[first : window.stop - 1])
            return bool(found and found.agrees)

        for (late, as_time), (unlikely, as_current), sources in product(
            enumerate(times), enumerate(currents), self._map.counters
        ):
            label = self.stated(NET_CAPACITY, sources[0])
            if not label and (unlikely or (late and self._label(TIME))):
                continue  # a counter of unknown size cannot overrule anything
            alike = "mAh" if as_current.unit == "mA" else "Ah"
            for unit in [label] if label else dict.fromkeys([alike, "Ah", "mAh", *["As"] * (as_time.unit == "s")]):
                factor = units.size(TIME, as_time.unit) * units.size(CURRENT, as_current.unit)
                if agrees(sources, round(factor / units.size(NET_CAPACITY, unit), 15)):
                    self._bare_counter_unit = unit
                    evidence = _BY_COUNTER if label or as_time.unit == "s" else _BY_BARE_COUNTER
                    as_time = _Reading(as_time.unit, as_time.evidence or evidence)
                    return as_time, _Reading(as_current.unit, _BY_COUNTER) if label else as_current
        return None

    def _take(self, name: str, reading: _Reading) -> None:
        label, column, unit = self._label(name), self._map.chosen[name].column, reading.unit
        self.units[name] = unit
        if label and unit != label:
            text = f'"{column}" is labelled {label}. Read it in {unit}, judging by {reading.evidence}.'
            self.notes.append(Note.warning(f"{text} If the label is right, {choose_unit(SHORT_NAME_OF[name], label)}."))
        elif not label and reading.evidence in (_BY_SIZE, _BY_BARE_COUNTER):
            text = f'"{column}" has no unit. Read it in {unit}, judging by {reading.evidence}.'
            self.notes.append(units.unit_warning(name, text, unit))
        elif not label and reading.evidence:
            self.notes.append(Note(f'"{column}" has no unit. By {reading.evidence} it is in {unit}.'))
        elif not label:
            self.assumed.add(name)

    def describe(self, columns: dict[str, str]) -> list[Note]:
        notes = [
            Note(f'Converted "{columns[name]}" from {unit} to {units.base_unit(name)}.')
            for name, unit in self.units.items()
            if unit != units.base_unit(name)
        ]
        if assumed := [f'"{columns[name]}" in {self.units[name]}' for name in columns if name in self.assumed]:
            advice = f" If the current is in mA, {choose_unit('current', 'mA')}." * (CURRENT in self.assumed)
            notes.append(Note(f"Where no unit is given, read {', '.join(assumed)}.{advice}"))
        return notes
