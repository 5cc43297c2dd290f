"""The Param model of SOC estimators on one recording."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, fields
from typing import Any, ClassVar

import param

from workbench.core.bias.kinds import bias_label
from workbench.core.faults import NOISE_KINDS, Faults
from workbench.core.soc.estimator import Method
from workbench.core.soc.methods import METHODS, bias_of, methods_with
from workbench.core.soc.scoring import SETTLING_S
from workbench.core.soc.validation import wrong_guess
from workbench.errors import WorkbenchError
from workbench.topics.cell.base_model import OnRecording
from workbench.topics.cell.cell import Cell
from workbench.topics.soc.estimating import Scoring, checked_faults, run_methods, tuned_settings
from workbench.topics.soc.plots import soc_figure
from workbench.topics.soc.plug_in import adapted, installed, is_plug_in
from workbench.topics.soc.results import SocComparison, SocResult
from workbench.topics.soc.settings import parameters_of, restyle
from workbench.ui.knobs import Knob, Output, choice, preset
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import QUICK, Pace

FAULTS = tuple(field.name for field in fields(Faults))
GUESS_DOC = "Where the estimate starts. Make it wrong, and see if it recovers. By default it is 20 points off."
_NOISE_DOC = "Uniform noise lies within ± this, and the other kinds have the same variance."
_BY_METHOD = "settings_by_method"


def _fault(title: str, unit: str, doc: str, most: float, signed: bool = False, scale: float = 1000) -> Knob:
    hardest = 0.5 if unit == "%" else 100 * most
    return Knob(
        0.0, title, unit, scale, bounds=(-hardest * signed, hardest), softbounds=(-most * signed, most), doc=doc
    )


class Estimation(OnRecording):
    """The settings of `method` are knobs too. Each method keeps its own while another is chosen."""

    comparison: Any = Output("A SocComparison of `method` and those in `compare`.")

    method = choice("Method", "The estimator, by name. It also takes a subclass of `wb.Estimator`.")
    as_published = preset("A paper's method with the paper's settings, in place of those that the fit tuned.")
    compare = param.ListSelector([], objects={}, label="Compare with", doc="Further methods to run beside it.")
    soc0 = Knob(0.7, "First guess", "%", 100, bounds=(0, 1), doc=GUESS_DOC)
    bias = choice("Bias model", "For the UKF, the particle filter and the joint UKF, which run on any.")

    voltage_noise_v = Knob(0.0, "Voltage noise", "mV", 1000, bounds=(0, 10), softbounds=(1e-4, 1), doc=_NOISE_DOC)
    current_noise_a = Knob(0.0, "Current noise", "mA", 1000, bounds=(0, 1000), softbounds=(1e-3, 10), doc=_NOISE_DOC)
    noise = choice("Kind of noise", "The shape of its distribution.", {kind: kind.capitalize() for kind in NOISE_KINDS})
    voltage_spike_v = _fault("Voltage spikes", "mV", "Some samples jump by ± this.", 2.0)
    current_spike_a = _fault("Current spikes", "A", "Some samples jump by ± this.", 50.0, scale=1)
    spike_share = Knob(0.01, "Share of spikes", "%", 100, bounds=(0, 1), softbounds=(0, 0.1), doc="Of the samples.")
    voltage_offset_v = _fault("Voltage offset", "mV", "Added to every voltage.", 0.05, True)
    current_offset_a = _fault("Current offset", "mA", "Added to every current.", 0.25, True)
    voltage_gain = _fault("Voltage gain", "%", "How much too high the sensor reads.", 0.02, True, 100)
    current_gain = _fault("Current gain", "%", "How much too high the sensor reads.", 0.1, True, 100)
    voltage_step_v = _fault("Voltage resolution", "mV", "Readings are rounded to this.", 0.1)
    current_step_a = _fault("Current resolution", "mA", "Readings are rounded to this.", 1.0)
    seed = param.Integer(0, bounds=(0, 2**32), softbounds=(0, 100), label="Seed", doc="Of the noise and the spikes.")

    STAGES: ClassVar[Mapping[str, Pace]] = {**OnRecording.STAGES, "estimating": QUICK}
    SETTLING_S: ClassVar[float] = SETTLING_S

    def __init__(self, **values: Any) -> None:
        self.methods: dict[str, Method] = {}  # those on offer
        self._own_methods: dict[str, Method] = {}
        self._knob_names: dict[Method, dict[str, str]] = {}
        self._styled_for: Method | None = None
        faults = asdict(checked_faults(values.pop("faults"))) if "faults" in values else {}
        super().__init__(**faults | (values.pop("settings", None) or {}) | values)

    @property
    def faults(self) -> Faults:
        """The sensor faults that the knobs describe, as `wb.Faults`. It can be set too."""
        return Faults(**{name: getattr(self, name) for name in FAULTS})

    @faults.setter
    def faults(self, faults: Faults | None) -> None:
        self.param.update(asdict(checked_faults(faults)))

    @property
    def settings(self) -> dict[str, Any]:
        """The settings of `method` that are not the fit's, to give to `estimate_soc` or `Cell.with_settings`."""
        return self.settings_of(self.methods[self.method]) if self.method in self.methods else self._by_hand

    @property
    def _by_hand(self) -> dict[str, Any]:
        return dict(self.settings_by_method.get(self.method, {}))

    @property
    def settings_by_method(self) -> dict[str, dict[str, Any]]:
        return dict(self.given.get(_BY_METHOD, {}))

    def settings_of(self, method: Method) -> dict[str, Any]:
        """Those that are not the fit's."""
        published = (self.runs_as_published(method) and method.PUBLISHED) or {}
        return {**published, **self.settings_by_method.get(method.name, {})}

    def runs_as_published(self, method: Method) -> bool:
        return bool(self.as_published and method.PUBLISHED)

    @property
    def main_knobs(self) -> tuple[str, ...]:
        return ("method", "as_published", *self.setting_knobs.values(), "soc0")

    @property
    def setting_knobs(self) -> dict[str, str]:
        """The knob for each setting of `method`."""
        return self._knobs_of(self.methods[self.method]) if self.method in self.methods else {}

    @property
    def scoring(self) -> Scoring:
        return Scoring(self.start.soc if self.start else None, None, self.SETTLING_S)

    def _may_lead(self, method: Method) -> bool:
        """Whether it can be `method`, and not only be compared with it."""
        return True

    def _usual_method(self, cell: Cell) -> str:
        return "ekf" if self.as_published else cell.default_method

    def _usual_guess(self, start_soc: float) -> float:
        return wrong_guess(start_soc)

    def _preset_knobs(self) -> tuple[str, ...]:
        is_ours = self.method in self.methods and not self.methods[self.method].PUBLISHED
        return (*["method"] * is_ours, "soc0", _BY_METHOD) if self.as_published else ()

    def _update(self) -> SocResult | None:
        cell, entries = self._opened("test", _BY_METHOD, "bias")
        recording = self._choose(entries, "soc0")
        if cell is None:
            return None
        chosen = self._offer_methods(cell)
        bias = self._offer_biases(cell, chosen)
        self._follow_settings(cell, bias)
        if recording is None or (start := self._start_of(cell, recording)) is None:
            return None
        self._follow({"soc0": self._usual_guess(start.soc)})
        methods = {method: self.settings_of(method) for method in chosen}
        faults = None if self.faults == Faults() else self.faults
        notes = [start.note(recording.name)] * bool(start.basis)
        found = self._ask(
            "estimating", _compared, cell, recording, self.soc0, methods, self.scoring, faults, notes, bias
        )
        return None if found is None else found[self.method]

    def _outputs(self) -> dict[str, Any]:
        return {"comparison": self.stages["estimating"].value}

    def _drawing(self) -> Drawing:
        comparison = self.comparison
        banded = {name: one.estimate.soc_low is not None for name, one in comparison.results.items()}
        return Drawing(soc_figure, comparison.runs, (comparison.recording, banded))

    def _offer_methods(self, cell: Cell) -> list[Method]:
        self.methods = methods_with(cell.record.calibration.biases) | installed() | self._own_methods
        leaders = {name: method.label for name, method in self.methods.items() if self._may_lead(method)}
        self._offer("method", leaders, self._usual_method(cell))
        self._offer("compare", {name: method.label for name, method in self.methods.items()}, [])
        return [method for name, method in self.methods.items() if name == self.method or name in self.compare]

    def _offer_biases(self, cell: Cell, chosen: Iterable[Method]) -> str | None:
        biases = cell.record.calibration.validations
        usual = bias_of(METHODS["ukf"], cell.model, biases) or "none"
        self._offer("bias", {kind: bias_label(kind) for kind in ("none", *biases)}, usual)
        self._show({"bias": bool(biases) and any(method.any_bias for method in chosen)})
        return None if self.bias == usual else self.bias

    def _follow_settings(self, cell: Cell, bias: str | None) -> None:
        method, knobs = self.methods[self.method], self.setting_knobs
        if method is not self._styled_for:
            self._styled_for = method
            for setting, parameter in parameters_of(method).items():
                restyle(self.param[knobs[setting]], parameter)
            self._show({name: False for name in self.knobs if name not in Estimation.param})
            self._show(dict.fromkeys(self.main_knobs, True))
        changed = self._by_hand | {
            setting: self.given.pop(knob) for setting, knob in knobs.items() if knob in self.given
        }
        changed = {setting: value for setting, value in changed.items() if setting in knobs}
        self.given[_BY_METHOD] = self.settings_by_method | {self.method: changed}
        values = method.checked(tuned_settings(cell, method, bias) | self.settings_of(method))
        for setting, knob in knobs.items():
            setattr(
                self, knob, bool(values[setting]) if isinstance(self.param[knob], param.Boolean) else values[setting]
            )

    def _forget(self, *names: str) -> None:
        kept = {
            setting: value for setting, value in self._by_hand.items() if self.setting_knobs.get(setting) not in names
        }
        self.given[_BY_METHOD] = {} if set(names) >= set(self.knobs) else self.settings_by_method | {self.method: kept}
        super()._forget(*names)

    def _accept(self, name: str, value: Any) -> Any:
        if name == "compare" and isinstance(value, list) and any(map(is_plug_in, value)):
            return [self._accept("method", one) for one in value]
        if name == "method" and isinstance(value, str) and value not in METHODS and value in installed():
            self._knobs_of(installed()[value])
        if name != "method" or not is_plug_in(value):
            return value
        method = adapted(value)
        if not self._may_lead(method):
            raise WorkbenchError(f"{method.label} has too few numbers with bounds to map. Use it in wb.models.Soc.")
        self._own_methods[method.name] = method
        self._knobs_of(method)
        return method.name

    def _check(self, name: str, value: Any) -> None:
        if name not in Estimation.param and name not in self.setting_knobs.values():
            raise WorkbenchError(
                f"{self.method} has no setting {name!r}. It has: {', '.join(self.setting_knobs) or 'none'}."
            )
        super()._check(name, value)

    def _knobs_of(self, method: Method) -> dict[str, str]:
        """A plug-in's are added to this one model, under its name where another kind of knob has theirs."""
        if method not in self._knob_names:
            names, added = {}, {}
            for setting, parameter in parameters_of(method).items():
                is_alike = setting not in Estimation.param and type(self.param.objects(False).get(setting)) is type(
                    parameter
                )
                is_free = is_alike or not hasattr(self, setting)
                knob = names[setting] = setting if is_free else f"{method.name}_{setting}".replace("-", "_")
                if knob not in self.param:
                    added[knob] = parameter
            if added:
                self.__class__ = type(type(self).__name__, (type(self),), {"__doc__": type(self).__doc__, **added})
                self.param.watch(self._changed, list(added))
            self._knob_names[method] = names
        return self._knob_names[method]


def add_settings(model: type[Estimation], methods: Iterable[Method]) -> None:
    """Declare the knobs of our own methods on a model's class."""
    for method in methods:
        for name, parameter in parameters_of(method).items():
            if name not in model.param:
                model.param.add_parameter(name, parameter)


class Soc(Estimation):
    """An SOC estimator on a recording, against the reference, under sensor faults.

    `result` is the `SocResult` of ``method``, and `comparison` also has those of ``compare``.

    Parameters
    ----------
    cell : Cell or path
        The fitted cell.
    data : path, Recording or DataFrame, or a list of them
        What to estimate along.
    **values
        Any knobs: ``method``, ``as_published``, ``compare``, ``recording``, ``bias``, ``soc0`` and
        ``reference_soc0`` as fractions, the method's settings by name, and the fields of `Faults`.

    Examples
    --------
    >>> data = wb.dataset("simulated-nmc")
    >>> cell = wb.fit(data.path("slow"), data.path("pulse"))
    >>> soc = wb.models.Soc(cell=cell, data=data.path("urban"), method="ekf", reference_soc0=0.9)
    >>> soc.soc_drift = 0.05
    >>> soc.result.settings["soc_drift"], soc.result.soc0
    (0.05, 0.7)
    """


add_settings(Soc, METHODS.values())


def _compared(*arguments: Any) -> SocComparison:
    """`run_methods`, which reports no progress."""
    return run_methods(*arguments[:-1])
