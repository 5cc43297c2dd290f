"""Ending work that nobody is waiting for. A thread cannot be stopped from outside, so its long loops must ask."""

from collections.abc import Callable
from contextvars import ContextVar
from threading import Event
from typing import TypeVar

from workbench.errors import CancelledError

Result = TypeVar("Result")

_STOPS: ContextVar[tuple[Event, ...]] = ContextVar("stops", default=())


def stoppable(work: Callable[[], Result], stop: Event) -> Callable[[], Result]:
    """For another thread. It ends at `stop`, or when the work that is calling this is stopped."""
    stops = (*_STOPS.get(), stop)

    def run() -> Result:
        before = _STOPS.set(stops)
        try:
            return work()
        finally:
            _STOPS.reset(before)

    return run


def raise_if_stopped() -> None:
    for stop in _STOPS.get():
        if stop.is_set():
            raise CancelledError
