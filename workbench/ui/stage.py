"""One step of a model's work, which is done again only when its arguments change."""

import threading
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar
from weakref import WeakSet

import param

from workbench.ui.job import Dispatch, Job

Result = TypeVar("Result")

_SLIDER_REST_S = 0.35


class Pace(NamedTuple):
    quick: bool  # it follows a slider as that moves, where other work waits for the slider to rest
    shared: bool  # what any open page has worked out already is taken from there
    threaded: bool = True


INSTANT = Pace(True, False, threaded=False)
QUICK, QUICK_AND_SHARED, SLOW = Pace(True, False), Pace(True, True), Pace(False, True)


class Stage(Job):
    value = param.Parameter(None, doc="None until the work that was last asked for is done.")

    _sharing: ClassVar["WeakSet[Stage]"] = WeakSet()
    _sharing_lock = threading.Lock()

    def __init__(self, pace: Pace, dispatch: Dispatch | None = None) -> None:
        super().__init__(dispatch)
        self._pace = pace
        self._asked: tuple[Any, ...] = ()
        self._done: tuple[tuple[Any, ...], Any] = ((), None)  # as one, since other threads read it
        if pace.shared:
            with self._sharing_lock:
                self._sharing.add(self)

    def ask(self, work: Callable[..., Result], *arguments: Any) -> Result | None:
        """`work(*arguments, progress)`, or None if that has failed or is still running."""
        asked, is_first = (work, *arguments), not self._asked
        if not _same(asked, self._asked):
            self._asked = asked

            def done(value: Result) -> None:
                self._done = (asked, value)
                self.value = value

            if (known := self._known(asked)) is not None:
                self.cancel()
                done(known)
            else:
                self.dispatch = self.dispatch if self._pace.threaded else None
                self.value, delay_s = None, 0.0 if is_first or self._pace.quick else _SLIDER_REST_S
                self.start(lambda progress: work(*arguments, progress), done, delay_s, self._pace.quick)
        return self.value

    def drop(self) -> None:
        """It is not wanted just now."""
        self._asked = ()
        self.cancel()
        self.value = None

    def _known(self, asked: tuple[Any, ...]) -> Any:
        with self._sharing_lock:
            finished = [stage._done for stage in (self._sharing if self._pace.shared else [self])]
        return next((value for arguments, value in finished if _same(asked, arguments)), None)


def _same(one: Any, other: Any) -> bool:
    """A table or an array equals only itself."""
    if one is other or any(getattr(value, "ndim", None) for value in (one, other)):
        return one is other
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return _same(list(one.items()), list(other.items()))
    return bool(one == other)
