"""A loop that is compiled only when that pays: loading the compiler takes longer than a short file does in Python."""

import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

from workbench.core.source_stamp import source_stamp

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SHORT_ROWS = 60_000


def compiled_if_long(function: _Function) -> _Function:
    """Its first argument is an array with a value for each row."""
    source_stamp(function.__module__)  # now, while the files on disk are still the code that runs

    @cache
    def fast() -> _Function:
        from workbench.core.jit import compiled

        return compiled(function)

    @wraps(function)
    def either(rows: Any, *others: Any) -> Any:
        return (function if len(rows) < _SHORT_ROWS and "numba" not in sys.modules else fast())(rows, *others)

    return cast(_Function, either)
