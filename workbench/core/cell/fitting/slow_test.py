"""Finding the discharge and the charge in slow or stepwise tests, and placing them on one SOC axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from workbench.core.arrays import Array
from workbench.core.charge import net_charge_ah
from workbench.core.cycles import Sweep, split_sweeps
from workbench.core.samples import Samples
from workbench.core.steps import Step, split_steps
from workbench.errors import FitError, Note

RELAXED_REST_S = 290.0
_FEWEST_RESTS = 5
SLOW_C_RATE = 0.21
_FEWEST_POINTS = 10
_USUAL_MISMATCH = 0.1  # between the charge in and out: at C/20 an offset of C/400 in the current sensor gives this
_SENSOR_GAIN = 0.001  # a good cycler's error, which no test can show
_UNCHECKED_COUNT = 0.005  # taken as the error of a count that no second sweep checks


@dataclass(frozen=True, eq=False)
class Branch:
    """Measured points in the order of rising SOC. The current is zero at the points of a stepwise test."""

    soc: Array
    voltage_v: Array
    current_a: Array
    stepwise: bool


@dataclass(frozen=True, eq=False)
class SlowTest:
    capacity_ah: float
    coulombic_efficiency: float
    discharge: Branch | None
    charge: Branch | None
    notes: tuple[Note, ...]
    mismatch_ah: float | None = None  # between the charge out and in, where both sweeps span the whole cell

    @property
    def capacity_error_ah(self) -> float:
        """An offset in the current sensor moves the two sweeps' counts apart, each by half their mismatch."""
        offset_ah = _UNCHECKED_COUNT * self.capacity_ah if self.mismatch_ah is None else self.mismatch_ah / 2
        return float(np.hypot(offset_ah, _SENSOR_GAIN * self.capacity_ah))


@dataclass(frozen=True, eq=False)
class Pass:
    """One sweep's usable points, with charge counted from the sweep's emptier end."""

    name: str
    charging: bool
    span_ah: float
    charge_ah: Array
    voltage_v: Array
    current_a: Array
    stepwise: bool

    @property
    def c_rate(self) -> float:
        return float(np.median(np.abs(self.current_a))) / self.span_ah

    def placed(self, empty_end_soc: float, capacity_ah: float) -> Branch:
        return Branch(empty_end_soc + self.charge_ah / capacity_ah, self.voltage_v, self.current_a, self.stepwise)


def passes(samples: Samples, steps: Sequence[Step]) -> list[Pass]:
    """The sweeps of a test that could give an OCV branch."""
    charge = net_charge_ah(samples)
    found = (_as_pass(samples, steps, sweep, charge) for sweep in split_sweeps(steps))
    return [one for one in found if one is not None]


def read_slow_test(tests: Sequence[Samples], rests_only: bool = False) -> SlowTest:
    """Of sweeps that are equally slow, the first counts."""
    found = [one for samples in tests for one in passes(samples, split_steps(samples))]
    found = [one for one in found if one.stepwise or not rests_only]
    if not found:
        raise FitError(
            f"Found no slow charge or discharge in {', '.join(samples.name for samples in tests)}. The OCV needs "
            "a constant-current sweep between full and empty (about C/20), or one in steps with long rests."
        )
    widest = max(one.span_ah for one in found)
    notes: list[Note] = []
    discharge, charge = (_best(found, charging, widest, notes) for charging in (False, True))
    if discharge and charge and charge.c_rate > max(SLOW_C_RATE, 2 * discharge.c_rate):
        notes.append(
            Note(f"The charge in {charge.name} is too fast for an OCV ({charge.c_rate:.2g}C) and is left out.")
        )
        charge = None
    for one in filter(None, (discharge, charge)):
        _check(one, notes)
    if discharge and charge:
        return _aligned(discharge, charge, notes)
    only = discharge or charge
    assert only is not None
    word = "charge" if only.charging else "discharge"
    notes.append(Note(f"The OCV comes from a {word} alone, so it has one branch and the model no hysteresis."))
    branch = only.placed(0.0, only.span_ah)
    return SlowTest(
        only.span_ah, 1.0, None if only.charging else branch, branch if only.charging else None, tuple(notes)
    )


def _as_pass(samples: Samples, steps: Sequence[Step], sweep: Sweep, charge: Array) -> Pass | None:
    own = steps[sweep.first : sweep.stop]
    first = max(own[0].start - 1, 0)
    level = charge[first : own[-1].stop]
    span = float(np.ptp(level))
    if span <= 0 or sum(abs(step.charge_ah) for step in own if step.kind == "dynamic") > 0.2 * span:
        return None
    bordering = steps[max(sweep.first - 1, 0) : sweep.stop]
    rests = [k for k, step in enumerate(bordering) if step.is_rest_of(RELAXED_REST_S if k else 0)]
    rows = np.array([bordering[k].stop - 1 for k in rests], dtype=np.intp)
    stepwise = len(np.unique(np.round(charge[rows] / span * 50))) >= _FEWEST_RESTS
    if not stepwise:
        steady = [step for step in own if step.kind == "cc" and step.charge_ah * sweep.charge_ah > 0]
        if sum(abs(step.charge_ah) for step in steady) < 0.5 * span:
            return None
        rows = np.concatenate([np.arange(step.start, step.stop) for step in steady])
        if len(rows) < _FEWEST_POINTS:
            return None
    rows = rows[np.argsort(charge[rows], kind="stable")]
    current = np.zeros(len(rows)) if stepwise else samples.current_a[rows]
    return Pass(
        samples.name, sweep.charge_ah > 0, span, charge[rows] - level.min(), samples.voltage_v[rows], current, stepwise
    )


def _best(found: list[Pass], charging: bool, widest_ah: float, notes: list[Note]) -> Pass | None:
    """The slowest of the sweeps that go about as far as any."""
    same_way = [one for one in found if one.charging == charging and one.span_ah >= 0.5 * widest_ah]
    if not same_way:
        return None
    whole = [one for one in same_way if one.span_ah >= 0.85 * max(other.span_ah for other in same_way)]
    # Steps at a working current stop short of empty. A slow sweep that goes further is the better SOC axis.
    furthest = max((one.span_ah for one in whole if one.c_rate <= SLOW_C_RATE), default=0.0)
    offered = [one for one in whole if not one.stepwise or one.span_ah >= 0.97 * furthest]
    slowest = min(one.c_rate for one in offered)
    best = next(one for one in offered if one.c_rate <= 1.1 * slowest)
    if len(whole) > 1:
        word = "charges" if charging else "discharges"
        text = f"Of {len(whole)} whole {word}, the OCV and capacity come from one: the slowest, in {best.name}."
        advice = "Leave the others out or, if they are at other temperatures, give each a temperature column."
        notes.append(Note.warning(f"{text} {advice}") if len({one.name for one in whole}) > 1 else Note(text))
    return best


def _check(one: Pass, notes: list[Note]) -> None:
    word = "charge" if one.charging else "discharge"
    if one.voltage_v[-1] <= one.voltage_v[0]:
        raise FitError(
            f"In {one.name} the voltage {'falls' if one.charging else 'rises'} during the {word}. "
            "The current's sign is probably reversed: read the file with the other current sign."
        )
    edge, low, high = np.interp(np.array([0.05, 0.3, 0.7]) * one.span_ah, one.charge_ah, one.voltage_v)
    if not (one.charging or one.stepwise) and (edge - one.voltage_v[0]) / 0.05 < 2 * (high - low) / 0.4:
        notes.append(
            Note.warning(
                f"The discharge in {one.name} ends at {one.voltage_v[0]:.2f} V with no knee, so it may have stopped "
                f"before the cell was empty. Its {one.span_ah:.3g} Ah is taken as the capacity."
            )
        )
    if one.c_rate > SLOW_C_RATE:
        notes.append(
            Note.warning(
                f"The {word} in {one.name} runs at {one.c_rate:.2g}C, which is fast for an OCV. The circuit's "
                "voltage drop is taken out, but a test at C/20 or slower would be more accurate."
            )
        )


def _aligned(discharge: Pass, charge: Pass, notes: list[Note]) -> SlowTest:
    """The discharge sets the axis. The charge is pinned to each end of it that its voltage reaches."""
    capacity = discharge.span_ah
    down = discharge.placed(0.0, capacity)
    from_empty = charge.voltage_v[0] <= np.interp(0.1, down.soc, down.voltage_v)
    to_full = charge.voltage_v[-1] >= down.voltage_v[-1] - 0.01
    ratio = capacity / charge.span_ah
    efficiency, up = 1.0, None
    if from_empty and to_full:
        up = charge.placed(0.0, charge.span_ah)
        if abs(ratio - 1) <= 0.02:
            efficiency = min(ratio, 1.0)
        else:
            notes.append(
                Note(
                    f"The slow test does not close: {capacity:.3f} Ah out and {charge.span_ah:.3f} Ah in. Each branch "
                    "is spread over its own charge, and the coulombic efficiency is taken as 1.",
                    "warning" if abs(ratio - 1) > _USUAL_MISMATCH else "info",
                )
            )
    elif from_empty or to_full:
        up = charge.placed(0.0 if from_empty else 1 - 1 / ratio, capacity)
        notes.append(
            Note.warning(
                f"The slow charge covers only {up.soc[0]:.0%} to {up.soc[-1]:.0%} SOC. "
                "Elsewhere its branch follows the discharge's shape."
            )
        )
    else:
        notes.append(Note.warning(f"The charge in {charge.name} reaches neither full nor empty, and is left out."))
    mismatch_ah = abs(capacity - charge.span_ah) if from_empty and to_full else None
    return SlowTest(capacity, efficiency, down, up, tuple(notes), mismatch_ah)
