"""Learning one bias model with settings of your own, and scoring bias models on drives that they did not see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import pandas as pd
from threadpoolctl import threadpool_limits

from workbench.core.bias.interface import BiasSettings
from workbench.core.bias.kinds import BIAS_KINDS, PUBLISHED_KINDS, BiasKind, bias_label, kind_of
from workbench.core.bias.regression import RegressionBias
from workbench.core.cell.drive import Drive
from workbench.core.cell.fitting.placement import SocCounter
from workbench.core.progress import Progress, silent
from workbench.core.regression import Regressor, is_regressor
from workbench.core.soc.estimator import Training
from workbench.core.soc.learning import learn, usable_for_training
from workbench.core.soc.validation import Trial, leave_one_out
from workbench.errors import FitError, Note, WorkbenchError, announce
from workbench.io.saved.cell_file import saved_bias_settings
from workbench.io.saved.plain import to_plain
from workbench.io.summary import summary_html
from workbench.topics.bias.verdict import verdict
from workbench.topics.cell.cell import Cell, CellSource, as_cell, input_identity
from workbench.topics.cell.inputs import Input, Sources, StartSocs, gather

if TYPE_CHECKING:
    import holoviews as hv

_LEARNED_FROM = "taught"  # the key that marks, in a cell's provenance, a drive that only a bias model saw


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """Each drive down to 20 % SOC, with the circuit alone and with each bias model learned on the other drives.

    Attributes
    ----------
    notes : tuple of Note
        What was chosen, and any warnings.
    """

    trials: Sequence[Trial]
    notes: tuple[Note, ...]
    simulated: bool

    @property
    def table(self) -> pd.DataFrame:
        """A row for each drive and model: the free-running voltage error in V, and the rest as fractions."""
        plain = {trial.drive.samples.name: trial.voltage_rmse_v for trial in self.trials if trial.kind is None}
        return pd.DataFrame(
            {
                "drive": trial.drive.samples.name,
                "bias": trial.kind or "none",
                "voltage_rmse_v": trial.voltage_rmse_v,
                "voltage_reduction": 1 - trial.voltage_rmse_v / plain[trial.drive.samples.name],
                "voltage_coverage": trial.voltage_coverage,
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
                "Bias model": bias_label(row.bias),
                "Voltage RMSE (mV)": f"{1000 * row.voltage_rmse_v:.1f}",
                "Reduction": "–" if row.bias == "none" else f"{100 * row.voltage_reduction:.0f} %",
                "Voltage band holds": "–" if row.bias == "none" else f"{100 * row.voltage_coverage:.0f} %",
                "SOC RMSE (points)": f"{100 * row.soc_rmse:.2f}",
                "SOC band holds": f"{100 * row.coverage:.0f} %",
            }
            for row in rows
        )

    def plot(self, what: Literal["soc", "voltage"] = "soc", drive: int = -1) -> "hv.Layout":
        """Draw one drive, before and after the correction.

        Parameters
        ----------
        what : {"soc", "voltage"}
            The estimate, or the free-running voltage.
        drive : int
            Counted from 0, in the order they were given.

        Returns
        -------
        holoviews.Layout
        """
        from workbench.topics.bias.plots import soc_trials_figure, voltage_trials_figure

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
    kind: str | Regressor = "gp",
    *,
    drive_soc: StartSocs = None,
    inputs: Sequence[str] | None = None,
    gp_mean: Literal["polynomial", "zero"] | None = None,
    progress: Progress | None = None,
    length_scale: float | None = None,
    noise_v: float | None = None,
    as_published: bool = False,
) -> Cell:
    """Learn one bias model from drive cycles, and tune the estimator that runs on it.

    `fit` does this for each of the three built-in kinds, with these defaults.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    drive : path, Recording or DataFrame, or a list of them
        Drive cycles to train on.
    kind : {"polynomial", "gp", "history"}, or a scikit-learn regressor or pipeline
        A regressor is named after its class, so ``Ridge()`` gives the bias "ridge" and the method "ekf-ridge".
    drive_soc : float or list of float, optional
        Where the drives start, as a fraction of SOC. By default it is judged from each opening rest.
    inputs : list of str, optional
        Of previous_bias_v, current_a, soc, temperature_celsius, current_15s_a and current_250s_a. By default the
        polynomial takes the paper's first three, and the Gaussian process and a regressor
        take SOC and the currents. Temperature is added if the drives differ in it. "history" has its own.
    gp_mean : {"polynomial", "zero"}, optional
        What the Gaussian process falls back on, far from its training data. By default zero.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.
    length_scale : float, optional
        The Gaussian process's, in standard deviations of the inputs. By default it is learned.
    noise_v : float, optional
        The standard deviation of that process's noise, in V. By default it is learned.
    as_published : bool
        The model of Xi et al. (2019): their three inputs, the polynomial as the process's mean, and the whole
        correction. By default the correction is shrunk to what helps on left-out drives.

    Returns
    -------
    Cell
        A copy, with that bias model.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> cell = wb.learn_bias(cell, data.path("urban"), Ridge(), drive_soc=0.9)
    >>> "ekf-ridge" in cell.methods
    True
    """
    chosen, notes = kind_of(kind), list[Note]()
    if chosen.name != "gp" and (length_scale or noise_v):
        raise FitError("length_scale and noise_v belong to the Gaussian process. Leave them out, or use the kind 'gp'.")
    settings = BiasSettings(_as_inputs(inputs), gp_mean, length_scale, noise_v, as_published)
    if as_published and chosen.name not in PUBLISHED_KINDS:
        raise FitError(f"{chosen.label} is not in the paper. Leave as_published out, or use 'polynomial' or 'gp'.")
    drives = gather("drive", drive, drive_soc, notes)
    learned, notes = with_bias(as_cell(cell), drives, chosen, settings, progress or silent)
    announce(notes)
    return learned


def cross_validate(
    cell: CellSource,
    drive: Sources,
    kinds: Sequence[str | Regressor] | None = None,
    *,
    drive_soc: StartSocs = None,
    inputs: Sequence[str] | None = None,
    gp_mean: Literal["polynomial", "zero"] | None = None,
    progress: Progress | None = None,
    length_scale: float | None = None,
    noise_v: float | None = None,
    as_published: bool = False,
) -> CrossValidation:
    """Score bias models on each drive in turn, learned and tuned on the other drives.

    The cell's circuit is kept as it is, so fit the cell without these drives for a strict test.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    drive : list of paths, Recordings or DataFrames
        Two or more drive cycles.
    kinds : list, optional
        Names or regressors, as for `learn_bias`. By default the three built-in kinds.
    drive_soc : float or list of float, optional
        Where the drives start, as a fraction of SOC. By default it is judged from each opening rest.
    inputs : list of str, optional
        As for `learn_bias`.
    gp_mean : {"polynomial", "zero"}, optional
        What the Gaussian process falls back on, far from its training data. By default zero.
    progress : callable, optional
        Called with the fraction done and a few words on the present step.
    length_scale : float, optional
        The Gaussian process's, in standard deviations of the inputs. By default it is learned.
    noise_v : float, optional
        The standard deviation of that process's noise, in V. By default it is learned.
    as_published : bool
        The paper's bias models, as for `learn_bias`, and its settings for every EKF in place of tuned ones.

    Returns
    -------
    CrossValidation

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> found = wb.cross_validate(cell, [data.path("urban"), data.path("stop")], ["polynomial"], drive_soc=0.9)
    >>> list(found.summary.index)
    ['none', 'polynomial']
    """
    chosen: dict[BiasKind, BiasSettings] = {}
    for given in [kinds] if isinstance(kinds, str) or is_regressor(kinds) else BIAS_KINDS if kinds is None else kinds:
        kind = kind_of(given)
        if kind.name in {other.name for other in chosen}:
            kind = kind_of(given, f"{kind.name}-{len(chosen) + 1}")
        own_inputs, is_papers = _as_inputs(inputs) if kind.takes_inputs else None, kind.name in PUBLISHED_KINDS
        chosen[kind] = BiasSettings(own_inputs, gp_mean, length_scale, noise_v, as_published and is_papers)
    found = validate(as_cell(cell), gather("drive", drive, drive_soc, []), chosen, progress or silent)
    announce(found.notes)
    return found


def with_bias(
    cell: Cell, inputs: Sequence[Input], kind: BiasKind, settings: BiasSettings, progress: Progress
) -> tuple[Cell, list[Note]]:
    """The cell with that bias model, and the notes that learning it added."""
    notes: list[Note] = []
    drives, usable = training_drives(cell, inputs, notes)
    with threadpool_limits(1):
        calibration = cell.record.calibration | learn(training_on(cell, inputs, usable), kind, settings, progress)
    provenance = cell.provenance
    provenance["inputs"] = [entry for entry in provenance["inputs"] if entry.get(_LEARNED_FROM) != kind.name] + [
        one.provenance(drive.start_soc) | {_LEARNED_FROM: kind.name} for one, drive in zip(inputs, drives, strict=True)
    ]
    provenance.setdefault("bias_settings", {})[kind.name] = to_plain(settings)
    kept = tuple(dict.fromkeys([*cell.record.notes, *notes]))
    return Cell(replace(cell.record, calibration=calibration, notes=kept, provenance=provenance), cell.training), [
        *notes,
        verdict(kind.label, calibration.validations[kind.name]),
    ]


def training_on(cell: Cell, inputs: Sequence[Input], drives: Sequence[Drive]) -> Training:
    return Training(cell.model, drives, fitted_to_drives=cell.model.from_drives and _in_the_fit(cell, inputs))


def _in_the_fit(cell: Cell, inputs: Sequence[Input]) -> bool:
    fitted_to = {input_identity(entry) for entry in cell.record.provenance["inputs"] if _LEARNED_FROM not in entry}
    return any(one.recording.origin.identity in fitted_to for one in inputs)


def training_drives(cell: Cell, inputs: Sequence[Input], notes: list[Note]) -> tuple[list[Drive], list[Drive]]:
    """All of them, and those that a bias can be learned from."""
    drives = placed(cell, inputs, notes)
    usable, warnings = usable_for_training(drives)
    if not usable:
        raise FitError(warnings[0].text if warnings else "A bias is learned from drive cycles. Give one or more.")
    notes += warnings
    return drives, usable


def validate(
    cell: Cell, inputs: Sequence[Input], kinds: Mapping[BiasKind, BiasSettings], progress: Progress
) -> CrossValidation:
    notes: list[Note] = []
    drives, warnings = usable_for_training(placed(cell, inputs, notes))
    if len(drives) < 2:
        raise FitError("Cross-validation needs two or more drive cycles, each of some minutes under load.")
    if _in_the_fit(cell, inputs):
        if cell.model.from_drives:
            notes.append(Note.warning("The circuit was fitted to some of these drives, which flatters every row."))
        elif cell.hysteresis_rate:
            notes.append(Note("One number, the hysteresis rate, was fitted with some of these drives."))
    with threadpool_limits(1):
        trials = leave_one_out(training_on(cell, inputs, drives), kinds, progress)
    return CrossValidation(trials, (*notes, *warnings), any(one.recording.simulated for one in inputs))


def training_of(cell: Cell, kind: str) -> tuple[dict[str, float | None], BiasSettings]:
    """The starting SOC of each drive that one of a cell's bias models saw, by its identity, and the settings."""
    provenance = cell.record.provenance
    drives = [entry for entry in provenance["inputs"] if entry.get("role") == "drive"]
    own = [entry for entry in drives if entry.get(_LEARNED_FROM) == kind]
    starts = {input_identity(one): one.get("start_soc") for one in own or drives if own or _LEARNED_FROM not in one}
    settings = saved_bias_settings(provenance.get("bias_settings", {}).get(kind, {}))
    bias = cell.record.calibration.biases.get(kind)
    if (
        kind == "gp"
        and settings.mean == "zero"
        and isinstance(bias, RegressionBias)
        and bias.quadratic.coefficients.any()
    ):
        settings = replace(settings, gp_mean="polynomial")  # which was the default in earlier releases
    return starts, settings


def placed(cell: Cell, inputs: Sequence[Input], notes: list[Note]) -> list[Drive]:
    """Namesakes, such as DataFrames, are numbered."""
    counter = SocCounter(cell.model.ocv, cell.capacity_ah, cell.coulombic_efficiency, notes)
    names = [one.recording.name for one in inputs]
    return [
        counter.drive(
            replace(one.recording.samples, name=f"{name} {k + 1}" if names.count(name) > 1 else name), one.start_soc
        )
        for k, (one, name) in enumerate(zip(inputs, names, strict=True))
    ]


def _as_inputs(inputs: Sequence[str] | None) -> tuple[str, ...] | None:
    return None if inputs is None else (inputs,) if isinstance(inputs, str) else tuple(inputs)
