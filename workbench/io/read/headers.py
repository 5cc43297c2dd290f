"""What a column's name says: which quantity it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from workbench.io.columns import (
    AMBIENT_TEMPERATURE,
    CURRENT,
    CYCLE,
    LABELS,
    NET_CAPACITY,
    REQUIRED,
    STEP,
    SURFACE_TEMPERATURE,
    TIME,
    VOLTAGE,
)

# Roles that help to read a file, but are no column of the result.
WALL_CLOCK = "wall_clock"
CHARGED = "charged"
DISCHARGED = "discharged"
STEP_TIME = "step_time"
MODE = "mode"
POWER = "power"
CHARGE_CURRENT, DISCHARGE_CURRENT = "charge_current", "discharge_current"

PAIR = " - "  # between the names of a charge and a discharge column that serve as one

_TIME_UNITS = {
    "s": "s|secs?|seconds?|sek|sekunden|ssx+",
    "ms": "ms|msecs?|milliseconds?|millis",
    "us": "us|usecs?|microseconds?|micros",
    "min": "mins?|minutes?|minuten",
    "h": "h|hrs?|hours?|stunden",
    "d": "d|days?",
}
_CURRENT_UNITS = {
    "A": "a|amps?|amperes?",
    "mA": "ma|m(illi)?amp(ere)?s?",
    "uA": "ua|(u|micro)amp(ere)?s?",
    "nA": "na",
    "kA": "ka",
}
_CHARGE_UNITS = {
    "Ah": "ahr?|amp(ere)?(hrs?|hours?)",
    "mAh": "mahr?|m(illi)?amp(ere)?(hrs?|hours?)",
    "uAh": "uah",
    "As": "as|c|coulombs?",
}
_TEMPERATURE_UNITS = {
    "degC": "(deg(rees?)?|o)?(c|celsius)",
    "K": "k|kelvin",
    "degF": "(deg(rees?)?|o)?(f|fahrenheit)",
}
_TEMPERATURES = (SURFACE_TEMPERATURE, AMBIENT_TEMPERATURE)
_COUNTERS = (NET_CAPACITY, CHARGED, DISCHARGED)
_SPELLINGS = {
    TIME: _TIME_UNITS,
    WALL_CLOCK: _TIME_UNITS,
    STEP_TIME: _TIME_UNITS,
    POWER: {"W": "w|watts?", "mW": "mw|m(illi)?watts?"},
    MODE: {"1": "1"},
    **dict.fromkeys((CURRENT, CHARGE_CURRENT, DISCHARGE_CURRENT), _CURRENT_UNITS),
    VOLTAGE: {"V": "v|volts?|vdc", "mV": "mv|m(illi)?volts?", "uV": "uv|microvolts?"},
    SURFACE_TEMPERATURE: _TEMPERATURE_UNITS,
    AMBIENT_TEMPERATURE: _TEMPERATURE_UNITS,
    NET_CAPACITY: _CHARGE_UNITS,
    CHARGED: _CHARGE_UNITS,
    DISCHARGED: _CHARGE_UNITS,
    CYCLE: {"1": "1|dimensionless"},
    STEP: {"1": "1|dimensionless"},
}

_CELL = "(cell|batt?|battery|terminal|measured|meas|actual)"
_DATA = "(data|vec|measured|meas|actual|cell|batt?|battery|exp)"
_TEMP = "(temp|temperature|temperatur|温度)"
_AMOUNT = "(cap|capacity|capacitance|q|ah|amphours|容量)"
# Names without their unit, spaces and punctuation. An earlier pattern beats a later one.
_NAMES = {
    TIME: (
        "testtime",
        "(total|cumulative|run|prog|program|elapsed|experiment)time|timeelapsed|elapsed|(prog|program|test)duration|"
        "(test|lauf|prog|programm|gesamt)zeit|programmdauer|(总|测试|累计)时间",
        f"(time|zeit|tiempo|tempo|时间){_DATA}?|(relative|rel|record)time|(相对|记录)时间",
        f"(t|temps){_DATA}?|xvalue|uptime",
    ),
    WALL_CLOCK: (
        "date(and)?time.*|timestamp|(unix|epoch|dpt|abs|absolute|real|sys|system|clock)time(stamp)?|date|datum|"
        "zeitstempel|(绝对|系统)时间|日期",
    ),
    STEP_TIME: ("step(time|duration)|tstep|schritt(zeit|dauer)|工步时间",),
    MODE: (
        "md|state|status|(work)?mode|step(type|name|mode|state|status)|command|zustand|状态|工步(类型|名称|状态)",
        "stage|type|step",
    ),
    POWER: ("p|power|leistung|功率",),
    CURRENT: (
        "current",
        f"{_CELL}current|current{_DATA}",
        f"(i|curr?|strom|courant|corriente|corrente|电流){_DATA}?",
    ),
    CHARGE_CURRENT: ("(charge|charging|chg|充电)(current|curr|i|电流)|(current|i)(charge|charging|chg|ch)|ladestrom",),
    DISCHARGE_CURRENT: (
        "(discharge|discharging|dchg|dsg|dis|放电)(current|curr|i|电流)|"
        "(current|i)(discharge|discharging|dchg|dsg|dis)|entladestrom",
    ),
    VOLTAGE: (
        "voltage",
        f"{_CELL}(voltage|potential)|voltage{_DATA}|ecell|potential|workingelectrode",
        f"(v|u|vol|volt|ewe|vt|spannung|tension|voltaje|tensione|电压){_DATA}?",
    ),
    CYCLE: ("cyclecount", "(cycle|cyc)(index|number|no|nr|num|id|count|c)?|zyklus|循环(号|序号)?"),
    STEP: ("stepcount", "step(index|id)?|schritt|ns|步次|工步(号|序号)", "step(number|no|nr|num)"),
    SURFACE_TEMPERATURE: (
        f"surface{_TEMP}",
        f"({_CELL}|{_CELL}?(surface|surf|skin|case|can)){_TEMP}(t?\\d*)|"
        f"({_TEMP}|t)(cell|batt?|battery|surf|surface|measured)\\d*|(zell|batterie|电池|电芯){_TEMP}",
        f"{_TEMP}(data)?",
        f"(aux\\d*|log)?{_TEMP}[ta]?\\d*|ts\\d?|t\\d",
    ),
    AMBIENT_TEMPERATURE: (
        f"ambient{_TEMP}",
        f"(ambient|amb|chamber|environment|env|air|room|oven){_TEMP}?|({_TEMP}|t)(ambient|amb|chamber|env|air)|tf",
    ),
    NET_CAPACITY: ("net(capacity|charge)", "ahaccu|ahakku|qqo|ah|amphours", "capacity|cap|q|charge|kapazitat|容量"),
    CHARGED: (f"(charge|charging|chg|cha|ch|充电){_AMOUNT}|{_AMOUNT}(charge|chg|cha|lad)",),
    DISCHARGED: (f"(discharge|discharging|dchg|dis|dch|放电){_AMOUNT}|{_AMOUNT}(discharge|dchg|dis|dch|ela)",),
}
# With these units a weaker name will do: "Test (Sec)", "chgAh", "Amps", "T (degC)".
_NAMES_WITH_UNIT = {
    TIME: "test|duration|",
    STEP_TIME: "step",
    CURRENT: "",
    VOLTAGE: "e|",
    SURFACE_TEMPERATURE: "t",
    NET_CAPACITY: "",
    CHARGED: "charge|charged|chg",
    DISCHARGED: "discharge|discharged|dchg|dis",
}
_KEY_WORDS = {TIME: "time", CURRENT: "current", VOLTAGE: "voltage"}
_NOT_THE_MEASUREMENT = re.compile(
    r"\b(step|cyc|cycle|set|setpoint|limit|min|max|range|aux|ref|control|target|start|end|cutoff|density|date|"
    r"stamp|delta|dt|d|unix|pulse|rest|charge|discharge|load|circuit|ocv|source|nominal|constant|interval)\b"
)
_CLOCK_PATTERN = re.compile(r"([dhmsy]+|min)([:./, -]+([dhmsyfx]+|min|sec))+|utc|local")
_LONGEST_NAME, _LONGEST_UNIT = 80, 24
LOOSE = 9  # the rank of a name that only contains the quantity's word


@dataclass(frozen=True)
class Match:
    """A column that may hold a quantity. The lowest rank is the likeliest."""

    column: str
    rank: int
    unit: str | None = None
    unknown_unit: str | None = None

    @property
    def order(self) -> tuple[int, bool, bool]:
        """Of one rank, a name with a unit comes first, and BioLogic's averages such as "<I>/mA" last."""
        return self.rank, self.unit is None, self.column.startswith("<")


@lru_cache(maxsize=8192)
def unit_named(role: str, text: str) -> str | None:
    """The usual spelling of a unit, if it is one of this quantity's."""
    if role in _TEMPERATURES:
        text = _without_degree_sign(text)
    if len(text) > _LONGEST_UNIT:
        return None
    letters = "".join(_words(text)).replace("μ", "u")
    return next((unit for unit, ways in _SPELLINGS[role].items() if re.fullmatch(ways, letters)), None)


def is_unit(text: str) -> bool:
    return any(unit_named(role, text) for role in (*REQUIRED, SURFACE_TEMPERATURE, NET_CAPACITY))


def matches(role: str, columns: Iterable[str], units_row: Mapping[str, str] | None = None) -> list[Match]:
    """The columns whose names suit a role, likeliest first."""
    found = (match(role, column, (units_row or {}).get(column, "")) for column in columns)
    return sorted((each for each in found if each), key=lambda each: each.order)


def count_required(columns: Iterable[str]) -> int:
    """How many of time, current and voltage these names offer."""
    names = [name for name in columns if name]
    has_time = any(matches(role, names) for role in (TIME, WALL_CLOCK, STEP_TIME))
    has_current = matches(CURRENT, names) or (matches(CHARGE_CURRENT, names) and matches(DISCHARGE_CURRENT, names))
    return has_time + bool(has_current) + bool(matches(VOLTAGE, names))


def bare_name(column: str) -> str:
    """In lower case, without blanks and punctuation."""
    return "".join(_words(column[:_LONGEST_NAME]))


def mentions_temperature(column: str) -> bool:
    return bool(re.search("temp(?!o|s$|l)|温度|thermoc", bare_name(column)))


def is_bdf(columns: Iterable[str]) -> bool:
    names = set(columns)
    return all(name in names or LABELS[name] in names for name in REQUIRED)


@lru_cache(maxsize=8192)
def match(role: str, column: str, unit_below: str = "") -> Match | None:
    if column in (role, LABELS.get(role)):
        return Match(column, -1, next(iter(_SPELLINGS[role])))
    if len(column) > _LONGEST_NAME or re.match(r"\||[-+]?\d[\d.,]*([eE][-+]?\d|\s*$)", column):
        return None  # "|I|/A" is an amplitude
    described = describe(role, column, unit_below)
    words = _split(role, column)[0]
    name = "".join(words)
    rank = next((rank for rank, names in enumerate(_NAMES[role]) if re.fullmatch(names, name)), None)
    if rank is None and described.unit and role in _NAMES_WITH_UNIT and re.fullmatch(_NAMES_WITH_UNIT[role], name):
        rank = len(_NAMES[role])
    if rank is None and role == SURFACE_TEMPERATURE and column.strip() == "T":
        rank = LOOSE
    if rank is None and _KEY_WORDS.get(role) in words and not _NOT_THE_MEASUREMENT.search(" ".join(words)):
        rank = LOOSE
    if rank is None or (described.unknown_unit and (role not in REQUIRED or len(name) == 1 or name == "vol")):
        return None  # "T (degC)" is no time, and "Capacity (mAh/g)" no counter
    if role == TIME and column.strip() == "T":
        rank = LOOSE  # more often a temperature
    return Match(column, rank + LOOSE * bool(described.unknown_unit), described.unit, described.unknown_unit)


def describe(role: str, column: str, unit_below: str = "") -> Match:
    """The unit of a column that is taken for this role, whatever its name."""
    _, unit, unknown = _split(role, column)
    below = unit_below.strip("()[] ")
    if unit is None and below.strip("-"):
        unit = unit_named(role, below)
        unknown = None if unit else below
    if unit is None and role in _COUNTERS and not unknown and re.match(r"Ah|(?i:amp.?hour)", column):
        unit = "Ah"  # as in "AhAccu"
    if role in (CYCLE, STEP) and not (unknown and is_unit(unknown)):
        unknown = None
    if role in _TEMPERATURES and unknown and re.fullmatch(r"\W*(T\d+)?\W*", _without_degree_sign(unknown)):
        unknown = None  # Digatron gives the sensor's number there
    if role in (TIME, STEP_TIME, WALL_CLOCK) and unknown and _CLOCK_PATTERN.fullmatch(unknown.lower()):
        unknown = None
    return Match(column, 0, unit, unknown)


def _split(role: str, column: str) -> tuple[list[str], str | None, str | None]:
    """A name's words without its unit; the unit; and what stands in the unit's place but is not known."""
    text = re.sub(r" #\d+$", "", unicodedata.normalize("NFKC", column).strip())  # the mark of a repeated name
    text = re.sub(r"^WE\(\d\)\.", "", text)  # Autolab's working electrode
    text = re.sub(r"(?<=V) vs\b[^)\]]*", "", text)  # the reference electrode
    text = re.sub(r"(?<![A-Za-z])U[_ ]V$", "U (V)", text)  # not microvolts
    for bracket in re.finditer(r"[(\[{]([^()\[\]{}]*)[)\]}]", text):
        rest = text[: bracket.start()] + " " + text[bracket.end() :]
        if (unit := unit_named(role, bracket[1])) or not bracket[1].strip("- "):
            return _words(rest), unit, None
    if marked := re.fullmatch(r"(.+?)[(\[{]([^()\[\]{}]*)[)\]}]\W*", text):
        words, unit, _ = _split(role, marked[1])
        return words, unit, None if unit else marked[2].strip()
    if marked := re.fullmatch(r"([^/,]+)[/,](.+)", text):
        unit = unit_named(role, marked[2])
        return (_words(marked[1]), unit, None) if unit else (_split(role, marked[1])[0], None, marked[2].strip())
    words = _words(text)
    for count in (3, 2, 1):
        unit = unit_named(role, "".join(words[-count:])) if len(words) >= count else None
        if unit and not (len(words) == count and len("".join(words)) == 1):  # a lone "V" is a name, not a unit
            name = words[:-count]
            return name[:-1] if name[-1:] == ["in"] else name, unit, None
    for at, word in enumerate(words[1:], 1):  # as in "current_mA_mean"
        if len(word) > 1 and word != "min" and (unit := unit_named(role, word)):
            return words[:at] + words[at + 1 :], unit, None
    return words, None, None


def _without_degree_sign(text: str) -> str:
    """It arrives damaged in many ways, so all that is not ASCII goes."""
    return unicodedata.normalize("NFKC", text).encode("ascii", "ignore").decode().replace("?", "")


def _words(text: str) -> list[str]:
    plain = "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))
    spaced = re.sub(r"(?<=[a-z]{2})(?=m[AV]h?$)|(?<=[a-z])(?=[A-Z])(?<!m)", " ", plain)
    # A lost character counts as a letter, so that a damaged "µA" does not pass for "A".
    return re.findall(r"(?:[^\W_]|[?\ufffd])+", spaced.lower())
