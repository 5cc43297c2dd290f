"""An ageing test as its cycles, each with its charge and, if it has a full discharge, its capacity."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

import numpy as np

from workbench.core.health.phases import Charge, split_charge
from workbench.core.health.runs import Run, cycle_numbers, find_runs, full_discharges, rest_current_a
from workbench.core.samples import Samples

_LEAST_CYCLES = 4

_Found = TypeVar("_Found")


class UnusableError(Exception):
    """One cycle cannot serve a method. The message is the reason, as in "no CV phase"."""


@dataclass(frozen=True, eq=False)
class Cycle:
    number: int
    samples: Samples = field(repr=False)  # of the whole test
    runs: Sequence[Run]
    rest_a: float
    capacity_ah: float  # NaN without a full discharge
    after_full_discharge: bool  # so the charge is known to start from empty

    @cached_property
    def charge(self) -> Charge | None:
        """Its largest."""
        if (own := self._largest_charge) is None:
            return None
        return split_charge(own.time_s, own.current_a, own.voltage_v, self.rest_a)

    @cached_property
    def celsius(self) -> float:
        """During that charge."""
        return np.nan if self._largest_charge is None else self._largest_charge.working_celsius

    @cached_property
    def slowest(self) -> Mapping[str, Samples]:
        """By direction, the longest in time of the runs that are about as large as any."""
        found, time_s = {}, self.samples.time_s
        for direction, sign in (("charge", 1), ("discharge", -1)):
            if (largest_ah := max(sign * run.charge_ah for run in self.runs)) > 0:
                large = [run for run in self.runs if sign * run.charge_ah >= 0.7 * largest_ah]
                run = max(large, key=lambda run: time_s[run.stop - 1] - time_s[run.start])
                found[direction] = self.samples[run.start : run.stop]
        return found

    def charged(self) -> Charge:
        if self.charge is None:
            raise UnusableError("no charge")
        return self.charge

    @cached_property
    def _largest_charge(self) -> Samples | None:
        run = max(self.runs, key=lambda run: run.charge_ah)
        return self.samples[run.start : run.stop] if run.charge_ah > 0 else None


def split_life(samples: Samples) -> tuple[Cycle, ...]:
    """Cycles keep the cycler's numbers. Where it gave none, or one for many charges, they are counted from 1."""
    rest_a = rest_current_a(samples.current_a)
    found = find_runs(samples, rest_a)
    full = full_discharges(samples, found)
    emptied = {run for before, run in pairwise(found) if before in full}
    grouped: dict[int, list[Run]] = {}
    for number, run in zip(cycle_numbers(samples, found), found, strict=True):
        grouped.setdefault(int(number), []).append(run)
    cycles = []
    for number, own in grouped.items():
        capacity_ah = max((-run.charge_ah for run in own if run in full), default=np.nan)
        cycles.append(
            Cycle(number, samples, own, rest_a, capacity_ah, max(own, key=lambda run: run.charge_ah) in emptied)
        )
    return tuple(cycles)


def is_ageing_test(samples: Samples) -> bool:
    """Whether it has several charges of a size with its largest move of charge. A pulse test's are far smaller."""
    moves_ah = np.array([run.charge_ah for run in find_runs(samples, rest_current_a(samples.current_a))])
    charges_ah, discharges_ah = moves_ah[moves_ah > 0.3 * np.abs(moves_ah).max(initial=0)], moves_ah[moves_ah < 0]
    return len(charges_ah) >= _LEAST_CYCLES and charges_ah.sum() > -0.5 * discharges_ah.sum()


def each_usable(
    cycles: Iterable[Cycle], analyse: Callable[[Cycle], _Found]
) -> tuple[list[tuple[Cycle, _Found]], dict[int, str]]:
    """What was found in each cycle that could be used, and the reason for each that could not."""
    found, skipped = [], {}
    for cycle in cycles:
        try:
            found.append((cycle, analyse(cycle)))
        except UnusableError as reason:
            skipped[cycle.number] = str(reason)
    return found, skipped
