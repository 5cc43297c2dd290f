"""A fitted cell as JSON. docs/saved-files.md describes the format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.core.arrays import Array
from workbench.core.bias.interface import BiasModel, BiasSettings, Conditions
from workbench.core.bias.kinds import BIAS_KINDS
from workbench.core.bias.regressor import RegressorBias
from workbench.core.bias.validation import Validation
from workbench.core.cell.fitting.uncertainty import Uncertainty
from workbench.core.cell.model import CellModel, Circuit, TemperatureLaw
from workbench.core.cell.ocv import Ocv
from workbench.core.cell.thermal import Thermal
from workbench.core.simulation.envelope import Envelope
from workbench.core.soc.learning import Calibration
from workbench.core.soc.methods import methods_with
from workbench.errors import Note
from workbench.io.outputs import open_output
from workbench.io.saved import cell_format_1
from workbench.io.saved.kinds import CELL
from workbench.io.saved.plain import from_plain, readable_json, to_plain
from workbench.io.saved.unprobed_regression import with_probe


@dataclass(frozen=True)
class FitQuality:
    """The voltage error on one piece of the training data."""

    test: str
    role: str
    soc: float
    rmse_v: float


@dataclass(frozen=True, eq=False)
class CellRecord:
    """Everything about a fitted cell that is saved."""

    model: CellModel
    circuit_errors: tuple[Circuit, ...]
    hysteresis_rate_error: float
    calibration: Calibration
    quality: tuple[FitQuality, ...]
    notes: tuple[Note, ...]
    provenance: Mapping[str, Any]
    thermal: Thermal | None = None
    envelope: Envelope | None = None
    uncertainty: Uncertainty | None = None

    @classmethod
    def without_errors(
        cls, model: CellModel, calibration: Calibration, notes: tuple[Note, ...], provenance: Mapping[str, Any]
    ) -> "CellRecord":
        """For a model that is not a fit's own, and so has no standard errors or training errors."""
        circuits = (model.circuit, *model.other_circuits)
        errors = (
            Circuit.from_tables(one.soc, dict.fromkeys(one.tables, np.nan * one.soc), one.celsius) for one in circuits
        )
        return cls(model, tuple(errors), np.nan, calibration, (), notes, provenance)


def cell_bytes(record: CellRecord) -> bytes:
    return readable_json(to_plain(cell_document(record)))


def cell_document(record: CellRecord) -> dict[str, Any]:
    model = record.model
    content = {
        "provenance": record.provenance,
        "capacity_ah": model.capacity_ah,
        "coulombic_efficiency": model.coulombic_efficiency,
        "hysteresis_rate": model.hysteresis_rate,
        "hysteresis_rate_error": record.hysteresis_rate_error,
        "hysteresis_easing": model.hysteresis_easing,
        "temperature_law": model.temperature_law,
        "ocv": model.ocv,
        "circuit_from_drives": model.from_drives,
        "circuits": [
            {
                "temperature_celsius": circuit.celsius,
                "soc": circuit.soc,
                "tables": circuit.tables,
                "errors": error.tables,
            }
            for circuit, error in zip((model.circuit, *model.other_circuits), record.circuit_errors, strict=True)
        ],
        **{key: part for key in ("thermal", "envelope", "uncertainty") if (part := getattr(record, key))},
        "estimator_settings": record.calibration.settings,
        "quality": record.quality,
        "notes": record.notes,
        "biases": {
            kind: {
                "conditions": record.calibration.conditions[kind],
                "validation": record.calibration.validations[kind],
                "model": bias,
            }
            for kind, bias in record.calibration.biases.items()
        },
    }
    return CELL.document(content)


def write_cell(record: CellRecord, path: str | os.PathLike[str]) -> None:
    with open_output(path, CELL.what) as stream:
        stream.write(cell_bytes(record))


def read_cell(path: str | os.PathLike[str]) -> CellRecord:
    return CELL.read(path, cell_record)


def cell_record(document: dict[str, Any]) -> CellRecord:
    if document["format_version"] == 1:
        document = cell_format_1.upgraded(document)
    circuits, errors = ([_circuit(entry, part) for entry in document["circuits"]] for part in ("tables", "errors"))
    model = CellModel(
        float(document["capacity_ah"]),
        from_plain(Ocv, document["ocv"]),
        circuits[0],
        float(document["coulombic_efficiency"]),
        float(document["hysteresis_rate"]),
        tuple(circuits[1:]),
        bool(document["circuit_from_drives"]),
        float(document["hysteresis_easing"]),
        _law(document["temperature_law"]),
    )
    if any(error.tables.keys() != model.circuit.tables.keys() for error in errors):
        raise ValueError("its tables and their errors differ in the number of RC pairs")
    biases = {
        kind: _bias(kind, entry["model"], document["format_version"]) for kind, entry in document["biases"].items()
    }
    conditions = {kind: from_plain(Conditions, entry["conditions"]) for kind, entry in document["biases"].items()}
    validations = {
        kind: from_plain(Validation | None, entry.get("validation")) for kind, entry in document["biases"].items()
    }
    settings = {method: dict(values) for method, values in document["estimator_settings"].items()}
    for name, method in methods_with(biases).items():
        method.checked(settings.get(name, {}))
    provenance = dict(document["provenance"])
    provenance["inputs"] = [{**entry, "name": str(entry["name"])} for entry in provenance["inputs"]]
    thermal = from_plain(Thermal | None, document.get("thermal"))
    if thermal is not None and not (thermal.resistance_k_per_w >= 0 and thermal.tau_s > 0):
        raise ValueError("the thermal model needs a resistance of 0 or more, and a time constant above 0")
    uncertainty = from_plain(Uncertainty | None, document.get("uncertainty"))
    if uncertainty is not None and len(uncertainty.circuits) != len(circuits):
        raise ValueError("it has correlations for another number of circuits")
    return CellRecord(
        model,
        tuple(errors),
        float(_array(document["hysteresis_rate_error"])),
        Calibration(settings, biases, conditions, validations),
        tuple(
            FitQuality(str(q["test"]), str(q["role"]), float(q["soc"]), float(q["rmse_v"])) for q in document["quality"]
        ),
        tuple(map(Note.saved, document["notes"])),
        provenance,
        thermal,
        from_plain(Envelope | None, document.get("envelope")),
        uncertainty,
    )


def saved_bias_settings(saved: Mapping[str, Any]) -> BiasSettings:
    """What an earlier format lacks takes its default."""
    return from_plain(BiasSettings, to_plain(BiasSettings()) | dict(saved))


def _bias(kind: str, saved: Mapping[str, Any], version: int) -> BiasModel:
    if kind in BIAS_KINDS:
        return from_plain(BIAS_KINDS[kind].saved_as, saved)
    if "regression" not in saved:
        raise ValueError(f"it has a bias model that this version does not know ({kind})")
    return from_plain(RegressorBias, with_probe(saved) if version < 4 else saved)


def _law(saved: Mapping[str, Any] | None) -> TemperatureLaw | None:
    if saved is None:
        return None
    slopes = {str(name): float(slope) for name, slope in saved["activation_k"].items()}
    return TemperatureLaw(slopes, float(saved["extrapolation_k"]), float(saved["floor"]))


def _circuit(entry: Mapping[str, Any], part: str) -> Circuit:
    tables = {name: _array(values) for name, values in entry[part].items()}
    return Circuit.from_tables(_array(entry["soc"]), tables, float(_array(entry["temperature_celsius"])))


def _array(values: Any) -> Array:
    return np.array(values, dtype=float)
