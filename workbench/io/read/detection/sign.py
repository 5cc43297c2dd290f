"""Which sign of current charges the cell, from how the voltage answers it."""

import numpy as np

from workbench.errors import Note
from workbench.io.checks import SIGN, Check
from workbench.io.read.advice import setting
from workbench.io.read.options import CHARGE_POSITIVE, DISCHARGE_POSITIVE, UNSIGNED
from workbench.io.read.values import Flags, Floats

REST = 0.02  # of the largest current

_JUMPS = "how the voltage jumps when the current steps"
_TREND = "how the voltage moves as charge flows"
_LAG_ROWS = 2  # voltage may be logged this many rows before or after its current
_STRETCHES, _STRETCH_ROWS = 25, 2000


def settle_sign(
    current: Floats, voltage: Floats, breaks: Flags, stated: str, vendor: str | None, counters_say: int
) -> tuple[str, list[Note], Check]:
    """The convention that the source follows. `counters_say` is +1 for charge-positive, -1 or 0 for unknown.

    A current that is stated to be unsigned has been given its sign already. Every known vendor's charge is positive.
    """
    given = CHARGE_POSITIVE if stated == "auto" else stated
    scale = scale_of(current)
    if scale == 0:
        return given, [], Check(SIGN, None, "No current flows.")
    if has_lost_its_sign(current, voltage, breaks, scale):
        text = "The current never changes sign, yet the voltage shows both charge and discharge."
        advice = (
            "The sign seems to have been lost, so charge counts and fits will be wrong. Export the test with a signed "
            f"current or, to have each step signed, {setting('current_sign', UNSIGNED)}."
        )
        return given, [Note.warning(f"{text} {advice}")], Check(SIGN, False, text)
    verdict, reason = _from_voltage(current, voltage, breaks, scale)
    if counters_say and verdict != counters_say and (not verdict or reason != _JUMPS):
        verdict, reason = counters_say, "the charge and discharge counters"
    found = DISCHARGE_POSITIVE if verdict < 0 else CHARGE_POSITIVE
    unknown = Check(SIGN, None, "The voltage does not show which sign of current charges.")
    check = Check(SIGN, True, f"Positive current charges, by {reason}.") if verdict else unknown
    is_weak = verdict < 0 <= counters_say and reason != _JUMPS and not _both_trends_oppose(current, voltage, breaks)
    if stated != "auto" or vendor == "BDF" or (vendor and is_weak):
        if verdict and (verdict < 0) != (given == DISCHARGE_POSITIVE):
            how = {"auto": f"as {given}, as {vendor} has it", UNSIGNED: "with the sign of its steps"}
            text = f"The current was read {how.get(stated, f'as {given}, as asked')}, but by {reason} it is {found}."
            return given, [Note.warning(f"{text} If so, {setting('current_sign', found)}.")], Check(SIGN, False, text)
        return given, [Note("Reversed the current's sign, as asked.")] if given == DISCHARGE_POSITIVE else [], check
    notes = []
    if verdict < 0:
        text = f"Discharge is positive here, judging by {reason}. Reversed the sign, so that positive current charges."
        notes.append(Note.warning(f"{text} If that is wrong, {setting('current_sign', CHARGE_POSITIVE)}."))
    elif not verdict and not vendor and _flows(current, scale):
        text = f"{unknown.text} Took positive current to charge."
        notes.append(Note.warning(f"{text} If it discharges, {setting('current_sign', DISCHARGE_POSITIVE)}."))
    return found, notes, check


def scale_of(current: Floats) -> float:
    """The largest current, but for a lone spike."""
    if len(current) <= 20:
        return float(np.abs(current).max())
    # The third largest of all is at least the third largest of a sample, which spares sorting the rest.
    floor = np.partition(np.abs(current[:: len(current) // 10_000 + 1]), -3)[-3]
    above = np.abs(current[(current > floor) | (current < -floor)])
    return float(np.partition(np.append(above, [floor] * 3), -3)[-3] or above.max(initial=0))


def is_one_signed(current: Floats, scale: float) -> bool:
    return bool(min(current.max(), -current.min()) <= REST * scale)


def _both_trends_oppose(current: Floats, voltage: Floats, breaks: Flags) -> bool:
    """Over a short stretch of one load the voltage may run the wrong way, but not on charge and discharge alike."""
    scale = scale_of(current)
    return not is_one_signed(current, scale) and _vote(_trends(current, voltage, breaks, scale, noise_of(voltage))) < 0


def _flows(current: Floats, scale: float) -> bool:
    """False for the noise of a cell at rest."""
    return scale > 0.02 or bool(abs(current.mean()) > 2 * current.std())


def noise_of(voltage: Floats) -> float:
    """A voltage change smaller than this tells nothing."""
    bends = np.abs(np.diff(voltage[:100_000], 2))
    return max(3 * float(np.quantile(bends, 0.25)) if len(bends) > 10 else 0.0, 5e-4)


def _from_voltage(current: Floats, voltage: Floats, breaks: Flags, scale: float) -> tuple[int, str]:
    noise = noise_of(voltage)
    if len(current) > 10 * _STRETCHES * _STRETCH_ROWS:  # of a long and lively test, some stretches tell enough
        starts = np.linspace(0, len(current) - _STRETCH_ROWS - 1, _STRETCHES).astype(int)
        rows = (starts[:, None] + np.arange(_STRETCH_ROWS)).ravel()
        steps, jumps, _ = _edges(current[rows], voltage[rows], breaks[rows[:-1]] | (np.diff(rows) > 1), scale)
        evidence = steps * jumps * (np.abs(jumps) > noise)
        if np.count_nonzero(evidence) >= 100 and min(np.sum(steps > 0), np.sum(steps < 0)) >= 20 and _vote(evidence):
            return _vote(evidence), _JUMPS
    if not _flows(current, scale) and np.ptp(voltage) < 10 * noise:
        return 0, ""
    steps, jumps, _ = _edges(current, voltage, breaks, scale)
    by_jumps = _vote(steps * jumps * (np.abs(jumps) > noise))
    if by_jumps and min(np.sum(steps > 0), np.sum(steps < 0)) >= 2:
        return by_jumps, _JUMPS
    trends = _trends(current, voltage, breaks, scale, noise)
    by_trend = _vote(trends)
    if by_trend < 0 and -trends.sum() < 0.02 * np.abs(voltage).max():
        by_trend = 0  # relaxation or self-heating can do as much, which is too little to reverse a sign on
    if by_jumps and by_trend != -by_jumps:
        return by_jumps, _JUMPS
    if by_jumps and len(steps) >= 3 and abs(np.sign(steps).sum()) == len(steps):
        return by_trend, _TREND  # steps that all go one way only join charges whose discharges were cut out
    # A smooth load has no sharp steps, but the voltage still follows it up and down. A taper only goes down.
    change, answer = np.diff(current)[~breaks], np.diff(voltage)[~breaks]
    ups, downs = change[change > 0].sum(), -change[change < 0].sum()
    swings = min(ups, downs) > max(2 * scale, 0.4 * np.abs(change).sum())
    clear = np.abs(answer) > noise
    if swings and clear.sum() >= 20 and (by_ripple := _vote(change * answer * clear)):
        return by_ripple, "how the voltage follows the current"
    return 0 if by_jumps else by_trend, _TREND


def _vote(evidence: Floats) -> int:
    """The sign that at least four fifths of the evidence has."""
    total = evidence.sum()
    return int(np.sign(total)) if abs(total) > 0.6 * np.abs(evidence).sum() else 0


def _edges(current: Floats, voltage: Floats, breaks: Flags, scale: float) -> tuple[Floats, Floats, Flags]:
    """Around each sharp step: the change of current, the change of voltage, and whether one side is rest."""
    change = np.diff(current)
    np.abs(change, out=change)
    at = np.flatnonzero(change > 0.05 * scale)
    # Half the level, so that the taper of a constant-voltage hold is no step.
    at = at[(change[at] > 0.5 * np.maximum(np.abs(current[at]), np.abs(current[at + 1]))) & ~breaks[at]]
    before, after = at, at + 1
    for _ in range(_LAG_ROWS):  # widen each side while its current holds
        earlier, later = np.maximum(before - 1, 0), np.minimum(after + 1, len(current) - 1)
        before = np.where((change[earlier] < 0.3 * change[at]) & ~breaks[earlier], earlier, before)
        after = np.where((change[later - 1] < 0.3 * change[at]) & ~breaks[later - 1], later, after)
    from_rest = np.minimum(np.abs(current[before]), np.abs(current[after])) < 0.05 * change[at]
    return current[after] - current[before], voltage[after] - voltage[before], from_rest


def _trends(current: Floats, voltage: Floats, breaks: Flags, scale: float, noise: float) -> Floats:
    """For each run of load in one direction: how far the voltage moved in that direction."""
    direction = np.sign(current) * (np.abs(current) > REST * scale)
    change = np.abs(np.diff(current))
    cuts = np.flatnonzero((np.diff(direction) != 0) | breaks | (change > 0.5 * scale))
    starts, ends = np.append(0, cuts + 1), np.append(cuts, len(current) - 1)
    rises = voltage[ends] - voltage[starts]
    # Under a load that has changed, a small rise may be the cell's resistance and not its charge.
    is_level = np.abs(current[ends] - current[starts]) < 0.05 * np.abs(current[starts])
    least = np.where(is_level, 4 * noise, 0.05 * np.abs(voltage[starts]))
    return direction[starts] * rises * (np.abs(rises) > least)


def has_lost_its_sign(current: Floats, voltage: Floats, breaks: Flags, scale: float) -> bool:
    if not is_one_signed(current, scale):
        return False
    level = float(np.abs(voltage).max())
    steps, jumps, from_rest = _edges(current, voltage, breaks, scale)
    clear = np.abs(jumps) > max(4 * noise_of(voltage), 0.0005 * level)
    resistances = jumps[clear] / steps[clear]
    if len(resistances):
        # A resistance cannot have both signs. Steps from rest show that soonest; others need to be many.
        sure = from_rest[clear] & (np.abs(resistances) > 0.4 * np.median(np.abs(resistances)))
        for evidence, fewest, share in ((resistances[sure], 2, 0.05), (resistances, 4, 0.25), (resistances, 15, 0.025)):
            if min(np.sum(evidence > 0), np.sum(evidence < 0)) >= max(fewest, share * len(evidence)):
                return True
    return _rises_and_falls(current, voltage, breaks, scale)


def _rises_and_falls(current: Floats, voltage: Floats, breaks: Flags, scale: float) -> bool:
    """Without rests between them, charge and discharge still show as long rises and falls under a steady load."""
    size = np.abs(current)
    eased = np.append(False, np.abs(np.diff(size)) > 0.05 * size[1:])
    bounds = np.unique(np.concatenate([[0, len(size)], np.flatnonzero(eased), np.flatnonzero(breaks) + 1]))
    rise = fall = 0.0
    long = (np.diff(bounds) >= 10) & (size[bounds[:-1]] > REST * scale)
    for start, end in zip(bounds[:-1][long], bounds[1:][long], strict=True):
        rows = int(np.argmax(np.append(np.abs(size[start:end] - size[start]) > 0.1 * size[start], True)))
        if rows >= 10:
            part = voltage[start + 2 : start + rows - 2]
            part = np.median([part[:-2], part[1:-1], part[2:]], axis=0)
            rise = max(rise, float((part - np.minimum.accumulate(part)).max()))
            fall = max(fall, float((np.maximum.accumulate(part) - part).max()))
    return min(rise, fall) > max(0.04 * float(np.abs(voltage).max()), 0.35 * max(rise, fall))
