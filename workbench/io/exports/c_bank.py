"""The numbers of the filter bank and the power limits in C: the cell's own, and the constants of the Python code."""

from types import ModuleType

import numpy as np

from workbench.core.bias import load_history
from workbench.core.bias.history import REST_C_RATE, HistoryBias
from workbench.core.simulation import limits
from workbench.core.soc import voltage_error
from workbench.core.soc.estimators.bank import FilterBank, loop, mixture, state, update
from workbench.io.exports.c_text import defines, table
from workbench.io.saved.cell_file import CellRecord

# By their names in Python, without any leading underscore.
_CONSTANTS = {
    state: "PER_HISTORY GAIN_STD",
    loop: "LOST RETRY_STD RETRY_WEIGHT RETRY_S LEAST_STD MISSED_SHARE",
    mixture: "REST_C AFTER_CHARGE INITIAL_STD SLOWEST_C NEGLIGIBLE ALIKE_HYSTERESIS ALIKE_V",
    update: "DEGREES_OF_FREEDOM DRIFT_PER_SOC DRIFT_PER_HOUR SENSOR_LIFE_H MOST_SENSOR_ERROR INITIAL_HYSTERESIS_STD "
    "SHORTEST_BLOCK_S ADAPTATION LARGEST EXPECTED ONE_SIDED LOWEST_SOC HIGHEST_SOC",
    voltage_error: "BLOCK_S WHITE_SHARE PASSING_SHARE OFFSET_SHARE POLARISATION_SHARE BRANCH_SHARE PASSING_S "
    "LASTING_SOC AXIS_SOC AXIS_AT_FULL LEAST_REST_V UNTESTED_V_PER_K UNTESTED_SHARE_PER_K",
}
_LIMIT_CONSTANTS = "PIECES LONGEST_PIECE_S MOST_PIECES MOST_ITERATIONS"


def bank_settings(record: CellRecord) -> dict[str, float]:
    return FilterBank.checked({**record.calibration.settings.get(FilterBank.name, {}), "filters": state.FILTERS_IN_C})


def bank_bias(record: CellRecord) -> HistoryBias | None:
    biases = record.calibration.biases
    bias = biases.get(FilterBank.bias_for(record.model, record.calibration.validations) or "")
    return bias if isinstance(bias, HistoryBias) else None


def bank_header(record: CellRecord) -> list[str]:
    settings = bank_settings(record)
    numbers = {name.upper(): value for name, value in settings.items() if name != "filters"}
    numbers["KNOWS_TEMPERATURES"] = int(settings["coldest_celsius"] > FilterBank.SETTINGS["coldest_celsius"].default)
    for module, names in _CONSTANTS.items():
        numbers |= _constants(module, names)
    return [
        "",
        *defines({f"BANK_{name}": value for name, value in numbers.items()}),
        *defines({f"LIMIT_{name}": value for name, value in _constants(limits, _LIMIT_CONSTANTS).items()}),
        *_bias_header(bank_bias(record)),
    ]


def _constants(module: ModuleType, names: str) -> dict[str, float]:
    known = {name.lstrip("_"): value for name, value in vars(module).items()}
    return {name: known[name] for name in names.split()}


def _bias_header(bias: HistoryBias | None) -> list[str]:
    if bias is None:
        return defines({"BIAS_KNOTS": 0})
    scaling = bias.scaling
    numbers = {
        "KNOTS": len(bias.curves),
        "IS_WHOLE_VOLTAGE": int(bias.own_circuit is not None),
        "FILTERS": load_history.FILTERS,
        "MINUTE_RATE": load_history.MINUTE_RATE,
        "REST_C": REST_C_RATE,
        **{name.upper(): float(value) for name, value in scaling._asdict().items() if np.ndim(value) == 0},
    }
    return [
        *defines({f"BIAS_{name}": value for name, value in numbers.items()}),
        table("bias_sources", "The feature that each filter follows.", np.array(load_history.FILTER_SOURCES)),
        table("bias_paces", "Each filter's time constant, then each hysteresis rate.", np.r_[scaling[4:]]),
        table("bias_usual_states", "Of a working cell.", bias.usual_states),
        table("bias_table", "At even steps of SOC, the volts for each feature.", bias.curves),
    ]
