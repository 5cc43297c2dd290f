"""The cell model as parameters for PyBaMM's Thevenin model."""

import numpy as np

from workbench.io.exports.bundle import Bundle, temperature_left_out
from workbench.io.saved.cell_file import CellRecord
from workbench.io.saved.plain import readable_json, to_plain


def pybamm_bundle(record: CellRecord) -> Bundle:
    model, law = record.model, record.model.temperature_law
    ocv_soc = np.unique(
        np.r_[-1, np.interp(np.linspace(0, 1, 513), np.linspace(0, 1, len(model.ocv.soc)), model.ocv.soc), 2]
    )
    knots, _ = model.tables_at(np.array([model.reference_celsius]))
    soc = np.r_[min(knots[0], 0) - 1, knots, max(knots[-1], 1) + 1]
    parameters = {
        "capacity_ah": model.capacity_ah,
        "temperature_celsius": model.reference_celsius,
        "ocv": {
            "soc": ocv_soc,
            **{name: model.ocv(ocv_soc, side) for name, side in (("discharge", -1), ("mean", 0), ("charge", 1))},
        },
        "soc": soc,
        "rc_pairs": model.circuit.rc_pairs,
        "circuits": [{"celsius": one.celsius, "tables": one.on(soc).tables} for one in model.circuits],
        "temperature_law": law,
    }
    left_out = [
        "The bias models and the estimators.",
        *temperature_left_out(model),
        "Heat: the cell stays at one temperature, which you choose with parameter_values(celsius=...).",
    ]
    if model.hysteresis_rate:
        left_out.append(
            f"Hysteresis, about {1000 * model.ocv.half_gap_v:.0f} mV each way. The OCV is the branches' mean, "
            'unless you choose one: parameter_values(branch="discharge").'
        )
    if model.coulombic_efficiency < 1:
        left_out.append(f"The coulombic efficiency of {100 * model.coulombic_efficiency:.2f} %.")
    return Bundle.of(record, "pybamm", {"cell_parameters.json": readable_json(to_plain(parameters)).decode()}, left_out)
