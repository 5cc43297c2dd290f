"""The Param model of the CV current, and of health from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from workbench.core.health.life import Cycle
from workbench.core.health.maps import MAP_FORMS
from workbench.core.health.training import COMBINED, METHOD_LABELS
from workbench.core.progress import Progress, part_of
from workbench.core.regression import Regressor, is_regressor, regressor_name
from workbench.errors import FitError, Note
from workbench.io.datasets import catalogue
from workbench.topics.health.ageing import AgeingTest, require_charges
from workbench.topics.health.base_model import OnAgeing
from workbench.topics.health.cv_fits import CvFits, fits_of_cycle
from workbench.topics.health.cv_plots import FIT_LOOKS, decay_figure
from workbench.topics.health.features import FeatureComparison, compared
from workbench.topics.health.soh import SohModel, SohResult, fit_tests, load_soh, published_method
from workbench.ui.knobs import Input, Knob, choice, preset
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import INSTANT, QUICK_AND_SHARED, SLOW, Pace

FEATURES = ("tau1", "tau2", "cv-time", "inverse-b")


@dataclass(frozen=True, eq=False)
class Health:
    """A health model, and each cell by it or, if the cell was in its training, by one trained without it."""

    model: SohModel
    results: tuple[SohResult, ...]
    notes: tuple[Note, ...]


@dataclass(frozen=True, eq=False, repr=False)
class CvResult:
    """One cycle's CV current, with the health model and the features of all the cells where they have capacities."""

    fits: CvFits
    split_by: str
    health: SohModel | None
    features: FeatureComparison | None

    @property
    def table(self) -> pd.DataFrame:
        """The measured current and its fast and slow parts, in A against s, by the chosen fit."""
        return self.fits.parts(self.split_by)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Those of the fits and of the health model."""
        return (*self.fits.notes, *(self.health.notes if self.health else ()))

    def _repr_html_(self) -> str:
        return self.fits._repr_html_()


class Cv(OnAgeing):
    """The constant-voltage current of one charge, and state of health from the charges of several cells.

    `result` has ``table``, ``fits`` (`CvFits`), ``health`` (`SohModel`), ``features`` (`FeatureComparison`) and
    ``notes``. The last two results are None where no cell has a measured capacity.

    Parameters
    ----------
    data : path, Recording, DataFrame or AgeingTest, or a list of them
        One ageing test for each cell.
    capacities : path or DataFrame, optional
        As for `fit_soh`.
    health_model : path, optional
        A saved health model to use in place of training one.
    **values
        Any knobs: ``cell_name``, ``cycle``, ``fit``, ``method`` (a name or a scikit-learn regressor), ``form``,
        ``as_published``, ``reference``, and ``nominal_ah`` in Ah.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc-ageing")
    >>> cv = wb.models.Cv(data=[data.path("Cell 1"), data.path("Cell 2")], method="cv-time")
    >>> aged = cv.result.fits.table.loc["optimal", "tau2_s"]
    >>> cv.cycle = 40
    >>> bool(cv.result.fits.table.loc["optimal", "tau2_s"] < aged)
    True
    """

    health_model: Any = Input("A saved health model's path, to use in place of training one.")

    cycle = choice("Cycle", "By default the last, where the two parts differ most.")
    fit = choice(
        "Split by", "Decoupled is Yang et al.'s method.", {name: label for name, (label, _) in FIT_LOOKS.items()}
    )
    method = choice("Health from", "Ours, one feature as in the papers, or a scikit-learn regressor.", METHOD_LABELS)
    as_published = preset(
        "Health from the decoupled time constant that correlates better with the first cell's capacity."
    )
    form = choice("Map", "From one feature to capacity.", {name: name.capitalize() for name in MAP_FORMS})
    reference = choice("Reference cell", "The features' maps are fitted to it, and tested on the others.")
    nominal_ah = Knob(None, "Nominal capacity", "Ah", bounds=(1e-6, 1e6), doc="Health is a share of it.")

    MAIN_KNOBS = ("cell_name", "cycle", "fit", "method", "as_published")
    STAGES: ClassVar[Mapping[str, Pace]] = {
        **OnAgeing.STAGES,
        "fitting": QUICK_AND_SHARED,
        "choosing": SLOW,
        "learning": SLOW,
        "comparing": SLOW,
        "gathering": INSTANT,
    }
    OPTIONAL = ("choosing", "learning", "comparing")

    def __init__(self, **values: Any) -> None:
        self.regressors: dict[str, Regressor] = {}
        super().__init__(**values)

    @property
    def nominal(self) -> float | None:
        """As set, or that of the data set."""
        names = {getattr(one, "dataset", None) for one in self.data} if self._host else set()
        return self.nominal_ah or (
            catalogue.dataset(name).nominal_ah if len(names) == 1 and (name := names.pop()) else None
        )

    def _accept(self, name: str, value: Any) -> Any:
        if name != "method" or not is_regressor(value):
            return value
        self.regressors[regressor_name(value)] = value
        return regressor_name(value)

    def _preset_knobs(self) -> tuple[str, ...]:
        return ("method", "fit")

    def _update(self) -> CvResult | None:
        if (test := self._read()) is None:
            return None
        require_charges(test)
        tests, numbers = self.cells.tests, [cycle.number for cycle in test.life.cycles if cycle.charge]
        measured = {one.name: one.name for one in tests if np.isfinite(one.life.capacity_ah).any()}
        self._offer("cycle", {number: str(number) for number in numbers}, numbers[-1])
        self._offer("reference", measured, next(iter(measured), None))
        usual = self._ask("choosing", published_method, tests) if self.as_published else COMBINED
        self._offer("method", METHOD_LABELS | {name: name for name in self.regressors}, usual or self.method)
        self._show(dict.fromkeys(("method", "as_published"), self.health_model is None))
        fits = self._ask("fitting", _fitted, test.cycle(self.cycle))
        health = features = None
        if measured:
            features = self._ask("comparing", compared, tests, self.nominal, FEATURES, self.reference, self.form)
        if usual and (measured or self.health_model or self._host):
            asked = (self.nominal, self.regressors.get(self.method, self.method), self.form)
            health = self._ask("learning", _health, tests, self.health_model, asked)
        return self._ask("gathering", _gathered, fits, self.fit, health, features) if fits else None

    def _drawing(self) -> Drawing:
        fits = self.result.fits
        return Drawing(decay_figure, (fits.time_s, fits.current_a, fits.fits, self.result.split_by))


def _fitted(cycle: Cycle, _: Progress) -> CvFits:
    return fits_of_cycle(cycle)


def _gathered(
    fits: CvFits, fit: str, health: Health | None, features: FeatureComparison | None, _: Progress
) -> CvResult:
    return CvResult(
        fits, fit if fit in fits.fits else next(iter(fits.fits), ""), health.model if health else None, features
    )


def _health(tests: tuple[AgeingTest, ...], saved: Any, asked: tuple[Any, Any, str], progress: Progress) -> Health:
    model = load_soh(saved) if saved else fit_tests(tests, *asked, part_of(progress, 0.0, 0.8))
    left_out = {result.test: result for result in model.left_out}
    results, notes = [], []
    for k, test in enumerate(tests):
        progress(0.8 + 0.2 * k / len(tests), f"Estimating {test.name}")
        try:
            results.append(left_out.get(test) or model.applied_to(test))
        except FitError as error:
            notes.append(Note.warning(str(error)))
            continue
        notes += [Note(f"{test.name}: {note.text}", note.level) for note in results[-1].notes]
    # What a saved model's fit said was about other cells.
    of_model = [note for note in model.notes if not (saved and note in model.record.notes)]
    return Health(model, tuple(results), tuple(dict.fromkeys([*of_model, *notes])))
