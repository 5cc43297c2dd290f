"""The one way in which the loops of the numerics are compiled."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

from workbench.errors import WorkbenchWarning

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile a sample-by-sample loop: cached on disk, and free of the interpreter lock."""
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # neither the installation nor the home folder can be written
        _warn_of_no_cache()
        return cast(_Function, numba.njit(nogil=True, error_model="numpy")(function))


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
