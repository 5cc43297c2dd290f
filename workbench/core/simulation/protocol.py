"""Steps in plain words, as PyBaMM writes them: "Discharge at 2C until 3.0 V"."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.cell import demand
from workbench.errors import WorkbenchError

EXAMPLES = '"Discharge at 2C until 3.0 V", "Rest for 30 minutes" or "Hold at 4.2 V until C/20"'
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_STEP = re.compile(
    r"(?P<verb>\w+)(?: at (?P<at>.+?))?(?: for (?P<for>.+?))?(?:(?: or)? until (?P<until>.+?))?(?: \(.* period\))?\.?"
)
_SECONDS = {"s|secs?|seconds?": 1, "m|mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": 86400}
_UNITS = {
    **{prefix + unit: (unit, size) for unit in "awv" for prefix, size in (("", 1.0), ("m", 1e-3), ("k", 1e3))},
    **dict.fromkeys(("ohm", "ohms", "ω"), ("ohm", 1.0)),
    **dict.fromkeys(("%", "%soc"), ("soc", 0.01)),
    "c": ("c", 1.0),
}
_KINDS = {"c": demand.CURRENT, "a": demand.CURRENT, "w": demand.POWER, "ohm": demand.RESISTANCE, "v": demand.VOLTAGE}
_UNITS_OF = {"discharge": ("c", "a", "w", "ohm"), "charge": ("c", "a", "w"), "hold": ("v",)}


@dataclass(frozen=True)
class Pack:
    """Identical cells, with no resistance between them."""

    capacity_ah: float  # of one cell, as are the voltages
    lowest_v: float
    highest_v: float
    series: int = 1
    parallel: int = 1

    def __post_init__(self) -> None:
        if not all(isinstance(count, int | np.integer) and count > 0 for count in (self.series, self.parallel)):
            raise WorkbenchError("The numbers of cells in series and in parallel must be whole, and 1 or more.")

    def cell_voltage(self, volts: float) -> float:
        """From the pack's voltage, or from one that only a single cell can have."""
        for cells in (self.series, 1):
            if 0.6 * self.lowest_v < volts / cells < 1.2 * self.highest_v:
                return volts / cells
        what = "cell" if self.series == 1 else f"pack of {self.series} in series"
        low, high = self.series * self.lowest_v, self.series * self.highest_v
        raise WorkbenchError(f"{volts:g} V is out of reach: this {what} works from {low:.3g} to {high:.3g} V.")


@dataclass(frozen=True)
class Step:
    """In one cell's amperes, watts, volts and ohms. An end that it does not have is NaN."""

    text: str
    kind: int
    value: float
    seconds: float = np.nan
    until_v: float = np.nan
    until_a: float = np.nan
    until_soc: float = np.nan


def is_protocol(text: str) -> bool:
    """Whether it starts as a step does."""
    return bool(re.match(r"(?i)(\s*#.*\n)*\s*((dis)?charge|hold|rest) +(at|for|until) ", text))


def lines_of(protocol: str | Sequence[object]) -> list[str]:
    """From a text with a step on each line, or from lists of steps, which may be nested."""
    if not isinstance(protocol, str):
        return [line for part in protocol for line in lines_of(part if isinstance(part, list | tuple) else str(part))]
    return [line.strip() for line in re.split(r"[;\n]", re.sub("#.*", "", protocol)) if line.strip()]


def parse(lines: Sequence[str], pack: Pack) -> list[Step]:
    if not lines:
        raise WorkbenchError(f"The protocol has no steps. Write one on each line, such as {EXAMPLES}.")
    steps = []
    for number, line in enumerate(lines, 1):
        try:
            steps.append(_step(line, pack))
        except WorkbenchError as error:
            raise WorkbenchError(f"{named(number, line)}: {error}") from None
    return steps


def named(number: int, text: str) -> str:
    return f'Step {number}, "{text[:80]}"'


def _step(line: str, pack: Pack) -> Step:
    words = _STEP.fullmatch(" ".join(line[:200].lower().split()))
    if words is None or words["verb"] not in (*_UNITS_OF, "rest"):
        unknown = "it is not understood" if words is None else f'"{words["verb"]}" is not a known word'
        raise WorkbenchError(f"{unknown}. Write steps such as {EXAMPLES}.")
    seconds = _seconds(words["for"]) if words["for"] else np.nan
    if words["verb"] == "rest":
        if words["at"] or words["until"] or not words["for"]:
            raise WorkbenchError('a rest takes a time and nothing else, as in "Rest for 30 minutes".')
        return Step(line, demand.CURRENT, 0.0, seconds)
    unit, value = _quantity(words["at"] or "", _UNITS_OF[words["verb"]], pack)
    signed = -value if words["verb"] == "discharge" and unit != "ohm" else value
    if not words["until"]:
        if not words["for"]:
            raise WorkbenchError('it would never end. Add "for" and a time, or "until" and a condition.')
        return Step(line, _KINDS[unit], signed, seconds)
    end, level = _quantity(words["until"].lstrip("<> "), ("c", "a", "soc") if unit == "v" else ("v", "soc"), pack)
    ends = {"v": "until_v", "soc": "until_soc"}
    return Step(line, _KINDS[unit], signed, seconds, **{ends.get(end, "until_a"): level})


def _quantity(text: str, units: tuple[str, ...], pack: Pack) -> tuple[str, float]:
    """Its unit, and its size for one cell."""
    fraction = re.fullmatch(rf"c ?/ ?({_NUMBER})", text)
    found = re.fullmatch(rf"({_NUMBER}) ?(.+)", f"{1 / (float(fraction[1]) or np.inf)}c" if fraction else text)
    unit, size = _UNITS.get(found[2].replace(" ", ""), ("", 0.0)) if found else ("", 0.0)
    if found is None or unit not in units:
        names = ", ".join({"ohm": "Ohm", "soc": "% SOC"}.get(one, one.upper()) for one in units)
        raise WorkbenchError(f'"{text}" does not fit here. Give a positive number with one of the units {names}.')
    value = size * float(found[1])
    if not (value <= 1 if unit == "soc" else 0 < value < np.inf):
        raise WorkbenchError(f'with "{text}" it would never end. Give a value above 0, or an SOC up to 100 %.')
    per_cell = {"c": pack.capacity_ah, "a": 1 / pack.parallel, "w": 1 / (pack.series * pack.parallel), "soc": 1.0}
    return unit, pack.cell_voltage(value) if unit == "v" else value * per_cell.get(unit, pack.parallel / pack.series)


def _seconds(text: str) -> float:
    for words, size in _SECONDS.items():
        if (found := re.fullmatch(rf"({_NUMBER}) ?(?:{words})", text)) and 0 < float(found[1]) < np.inf:
            return size * float(found[1])
    raise WorkbenchError(f'"{text}" is not a time. Give one above 0, in seconds, minutes, hours or days.')
