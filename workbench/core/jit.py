"""The one way in which the loops of the numerics are compiled."""

import os
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba

from workbench.core.source_stamp import source_stamp
from workbench.errors import WorkbenchWarning

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a sample-by-sample loop: cached on disk, and free of the interpreter lock.

    Numba notices a change only in the loop's own file, and not in the functions and constants that it takes from
    others. But it names the cache's files after the function, so the stamp of all that source goes into its name.
    """
    stamp = source_stamp(function.__module__)
    function.__qualname__ += f"_{stamp}"
    try:
        loop = numba.njit(cache=True, nogil=True, error_model="numpy")(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        _warn_of_no_cache()
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))
    if hasattr(loop, "stats"):  # with NUMBA_DISABLE_JIT it is the plain function
        _delete_stale_code(loop.stats.cache_path, function.__module__.rpartition(".")[2], stamp)
    return cast(_Function, loop)


@cache
def _delete_stale_code(folder: str, module: str, stamp: str) -> None:
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            is_compiled = entry.name.startswith(f"{module}.") and entry.name.endswith((".nbi", ".nbc"))
            if is_compiled and stamp not in entry.name:
                os.unlink(entry)  # noqa: PTH108 - the numerics import no pathlib


@cache
def _warn_of_no_cache() -> None:
    text = "Compiled code cannot be kept, so every start is slow. Set NUMBA_CACHE_DIR to a folder that can be written."
    warnings.warn(text, WorkbenchWarning, stacklevel=2)


def inlined(function: _Function) -> _Function:
    """Compile a piece of such a loop into its callers."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def shared(function: _Function) -> _Function:
    """Compile a function of plain numbers once, for every loop that calls it."""
    return cast(_Function, numba.njit(error_model="numpy")(function))


def vectorised(function: _Function) -> _Function:
    """Compile a sum over finite numbers, letting the processor take its terms several at a time."""
    return cast(_Function, numba.njit(fastmath=True, error_model="numpy")(function))
