"""The mean of several cells' models, and the few numbers by which one cell differs from it.

Each number scales a whole table, so any cell model makes a population.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from workbench.core.arrays import Array
from workbench.core.cell.model import CellModel, Circuit, TemperatureLaw, parameter_names
from workbench.core.cell.ocv import Ocv
from workbench.errors import FitError, Note

_OTHER_TYPE_CAPACITY, _OTHER_TYPE_V = 1.5, 0.1
_SAME_TEMPERATURE_K = 6.0
_MIDDLE_SOC = np.linspace(0.15, 0.95, 41)  # without the knees
_SHOWN = {
    "capacity_ah": ("Capacity (Ah)", 1),
    "ocv_v": ("Mean OCV (V)", 1),
    "hysteresis_rate": ("Hysteresis rate γ", 1),
    "hysteresis_v": ("Hysteresis M (mV)", 1000),
    "hysteresis_scale": ("Hysteresis scale", 1),
    "ocv_offset_v": ("OCV offset (mV)", 1000),
}


def names_of(model: CellModel) -> tuple[str, ...]:
    hysteresis = ("hysteresis_rate", "hysteresis_v") if model.hysteresis_rate else ()
    return ("capacity_ah", "ocv_v", *parameter_names(model.circuit.rc_pairs), *hysteresis)


def shown_as(name: str) -> tuple[str, float]:
    """A parameter's label with its unit, and the factor to that unit."""
    stem, _, unit = name.rpartition("_")
    if unit == "ohm":
        return f"{stem.capitalize().replace('_', ' ')} (mΩ)", 1000
    if unit == "s":
        return f"{stem.replace('tau', 'τ').replace('lag_', 'Lag ').replace('lag', 'Lag ')} (s)", 1
    if stem.startswith("tafel"):
        return f"Tafel {stem[-1]} (mV)", 1000
    return _SHOWN[name]


def label_of(name: str) -> str:
    return shown_as(name)[0].partition(" (")[0]


def values_of(models: Sequence[CellModel]) -> Array:
    """Cells × `names_of`. A table counts by its mean over the SOC that every cell was tested at."""
    low = max(_MIDDLE_SOC[0], *(model.circuit.soc[0] for model in models))
    high = min(_MIDDLE_SOC[-1], *(model.circuit.soc[-1] for model in models))
    soc = np.linspace(low, high, 41) if low < high else np.array([0.5])
    return np.array(
        [
            [model.capacity_ah, model.ocv(_MIDDLE_SOC).mean(), *model.circuit.on(soc).rows.mean(axis=0)]
            + ([model.hysteresis_rate, model.ocv.half_gap_v] if model.hysteresis_rate else [])
            for model in models
        ]
    )


def mean_model(models: Sequence[CellModel]) -> CellModel:
    circuits = []
    for alike in zip(*((model.circuit, *model.other_circuits) for model in models), strict=True):
        soc = max((circuit.soc for circuit in alike), key=lambda knots: (round(np.ptp(knots), 1), len(knots)))
        each = [circuit.on(soc).tables for circuit in alike]
        tables = {name: np.mean([one[name] for one in each], axis=0) for name in each[0]}
        circuits.append(Circuit.from_tables(soc, tables, float(np.mean([circuit.celsius for circuit in alike]))))
    soc = max((model.ocv.soc for model in models), key=len)
    branches = [[part(soc, side) for side in (-1, 1) for part in (m.ocv, m.ocv.slope)] for m in models]
    numbers = [(m.capacity_ah, m.coulombic_efficiency, m.hysteresis_rate, m.hysteresis_easing) for m in models]
    capacity, efficiency, rate, easing = np.mean(numbers, axis=0).tolist()
    ocv, from_drives = Ocv(soc, *np.mean(branches, axis=0)), any(model.from_drives for model in models)
    return CellModel(
        capacity, ocv, circuits[0], efficiency, rate, tuple(circuits[1:]), from_drives, easing, _mean_law(models)
    )


def _mean_law(models: Sequence[CellModel]) -> TemperatureLaw | None:
    """None for linear circuits, whose law follows from their tables."""
    if not models[0].is_global:
        return None
    laws = [model.temperature_law for model in models]
    slopes = {name: float(np.mean([law.activation_k.get(name, 0.0) for law in laws])) for name in laws[0].activation_k}
    return TemperatureLaw(slopes, min(law.extrapolation_k for law in laws))


def scaled(model: CellModel, values: Array, usual: Array) -> CellModel:
    """The mean model, whose own values are `usual`, made into a cell with these."""
    factors = np.divide(values, usual, out=np.ones(len(usual)), where=usual != 0)
    tables = factors[2 : 4 + 2 * model.circuit.rc_pairs]
    rate, gap = factors[-2:] if model.hysteresis_rate else (1.0, 1.0)
    circuits = [
        replace(Circuit.from_rows(one.soc, one.rows * tables, one.celsius), physics=one.physics)
        for one in (model.circuit, *model.other_circuits)
    ]
    ocv = model.ocv
    discharge, charge = np.array([[ocv.discharge_v, ocv.discharge_slope_v], [ocv.charge_v, ocv.charge_slope_v]])
    middle, half_gap = factors[1] * (charge + discharge) / 2, gap * (charge - discharge) / 2
    return replace(
        model,
        capacity_ah=model.capacity_ah * factors[0],
        ocv=Ocv(ocv.soc, *(middle - half_gap), *(middle + half_gap)),
        circuit=circuits[0],
        hysteresis_rate=model.hysteresis_rate * rate,
        other_circuits=tuple(circuits[1:]),
    )


def made_alike(models: Mapping[str, CellModel], notes: list[Note]) -> list[CellModel]:
    """The models with what only some of them have taken away. Cells that cannot be averaged are refused."""
    _check_one_type(models)

    def those(having: Sequence[object]) -> str:
        """Empty if that is all of them, or none."""
        return "" if all(having) else ", ".join(name for name, has in zip(models, having, strict=True) if has)

    found, warnings = list(models.values()), []
    if names := those([model.hysteresis_rate for model in found]):
        found = [replace(model, hysteresis_rate=0.0) for model in found]
        warnings.append(f"Only some cells have hysteresis ({names}), so the population has none. Fit them all alike.")
    if names := those([model.from_drives for model in found]):
        warnings.append(
            f"Some circuits come from drive cycles ({names}) and others from pulses. That difference counts as "
            "variability, so the band is wider than the cells deserve. Give every cell the same tests."
        )
    home = found[0].circuit.celsius
    if all(model.other_circuits for model in found):
        wanted = [circuit.celsius for circuit in found[0].other_circuits]
        found = [replace(m, circuit=m.circuit_at(home), other_circuits=tuple(map(m.circuit_at, wanted))) for m in found]
    elif names := those([model.other_circuits for model in found]):
        home = next(model.reference_celsius for model in found if not model.other_circuits)
        found = [replace(m, circuit=m.circuit_at(home), other_circuits=()) if m.other_circuits else m for m in found]
        warnings.append(
            f"Only some cells were tested at several temperatures ({names}), so only {home:.0f} °C is used."
        )
    if np.ptp(celsius := [model.reference_celsius for model in found]) > _SAME_TEMPERATURE_K:
        warnings.append(
            f"The cells were tested at {min(celsius):.0f} to {max(celsius):.0f} °C, and the effect of temperature "
            "counts as variability. Use tests at one temperature."
        )
    notes += map(Note.warning, warnings)
    return found


def _check_one_type(models: Mapping[str, CellModel]) -> None:
    (first_name, first), *others = models.items()
    for name, model in others:
        apart_v = float(np.abs(model.ocv(_MIDDLE_SOC) - first.ocv(_MIDDLE_SOC)).mean())
        if abs(np.log(model.capacity_ah / first.capacity_ah)) > np.log(_OTHER_TYPE_CAPACITY) or apart_v > _OTHER_TYPE_V:
            raise FitError(
                f"{first_name} and {name} are not of one type: {first.capacity_ah:.3g} and {model.capacity_ah:.3g} Ah, "
                f"with OCVs {1000 * apart_v:.0f} mV apart. Leave one of them out."
            )
        if model.is_global != first.is_global:
            raise FitError(
                f"Of {first_name} and {name}, one has the global model and the other a circuit fitted level by level. "
                "Fit every cell with the same `circuit`."
            )
        if model.circuit.rc_pairs != first.circuit.rc_pairs:
            raise FitError(
                f"{first_name} has {first.circuit.rc_pairs} RC pairs and {name} {model.circuit.rc_pairs}. "
                "Fit every cell with the same number."
            )
