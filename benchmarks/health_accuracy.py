"""Capacity errors on cells that the health model never saw, from whole and from incomplete charges.

It downloads XJTU's cells. `WORKBENCH_DATA` must hold the other sets, each as a file for each cell and `capacity.csv`.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from _manual import percent, publish
from _measured import folder_of

import workbench as wb
from workbench.core.health.interface import Life
from workbench.core.health.training import scores, train

WHOLE, PARTIAL, CV_ALONE = PARTS = ("Whole charge", "Partial charge", "CV phase alone")
HEALTHIER_SHARE = 0.55
_BETWEEN_CHARGES_S = 7200.0
_TIME, _CURRENT, _VOLTAGE = _COLUMNS = ["test_time_second", "current_ampere", "voltage_volt"]

Charges = list[tuple[pd.DataFrame, float]]  # oldest first, each with its cycle's capacity


class CellSet(NamedTuple):
    label: str
    dataset: str
    nominal_ah: float
    cv_volts: float  # just under the voltage that is held
    least_health: float = 0.7


SETS = (
    CellSet("XJTU, five NCM", "xjtu", 2.0, 4.195),
    CellSet("CALCE CS2, four LCO", "calce-cs2", 1.1, 4.195),
    CellSet("NASA, four", "nasa-pcoe", 2.0, 4.195),
    CellSet("CALB, four NCM at 0 °C", "calb-58ah", 58.0, 4.345),
    CellSet("Kim et al., eight, two of them noisy", "kim-inr18650", 3.3, 4.18),
    CellSet("RWTH, three, past their knee", "rwth-ur18650e", 1.85, 4.095, least_health=0.0),
)


@cache
def charges_by_cell(cells: CellSet) -> dict[str, Charges]:
    if cells.dataset == "xjtu":  # it has every charge and nothing else
        data = wb.dataset("xjtu")
        cycles = {label: list(data.read(label).table.groupby("cycle_count")) for label in data.labels()}
        return {cell: [(rows, rows["Capacity"].iloc[0]) for _, rows in every[::8]] for cell, every in cycles.items()}
    folder, charges = folder_of(cells.dataset), {}
    for cell, labels in pd.read_csv(folder / "capacity.csv", index_col="cycle").groupby("cell"):
        log = pd.read_csv(folder / f"{cell}.csv.gz")
        log = log.rename(columns=dict(zip(("time_s", "current_a", "voltage_v"), _COLUMNS, strict=True)))
        charges[cell] = []
        for cycle, rows in log.groupby("cycle"):
            charging = rows.index[rows[_CURRENT] > cells.nominal_ah / 70]
            capacity_ah = labels["discharge_capacity_ah"][cycle]
            if len(charging) > 20 and capacity_ah >= cells.least_health * cells.nominal_ah:
                charges[cell].append((rows.loc[charging[0] : charging[-1]], capacity_ah))
    return charges


def _part_of(charge: pd.DataFrame, part: str, cv_volts: float, random: np.random.Generator) -> pd.DataFrame:
    if part == PARTIAL:
        taken_in = np.cumsum(charge[_CURRENT].to_numpy() * np.gradient(charge[_TIME]))
        return charge.iloc[np.searchsorted(taken_in, random.uniform(0.05, 0.25) * taken_in[-1]) :]
    return charge.iloc[max(np.argmax(charge[_VOLTAGE] > cv_volts) - 1, 0) :] if part == CV_ALONE else charge


def _life(name: str, charges: Charges, part: str, cv_volts: float, random: np.random.Generator) -> Life:
    """All but the first three charges are shuffled, so that their order says nothing of their age."""
    order = np.r_[:3, random.permutation(np.arange(3, len(charges)))]
    pieces, capacities, start_s = [], [], 0.0
    for number, (charge, capacity_ah) in enumerate((charges[k] for k in order), 1):
        piece = _part_of(charge, part, cv_volts, random)[_COLUMNS].assign(cycle_count=number)
        piece[_TIME] += start_s - piece[_TIME].min()
        start_s = piece[_TIME].max() + _BETWEEN_CHARGES_S
        pieces.append(piece)
        capacities.append({"cell": name, "cycle_count": number, "capacity_ah": capacity_ah})
    return wb.read_ageing(pd.concat(pieces, ignore_index=True), pd.DataFrame(capacities), name=name).life


def _labelled_where(life: Life, keep: np.ndarray) -> Life:
    return Life(life.name, life.cycles, np.where(keep, life.capacity_ah, np.nan))


def errors(cells: CellSet, part: str) -> tuple[str, str]:
    """Each cell is left out in turn: of a model of the others' whole lives, and of one of their healthier cycles."""
    warnings.simplefilter("ignore", wb.WorkbenchWarning)
    random = np.random.default_rng(0)
    lives = [_life(name, charges, part, cells.cv_volts, random) for name, charges in charges_by_cell(cells).items()]
    divide_ah = np.nanquantile(np.concatenate([life.capacity_ah for life in lives]), 1 - HEALTHIER_SHARE)
    healthier = [_labelled_where(life, life.capacity_ah >= divide_ah) for life in lives]
    older = [_labelled_where(life, life.capacity_ah < divide_ah) for life in lives]

    def summary(training: list[Life], judged: list[Life]) -> str:
        by_cell = []
        for unseen in judged:
            model = train([life for life in training if life.name != unseen.name], cells.nominal_ah)
            by_cell.append(scores(model.estimate(unseen.cycles), unseen.capacity_ah / cells.nominal_ah))
        _, rmse, coverage, _ = np.nanmean(by_cell, axis=0)
        return f"{100 * rmse:.2f} ({percent(coverage)})"

    return summary(lives, lives), summary(healthier, older)


def main() -> None:
    for cells in SETS:
        charges_by_cell(cells)  # so that one process downloads, and a set that is missing stops it at once
    with ProcessPoolExecutor() as pool:
        results = {task: pool.submit(errors, *task) for task in product(SETS, PARTS)}
    for k, name in enumerate(("health", "health-extrapolated")):
        publish(
            name, [{"Cells": one.label, **{part: results[one, part].result()[k] for part in PARTS}} for one in SETS]
        )


if __name__ == "__main__":
    main()
