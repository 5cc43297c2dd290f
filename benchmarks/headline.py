"""The README's table: the best and the worst of the default methods' rows in the manual. Run it after the others."""

import re
from collections.abc import Iterable

from _manual import ROOT, Table, publish, read_table


def extremes(what: str, unit: str, cases: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Each case is a cell of a table, which starts with its figure, and where that was measured."""
    figures = sorted(((re.split(r"\s", cell)[0], where) for cell, where in cases), key=lambda case: float(case[0]))
    best, worst = (f"{figure} {unit} ({where})" for figure, where in (figures[0], figures[-1]))
    return {"RMSE of": what, "Best case": best, "Worst case": worst}


def headline() -> Table:
    others, health = read_table("other-cells"), read_table("health")
    voltage = [(row["none"], row["Task"]) for row in read_table("voltage")]
    voltage += [(row["Voltage RMSE"], row["Cell"]) for row in others if row["Voltage RMSE"]]
    soc = [(row["bank"], row["Task"]) for row in read_table("soc")]
    soc += [(row["SOC RMSE"], row["Cell"]) for row in others if row["Runs"] == "Under load"]
    capacity = {
        f"Capacity of an unseen cell, from {words}": [(row[part], row["Cells"].partition(",")[0]) for row in health]
        for part, words in (("Whole charge", "a whole charge"), ("CV phase alone", "the CV phase alone"))
    }
    return [
        extremes("Voltage along a drive", "mV", voltage),
        extremes("SOC, from a guess 20 points off", "points", soc),
        *(extremes(what, "%", cases) for what, cases in capacity.items()),
    ]


if __name__ == "__main__":
    publish("headline", headline(), ROOT / "README.md")
