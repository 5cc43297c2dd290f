"""Other processes to work in: on this machine, or on a Dask cluster."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from workbench.errors import WorkbenchError
from workbench.version import __version__

Key = TypeVar("Key")
Result = TypeVar("Result")

_CONNECT_S = 10
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class SchedulerLostError(WorkbenchError):
    """The cluster went away while it had work."""


def checked_workers(workers: int | None) -> int | None:
    if not (workers is None or (isinstance(workers, int) and workers > 0)):
        raise WorkbenchError(f"The number of workers is 1 or more, not {workers!r}.")
    return workers


@contextmanager
def cluster(address: str) -> Iterator[tuple[Executor, int]]:
    """Its executor, and how many tasks it runs at once. Dask itself reruns the work of a worker that is lost."""
    try:
        from distributed import Client
    except ImportError:
        raise WorkbenchError(
            'A scheduler needs Dask. Install it with: pip install "battery-workbench[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise WorkbenchError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or leave the scheduler out."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=3 * _CONNECT_S)
            versions = set(client.run(_version).values())
        except TimeoutError:
            raise WorkbenchError(f"The scheduler has no workers. Start some with `dask worker {address}`.") from None
        except Exception:
            versions = set()
        if versions != {__version__}:
            raise WorkbenchError(
                f"Every worker needs Battery Workbench {__version__}. Install it there, and restart them."
            )
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except Exception as error:  # Dask reports the loss in many ways
            if client.status == "running" and not isinstance(error, CancelledError | ConnectionError):
                raise
            raise SchedulerLostError(f"The Dask scheduler at {address} was lost. Start it again.") from error


def as_they_finish(
    tasks: Iterable[tuple[Key, Callable[[], Result]]], workers: int | None, scheduler: str | None
) -> Iterator[tuple[Key, Result | Exception]]:
    """Tasks are taken only as there is room, since each may carry its files. One that fails gives its exception."""
    if scheduler is not None:
        with cluster(scheduler) as (executor, width):
            yield from _run(executor, iter(tasks), 2 * width + 2, [])
        return
    from loky import ProcessPoolExecutor, cpu_count

    remaining = iter(tasks)
    suspects: list[tuple[Key, Callable[[], Result]]] = []
    while True:
        # A process that dies takes its pool with it. What was running is tried alone, to find the task at fault.
        alone = suspects.pop(0) if suspects else None
        width = 1 if alone else checked_workers(workers) or cpu_count()
        pool = ProcessPoolExecutor(width, env=_ONE_THREAD, initializer=_leave_with, initargs=(os.getpid(),))
        lost: list[tuple[Key, Callable[[], Result]]] = []
        try:
            yield from _run(pool, iter([alone]) if alone else remaining, width + 1, lost)
        finally:
            pool.shutdown(kill_workers=True)
        if alone and lost:
            yield alone[0], WorkbenchError("Its process died, perhaps for want of memory. Try it with fewer workers.")
        elif not alone and not lost:
            return
        suspects += [] if alone else lost


def _run(
    executor: Executor, tasks: Iterator[tuple[Key, Callable[[], Result]]], width: int, lost: list[Any]
) -> Iterator[tuple[Key, Result | Exception]]:
    running: dict[Future[Result], tuple[Key, Callable[[], Result]]] = {}
    try:
        while True:
            for task in islice(tasks, 0 if lost else width - len(running)):
                try:
                    running[executor.submit(task[1])] = task
                except BrokenExecutor:
                    lost.append(task)
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                task, error = running.pop(future), future.exception()
                if isinstance(error, BrokenExecutor):
                    lost.append(task)
                else:
                    yield task[0], error if isinstance(error, Exception) else future.result()
    finally:
        for future in running:
            future.cancel()


def _version() -> str:
    return __version__


def _leave_with(parent: int) -> None:
    """Or a run that is killed would leave its workers behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
