"""A cell model with its tables scaled by hand."""

from collections.abc import Mapping
from dataclasses import replace

from workbench.core.cell.model import MAX_RC_PAIRS, CellModel, Circuit
from workbench.core.cell.ocv import Ocv

_PAIRS = range(1, MAX_RC_PAIRS + 1)
_TABLES = {
    "r0_scale": ("r0_discharge_ohm", "r0_charge_ohm"),
    **{f"r{q}_scale": (f"r{q}_ohm",) for q in _PAIRS},
    **{f"tau{q}_scale": (f"tau{q}_s",) for q in _PAIRS},
    "diffusion_scale": ("lag1_s", "lag2_s"),
}


def scale_names(model: CellModel) -> list[str]:
    """Those that this model has something to scale for."""
    tables = [name for name, (table, *_) in _TABLES.items() if table in model.circuit.tables]
    return [*tables, "capacity_scale", *["hysteresis_scale"] * bool(model.hysteresis_rate)]


def scaled(model: CellModel, scales: Mapping[str, float]) -> CellModel:
    """At every SOC and temperature. The hysteresis is the gap between the OCV's branches, about their mean."""
    factors = {table: scales.get(name, 1.0) for name, tables in _TABLES.items() for table in tables}

    def circuit(one: Circuit) -> Circuit:
        tables = {name: values * factors.get(name, 1.0) for name, values in one.tables.items()}
        return Circuit.from_tables(one.soc, tables, one.celsius)

    ocv, widening = model.ocv, (scales.get("hysteresis_scale", 1.0) - 1) / 2
    gap, slope = widening * (ocv.charge_v - ocv.discharge_v), widening * (ocv.charge_slope_v - ocv.discharge_slope_v)
    return replace(
        model,
        capacity_ah=model.capacity_ah * scales.get("capacity_scale", 1.0),
        ocv=Ocv(
            ocv.soc,
            ocv.discharge_v - gap,
            ocv.discharge_slope_v - slope,
            ocv.charge_v + gap,
            ocv.charge_slope_v + slope,
        ),
        circuit=circuit(model.circuit),
        other_circuits=tuple(map(circuit, model.other_circuits)),
        fitted_law=model.temperature_law,
    )
