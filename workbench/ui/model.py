"""What every Param model shares: knobs that follow the data until they are set, and a result that follows them."""

import copy
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import param

from workbench.errors import Note, WorkbenchError, announce
from workbench.ui.job import Dispatch, Job
from workbench.ui.knobs import HIDDEN, Input, Output, is_shown, precedence_of
from workbench.ui.stage import Pace, Stage

if TYPE_CHECKING:
    from workbench.ui.plots.live import Drawing, LiveFigure

Result = TypeVar("Result")


@dataclass(frozen=True)
class Host:
    """The app, for a model that is behind one of its pages."""

    dispatch: Dispatch | None
    jobs: list[Job]  # to be stopped when the visitor leaves
    choices: Mapping[str, Any]  # those that the visitor made before
    changed: Callable[[], None]


class Model(param.Parameterized):
    """Setting any knob or input updates `result`, and `plot` follows.

    In a script or a notebook that happens at once, and bad input raises. Under a Panel server only the first result
    does: later work that is slow runs off the event loop, and an error goes to `error` and into the plot.
    """

    result: Any = Output("The latest result. None if there is an error, or nothing to work on.")
    error = param.String("", precedence=HIDDEN, doc="Why there is no result.")
    busy = param.Boolean(False, precedence=HIDDEN, doc="Whether a newer result is being worked out.")
    _figure_replaced = param.Event(precedence=HIDDEN)

    MAIN_KNOBS: ClassVar[tuple[str, ...]] = ()  # their controls come first
    STAGES: ClassVar[Mapping[str, Pace]] = {}
    OPTIONAL: ClassVar[tuple[str, ...]] = ()  # the stages that may fail, or be late, with a result all the same

    def __init__(self, **values: Any) -> None:
        self._host: Host | None = values.pop("_host", None)
        own = {name: values.pop(name) for name in list(values) if name == "name" or self._is_input(name)}
        super().__init__(**own)
        self.stages = {name: Stage(pace, self._host and self._host.dispatch) for name, pace in self.STAGES.items()}
        if self._host is not None:
            self._host.jobs.extend(self.stages.values())
        self.checking = Job()  # holds an error that arose between the stages
        self._live: LiveFigure | None = None
        self._announced: set[Note] = set()
        self._asked: set[str] = set()
        self._updating = True
        self.param.watch(self._changed, [*self.knobs, *filter(self._is_input, self.param)])
        values = {name: self._accept(name, value) for name, value in values.items() if value is not None}
        if unknown := values.keys() - set(self.knobs):
            raise WorkbenchError(
                f"{type(self).__name__} has no {min(unknown)!r}. Its knobs are: {', '.join(self.knobs)}."
            )
        # What the user has set. A value whose choices or range are not known yet waits here until they are.
        self.given = values | copy.deepcopy(dict(self._host.choices) if self._host else {})
        for name in self.given.keys() & set(self.knobs):
            self._try(name, self.given[name])
        self._show({name: is_shown(self.param[name]) for name in self.MAIN_KNOBS})
        self._updating = False
        for stage in self.stages.values():
            stage.param.watch(self._refresh, ["value", "error", "running", "paused"])
        self._refresh(raising=self._host is None)
        for name, value in values.items() if self._host is None and self.result is not None else ():
            self._check(name, value)

    @param.depends("_figure_replaced")
    def plot(self) -> Any:
        """The figure of `result`, which follows it in place and keeps its zoom.

        Returns
        -------
        HoloViews object
            Give Panel the method itself, as in ``pn.Row(pn.Param(model), model.plot)``, and the figure is also
            replaced when its axes change.
        """
        import holoviews as hv

        from workbench.ui.plots.live import LiveFigure

        self._live = self._live or LiveFigure()
        self._live.show(self.drawing())
        return (
            hv.Div(escape(self.error or "There is nothing to show yet.")) if self.result is None else self._live.figure
        )

    def controls(self, *names: str) -> Any:
        """Make the app's own controls for this model, with its units, help and logarithmic sliders.

        Parameters
        ----------
        *names : str
            The knobs, in order. By default the main ones, over a fold with the rest.

        Returns
        -------
        panel.Column
            For a notebook or a Panel app of your own, as in ``pn.Row(model.controls(), model.plot)``.
        """
        from workbench.ui.model_controls import controls_of

        self._check_knobs(names)
        return controls_of(self, names)

    def reset(self, *names: str) -> None:
        """Put knobs back to their defaults, which for many follow the cell and the data.

        Parameters
        ----------
        *names : str
            The knobs; by default all.
        """
        self._check_knobs(names)
        self._forget_quietly(*names or self.knobs)
        self._changed()

    @property
    def knobs(self) -> list[str]:
        declared = self.param.objects("existing").items()
        status = ("name", "error", "busy", "_figure_replaced")
        return [name for name, one in declared if name not in status and not isinstance(one, Input | Output)]

    @property
    def main_knobs(self) -> tuple[str, ...]:
        return self.MAIN_KNOBS

    @property
    def required_jobs(self) -> list[Job]:
        return [self.checking, *(stage for name, stage in self.stages.items() if name not in self.OPTIONAL)]

    def drawing(self) -> "Drawing | None":
        """How `result` is drawn."""
        return None if self.result is None else self._drawing()

    def __setattr__(self, name: str, value: Any) -> None:
        is_by_user = not name.startswith("_") and not getattr(self, "_updating", True) and name in self.knobs
        if is_by_user and (accepted := self._accept(name, value)) is not value:
            self.given[name] = accepted
            self._changed()
        else:
            super().__setattr__(name, value)

    def _update(self) -> Any:
        """The result for the present knobs, or None while a stage is still at work."""
        raise NotImplementedError

    def _outputs(self) -> dict[str, Any]:
        """What else is set together with `result`."""
        return {}

    def _drawing(self) -> "Drawing":
        raise NotImplementedError

    def _preset_knobs(self) -> tuple[str, ...]:
        """Those that the switch `as_published` sets."""
        return ()

    def _accept(self, name: str, value: Any) -> Any:
        """For a knob that also takes a plug-in: keep it, and give the name under which it is offered."""
        return value

    def _ask(self, stage: str, work: Callable[..., Result], *arguments: Any) -> Result | None:
        self._asked.add(stage)
        return self.stages[stage].ask(work, *arguments)

    def _follow(self, defaults: Mapping[str, Any], given: Mapping[str, Any] | None = None) -> None:
        """Give these knobs their values, unless the user has set them."""
        given = self.given if given is None else given
        for name, default in defaults.items():
            if not (name in given and self._try(name, given[name])):
                setattr(self, name, default)

    def _offer(self, name: str, options: Mapping[Any, str], default: Any) -> None:
        """Give a selector its choices, by their labels. A control would pick another if its value left the list."""
        selector = self.param[name]
        objects = {label: value for value, label in (options or {None: "None"}).items()}
        is_new = list(objects.items()) != list(selector.get_range().items())
        if is_new:
            selector.objects = {f"{label} ": value for label, value in selector.get_range().items()} | objects
        wanted = self.given.get(name, default)
        if isinstance(selector, param.ListSelector):
            setattr(
                self,
                name,
                [one for one in options if one in (wanted if isinstance(wanted, list | tuple) else [wanted])],
            )
        else:
            setattr(self, name, wanted if wanted in list(options) else default)
        if is_new:
            selector.objects = objects

    def _limit(self, name: str, low: float, high: float, bounds: tuple[float, float]) -> None:
        """Give a slider a range that suits the data. Panel follows `bounds` only, so that is set last."""
        knob = self.param[name]
        if knob.softbounds != (low, high):
            knob.softbounds, knob.step, knob.bounds = (low, high), (high - low) / 100, bounds

    def _show(self, shown: Mapping[str, bool]) -> None:
        """Whether each of these knobs applies just now, and so gets a control."""
        for name, applies in shown.items():
            self.param[name].precedence = precedence_of(name, self.main_knobs) if applies else HIDDEN

    def _forget(self, *names: str) -> None:
        for name in names:
            self.given.pop(name, None)
            # An empty list is filled at once, and a browser that saw it empty might send that back as a choice.
            if name in self.knobs and type(self).param[name].default != []:
                self._try(name, copy.copy(type(self).param[name].default))

    def _forget_quietly(self, *names: str) -> None:
        self._updating = True
        try:
            self._forget(*names)
        finally:
            self._updating = False

    def _forget_unless_for(self, what: str, identity: str, *names: str) -> None:
        """In the app, choices that were made for one cell or recording do not carry over to another."""
        if self._host is not None:
            if self.given.get(f"for_{what}", identity) != identity:
                self._forget(*names)
            self.given[f"for_{what}"] = identity

    def _check_knobs(self, names: tuple[str, ...]) -> None:
        if unknown := [name for name in names if name not in self.knobs]:
            raise WorkbenchError(f"There is no knob {unknown[0]!r}. Choose from: {', '.join(self.knobs)}.")

    def _check(self, name: str, value: Any) -> None:
        """That a value given to the constructor was taken. If it was not, Param says why."""
        if getattr(self, name) != value:
            super().__setattr__(name, value)

    def _try(self, name: str, value: Any) -> bool:
        with suppress(ValueError, TypeError):
            setattr(self, name, value)
            return True
        return False

    def _is_input(self, name: str) -> bool:
        return isinstance(type(self).param.objects(False).get(name), Input)

    def _changed(self, *events: Any) -> None:
        if self._updating:
            return
        by_user = {event.name: event.new for event in events if not self._is_input(event.name)}
        self.given |= by_user
        if "as_published" in by_user:
            self._forget_quietly(*(name for name in self._preset_knobs() if name not in by_user))
        dispatch = self._host.dispatch if self._host else _session_dispatch()
        for stage in self.stages.values():
            stage.dispatch = dispatch
        self._refresh(raising=self._host is None and dispatch is None)
        if self._host is not None and (by_user or not events):
            self._host.changed()

    def _refresh(self, *_: object, raising: bool = False) -> None:
        if self._updating:
            return
        self._updating, self._asked, result = True, set(), None
        try:
            result = self._update()
            self.checking.cancel()
        except WorkbenchError as error:
            self.checking.fail(error)
        finally:
            for name in self.stages.keys() - self._asked:
                self.stages[name].drop()
            self._updating = False
        failed = next((job for job in self.required_jobs if job.error), None)
        is_late = result is None and not failed and any(job.running or job.paused for job in self.required_jobs)
        outputs = {} if is_late else self._outputs() | {"result": result}
        changed = {name: value for name, value in outputs.items() if value is not getattr(self, name)}
        busy = any(stage.running for stage in self.stages.values())
        self.param.update(changed, error=failed.error if failed else "", busy=busy)
        if self._live is not None and (self._live.show(self.drawing()) or self.result is None):
            self.param.trigger("_figure_replaced")
        if raising:
            self._raise_and_warn(failed)

    def _raise_and_warn(self, failed: Job | None) -> None:
        if failed is not None and failed.failure is not None:
            raise failed.failure
        notes = [
            *getattr(self.result, "notes", ()),
            *(Note.warning(one.error) for one in self.stages.values() if one.error),
        ]
        announce(note for note in notes if note not in self._announced)
        self._announced = set(notes)


def _session_dispatch() -> Dispatch | None:
    """The way onto the event loop of the Panel session that this call comes from, if any."""
    panel = sys.modules.get("panel")
    if panel is None or panel.state.curdoc is None or panel.state.curdoc.session_context is None:
        return None
    from workbench.ui.event_loop import EventLoop

    return EventLoop()
