"""Saying, in words, which of a fitted circuit's numbers the data did not pin down."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workbench.core.arrays import Array, Mask
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.hysteresis_fit import RATE_RANGE
from workbench.core.cell.fitting.trace import VoltageTrace
from workbench.core.cell.model import CellModel, Circuit
from workbench.errors import FitError, Note

_NEAR_BOUND = 1.02
_LOOSE = 0.75  # a standard error of a logarithm, near its prior's


def is_about_rc_pairs(warning: str) -> bool:
    return warning.startswith("RC pair")


def circuit_warnings(circuit: Circuit, error: Circuit, tau_range_s: Array) -> list[Note]:
    """`tau_range_s` holds the bounds of the search, one pair or one for each knot."""
    notes = []
    for way, other, errors in (
        ("charge", "discharge", error.r0_charge_ohm),
        ("discharge", "charge", error.r0_discharge_ohm),
    ):
        if np.isnan(errors).any():
            where = _where(circuit, np.isnan(errors))
            notes.append(f"The data has no {way} current {where}, so the {way} resistance copies the {other} one.")
    if (unknown := (circuit.r0_discharge_ohm == 0) | (error.r0_discharge_ohm > circuit.r0_discharge_ohm)).any():
        notes.append(
            f"R0 is not identified {_where(circuit, unknown)}. It needs samples on both sides of a current step."
        )
    shortest, longest = np.reshape(tau_range_s, (-1, 2, 1)).transpose(1, 0, 2)
    too_slow, too_fast = circuit.tau_s * _NEAR_BOUND >= longest, circuit.tau_s <= shortest * _NEAR_BOUND
    loose = ~((error.r_ohm < circuit.r_ohm) & (error.tau_s < circuit.tau_s)) & ~too_slow & ~too_fast
    for found, problem, remedy in (
        (too_slow, "at the longest time constant that the data can show", "Longer rests would settle it."),
        (too_fast, "at the shortest time constant that the data can show", "Try fewer pairs."),
        (loose, "not identified (a standard error exceeds its value)", "Fewer pairs may do there."),
    ):
        if pairs := [str(q + 1) for q in np.flatnonzero(found.any(axis=0))]:
            subject = f"RC pair {pairs[0]} is" if len(pairs) == 1 else f"RC pairs {' and '.join(pairs)} are"
            notes.append(f"{subject} {problem} {_where(circuit, np.asarray(found.any(axis=1)))}. {remedy}")
    low, high = circuit.soc[[0, -1]]
    if low > 0.25 or high < 0.75:
        span = f"only at {low:.0%}" if len(circuit.soc) == 1 else f"only from {low:.0%} to {high:.0%}"
        notes.append(f"The circuit is measured {span} SOC. Its tables stay level beyond that.")
    return [Note.warning(text) for text in notes]


def hysteresis_warnings(rate: float, error: float) -> list[Note]:
    if RATE_RANGE[0] * _NEAR_BOUND < rate < RATE_RANGE[1] / _NEAR_BOUND and error < rate:
        return []
    return [
        Note.warning(
            f"The hysteresis rate ({rate:.3g}) is not identified. A test that turns from discharge to charge "
            "for several per cent of SOC would settle it."
        )
    ]


def falling_ocv(model: CellModel) -> list[Note]:
    falls = (model.ocv.slope(model.ocv.soc) <= 0).any()
    return [Note.warning("The quartic OCV falls in places, which misleads estimators. Use the spline.")] * bool(falls)


def without_unseen_current(errors: Sequence[Circuit], tests: Sequence[Drive], capacity_ah: float) -> list[Circuit]:
    """The standard errors, with NaN for the R0 of a direction in which no test has current."""
    current = np.concatenate([test.samples.current_a for test in tests])
    least_a = max(capacity_ah / 100, 0.02 * np.abs(current).max())
    seen = {"r0_charge_ohm": current.max() > least_a, "r0_discharge_ohm": current.min() < -least_a}
    unknown = [name for name, flowed in seen.items() if not flowed]
    return [replace(one, **{name: np.full(len(one.soc), np.nan) for name in unknown}) for one in errors]  # type: ignore[arg-type]


def coverage_notes(model: CellModel, error: Circuit, tests: Sequence[Drive]) -> list[Note]:
    """What the global model takes from its prior, for want of data."""
    notes, circuit = falling_ocv(model), model.circuit
    for way, errors in (("charge", error.r0_charge_ohm), ("discharge", error.r0_discharge_ohm)):
        if np.isnan(errors).all():
            notes.append(
                Note(f"The tests have no {way} current, so the {way} resistance follows the other direction's.")
            )
    low, high = np.clip([min(test.soc.min() for test in tests), max(test.soc.max() for test in tests)], 0, 1)
    if high - low < 0.5:
        notes.append(
            Note.warning(
                f"The circuit is measured only from {low:.0%} to {high:.0%} SOC, and elsewhere its tables are a guess. "
                "Add a test that covers more."
            )
        )
    middle = int(np.searchsorted(circuit.soc, (low + high) / 2).clip(max=len(circuit.soc) - 1))
    loose = np.maximum(error.r_ohm / circuit.r_ohm, error.tau_s / circuit.tau_s)[middle] > _LOOSE
    if pairs := [str(q + 1) for q in np.flatnonzero(loose)]:
        named = f"pair {pairs[0]}" if len(pairs) == 1 else f"pairs {', '.join(pairs[:-1])} and {pairs[-1]}"
        notes.append(Note(f"The tests hardly show RC {named}: see the standard errors. Fewer pairs may do."))
    return notes


def large_residuals(traces: Sequence[VoltageTrace], model: CellModel) -> list[Note]:
    """Errors too large for any circuit on sound data. The bounds grow with the voltage, for modules."""
    notes, typical_v = [], float(model.ocv(0.5))
    # A level fitted alone is close to its pulses. The global model runs free through them, as through a drive.
    for role, share in (("pulse", 0.015), ("drive", 0.015)) if model.is_global else (("pulse", 0.005), ("drive", 0.05)):
        errors = [trace.rmse_v for trace in traces if trace.role == role]
        if errors and (error := float(np.median(errors))) > share * typical_v:
            text = (
                f"The model misses the {role} data by {1000 * error:.0f} mV RMS. Check each test's role and starting "
                "SOC, and that all are of one cell."
            )
            if error > 0.15 * typical_v:
                raise FitError(text)
            notes.append(Note.warning(text))
    return notes


def _where(circuit: Circuit, found: Mask) -> str:
    if found.all():
        return "at any level of SOC" if len(found) > 1 else f"at {circuit.soc[0]:.0%} SOC"
    if found.sum() > 4:
        return f"at {found.sum()} of {len(found)} SOC levels"
    return f"at {', '.join(f'{soc:.0%}' for soc in circuit.soc[found])} SOC"
