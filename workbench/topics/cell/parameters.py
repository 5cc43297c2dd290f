"""A cell's parameters at one SOC and temperature, as a paper would list them."""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd

from workbench.core.cell.fitting.uncertainty import Identification
from workbench.core.cell.model import Circuit
from workbench.core.population.mean_cell import label_of, shown_as
from workbench.errors import Note
from workbench.io.saved.cell_file import CellRecord
from workbench.io.summary import summary_html
from workbench.io.table_files import write_table

_MOSTLY_PRIOR = 0.8  # a standard error that is still this share of the prior's
_OTHER_TEMPERATURE_K = 5.0
_STRONG_CORRELATION = 0.9
_NOT_KNOWN = "This cell holds no correlations, and cannot tell which values are their priors. Fit it again for those."


@dataclass(frozen=True, eq=False, repr=False)
class Parameters:
    """A cell's parameters at one SOC and temperature, from `Cell.parameters`.

    Attributes
    ----------
    table : DataFrame
        By name, which ends in the unit: the ``value``, its standard ``error``, and ``from_prior``, which is true where
        the tests did not move it from what the fit assumed. What is not known is missing.
    correlation : DataFrame
        Between the errors of those that were fitted together.
    notes : tuple of Note
        Which values are their priors, and which trade off against each other.
    """

    table: pd.DataFrame
    correlation: pd.DataFrame
    notes: tuple[Note, ...]
    where: str
    simulated: bool

    def readable(self) -> pd.DataFrame:
        rows = []
        for name, value, error, from_prior in self.table.itertuples():
            label, scale = shown_as(str(name))
            remark = "the prior: not identified" if from_prior is not pd.NA and from_prior else ""
            rows.append((label, with_error(scale * value, scale * error), remark))
        return pd.DataFrame(rows, columns=["Parameter", "Value ± standard error", "Remark"])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, with each parameter's correlations beside it.

        Parameters
        ----------
        path : path
            The file to write, as CSV or Parquet.
        """
        write_table(self.joined(), path)

    def joined(self) -> pd.DataFrame:
        return self.table.join(self.correlation.add_prefix("correlation_")).reset_index()

    def __repr__(self) -> str:
        return f"Parameters {self.where}\n{self.readable().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return summary_html(f"Parameters {self.where}", {}, self.notes, self.readable(), self.simulated)


def with_error(value: float, error: float) -> str:
    """The error to two figures, and the value to as many decimals."""
    if not 0 < error < np.inf:
        return f"{value:.4g}"
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, 9))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def parameters_of(record: CellRecord, soc: float, celsius: float | None, simulated: bool) -> Parameters:
    """At the tested temperature that is nearest. The correlations are those at the nearest SOC that has any."""
    model, uncertainty = record.model, record.uncertainty
    circuits, wanted = (model.circuit, *model.other_circuits), model.reference_celsius if celsius is None else celsius
    k = min(range(len(circuits)), key=lambda k: abs(circuits[k].celsius - wanted))
    table = _values_and_errors(record, circuits[k], record.circuit_errors[k], soc)
    table["from_prior"] = pd.Series(pd.NA, table.index, dtype="boolean")
    correlation, notes = pd.DataFrame(index=table.index[:0]), [Note(_NOT_KNOWN)]
    if uncertainty is not None:
        table, correlation = _identified(table, uncertainty.circuits[k], soc)
        notes = _remarks(table, correlation)
        if uncertainty.capacity_error_is_assumed:
            notes.append(Note("The capacity's error is assumed: no whole slow charge checks the discharge's count."))
    if abs(circuits[k].celsius - wanted) > _OTHER_TEMPERATURE_K:
        tested = f"these values are those at {circuits[k].celsius:.0f} °C"
        notes.insert(0, Note.warning(f"The cell was not tested at {wanted:g} °C, so {tested}."))
    if uncertainty is not None and (unfitted := [label_of(str(name)) for name in table.index[table["error"].isna()]]):
        notes.append(Note(f"The tests do not give {', '.join(unfitted)} here, so these were filled in."))
    at_celsius = "" if np.isnan(circuits[k].celsius) else f" and {circuits[k].celsius:.0f} °C"
    return Parameters(table, correlation, tuple(notes), f"at {100 * soc:.0f} % SOC{at_celsius}", simulated)


def _values_and_errors(record: CellRecord, circuit: Circuit, errors: Circuit, soc: float) -> pd.DataFrame:
    model, at = record.model, np.array([soc])
    rows = {"capacity_ah": (model.capacity_ah, record.uncertainty.capacity_error_ah if record.uncertainty else np.nan)}
    for (name, value), error in zip(circuit.on(at).tables.items(), errors.on(at).tables.values(), strict=True):
        is_unused = name == "hysteresis_scale" and not model.hysteresis_rate
        is_fixed = name in ("hysteresis_scale", "ocv_offset_v") and circuit is model.circuit
        if not (is_unused or is_fixed):  # those two say how other temperatures differ from the reference
            rows[name] = (value[0], error[0])
    if model.hysteresis_rate:
        rows["hysteresis_rate"] = (model.hysteresis_rate, record.hysteresis_rate_error)
    return pd.DataFrame(rows.values(), pd.Index(rows, name="parameter"), ["value", "error"])


def _identified(table: pd.DataFrame, found: Identification, soc: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    nearest, names = int(np.argmin(np.abs(found.soc - soc))), pd.Index(found.names, name="parameter")
    share = pd.Series(found.error_share[nearest], names).reindex(table.index)
    known = [name for name in names if name in table.index and np.isfinite(table.loc[name, "error"])]
    correlation = pd.DataFrame(found.correlation[nearest], names, list(names)).loc[known, known]
    return table.assign(from_prior=(share > _MOSTLY_PRIOR).astype("boolean")), correlation


def _remarks(table: pd.DataFrame, correlation: pd.DataFrame) -> list[Note]:
    notes = []
    if priors := [label_of(str(name)) for name in table.index[table["from_prior"]]]:
        notes.append(Note(f"The tests say little of {', '.join(priors)}. Do not report these as measured."))
    names, values = list(correlation), correlation.to_numpy()
    pairs = np.argwhere(np.triu(np.abs(values) >= _STRONG_CORRELATION, 1))
    if tied := [f"{label_of(names[i])} and {label_of(names[j])} ({values[i, j]:+.2f})" for i, j in pairs]:
        notes.append(Note(f"These trade off, so that each alone means little: {'; '.join(tied)}."))
    return notes
