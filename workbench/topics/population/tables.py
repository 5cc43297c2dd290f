"""How parameters vary over cells, as tables."""

import numpy as np
import pandas as pd

from workbench.core.population.candidates import CANDIDATES, fitted_candidates
from workbench.core.population.distribution import Variability
from workbench.core.population.mean_cell import label_of, shown_as
from workbench.errors import FitError


def summary(variability: Variability) -> pd.DataFrame:
    low, high = variability.quantiles(np.array([0.025, 0.975]))
    columns = {
        "mean": variability.mean,
        "std": variability.variations * np.abs(variability.mean),
        "variation": variability.variations,
        "distribution": [variability.law_name(k) for k in range(len(variability.parameters))],
        "low": low,
        "high": high,
    }
    return pd.DataFrame(columns, pd.Index(variability.parameters, name="parameter"))


def described(values: pd.DataFrame, distribution: str) -> pd.DataFrame:
    try:
        table = pd.DataFrame(values).astype(float)
        if not (np.isfinite(table) & (table > 0)).all(axis=None):
            raise ValueError("every value must be a number above 0")
        variability = Variability(tuple(map(str, table.index)), tuple(map(str, table)), table.to_numpy(), distribution)
    except (ValueError, TypeError) as error:
        raise FitError(
            f"Cannot describe this table: {error}. Give a row for each cell, a column for each parameter."
        ) from error
    rows = [{one.name: one.log10_likelihood for one in fitted_candidates(column)} for column in variability.values.T]
    found = summary(variability)
    return found.assign(**pd.DataFrame(rows, found.index, list(CANDIDATES), dtype=float))


def readable(variability: Variability) -> pd.DataFrame:
    rows = []
    for name, row in summary(variability).iterrows():
        label, scale = shown_as(name)
        interval = f"{_shown(scale * row['low'])} to {_shown(scale * row['high'])}"
        rows.append(
            {
                "Parameter": label,
                "Mean": _shown(scale * row["mean"]),
                "Standard deviation": f"{100 * row['variation']:.2f} %",
                "Distribution": row["distribution"],
                "A new cell (95 %)": "–" if row["distribution"] == "constant" else interval,
            }
        )
    return pd.DataFrame(rows)


def readable_cells(variability: Variability) -> pd.DataFrame:
    shown = zip(map(shown_as, variability.parameters), variability.values.T, strict=True)
    columns = {label: [_shown(scale * value) for value in column] for (label, scale), column in shown}
    return pd.DataFrame({"Cell": variability.cells, **columns})


def readable_correlations(variability: Variability) -> pd.DataFrame:
    """Of the parameters that vary."""
    varying = np.flatnonzero(variability.variations)
    labels = [label_of(variability.parameters[k]) for k in varying]
    found = pd.DataFrame(variability.values[:, varying], columns=labels).corr().map("{:+.2f}".format)
    return found.rename_axis("").reset_index()


def _shown(value: float) -> str:
    return f"{value:#.4g}".rstrip(".")
