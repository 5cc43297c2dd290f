"""Dataclasses of numbers and arrays to JSON's types and back, guided by their annotations and `KEYS`."""

import dataclasses
import json
import re
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np

from workbench.core.arrays import Array, Gappy
from workbench.core.regression import Regressor, is_regressor
from workbench.io.saved.keys import KEYS
from workbench.io.saved.recipe import from_recipe, to_recipe

_NUMBER_LIST = re.compile(r"\[\n\s+([-\d.e+,\snul]+?)\n\s*\]")


def to_plain(value: Any) -> Any:
    """JSON has no NaN, so an unknown number is null."""
    if dataclasses.is_dataclass(value) or hasattr(value, "_asdict"):
        return {key: to_plain(getattr(value, field)) for key, field in KEYS[type(value).__name__].items()}
    if is_regressor(value):
        return to_recipe(value)
    if isinstance(value, dict):
        return {name: to_plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [to_plain(item) for item in value]
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, np.ndarray | float):
        return np.where(np.isfinite(value), value, np.array(None)).tolist()
    return value


def from_plain(kind: Any, value: Any) -> Any:
    """Only a `Gappy` may lack numbers. Raises ValueError, TypeError or KeyError for content of another shape."""
    parts = get_args(kind)
    if get_origin(kind) in (UnionType, Union):
        return None if value is None else from_plain(next(part for part in parts if part is not NoneType), value)
    if get_origin(kind) is tuple:
        kinds = parts[:1] * len(value) if parts[-1] is ... else parts
        return tuple(from_plain(part, item) for part, item in zip(kinds, value, strict=True))
    if kind in (str, int, bool):
        return kind(value)
    if kind == Regressor:
        return from_recipe(value)
    if kind == Gappy:
        return np.array(value, dtype=float)
    if kind in (float, Array):
        numbers = np.array(value, dtype=float)
        if not np.isfinite(numbers).all():
            raise ValueError("a number is missing")
        return numbers.item() if kind is float else numbers
    hints = get_type_hints(kind, include_extras=True)
    return kind(**{field: from_plain(hints[field], value[key]) for key, field in KEYS[kind.__name__].items()})


def readable_json(document: Any) -> bytes:
    """Indented, with each list of numbers on one line."""
    text = json.dumps(document, indent=1, allow_nan=False)
    return (_NUMBER_LIST.sub(lambda found: f"[{' '.join(found[1].split())}]", text) + "\n").encode()
