"""Capacity errors on XJTU cells that the health model never saw, from whole and from incomplete charges."""

import warnings

import numpy as np
import pandas as pd

import workbench as wb

PARTS = ("Whole charge", "Partial charge", "CV phase alone")
_EVERY, _CV_VOLTS, _BETWEEN_CHARGES_S = 8, 4.195, 7200.0
_TIME, _CURRENT, _VOLTAGE = "test_time_second", "current_ampere", "voltage_volt"


def _part_of(charge: pd.DataFrame, part: str, random: np.random.Generator) -> pd.DataFrame:
    if part == "Partial charge":
        taken_in = np.cumsum(charge[_CURRENT].to_numpy() * np.gradient(charge[_TIME]))
        return charge.iloc[np.searchsorted(taken_in, random.uniform(0.05, 0.25) * taken_in[-1]) :]
    return charge.iloc[np.flatnonzero(charge[_VOLTAGE] > _CV_VOLTS)[0] - 1 :] if part == "CV phase alone" else charge


def _ageing_test(name: str, table: pd.DataFrame, part: str, random: np.random.Generator) -> wb.AgeingTest:
    """Every eighth charge. All but the first three are shuffled, so that their order says nothing of their age."""
    charges = [rows for _, rows in table.groupby("cycle_count")][::_EVERY]
    order = np.r_[:3, random.permutation(np.arange(3, len(charges)))]
    pieces, capacities, start_s = [], [], 0.0
    for number, charge in enumerate((charges[k] for k in order), 1):
        piece = _part_of(charge, part, random)[[_TIME, _CURRENT, _VOLTAGE]].assign(cycle_count=number)
        piece[_TIME] += start_s - piece[_TIME].min()
        start_s = piece[_TIME].max() + _BETWEEN_CHARGES_S
        pieces.append(piece)
        capacities.append({"cell": name, "cycle_count": number, "capacity_ah": charge["Capacity"].iloc[0]})
    return wb.read_ageing(pd.concat(pieces, ignore_index=True), pd.DataFrame(capacities), name=name)


def health_errors(part: str) -> dict[str, str]:
    """Each cell is left out in turn."""
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    data, random = wb.dataset("xjtu"), np.random.default_rng(0)
    cells = [_ageing_test(label, data.read(label).table, part, random) for label in data.labels()]
    scores = [
        wb.fit_soh([one for one in cells if one is not unseen], nominal_ah=data.nominal_ah).predict(unseen).score
        for unseen in cells
    ]
    rmse = [100 * score.rmse for score in scores]
    return {
        "Mean RMSE": f"{np.mean(rmse):.2f}",
        "Worst cell": f"{max(rmse):.2f}",
        "The band holds": f"{100 * np.mean([score.coverage for score in scores]):.0f} %",
    }
