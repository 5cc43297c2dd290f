"""Choosing the factors of the sigma-delta estimators, and of plug-ins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from workbench.core.faults import Faults
from workbench.core.progress import Progress, silent
from workbench.core.soc import tuning
from workbench.core.soc.estimator import Method, Training
from workbench.core.soc.factor_map import FactorGrid, map_factors
from workbench.core.soc.methods import METHODS
from workbench.core.soc.ticks import Clocked
from workbench.errors import FitError, Note, WorkbenchError, announce
from workbench.io.read.source import Source
from workbench.io.recording import Recording
from workbench.topics.bias.learning import placed
from workbench.topics.cell.cell import Cell, CellSource, as_cell
from workbench.topics.cell.inputs import Input, Sources, StartSocs, gather
from workbench.topics.cell.start import judged_start
from workbench.topics.data.reading import read
from workbench.topics.soc.estimating import Scoring, Settings, built, checked_faults, method_of, sensed

if TYPE_CHECKING:
    import holoviews as hv

    from workbench.topics.soc.plug_in import MethodSource

PAPER_SETTLING_S = 2000.0
_CLOCKED_SIZE, _PYTHON_SIZE = 40, 9  # points on a side; plain Python is some hundred times slower


@dataclass(frozen=True, eq=False, repr=False)
class FactorMap:
    """One method on one recording, over a grid of two factors, from `factor_map`.

    Attributes
    ----------
    method : str
        The estimator's name.
    """

    method: str
    grid: FactorGrid
    labels: Mapping[str, str]  # of the factors

    @property
    def table(self) -> pd.DataFrame:
        """The two factors, with `rmse` and `chatter` as fractions of SOC, and `convergence_s`."""
        grid = self.grid
        x, y = np.meshgrid(grid.x, grid.y)
        found = {grid.x_name: x, grid.y_name: y, "rmse": grid.rmse, "chatter": grid.chatter}
        return pd.DataFrame(
            {name: values.ravel() for name, values in (found | {"convergence_s": grid.convergence_s}).items()}
        )

    def plot(self) -> "hv.Layout":
        """The error map, beside chatter against convergence time."""
        from workbench.topics.sigma_delta.plots import factor_figure

        return factor_figure(self.grid, self.labels)

    def __repr__(self) -> str:
        return f"<FactorMap of {self.method} over {self.grid.x_name} and {self.grid.y_name}>"


def factor_map(
    cell: CellSource,
    data: Source,
    soc0: float,
    method: "MethodSource" = "sigma-delta",
    x: str | None = None,
    y: str | None = None,
    *,
    settings: Settings | None = None,
    reference_soc0: float | None = None,
    settling_s: float = PAPER_SETTLING_S,
    faults: Faults | None = None,
    size: int | None = None,
) -> FactorMap:
    """Score an estimator over the useful range of two of its settings.

    The best point was chosen on this recording, so judge it on another.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    data : path, Recording or DataFrame
        The test to run along.
    soc0 : float
        The first guess, as a fraction.
    method : str or Estimator
        A sigma-delta method, or an estimator of your own with two or more bounded numbers.
    x, y : str, optional
        The settings to vary. By default "alpha1" and "beta", or the estimator's first two.
    settings : dict, optional
        Values for the others.
    reference_soc0 : float, optional
        The true starting SOC, as a fraction. Only the scores use it. By default it is judged from the opening rest.
    settling_s : float
        How many seconds at the start the scores leave out.
    faults : Faults, optional
        Sensor faults to add to the measurements. The reference is counted without them.
    size : int, optional
        Points on a side. By default 40, or 9 for an estimator of your own.

    Returns
    -------
    FactorMap

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> wb.factor_map(cell, data.path("urban"), 0.7, reference_soc0=0.9, size=5).table.shape
    (25, 5)
    """
    cell, recording = as_cell(cell), read(data)
    notes = []
    if reference_soc0 is None:
        judged = judged_start(cell, recording)
        reference_soc0, notes = judged.soc, [judged.note(recording.name)]
    scoring = Scoring(reference_soc0, None, settling_s)
    scoring.reference(cell, recording, notes)
    announce(notes)
    kind = with_factors(method_of(cell, method))
    usual = usual_axes(kind)
    x = x or next(name for name in usual if name != y)
    y = y or next(name for name in reversed(usual) if name != x)
    return mapped(cell, recording, soc0, kind, (x, y), settings or {}, scoring, faults, size, silent)


def tune(
    cell: CellSource,
    drive: Sources,
    method: "MethodSource" = "sigma-delta",
    *,
    drive_soc: StartSocs = None,
    settings: Settings | None = None,
    faults: Faults | None = None,
) -> dict[str, float]:
    """Find the factors that do best on some drives, when started under load with a wrong guess.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell, or its saved file.
    drive : path, Recording or DataFrame, or a list of them
        Drive cycles to train on.
    method : str or Estimator
        As for `factor_map`.
    drive_soc : float or list of float, optional
        Where the drives start, as a fraction of SOC. By default it is judged from each opening rest.
    settings : dict, optional
        Values to hold, such as a switch that is off.
    faults : Faults, optional
        Sensor faults to add to the measurements. The reference is counted without them.

    Returns
    -------
    dict
        To pass on as ``settings``, or to `Cell.with_settings`.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> sorted(wb.tune(cell, data.path("urban"), "sigma-delta-1", drive_soc=0.9))
    ['alpha1', 'beta']
    """
    notes: list[Note] = []
    cell = as_cell(cell)
    kind = with_factors(method_of(cell, method), least=1)
    found = tuned(cell, gather("drive", drive, drive_soc, notes), kind, settings or {}, faults, notes)
    announce(notes)
    return found


def mapped(
    cell: Cell,
    recording: Recording,
    soc0: float,
    method: Method,
    names: tuple[str, str],
    settings: Settings,
    scoring: Scoring,
    faults: Faults | None,
    size: int | None,
    progress: Progress,
) -> FactorMap:
    size = size if size is not None else _CLOCKED_SIZE if issubclass(method, Clocked) else _PYTHON_SIZE
    if not (isinstance(size, int | np.integer) and 2 <= size <= 400):
        raise WorkbenchError(f"A factor map is 2 to 400 points on a side, not {size!r}.")
    grids = method.factor_grids(size)
    if names[0] == names[1] or not set(names) <= grids.keys():
        raise WorkbenchError(f"Choose two different factors of {method.name} from: {', '.join(grids)}.")
    reference = scoring.reference(cell, recording, [])
    assert reference is not None
    base, axes = built(cell, soc0, method, settings, None).settings, {name: grids[name] for name in names}
    samples = sensed(recording, faults)
    grid = map_factors(method, cell.model, samples, reference, soc0, base, axes, scoring.settling_s, progress)
    return FactorMap(method.name, grid, {name: method.SETTINGS[name].label for name in names})


def tuned(
    cell: Cell,
    inputs: Sequence[Input],
    method: Method,
    held: Mapping[str, float],
    faults: Faults | None,
    notes: list[Note],
) -> dict[str, float]:
    training = tuning.with_faults(Training(cell.model, placed(cell, inputs, notes)), checked_faults(faults))
    grids = {name: grid for name, grid in method.factor_grids(13).items() if name not in held}
    best = tuning.best_settings(method, training, built(cell, 0.5, method, held, None).settings, grids)
    if best is None:
        raise FitError("Tuning needs a training drive that runs for a quarter of an hour or more above 15 % SOC.")
    return {**held, **{name: float(f"{best[name]:.3g}") for name in grids}}


def has_factors(method: Method, least: int = 2) -> bool:
    """Our Kalman filters have none: the fit tunes them."""
    is_ours = method.name in METHODS or method.bias_kind is not None
    return (issubclass(method, Clocked) or not is_ours) and len(method.factor_grids()) >= least


def with_factors(method: Method, least: int = 2) -> Method:
    if not has_factors(method, least):
        names = ", ".join(name for name, one in METHODS.items() if has_factors(one))
        raise WorkbenchError(
            f"{method.label} has no factors to map or tune here. Choose from: {names}, or an estimator of your own "
            f"with {least} or more numbers that have bounds."
        )
    return method


def usual_axes(method: Method) -> list[str]:
    factors = list(method.factor_grids())
    return ["alpha1", "beta"] if {"alpha1", "beta"} <= set(factors) else factors[:2]
