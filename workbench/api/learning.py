"""Learning one bias model with settings of your own, and judging bias models on drives that they did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import pandas as pd
from threadpoolctl import threadpool_limits

from workbench.api.cell import Cell, as_cell
from workbench.api.inputs import Input, Sources, StartSocs, gather
from workbench.api.reading import announce
from workbench.api.soc import CellSource
from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS, kind_named
from workbench.core.cell.drive import Drive
from workbench.core.cell.placement import Placer
from workbench.core.progress import Progress, silent
from workbench.core.soc.estimator import Training
from workbench.core.soc.learning import learn, usable_for_training
from workbench.core.soc.validation import Trial, leave_one_out
from workbench.errors import FitError, Note, WorkbenchError
from workbench.io.plain import to_plain
from workbench.io.summary import summary_html

if TYPE_CHECKING:
    import holoviews as hv


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """Each drive down to 20 % SOC, with the circuit alone and with each bias model learned on the other drives."""

    trials: Sequence[Trial]
    notes: tuple[Note, ...]
    simulated: bool

    @property
    def table(self) -> pd.DataFrame:
        """One row for each drive and model: the free-running voltage error, and the score of its SOC estimator."""
        plain = {trial.drive.samples.name: trial.voltage_rmse_v for trial in self.trials if trial.kind is None}
        return pd.DataFrame(
            {
                "drive": trial.drive.samples.name,
                "bias": trial.kind or "none",
                "voltage_rmse_v": trial.voltage_rmse_v,
                "voltage_reduction": 1 - trial.voltage_rmse_v / plain[trial.drive.samples.name],
                "soc_rmse": (score := trial.score).rmse,
                "soc_max_error": score.max_error,
                "coverage": score.coverage,
                "band_width": score.band_width,
            }
            for trial in self.trials
        )

    @property
    def summary(self) -> pd.DataFrame:
        """The mean of `table` over the drives, for each model."""
        return self.table.drop(columns="drive").groupby("bias", sort=False).mean()

    def readable(self) -> pd.DataFrame:
        rows = pd.concat([self.table, self.summary.reset_index().assign(drive="Mean")]).itertuples()
        return pd.DataFrame(
            {
                "Left out": row.drive,
                "Bias model": "None" if row.bias == "none" else BIAS_KINDS[row.bias].label,
                "Voltage RMSE (mV)": f"{1000 * row.voltage_rmse_v:.1f}",
                "Reduction": "–" if row.bias == "none" else f"{100 * row.voltage_reduction:.0f} %",
                "SOC RMSE (points)": f"{100 * row.soc_rmse:.2f}",
                "Band holds": f"{100 * row.coverage:.0f} %",
            }
            for row in rows
        )

    def plot(self, what: Literal["soc", "voltage"] = "soc", drive: int = -1) -> "hv.Layout":
        """SOC or voltage, before and after, on one of the drives: counted from 0 in the order they were given."""
        from workbench.plots.bias import soc_trials_figure, voltage_trials_figure

        names = list(dict.fromkeys(trial.drive.samples.name for trial in self.trials))
        if what not in ("soc", "voltage") or not -len(names) <= drive < len(names):
            raise WorkbenchError(f"Plot 'soc' or 'voltage', of a drive from 0 to {len(names) - 1}.")
        trials = [trial for trial in self.trials if trial.drive.samples.name == names[drive]]
        return soc_trials_figure(trials) if what == "soc" else voltage_trials_figure(trials)

    def __repr__(self) -> str:
        return f"<CrossValidation of {', '.join(self.summary.index)}>"

    def _repr_html_(self) -> str:
        return summary_html("Leave one drive out", {}, self.notes, self.readable(), self.simulated)


def learn_bias(
    cell: CellSource,
    drive: Sources,
    kind: str = "gp",
    *,
    drive_soc: StartSocs = None,
    inputs: Sequence[str] | None = None,
    gp_mean: Literal["polynomial", "zero"] = "polynomial",
    progress: Progress | None = None,
) -> Cell:
    """A copy of the cell with one bias model learned from these drives, and its estimator tuned.

    `fit` does this for every kind, with these defaults.

    kind: "polynomial", "gp" or "history".
    inputs: for the first two, from previous_bias_v, current_a, soc, temperature_celsius, current_15s_a and
        current_250s_a. The paper's are the first three. None gives the polynomial those, lets cross-validation choose
        for the Gaussian process, and adds temperature if the drives differ in it.
    """
    kind_named(kind)
    notes: list[Note] = []
    settings = _settings(inputs, gp_mean)
    taught, notes = with_bias(
        as_cell(cell), gather("drive", drive, drive_soc, notes), kind, settings, progress or silent
    )
    announce(notes)
    return taught


def cross_validate(
    cell: CellSource,
    drive: Sources,
    kinds: Sequence[str] | None = None,
    *,
    drive_soc: StartSocs = None,
    inputs: Sequence[str] | None = None,
    gp_mean: Literal["polynomial", "zero"] = "polynomial",
    progress: Progress | None = None,
) -> CrossValidation:
    """Leave each drive out in turn: learn each kind of bias (by default all) and tune on the rest, and score on it.

    The cell's circuit is kept as it is, so fit the cell without these drives for a strict test.
    """
    names = [kinds] if isinstance(kinds, str) else list(BIAS_KINDS if kinds is None else kinds)
    chosen = {name: _settings(inputs if kind_named(name).takes_inputs else None, gp_mean) for name in names}
    found = validate(as_cell(cell), gather("drive", drive, drive_soc, []), chosen, progress or silent)
    announce(found.notes)
    return found


def with_bias(
    cell: Cell, inputs: Sequence[Input], kind: str, settings: BiasSettings, progress: Progress
) -> tuple[Cell, list[Note]]:
    """The taught cell, and the notes that the teaching added."""
    notes: list[Note] = []
    drives = placed(cell, inputs, notes)
    usable, warnings = usable_for_training(drives)
    if not usable:
        raise FitError(warnings[0].text if warnings else "A bias is learned from drive cycles. Give one or more.")
    with threadpool_limits(1):
        calibration = cell.record.calibration | learn(Training(cell.model, usable), kind, settings, progress)
    provenance = cell.provenance
    provenance["inputs"] += [
        one.provenance(drive.start_soc) | {"taught": kind} for one, drive in zip(inputs, drives, strict=True)
    ]
    provenance.setdefault("bias_settings", {})[kind] = to_plain(settings)
    notes += warnings
    kept = tuple(dict.fromkeys([*cell.notes, *notes]))
    return Cell(replace(cell.record, calibration=calibration, notes=kept, provenance=provenance), cell.training), notes


def validate(
    cell: Cell, inputs: Sequence[Input], kinds: Mapping[str, BiasSettings], progress: Progress
) -> CrossValidation:
    notes: list[Note] = []
    drives, warnings = usable_for_training(placed(cell, inputs, notes))
    if len(drives) < 2:
        raise FitError("Cross-validation needs two or more drive cycles, each of some minutes under load.")
    shaping = [entry for entry in cell.provenance["inputs"] if "taught" not in entry]
    seen = {(entry.get("sha256"), entry.get("test")) for entry in shaping}
    if any((one.recording.origin.sha256, one.recording.origin.test) in seen for one in inputs):
        if cell.model.from_drives:
            notes.append(Note.warning("The circuit was fitted to some of these drives, which flatters every row."))
        elif cell.hysteresis_rate:
            notes.append(Note("One number, the hysteresis rate, was fitted with some of these drives."))
    with threadpool_limits(1):
        trials = leave_one_out(cell.model, drives, kinds, progress)
    return CrossValidation(trials, (*notes, *warnings), any(one.recording.simulated for one in inputs))


def placed(cell: Cell, inputs: Sequence[Input], notes: list[Note]) -> list[Drive]:
    """Namesakes, such as DataFrames, are numbered."""
    placer = Placer(cell.model.ocv, cell.capacity_ah, cell.coulombic_efficiency, notes)
    names = [one.recording.name for one in inputs]
    return [
        placer.drive(
            replace(one.recording.samples, name=f"{name} {k + 1}" if names.count(name) > 1 else name), one.start_soc
        )
        for k, (one, name) in enumerate(zip(inputs, names, strict=True))
    ]


def _settings(inputs: Sequence[str] | None, gp_mean: str) -> BiasSettings:
    return BiasSettings(None if inputs is None else (inputs,) if isinstance(inputs, str) else tuple(inputs), gp_mean)
