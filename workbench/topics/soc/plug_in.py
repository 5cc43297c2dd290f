"""Estimators that users write in plain Python, and how they come to run beside ours."""

import math
import re
import warnings
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, ClassVar, TypeAlias

import numpy as np
import param

from workbench.core.arrays import Z_95, Array
from workbench.core.cell.model import CellModel
from workbench.core.cell.stepper import Sample, SteppedModel
from workbench.core.charge import Intervals
from workbench.core.samples import Samples
from workbench.core.soc import estimator as ours
from workbench.core.soc.estimator import DivergedError, Estimate, Method, Setting, is_logarithmic
from workbench.core.soc.methods import METHODS
from workbench.core.stopping import raise_if_stopped
from workbench.errors import WorkbenchError, WorkbenchWarning

ENTRY_POINTS = "battery_workbench.estimators"
_WILDEST_SOC = 5.0
_FAILURES = (Exception, SystemExit)  # a user's code may call sys.exit


class Estimator(param.Parameterized):
    """The base class for an SOC estimator of your own.

    Declare its settings as Param parameters, and write `step`. Give the class, or an instance with other settings, as
    `method`. It sees each sample once and in order, with any sensor faults, and never the reference. A number with
    bounds gets a slider, and can be an axis of `factor_map`.

    Attributes
    ----------
    soc : float
        The first guess, as a fraction. It is yours to update.
    model
        The cell model, starting from rest. ``model.step(soc, sample)`` takes in a sample at this SOC and returns the
        terminal voltage in V; call it once for each sample. ``model.slope_v`` is then that voltage's derivative by
        SOC. It also has ``capacity_ah`` and ``ocv(soc)``.

    Examples
    --------
    >>> import param
    >>> class Observer(wb.Estimator):
    ...     gain = param.Number(0.01, bounds=(1e-4, 0.1), doc="SOC per volt-second of error.")
    ...     def step(self, sample):
    ...         self.soc += sample.soc_change
    ...         error_v = sample.voltage_v - self.model.step(self.soc, sample)
    ...         self.soc += self.gain * sample.dt_s * error_v
    ...         return self.soc
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> wb.estimate_soc(cell, data.path("urban"), 0.7, Observer, reference_soc0=0.9).score.rmse < 0.02
    True
    """

    soc: float
    model: SteppedModel

    def start(self) -> None:
        """Set up any further state. It is called before the first sample, once `soc` and `model` are there."""

    def step(self, sample: Sample) -> float | tuple[float, float]:
        """Take in one sample.

        Parameters
        ----------
        sample
            It has ``time_s``, ``dt_s`` (since the sample before), ``current_a`` (positive charges), ``voltage_v``,
            ``temperature_celsius`` (NaN if unknown) and ``soc_change``, the Coulomb count over ``dt_s``.

        Returns
        -------
        float or (float, float)
            SOC as a fraction. For a band, SOC and its standard deviation.
        """
        raise NotImplementedError("it has no step(self, sample)")


MethodSource: TypeAlias = str | type[Estimator] | Estimator


class PlugIn(ours.Estimator):
    """A user's estimator behind the interface that ours share."""

    template: ClassVar[Estimator]  # its values are the defaults

    @classmethod
    def parameters(cls) -> dict[str, param.Parameter]:
        declared = cls.template.param.objects("existing")
        return {name: one for name, one in declared.items() if name != "name" and not one.constant}

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        known = cls.parameters()
        if not isinstance(settings, Mapping) or settings.keys() - known.keys():
            raise WorkbenchError(
                f"{cls.label} takes a dict with any of {', '.join(known) or 'no settings'}; not {settings!r}."
            )
        values = {name: getattr(cls.template, name) for name in known} | dict(settings)
        try:
            type(cls.template)(**values)
        except _FAILURES as error:
            raise WorkbenchError(f"{cls.label} cannot be made with these settings: {_described(error)}") from error
        return values

    @classmethod
    def factor_grids(cls, size: int = 9) -> dict[str, Array]:
        ranges = {name: one.slider or one.bounds for name, one in cls.SETTINGS.items()}
        return {
            name: (np.geomspace if is_logarithmic(*ends) else np.linspace)(*ends, size) for name, ends in ranges.items()
        }

    def _start(self, model: CellModel, soc0: float) -> None:
        self._model, self._own = model, type(self.template)(**self.settings)
        self._own.soc, self._own.model = soc0, SteppedModel(model, soc0)
        try:
            self._own.start()
        except _FAILURES as error:
            raise WorkbenchError(f"{self.label} failed in start(): {_described(error)}") from error

    def _advance(self, samples: Samples, steps: Intervals) -> Estimate:
        moved = steps.soc_change(self._model.capacity_ah, self._model.coulombic_efficiency)
        columns = (samples.time_s, steps.dt_s, samples.current_a, samples.voltage_v, samples.temperature_or_nan, moved)
        rows = map(Sample, *(column.tolist() for column in columns))
        soc, std = np.array([self._stepped(sample) for sample in rows]).reshape(-1, 2).T
        if np.isnan(std).all():
            return Estimate(soc)
        return Estimate(soc, np.clip(soc - Z_95 * std, 0, 1), np.clip(soc + Z_95 * std, 0, 1))

    def _stepped(self, sample: Sample) -> tuple[float, float]:
        raise_if_stopped()
        try:
            found = self._own.step(sample)
        except _FAILURES as error:
            raise WorkbenchError(f"{self.label} failed at {sample.time_s:g} s: {_described(error)}") from error
        try:
            soc, std = map(float, found) if isinstance(found, tuple) else (float(found), math.nan)
        except (TypeError, ValueError):
            raise WorkbenchError(
                f"The step of {self.label} must return SOC, or SOC and its standard deviation; not {found!r}."
            ) from None
        if not abs(soc) < _WILDEST_SOC or (isinstance(found, tuple) and not std >= 0):
            raise DivergedError(
                f"{self.label} gave {found!r} at {sample.time_s:g} s. SOC is a fraction from 0 to 1, and its standard "
                "deviation 0 or more. If it has diverged, lower its gain."
            )
        return soc, std


def _described(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def is_plug_in(candidate: object) -> bool:
    return isinstance(candidate, Estimator) or (isinstance(candidate, type) and issubclass(candidate, Estimator))


def adapted(given: type[Estimator] | Estimator, name: str | None = None) -> type[PlugIn]:
    """It is named after its class, as "my-filter" for MyFilter, or by an instance's own `name`."""
    try:
        template = given() if isinstance(given, type) else given
    except TypeError as error:
        raise WorkbenchError(
            f"{given!r} must take no arguments but its Param settings. Set it up in start()."
        ) from error
    except _FAILURES as error:
        raise WorkbenchError(f"{given!r} cannot be made: {_described(error)}") from error
    title, own_name = type(template).__name__, str(template.name)
    label = title if re.fullmatch(rf"{title}\d*", own_name) else own_name
    name = name or re.sub(r"(?<=[a-z0-9])(?=[A-Z])|[\W_]+", "-", label).strip("-").lower()
    if name in METHODS:
        raise WorkbenchError(f"{name!r} is one of the workbench's own methods. Give {title} another name.")
    method: Any = type(title, (PlugIn,), {"name": name, "label": label, "template": template})
    method.SETTINGS = {
        setting: Setting(str(one.label), "", one.doc or "", getattr(template, setting), one.get_soft_bounds())
        for setting, one in method.parameters().items()
        if isinstance(one, param.Number) and not isinstance(one, param.Integer) and None not in one.get_soft_bounds()
    }
    return method


@cache
def installed() -> dict[str, Method]:
    """Those that other packages offer by entry point. One that cannot be loaded is left out, with a warning."""
    found: dict[str, Method] = {}
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            if not is_plug_in(loaded := entry.load()):
                raise TypeError("it is not a subclass of workbench.Estimator")
            found[entry.name] = adapted(loaded, entry.name)
        except _FAILURES as error:
            text = f"The estimator {entry.name} ({entry.value}) is left out: {error}. Mend or uninstall its package."
            warnings.warn(text, WorkbenchWarning, stacklevel=2)
    return found
