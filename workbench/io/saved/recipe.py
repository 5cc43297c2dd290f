"""An untrained scikit-learn regressor as JSON: its class's name and every parameter.

Opening one can make only scikit-learn's own estimators and kernels, so a file cannot name other code to run.
"""

import inspect
import math
from functools import cache
from typing import Any

import numpy as np

from workbench.errors import WorkbenchError

_PLAIN_KINDS: dict[str, Any] = {"array": np.array, "float": float, "tuple": tuple}


def to_recipe(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return {"array": to_recipe(value.tolist())} if value.ndim else to_recipe(value.item())
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        items = [to_recipe(item) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: to_recipe(item) for key, item in value.items()}}
    if hasattr(value, "get_params") and _classes().get(type(value).__name__) is type(value):
        # A pipeline's `memory` only names a folder to cache in.
        parameters = {name: to_recipe(one) for name, one in value.get_params(deep=False).items() if name != "memory"}
        return {"class": type(value).__name__, "parameters": parameters}
    raise WorkbenchError(
        f"This model cannot be saved, because it holds {getattr(value, '__name__', type(value).__name__)}. Saved files "
        "hold no code, so they take only scikit-learn's own estimators and kernels with plain parameters. Build it "
        "from those, or learn it again in each session."
    )


def from_recipe(recipe: Any) -> Any:
    if isinstance(recipe, list):
        return [from_recipe(item) for item in recipe]
    if not isinstance(recipe, dict):
        return recipe
    if "class" not in recipe:
        ((kind, content),) = recipe.items()
        if kind == "dict":
            return {key: from_recipe(item) for key, item in content.items()}
        return _PLAIN_KINDS[kind](from_recipe(content))
    if (made_by := _classes().get(recipe["class"])) is None:
        raise ValueError(f"it needs {recipe['class']!r}, which this version of scikit-learn does not have")
    known = inspect.signature(made_by).parameters.keys() - {"memory"}  # a later version may have dropped some
    return made_by(**{name: from_recipe(one) for name, one in recipe["parameters"].items() if name in known})


@cache
def _classes() -> dict[str, Any]:
    from sklearn.gaussian_process import kernels
    from sklearn.utils import all_estimators

    own = {
        name: one for name, one in vars(kernels).items() if isinstance(one, type) and issubclass(one, kernels.Kernel)
    }
    return dict(all_estimators()) | own
