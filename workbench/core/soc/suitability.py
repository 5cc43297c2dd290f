"""Whether a recording can belong to a model at all, and whether it lies within what the model has seen."""

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.interface import Conditions
from workbench.core.cell.drive import KNEE_SOC
from workbench.core.cell.model import CellModel
from workbench.core.charge import net_charge_ah
from workbench.core.samples import Samples
from workbench.core.soc.estimator import Estimate
from workbench.core.soc.estimators.bank.loop import LOST
from workbench.errors import Note

_VOLTAGE_SLACK_V = 0.15
_TEMPERATURE_SLACK_K = 5.0
_GROSS_INFLATION, _NOTABLE_S = 100.0, 300.0
_NOTABLE_SHARE = 0.02  # of the samples


def first_guess(model: CellModel, samples: Samples) -> float:
    """From the first sample alone, so that it knows nothing of the future."""
    resistance = float(np.median(model.circuit.r0_discharge_ohm))
    return model.ocv.soc_at(float(samples.voltage_v[0] - resistance * samples.current_a[0]))


def mismatch_warnings(model: CellModel, samples: Samples) -> list[Note]:
    found = []
    empty, full = model.ocv([0.0, 1.0])
    typical = np.median(samples.voltage_v[:: len(samples) // 10_000 + 1])
    if not empty - _VOLTAGE_SLACK_V <= typical <= full + _VOLTAGE_SLACK_V:
        found.append(
            f"{samples.name} lies around {typical:.2f} V, outside the model's {empty:.2f} to {full:.2f} V. "
            "Check that the model is of this cell, and the voltage's unit."
        )
    if (span := float(np.ptp(net_charge_ah(samples)))) > 1.15 * model.capacity_ah:
        found.append(
            f"{samples.name} spans {span:.3g} Ah, more than the model's {model.capacity_ah:.3g} Ah. "
            "Check that the model is of this cell, and the current's unit and offset."
        )
    return [*map(Note.warning, found), *temperature_warnings(model, samples)]


def temperature_warnings(model: CellModel, samples: Samples) -> list[Note]:
    found = []
    if model.other_circuits:
        coldest, warmest = model.circuits[0].celsius, model.circuits[-1].celsius
        if samples.temperature_celsius is None:
            found.append(
                f"{samples.name} has no temperature, so the circuit at {model.reference_celsius:.0f} °C is used. "
                f"The model covers {coldest:.0f} to {warmest:.0f} °C: add a temperature column to use that."
            )
        elif (missing := float(np.isnan(samples.temperature_celsius).mean())) > _NOTABLE_SHARE:
            found.append(
                f"{missing:.0%} of {samples.name} has no temperature. The last known one is used there, "
                f"and {model.reference_celsius:.0f} °C before the first."
            )
        elif not coldest - 8 <= samples.working_celsius <= warmest + 10:
            found.append(
                f"At {samples.working_celsius:.0f} °C the circuit is extrapolated: "
                f"it was measured from {coldest:.0f} to {warmest:.0f} °C."
            )
    elif abs(samples.working_celsius - model.circuit.celsius) > 10:
        found.append(
            f"{samples.name} is at {samples.working_celsius:.0f} °C, and the circuit was measured only at "
            f"{model.circuit.celsius:.0f} °C. Fit the cell with tests at both."
        )
    return [Note.warning(text) for text in found]


def unexplained(samples: Samples, estimate: Estimate) -> list[Note]:
    """Where a method that watches its innovations found them too large for long. At the knees that is usual."""
    if estimate.inflation is None:
        return []
    dt, inflated = np.diff(samples.time_s, prepend=samples.time_s[0]), estimate.inflation > LOST
    inside = inflated & (estimate.soc > KNEE_SOC) & (estimate.soc < 0.95)
    if dt @ inside < _NOTABLE_S and dt @ (estimate.inflation > _GROSS_INFLATION) < _NOTABLE_S:
        return []
    first = np.argmax(inside if inside.any() else inflated)
    return [
        Note.warning(
            f"For {dt @ inflated / 60:.0f} min of {samples.name}, first at {samples.time_s[first]:.0f} s, the model "
            "does not explain the voltage. The band is wider there, but may still miss. Check that the model is of "
            "this cell at this age and temperature, and the sensors."
        )
    ]


def untrained(
    conditions: Conditions, samples: Samples, soc: Array, bands: str = "The band does not allow for that."
) -> list[Note]:
    """Where a recording leaves the conditions that a bias was learned in."""
    peak = max(map(abs, conditions.current_a))
    checks = [
        ("SOC", soc, conditions.soc, 0.05, "{:.0%}"),
        ("current", samples.current_a, conditions.current_a, 0.15 * peak, "{:.3g} A"),
    ]
    notes = []
    if conditions.temperature_celsius is not None:
        checks.append(
            (
                "temperature",
                samples.temperature_or_nan,
                conditions.temperature_celsius,
                _TEMPERATURE_SLACK_K,
                "{:.0f} °C",
            )
        )
        if samples.temperature_celsius is None:
            notes.append(Note(f"With no temperature in {samples.name}, the bias is that at the training drives' mean."))
    for what, values, (low, high), slack, shown in checks:
        share = np.count_nonzero((values < low - slack) | (values > high + slack)) / len(values)
        if share > _NOTABLE_SHARE:
            notes.append(
                Note.warning(
                    f"For {share:.0%} of {samples.name} the {what} is outside that of the training drives "
                    f"({shown.format(low)} to {shown.format(high)}), where the bias is less certain. {bands}"
                )
            )
    return notes
