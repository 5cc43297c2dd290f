"""Running independent pieces of work side by side."""

import os
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from operator import call
from threading import Event
from typing import TypeVar

from workbench.core.stopping import stoppable
from workbench.core.workers import cluster

Result = TypeVar("Result")

_MOST_THREADS = 4  # beyond this they only wait for the interpreter lock


def results_of(
    chunks: Sequence[Callable[[], Result]], workers: int | None = None, scheduler: str | None = None
) -> Generator[Result, None, None]:
    """In order. Chunks are picklable and carry their own seeds, so where they run changes nothing.

    Closing the iterator drops those that have not begun, and stops the others.
    """
    if scheduler is not None:
        with cluster(scheduler) as (executor, _):
            yield from executor.map(call, chunks)
        return
    pool = ThreadPoolExecutor(workers or min(os.cpu_count() or 1, _MOST_THREADS))
    stop = Event()
    try:
        yield from pool.map(call, [stoppable(chunk, stop) for chunk in chunks])
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
