"""Slow work, with progress and cancel."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from typing import Any, TypeAlias, TypeVar

import param

from workbench.core.progress import Progress
from workbench.core.stopping import stoppable
from workbench.errors import CancelledError, WorkbenchError

Result = TypeVar("Result")

# Runs a function on the thread that owns the parameters: in a server, the event loop.
Dispatch: TypeAlias = Callable[[Callable[[], None]], None]

_PATIENCE_S = 0.25


class Job(param.Parameterized):
    """One piece of work at a time: starting another cancels the last. Without `dispatch`, it runs in the caller."""

    running = param.Boolean(False)
    paused = param.Boolean(False, doc="The user stopped it, and may go on.")
    fraction = param.Number(0.0)
    activity = param.String("", doc="Empty while it waits for a slider to rest.")
    error = param.String("")

    def __init__(self, dispatch: Dispatch | None = None) -> None:
        super().__init__()
        self.dispatch = dispatch
        self.failure: Exception | None = None
        self.resume: Callable[[], None] = lambda: None
        self._stop, self._last_took_s = threading.Event(), 0.0

    def start(
        self,
        work: Callable[[Progress], Result],
        done: Callable[[Result], object],
        delay_s: float = 0.0,
        quick: bool = False,
    ) -> None:
        """A delay keeps work that follows a slider from starting until the slider has come to rest.

        Work that is `quick`, and was so last time, is waited for, so that its result goes out with the slider's move.
        """
        self.cancel()
        stop = self._stop = threading.Event()
        self.resume = partial(self.start, work, done)
        dispatch, shown = self.dispatch, (0.0, "")

        def unless_stopped(action: Callable[[], Any]) -> None:
            if not stop.is_set():
                action()

        def progress(fraction: float, activity: str) -> None:
            nonlocal shown
            if stop.is_set():
                raise CancelledError
            if dispatch and (activity != shown[1] or fraction - shown[0] >= 0.03):
                shown = (fraction, activity)
                dispatch(lambda: unless_stopped(lambda: self.param.update(fraction=fraction, activity=activity)))

        def finish(result: Result) -> None:
            stop.set()  # so that no late report of progress is shown
            try:
                done(result)
            finally:
                if self._stop is stop:
                    self.running = False

        def attempt() -> Callable[[], None]:
            """Does the work, and gives what the owner's thread is to do about it."""
            if dispatch and stop.wait(delay_s):
                return lambda: None
            began = time.perf_counter()
            try:
                if delay_s:
                    progress(0.0, "Working")
                return partial(finish, stoppable(partial(work, progress), stop)())
            except CancelledError:
                return lambda: None
            except Exception as error:
                return partial(self.fail, error)
            finally:
                self._last_took_s = time.perf_counter() - began

        if dispatch is None:
            attempt()()
            return
        outcome: Future[Callable[[], None]] = Future()
        patience_s = _PATIENCE_S if quick and self._last_took_s < _PATIENCE_S else 0.0
        threading.Thread(target=lambda: outcome.set_result(attempt()), daemon=True).start()
        if patience_s and wait([outcome], patience_s).done:
            outcome.result()()
        else:
            outcome.add_done_callback(lambda _: dispatch(partial(unless_stopped, outcome.result())))
            self.param.update(running=True, fraction=0.0, activity="" if delay_s else "Working")

    def fail(self, error: Exception) -> None:
        self.failure = error
        self.param.update(running=False, error=_in_words(error))

    def cancel(self) -> None:
        self._stop.set()
        self.failure = None
        self.param.update(running=False, paused=False, error="")

    def abandon(self) -> None:
        """Stop, with nobody left to tell."""
        self._stop.set()

    def pause(self) -> None:
        self._stop.set()
        self.param.update(running=False, paused=True)


def _in_words(error: Exception) -> str:
    """What to show for an error. One that we did not foresee is logged in full."""
    if isinstance(error, WorkbenchError):
        return str(error)
    logging.getLogger("workbench").error("Unexpected error", exc_info=error)
    return (
        f"The workbench failed in a way it did not foresee ({type(error).__name__}: {error}). Your data is "
        "unchanged. The terminal that runs it has the details for a bug report."
    )
