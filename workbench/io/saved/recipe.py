"""An untrained scikit-learn regressor as JSON: its class's name, and the parameters that its user set.

Defaults are left out, since a later scikit-learn may refuse them. `recipe_vocabulary.py` has what a recipe may name.
"""

import inspect
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from workbench.errors import WorkbenchError
from workbench.io.saved.recipe_vocabulary import MODULE_OF, allowed_class, allows_text

_PLAIN_KINDS: dict[str, Any] = {"array": np.array, "tuple": tuple}
# They say how the work is run, and change no result: a folder for pickles, processes, and an expression.
_NOT_SAVED = ("memory", "n_jobs", "pre_dispatch", "verbose")
_NO_STEP = ("passthrough", "drop")
# Earlier formats saved the defaults too. These are the ones that some version from 1.5 to 1.10 refuses.
_PLACEHOLDERS = ("deprecated", "warn")
_DEFAULTS_OF_OTHER_VERSIONS: dict[str, list[tuple[str, Any]]] = {
    "BaggingRegressor": [("max_samples", None)],
    "GradientBoostingRegressor": [("criterion", "friedman_mse")],
    "Pipeline": [("transform_input", {"tuple": ["X_val"]})],
    "RidgeCV": [("store_cv_results", None)],
    **{name: [("alphas", None), ("alphas", 100)] for name in ("ElasticNetCV", "LassoCV")},
    **{name: [("solver", "auto")] for name in ("GammaRegressor", "PoissonRegressor", "TweedieRegressor")},
}


def to_recipe(value: Any, parameter: str = "") -> Any:
    """`parameter` is the one that this value belongs to."""
    if isinstance(value, np.generic | np.ndarray):
        content = to_recipe(value.tolist(), parameter)
        return {"array": content} if value.ndim else content
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, int | float | None) or (isinstance(value, str) and _is_allowed(parameter, value)):
        return value
    if isinstance(value, list | tuple | range):
        items = [to_recipe(item, parameter) for item in value]
        return {"tuple": items} if isinstance(value, tuple) else items
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: to_recipe(item, _parameter_of(key, parameter)) for key, item in value.items()}}
    if allowed_class(type(value).__name__) is type(value):
        parameters = {name: to_recipe(setting, name) for name, setting in _set_by_user(value).items()}
        return {"class": type(value).__name__, "parameters": parameters}
    held = f"{parameter}={value!r}" if isinstance(value, str) else getattr(value, "__name__", type(value).__name__)
    raise WorkbenchError(
        f"This model cannot be saved, because it holds {held}. Saved files name no code and no folder, so they take "
        "only scikit-learn's regressors, searches, kernels and those of its transformers that need no function. Give "
        "their parameters as numbers, lists and choices, or learn the model again each time."
    )


def from_recipe(recipe: Any) -> Any:
    """The untrained regressor. Raises ValueError for a recipe that names anything that is not allowed."""
    regressor = _built(recipe, "")
    if not (hasattr(regressor, "fit") and "class" in recipe):
        raise ValueError("its scikit-learn model is not a regressor")
    return regressor


def _built(recipe: Any, parameter: str) -> Any:
    if isinstance(recipe, str) and not _is_allowed(parameter, recipe):
        raise ValueError(f"it sets {parameter:.40} to {recipe!r:.60}, and a saved model may name no folder or code")
    if isinstance(recipe, list):
        return [_built(item, parameter) for item in recipe]
    if not isinstance(recipe, dict):
        return recipe
    if "class" in recipe:
        return _estimator(recipe["class"], recipe["parameters"])
    ((kind, content),) = recipe.items()
    if kind == "dict":
        return {key: _built(item, _parameter_of(key, parameter)) for key, item in content.items()}
    return float(content) if kind == "float" else _PLAIN_KINDS[kind](_built(content, parameter))


def _estimator(name: str, parameters: Mapping[str, Any]) -> Any:
    if (kind := allowed_class(name)) is None:
        why = "this version of scikit-learn does not offer" if name in MODULE_OF else "a saved model may not name"
        raise ValueError(f"it needs {name!r:.60}, which {why}")
    _built(parameters.get("memory"), "memory")  # it would be dropped, but only a file that was tampered with has one
    known = _defaults(kind)
    foreign_defaults = _DEFAULTS_OF_OTHER_VERSIONS.get(name, [])
    # If it matters that a parameter has gone, the regressor's predictions will say so.
    kept = {
        parameter: _built(value, parameter)
        for parameter, value in parameters.items()
        if parameter in known and value not in _PLACEHOLDERS and (parameter, value) not in foreign_defaults
    }
    return kind(**kept)


def _set_by_user(estimator: Any) -> dict[str, Any]:
    defaults = _defaults(type(estimator))
    parameters = estimator.get_params(deep=False) if hasattr(estimator, "get_params") else vars(estimator)  # a splitter
    # By their text, since == would take 1 for 1.0, which scikit-learn does not, and fails on arrays and NaN.
    return {name: parameters[name] for name, default in defaults.items() if repr(parameters[name]) != repr(default)}


def _defaults(kind: type) -> dict[str, Any]:
    """Of each parameter that may be saved."""
    return {name: one.default for name, one in inspect.signature(kind).parameters.items() if name not in _NOT_SAVED}


def _parameter_of(key: str, owner: str) -> str:
    """A dict's keys are parameters themselves, as "ridge__alpha" is in a search's grid. Those of `scoring` are not."""
    return owner if owner == "scoring" else key.rpartition("__")[2]


def _is_allowed(parameter: str, text: str) -> bool:
    """A search may also leave a step out, under whatever name the user gave that step."""
    return allows_text(parameter, text) or (text in _NO_STEP and parameter not in _NOT_SAVED)
