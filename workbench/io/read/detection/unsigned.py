"""Current that was logged without its sign: which way each row's flows, by the best evidence the file has."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.errors import Note, ReadError
from workbench.io.read.advice import setting
from workbench.io.read.detection.sign import REST, has_lost_its_sign, is_one_signed, noise_of, scale_of
from workbench.io.read.options import CHARGE_POSITIVE
from workbench.io.read.values import Flags, Floats

# Discharge comes first, since its names contain those of charge.
_MODES = (
    (-1.0, r"^(d|cc+v?d|cpd|crd)$|^d[_ -]|(?<![a-z])dis(?![a-z])|disch|dch|dsch|d[eé]charg|entlad|ela$|descarg|放"),
    (1.0, r"^(c|cc+v?c|cpc)$|^c[_ -]|charg|chr?g|(?<![a-z])cha?(?![a-z])|lad|carga|充"),
    (0.0, r"^r$|rest|pau|ocv|open|idle|wait|ruhe|搁置|静置"),
)
_FEWEST_ROWS, _SMALLEST_SHARE = 10, 0.01  # in each direction: counters also twitch at a step


@dataclass(frozen=True)
class SignEvidence:
    """The functions are called only if they are needed."""

    modes: Mapping[str, pd.Series]
    counters: Callable[[], list[list[Floats]]]  # pairs, of charge and of discharge
    cuts: Callable[[], Flags]  # for each interval: a new step or a gap
    trusts_voltage: bool  # not against a vendor that always logs the sign


def restore(
    current: Floats, voltage: Floats, breaks: Flags, evidence: SignEvidence, *, is_stated: bool
) -> tuple[Floats, list[Note]]:
    """The signed current and a note, or the current as it came and none."""
    scale = scale_of(current)
    if scale == 0 or not (is_stated or is_one_signed(current, scale)):
        return current, []
    size = np.abs(current)
    loaded = size > REST * scale
    for column, cells in evidence.modes.items():
        if (direction := _by_mode(cells, loaded)) is not None:
            if not is_stated and not _contradicts(current, direction):
                return current, []
            return _signed(current, direction), [Note(f'The current has no sign. Took it from "{column}".')]
    for pair in evidence.counters():
        if (direction := _by_counters(pair, loaded)) is not None:
            text = "The current has no sign. Took it from the charge and discharge counters."
            return _signed(current, direction), [Note.warning(text)]
    if is_stated or (evidence.trusts_voltage and has_lost_its_sign(current, voltage, breaks, scale)):
        if (direction := _by_voltage(size, voltage, evidence.cuts(), loaded)) is not None:
            text = "The current never changes sign, yet the voltage rises and falls. Signed each step by its voltage."
            advice = f"If that is wrong, {setting('current_sign', CHARGE_POSITIVE)}."
            return _signed(current, direction), [Note(text) if is_stated else Note.warning(f"{text} {advice}")]
        if is_stated:
            raise ReadError("nothing in it shows which rows charge. Export it with a signed current or a mode column.")
    return current, []


def _contradicts(current: Floats, direction: Floats) -> bool:
    """Whether all charge, or all discharge, has the wrong sign. In a signed current only noise and late readings do."""
    return any(way * current[direction == way].sum() < 0 for way in (1, -1))


def _signed(current: Floats, direction: Floats) -> Floats:
    return np.where(direction == 0, current, np.abs(current) * direction) + 0.0


def _by_mode(cells: pd.Series, loaded: Flags) -> Floats | None:
    """+1, -1, or 0 at rest. A mode that names no direction, such as "CV" or an end mark, keeps the one before."""
    codes, names = pd.factorize(cells)
    if len(names) > 200:
        return None
    plain = (unicodedata.normalize("NFKC", str(name)).strip().lower() for name in names)
    meanings = [next((way for way, words in _MODES if re.search(words, name)), np.nan) for name in plain]
    named = np.array([*meanings, np.nan])[codes]
    direction = pd.Series(named).ffill().fillna(0).to_numpy()
    is_told = np.mean(np.abs(named[loaded]) == 1) > 0.3 and np.mean(direction[loaded] != 0) > 0.9
    return direction if is_told else None


def _by_counters(pair: Iterable[Floats], loaded: Flags) -> Floats | None:
    """From which of a charge and a discharge counter grows, where both do."""
    charged, discharged = (np.diff(np.abs(counter), prepend=np.nan).clip(0) for counter in pair)
    growing = np.where(loaded, np.nan_to_num(np.sign(charged - discharged)), 0)
    if min(np.sum(growing > 0), np.sum(growing < 0)) < max(_FEWEST_ROWS, _SMALLEST_SHARE * np.count_nonzero(growing)):
        return None
    loads = np.cumsum(~loaded)  # a coarse counter stands still in some rows of each
    filled = pd.Series(growing).replace(0, np.nan).groupby(loads).bfill().groupby(loads).ffill()
    return np.where(loaded, filled.fillna(0), 0)


def _by_voltage(size: Floats, voltage: Floats, cuts: Flags, loaded: Flags) -> Floats | None:
    """For steady loads and the holds that follow them. None unless every stretch of load is clear."""
    noise = noise_of(voltage)
    is_stepped = loaded[1:] & (np.abs(np.diff(size)) > 0.5 * np.maximum(size[1:], size[:-1]))
    edges = cuts | np.diff(loaded) | is_stepped
    starts = np.append(0, np.flatnonzero(edges) + 1)
    direction = np.zeros(len(size))
    for start, stop in zip(starts, [*starts[1:], len(size)], strict=True):
        if not loaded[start]:
            continue
        part, load = voltage[start:stop], size[start:stop]
        before = max(start - 1, 0)
        trend, jump = part[-1] - part[0], part[0] - voltage[before]
        way = np.sign(trend) if abs(trend) > 4 * noise else 0.0
        back = (np.maximum.accumulate(way * part) - way * part).max()
        if way and (back > max(0.2 * abs(trend), 4 * noise) or np.any(load > 1.2 * np.median(load[:5]))):
            return None  # the voltage follows the load, or turns round
        if not way and not loaded[before] and abs(jump) > 4 * noise:
            way = np.sign(jump)
        elif not way and abs(jump) <= 4 * noise:
            way = direction[before]
        if not way:
            return None
        direction[start:stop] = way
    # The tail of a hold is too small to count as load, but flows the same way.
    tails = pd.Series(direction).where(loaded | (size == 0)).ffill().fillna(0)
    return tails.to_numpy()
