"""PyBatteryID's free-running voltages, in its own environment: `_peer_pybatteryid.py GIVEN.json FOUND.json`."""

import json
import sys
from pathlib import Path

import numpy as np
from pybatteryid import ModelStructure
from pybatteryid.identification import identify_model
from pybatteryid.simulation import simulate_model

BASIS = ["1/s", "log[s]", "s", "exp[0.05*sqrt[|i|]]", "exp[[0.00366*T+1]^-1]", "d[0.01,0.99]"]  # those of its README
ORDER, NONLINEARITY = 2, 2  # orders (3, 1) and (1, 2) did worse, and higher ones take many minutes to simulate


def dataset(drive: dict[str, list[float]], voltages: int | None = None) -> dict[str, object]:
    arrays = {f"{name}_values": np.array(values) for name, values in drive.items()}
    return arrays | {"initial_soc": 1.0, "voltage_values": arrays["voltage_values"][:voltages]}


given = json.loads(Path(sys.argv[1]).read_text())
structure = ModelStructure(battery_capacity=3600 * given["capacity_ah"], sampling_period=1)
structure.add_emf_function({"soc_values": np.array(given["soc"]), "voltage_values": np.array(given["ocv"])})
structure.add_basis_functions(BASIS)
model = identify_model([dataset(one) for one in given["training"]], structure, ORDER, NONLINEARITY, ["ridgecv.sklearn"])
found = [np.asarray(simulate_model(model, dataset(one, ORDER)), dtype=float).tolist() for one in given["unseen"]]
Path(sys.argv[2]).write_text(json.dumps(found))
