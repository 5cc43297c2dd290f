"""Where the OCV and the capacity come from: slow tests, a table, or the rests of a pulse test."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from workbench.core.cell.fitting.placement import SAME_TEMPERATURE_K
from workbench.core.cell.fitting.roles import is_stepwise
from workbench.core.cell.fitting.slow_test import Branch, Pass, SlowTest, passes, read_slow_test
from workbench.core.samples import Samples
from workbench.core.steps import split_steps
from workbench.errors import FitError, Note

ROOM_CELSIUS = 25.0


@dataclass(frozen=True, eq=False)
class OcvSource:
    slow: SlowTest  # it sets the SOC axis
    celsius: float = np.nan
    others: tuple[tuple[float, SlowTest], ...] = ()  # at other temperatures

    @property
    def home_celsius(self) -> float:
        return float(np.nan_to_num(self.celsius, nan=ROOM_CELSIUS))


def read_ocv_source(
    slow_tests: Sequence[Samples] | SlowTest, pulse_tests: Sequence[Samples], capacity_ah: float | None
) -> OcvSource:
    """The tests nearest room temperature define the capacity."""
    if isinstance(slow_tests, SlowTest):
        return OcvSource(slow_tests)
    if not slow_tests:
        return _from_rests(pulse_tests, capacity_ah)
    if capacity_ah is not None:
        raise FitError(
            f"{slow_tests[0].name} is read as a slow test, which sets the capacity itself. Leave the capacity out or, "
            'if it is an OCV table, name its columns "soc" and "ocv".'
        )
    home, *rest = _by_temperature(slow_tests)
    others = tuple((group[0].working_celsius, read_slow_test(group)) for group in rest if any(map(_passes, group)))
    return OcvSource(read_slow_test(home), home[0].working_celsius, others)


def _by_temperature(tests: Sequence[Samples]) -> list[list[Samples]]:
    """A test with no temperature goes with the first group."""
    groups: list[list[Samples]] = []
    for test in sorted(tests, key=lambda test: abs(np.nan_to_num(test.working_celsius - ROOM_CELSIUS, nan=5)) // 5):
        apart = [abs(test.working_celsius - group[0].working_celsius) > SAME_TEMPERATURE_K for group in groups]
        if all(apart):
            groups.append([test])
        else:
            groups[apart.index(False)].append(test)
    return groups


def _passes(test: Samples) -> list[Pass]:
    return passes(test, split_steps(test))


def _from_rests(pulse_tests: Sequence[Samples], capacity_ah: float | None) -> OcvSource:
    stepped = [test for test in pulse_tests if is_stepwise(test)]
    if not stepped:
        raise FitError(
            "A fit needs a slow test for the OCV: a discharge from full to empty at about C/20. An OCV table with the "
            "capacity will do too, or a pulse test from full to empty with five or more rests of 5 minutes."
        )
    test = _by_temperature(stepped)[0][0]
    slow = read_slow_test([test], rests_only=True)
    notes = [Note(f"With no slow test, the OCV comes from the rests of {test.name}."), *slow.notes]
    if capacity_ah is not None:
        if capacity_ah < 0.9 * slow.capacity_ah:
            raise FitError(
                f"{test.name} moves {slow.capacity_ah:.4g} Ah, more than the capacity of {capacity_ah:g} Ah. "
                "Check that, or leave it out."
            )
        share = slow.capacity_ah / capacity_ah
        discharge, charge = (
            one and replace(one, soc=1 - (1 - one.soc) * share) for one in (slow.discharge, slow.charge)
        )
        slow = replace(slow, capacity_ah=float(capacity_ah), discharge=discharge, charge=charge)
        notes.append(Note(f"{test.name} is taken to reach full. Below {1 - share:.0%} SOC the OCV is a guess."))
    else:
        text = f"The capacity is taken as the {slow.capacity_ah:.4g} Ah that {test.name} spans, with SOC 0 at its end."
        if slow.discharge is None or _has_knee(slow.discharge):
            notes.append(Note(text))
        else:
            advice = "Its OCV shows no knee there. If the cell was not empty, give the capacity."
            notes.append(Note.warning(f"{text} {advice}"))
    return OcvSource(replace(slow, notes=tuple(notes)), test.working_celsius)


def _has_knee(branch: Branch) -> bool:
    edge, low, high = np.interp([branch.soc[0] + 0.05, 0.3, 0.7], branch.soc, branch.voltage_v)
    return bool(branch.soc[0] < 0.05 and (edge - branch.voltage_v[0]) / 0.05 > 2 * (high - low) / 0.4)
