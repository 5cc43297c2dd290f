"""Ending work that nobody is waiting for. A thread cannot be stopped from outside, so its long loops must ask."""

from collections.abc import Callable
from threading import Event, local
from typing import TypeVar

from workbench.errors import CancelledError

Result = TypeVar("Result")


class _ThreadState(local):
    """Not a context variable: asyncio would carry that along with a job's progress, into the event loop's own work."""

    stops: tuple[Event, ...] = ()


_THIS_THREAD = _ThreadState()


def stoppable(work: Callable[[], Result], stop: Event) -> Callable[[], Result]:
    """For another thread. It ends at `stop`, or when the work that is calling this is stopped."""
    stops = (*_THIS_THREAD.stops, stop)

    def run() -> Result:
        before, _THIS_THREAD.stops = _THIS_THREAD.stops, stops
        try:
            return work()
        finally:
            _THIS_THREAD.stops = before

    return run


def raise_if_stopped() -> None:
    for stop in _THIS_THREAD.stops:
        if stop.is_set():
            raise CancelledError
