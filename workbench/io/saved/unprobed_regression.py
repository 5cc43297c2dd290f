"""The scikit-learn models of cell format 3 and health format 2, which were checked only at their training rows."""

from collections.abc import Mapping
from typing import Any


def with_probe(owner: Mapping[str, Any]) -> dict[str, Any]:
    """For a bias model or a health model that has a `regression`."""
    regression = dict(owner["regression"])
    mean = regression.pop("first_predictions")
    points = [row[:-1] for row in regression["rows"][: len(mean)]]
    probe = {"points": points, "mean": mean, "std": [None] * len(mean), "scikit_learn": ""}
    return {**owner, "regression": regression | {"probe": probe}}
