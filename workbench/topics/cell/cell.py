"""A fitted cell."""

import copy
import os
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from workbench.core.arrays import Array
from workbench.core.bias.kinds import BIAS_KINDS, bias_label
from workbench.core.bias.regressor import RegressorBias
from workbench.core.cell.fitting.fit import CellFit
from workbench.core.cell.model import Circuit
from workbench.core.soc.estimator import checked_soc
from workbench.core.soc.learning import Calibration
from workbench.core.soc.methods import default_method, method_named, methods_with
from workbench.errors import Note, WorkbenchError, announce
from workbench.io.exports import export
from workbench.io.paths import expanded
from workbench.io.read.source import Source
from workbench.io.read.tables.profile import Profile, read_profile
from workbench.io.recording import Recording, identity_of
from workbench.io.saved.cell_file import CellRecord, read_cell, write_cell
from workbench.io.summary import summary_html
from workbench.topics.cell.parameters import Parameters, parameters_of
from workbench.topics.cell.replay import replayed

if TYPE_CHECKING:
    import holoviews as hv

    from workbench.topics.bias.result import Bias


CellSource: TypeAlias = "Cell | str | os.PathLike[str]"


class Cell:
    """A cell model with its standard errors, estimator settings and provenance, from `fit` or `load`."""

    def __init__(self, record: CellRecord, training: CellFit | None = None) -> None:
        self.record = record
        self.model = record.model
        self.training = training  # the data behind a fresh fit, which is not saved

    @property
    def capacity_ah(self) -> float:
        """The charge between SOC 0 and 1, in Ah."""
        return self.model.capacity_ah

    @property
    def coulombic_efficiency(self) -> float:
        """The fraction of the charge put in that is stored."""
        return self.model.coulombic_efficiency

    @property
    def hysteresis_rate(self) -> float:
        """γ, per unit of SOC moved; 0 for a model without hysteresis."""
        return self.model.hysteresis_rate

    @property
    def notes(self) -> tuple[Note, ...]:
        """What the fit chose, and its warnings."""
        regressors = [bias for bias in self.record.calibration.biases.values() if isinstance(bias, RegressorBias)]
        return self.record.notes + tuple(note for bias in regressors for note in bias.regression.doubts)

    @property
    def provenance(self) -> dict[str, Any]:
        """The package version, the settings, and each input's name and hash."""
        return copy.deepcopy(dict(self.record.provenance))

    @property
    def simulated(self) -> bool:
        """Whether any of its tests was simulated."""
        return any(entry.get("simulated") for entry in self.record.provenance["inputs"])

    @property
    def edited(self) -> bool:
        """Whether it was changed by hand after the fit. `provenance` has the scales, under "edits"."""
        return bool(self.record.provenance.get("edits"))

    @property
    def table(self) -> pd.DataFrame:
        """The circuit against SOC at each temperature, in Ω, s and V. A standard error is NaN if it is unknown."""
        parts = []
        for circuit, error in self.circuits_with_errors:
            part = {"temperature_celsius": circuit.celsius, "soc": circuit.soc}
            for (name, values), errors in zip(circuit.tables.items(), error.tables.values(), strict=True):
                stem, _, unit = name.rpartition("_")
                part[name], part[f"{name}_error" if unit == "scale" else f"{stem}_error_{unit}"] = values, errors
            parts.append(pd.DataFrame(part))
        return pd.concat(parts, ignore_index=True)

    def parameters(self, soc: float = 0.5, temperature_celsius: float | None = None) -> Parameters:
        """List the parameters for a paper: with errors and correlations, and flagged where they are only the prior.

        Parameters
        ----------
        soc : float
            Where the tables are read, as a fraction.
        temperature_celsius : float, optional
            The tested temperature nearest to this one is taken. By default the reference.

        Returns
        -------
        Parameters
        """
        parameters = parameters_of(self.record, checked_soc(soc, "The SOC"), temperature_celsius, self.simulated)
        announce(parameters.notes)
        return parameters

    @property
    def circuits_with_errors(self) -> list[tuple[Circuit, Circuit]]:
        return list(zip((self.model.circuit, *self.model.other_circuits), self.record.circuit_errors, strict=True))

    def circuit_near(self, celsius: float) -> tuple[Circuit, Circuit]:
        """The tested circuit that is nearest, and its errors."""
        return min(self.circuits_with_errors, key=lambda pair: abs(pair[0].celsius - celsius))

    @property
    def methods(self) -> list[str]:
        """The SOC methods that this cell can run. Those on a bias model need a fit with drive cycles."""
        return list(methods_with(self.record.calibration.biases))

    @property
    def default_method(self) -> str:
        """The SOC method that is used when none is named."""
        return default_method(self.record.calibration.settings)

    def bias(self, kind: str | None = None) -> "Bias":
        """Give one of the cell's bias models.

        Parameters
        ----------
        kind : str, optional
            "polynomial", "gp", "history", or a regressor's name in lower case. By default the last regressor that was
            added, or else "history", or else the last that was learned.

        Returns
        -------
        Bias
        """
        from workbench.topics.bias.result import Bias

        biases = self.record.calibration.biases
        usual = "history" if "history" in biases else next(reversed(list(biases)), "history")
        kind = kind or next((name for name in reversed(list(biases)) if name not in BIAS_KINDS), usual)
        if kind not in biases:
            own = f" It has: {', '.join(biases)}." * bool(biases)
            raise WorkbenchError(
                f"This cell has no {kind} bias model.{own} Fit it with a drive cycle, or use learn_bias."
            )
        calibration = self.record.calibration
        return Bias(
            kind, bias_label(kind), biases[kind], calibration.banded(kind, self.model), calibration.validations[kind]
        )

    @property
    def quality(self) -> pd.DataFrame:
        """The voltage RMSE in V on the training data: at each level of a pulse test, and along each drive cycle."""
        return pd.DataFrame([asdict(row) for row in self.record.quality], columns=["test", "role", "soc", "rmse_v"])

    def ocv(self, soc: ArrayLike, branch: Literal["mean", "charge", "discharge"] = "mean") -> Array:
        """Evaluate the open-circuit voltage.

        Parameters
        ----------
        soc : array_like
            As fractions.
        branch : {"mean", "charge", "discharge"}
            Which side of the hysteresis.

        Returns
        -------
        ndarray
            In V.
        """
        sides = {"discharge": -1.0, "mean": 0.0, "charge": 1.0}
        if branch not in sides:
            raise WorkbenchError(f"The OCV's branches are {', '.join(sides)}, not {branch!r}.")
        if (np.abs(np.asarray(soc, dtype=float) - 0.5) > 0.6).any():
            raise WorkbenchError("SOC is a fraction from 0 to 1 (0.8 for 80 %).")
        return self.model.ocv(soc, sides[branch])

    @property
    def ocv_quartic(self) -> Array:
        """a0 to a4 in V, of the quartic in SOC that best fits the mean OCV (Liu et al. 2020, Eq. 1)."""
        return self.model.ocv.quartic()

    def simulate(self, data: Source, soc0: float, bias: str | None = None) -> pd.DataFrame:
        """Replay a profile from rest, row for row. For protocols, packs, warming and limits, see `wb.simulate`.

        Parameters
        ----------
        data : path, Recording or DataFrame
            Time, current or ``power_watt``, and perhaps temperature. Each row's current has flowed since the row
            before. A voltage is only copied alongside.
        soc0 : float
            The starting SOC, as a fraction.
        bias : str, optional
            The bias model to correct the voltage by.

        Returns
        -------
        DataFrame
            A row for each of the profile's, with ``soc`` and ``model_voltage_volt``. A bias model adds its 95 % band,
            ``model_voltage_low_volt`` and ``model_voltage_high_volt``.
        """
        profile = read_profile(data)
        if profile.recording is not data:
            announce(profile.recording.notes, about=profile.recording.name)
        table, notes = replay(self, profile, soc0, bias)
        announce(notes)
        return table

    def trained_on(self, recording: Recording) -> bool:
        return self.input_from(recording) is not None

    def input_from(self, recording: Recording) -> dict[str, Any] | None:
        """What the provenance says of a recording, if the fit saw it."""
        inputs = self.record.provenance["inputs"]
        return next((one for one in inputs if input_identity(one) == recording.origin.identity), None)

    def plot(
        self,
        what: Literal["tables", "ocv", "fit", "levels"] = "tables",
        row: int = 0,
        *,
        temperature_celsius: float | None = None,
    ) -> "hv.Layout":
        """Draw the model.

        Parameters
        ----------
        what : {"tables", "ocv", "fit", "levels"}
            The circuit against SOC, the OCV, the voltage along one training test, or that at every level of pulses.
        row : int
            For "fit", the row of `quality`.
        temperature_celsius : float, optional
            For "tables" and "levels", the tested temperature nearest to this one is drawn.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.cell import plots as figures

        wanted = self.model.reference_celsius if temperature_celsius is None else temperature_celsius
        if what == "tables":
            return figures.tables_figure(*self.circuit_near(wanted))
        if what == "ocv":
            return figures.ocv_figure(self.model.ocv, self.training.slow_test if self.training else None)
        if what not in ("fit", "levels"):
            raise WorkbenchError(f"A cell can plot 'tables', 'ocv', 'fit' or 'levels', not {what!r}.")
        if self.training is None:
            raise WorkbenchError("A saved model does not hold its training data. Fit the cell again to see its fits.")
        if what == "levels":
            if not self.training.pulse_tests:
                raise WorkbenchError("This cell was fitted with no pulse test, so it has no levels. Plot 'fit'.")
            test = min(self.training.pulse_tests, key=lambda test: abs(test.samples.working_celsius - wanted))
            traces = self.training.pulse_traces
            return figures.levels_figure([one for one in traces if one.samples.name == test.samples.name])
        if not 0 <= row < len(self.training.traces):
            raise WorkbenchError(f"Choose a row of `quality`, from 0 to {len(self.training.traces) - 1}.")
        return figures.trace_figure(self.training.traces[row])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the cell as JSON, for `load`.

        Parameters
        ----------
        path : path
            The file to write.
        """
        write_cell(self.record, path)

    def with_settings(self, method: str, settings: Mapping[str, float]) -> "Cell":
        """Make a copy with other settings for one estimator, to save or export.

        Parameters
        ----------
        method : str
            One of `methods`.
        settings : dict
            The values that replace those that the fit tuned.

        Returns
        -------
        Cell
        """
        merged = {**self.record.calibration.settings.get(method, {}), **settings}
        checked = method_named(method, methods_with(self.record.calibration.biases)).checked(merged)
        calibration = self.record.calibration | Calibration({method: {name: checked[name] for name in merged}})
        return Cell(replace(self.record, calibration=calibration), self.training)

    def export(self, to: Literal["c", "pybamm"], folder: str | os.PathLike[str]) -> list[str]:
        """Write the cell for another tool.

        Parameters
        ----------
        to : {"c", "pybamm"}
            C99 for the estimators and the power limits, or parameters for PyBaMM's Thevenin model.
        folder : path
            Where the files go.

        Returns
        -------
        list of str
            What the export leaves out.
        """
        found = export(self.record, to)
        found.write(expanded(folder))
        return list(found.left_out)

    def facts(self) -> dict[str, str]:
        circuit, rate = self.model.circuit, self.hysteresis_rate
        levels = f"{len(circuit.soc)} SOC level{'s' * (len(circuit.soc) > 1)}"
        r0_mohm = 1000 * np.interp(0.5, circuit.soc, circuit.r0_discharge_ohm)
        found = {
            "Capacity": f"{self.capacity_ah:.4g} Ah",
            "Circuit": f"{circuit.rc_pairs} RC, {'diffusion' if self.model.is_global else levels}",
            "R0 at 50 %": f"{r0_mohm:,.{1 if r0_mohm >= 1 else 3}f} mΩ",
            "Hysteresis": f"±{1000 * self.model.ocv.half_gap_v:.0f} mV, γ {rate:.0f}" if rate else "none",
            "Efficiency": f"{100 * self.coulombic_efficiency:.2f} %",
        }
        for scales in self.record.provenance.get("edits", ())[-1:]:
            found["Edited by hand"] = ", ".join(
                f"{name.removesuffix('_scale')} × {by:g}" for name, by in scales.items()
            )
        if self.model.other_circuits:
            found["Temperatures"] = f"{', '.join(f'{one.celsius:.0f}' for one in self.model.circuits)} °C"
        if (thermal := self.record.thermal) is not None:
            found["Thermal"] = f"{thermal.resistance_k_per_w:.3g} K/W, τ {thermal.tau_s:.0f} s"
        validations = self.record.calibration.validations
        if gains := {kind: one.gain for kind, one in validations.items() if one and one.gain is not None}:
            kind, gain = max(gains.items(), key=lambda item: item[1])
            found["Best bias gain"] = f"{100 * gain:.0f} %, {kind}" if gain > 0 else "nothing to learn"
        for role, rmse in self.quality.groupby("role", sort=False)["rmse_v"].median().items():
            found[f"Training RMSE, {role}s"] = f"{1000 * rmse:.1f} mV"
        return found

    def __repr__(self) -> str:
        marks = ", edited" * self.edited + ", simulated" * self.simulated
        return f"<Cell: {self.capacity_ah:.4g} Ah, {self.model.circuit.rc_pairs} RC{marks}>"

    def _repr_html_(self) -> str:
        return summary_html("Cell model", self.facts(), self.notes, simulated=self.simulated)


def load(path: str | os.PathLike[str]) -> Cell:
    """Open a saved cell.

    Parameters
    ----------
    path : path
        A file from `Cell.save` or ``workbench fit``, of this or any earlier release.

    Returns
    -------
    Cell

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> cell.save("cell.json")
    >>> wb.load("cell.json").capacity_ah == cell.capacity_ah
    True
    """
    return Cell(read_cell(path))


def as_cell(cell: Cell | str | os.PathLike[str]) -> Cell:
    if isinstance(cell, str | os.PathLike):
        return load(cell)
    if not isinstance(cell, Cell):
        raise WorkbenchError(f"Give a fitted cell or a saved model's path first, not a {type(cell).__name__}.")
    return cell


def input_identity(entry: Mapping[str, Any]) -> str:
    """`Origin.identity`, of one of a provenance's inputs."""
    return identity_of(entry.get("sha256"), entry.get("test"))


def replay(cell: Cell, profile: Profile, soc0: float, bias: str | None) -> tuple[pd.DataFrame, list[Note]]:
    chosen = None if bias in (None, "none") else cell.bias(bias)
    table, notes = replayed(cell.record, profile, soc0, chosen.kind if chosen else None)
    return table, [*notes, *(chosen.notes if chosen else ())]
