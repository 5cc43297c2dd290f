"""Cells that are not the fit's own: edited by hand, or made from a user's tables."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from workbench.core.cell.editing import scaled
from workbench.core.cell.fitting.ocv_fit import fit_ocv
from workbench.core.cell.fitting.result import FitSettings
from workbench.core.cell.model import CellModel
from workbench.core.soc.estimator import Training
from workbench.core.soc.estimators.liu import OnOcvR
from workbench.core.soc.learning import Calibration
from workbench.core.soc.methods import METHODS, methods_with
from workbench.errors import FitError, Note, announce
from workbench.io.read.tables.circuit_table import CircuitSource, read_circuits
from workbench.io.read.tables.ocv_table import read_ocv_table
from workbench.io.saved.cell_file import CellRecord
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.inputs import table_provenance
from workbench.version import __version__

_MOST_DROP_V = 3.0  # at 1C; more than this is a table in milliohms
_UNTESTED_SETTINGS = {"bank": {"rest_error_v": 0.015, "load_error_share": 0.2}}


def edited(cell: Cell, scales: Mapping[str, float]) -> Cell:
    """The bias models, the standard errors and the training errors were those of the fit, so they are dropped."""
    if not (scales := {name: float(factor) for name, factor in scales.items() if factor != 1}):
        return cell
    model, provenance = scaled(cell.model, scales), cell.provenance
    provenance["edits"] = [*provenance.get("edits", ()), scales]
    provenance.pop("bias_settings", None)
    note = Note("An edit by hand drops any bias models. Learn them again if you need them.")
    settings = {name: one for name, one in cell.record.calibration.settings.items() if name in methods_with(())}
    # What the drives taught the OCV-R model is kept, and it moves by as much as the edit moves the cell.
    before, after = _ocv_r_settings(cell.model), _ocv_r_settings(model)
    for method, values in before.items():
        own = values | dict(settings.get(method, {}))
        settings[method] = own | {name: own[name] + after[method][name] - value for name, value in values.items()}
    calibration = Calibration(settings)
    record = CellRecord.without_errors(model, calibration, (*dict.fromkeys([*cell.record.notes, note]),), provenance)
    return Cell(replace(record, thermal=cell.record.thermal, envelope=cell.record.envelope))


def cell_from_tables(
    ocv: str | os.PathLike[str] | pd.DataFrame,
    circuit: CircuitSource,
    capacity_ah: float,
    *,
    coulombic_efficiency: float = 1.0,
    hysteresis_rate: float = 0.0,
) -> Cell:
    """Make a cell from your own tables, with no fit.

    Parameters
    ----------
    ocv : path or DataFrame
        Columns ``soc`` and ``ocv`` in V, or ``soc`` and a charge and a discharge voltage.
    circuit : path, DataFrame or dict
        Columns ``r0_ohm`` and, for each of up to three RC pairs, ``r1_ohm`` with ``tau1_s`` or ``c1_f``, and so on.
        Add ``soc`` and ``temperature_celsius`` where the values vary. `Cell.table` is such a table.
    capacity_ah : float
        The capacity, in Ah.
    coulombic_efficiency : float
        The fraction of the charge put in that is stored.
    hysteresis_rate : float
        γ, per unit of SOC moved. With 0 the OCV is the mean of its branches.

    Returns
    -------
    Cell
        No test shows how good it is, so its estimators assume a voltage error of about 20 mV.

    Examples
    --------
    >>> import pandas as pd
    >>> ocv = pd.DataFrame({"soc": [0, 0.1, 0.3, 0.6, 0.8, 1], "ocv": [3.0, 3.45, 3.6, 3.8, 4.0, 4.2]})
    >>> wb.cell_from_tables(ocv, {"r0_ohm": 0.025, "r1_ohm": 0.015, "tau1_s": 30}, capacity_ah=2.9)
    <Cell: 2.9 Ah, 1 RC>
    """
    FitSettings(coulombic_efficiency=coulombic_efficiency, capacity_ah=capacity_ah or 0.0)
    if (table := read_ocv_table(ocv)) is None:
        raise FitError('The OCV is not a table against SOC that can be read. Give columns "soc" and "ocv".')
    if hysteresis_rate and table.charge is None:
        raise FitError("Hysteresis needs a charge and a discharge OCV. Give both, or leave hysteresis_rate out.")
    home, *others = sorted(read_circuits(circuit), key=lambda one: abs(one.celsius - 25))
    if (ohms := float(np.median(home.r0_discharge_ohm))) * capacity_ah > _MOST_DROP_V:
        raise FitError(f"An R0 of {ohms:.3g} Ω is far too high for a cell of {capacity_ah:g} Ah. Give ohms and Ah.")
    try:
        curve = fit_ocv(table.as_slow_test(capacity_ah))
        model = CellModel(float(capacity_ah), curve, home, coulombic_efficiency, hysteresis_rate, tuple(others))
    except (ValueError, TypeError) as error:
        raise FitError(f"These tables do not make a cell: {error}.") from error
    file = Path(circuit).name if isinstance(circuit, str | os.PathLike) else None
    digest = hashlib.sha256(b"".join(one.rows.tobytes() for one in model.circuits)).hexdigest()
    (of_ocv,) = table_provenance(table)
    of_circuit = of_ocv | {"role": "circuit", "name": file or "the circuit table", "file": file, "sha256": digest}
    provenance = {"package_version": __version__, "settings": {}, "inputs": [of_ocv, of_circuit]}
    calibration = Calibration(_UNTESTED_SETTINGS | _ocv_r_settings(model))
    announce(table.notes)
    return Cell(CellRecord.without_errors(model, calibration, (*table.notes, Note("Made from tables.")), provenance))


def _ocv_r_settings(model: CellModel) -> dict[str, dict[str, float]]:
    """Liu et al.'s estimators carry a model of their own, which must follow the cell's."""
    return {name: method.tune(Training(model, ())) for name, method in METHODS.items() if issubclass(method, OnOcvR)}
