"""Health files of format 1, which left their model's constants to the code. These are the constants as they were."""

from typing import Any

_PLACES = (0, 0.04, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.0)


def _member(table: str, columns: list[int], length: float, linear: float, **flags: bool) -> dict[str, Any]:
    kernel = {"length": length, "linear": linear, "noise": 0.03, "least_std": 0.02}
    return {"table": table, "columns": columns, "kernel": kernel, "since_new": False, "unseen_part": False} | flags


_DESIGN = {
    "members": [
        _member("cv", [0, 1, 2, 3, 4, 5], 1.5, 0.0),
        _member("cv", [4, 5], 1.0, 1.0),
        _member("cv", [0, 1], 1.5, 0.0),
        _member("cv", [0, 1, 2, 3, 4, 5, 6], 1.5, 0.0, since_new=True),
        _member("cv", [4, 5], 0.8, 0.0, since_new=True),
        _member("cv", [4, 5, 6], 30.0, 1.0, since_new=True),
        _member("cc", [0, 1, 2, 3, 4, 5, 6, 7, 10], 1.0, 1.0, unseen_part=True),
        _member("cc", [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], 1.0, 1.0),
    ],
    "cv_only_if_best": False,
    "weight_power": 3.0,
    "error_quantile": 1.0,
    "fewer_cells_power": 0.0,
    "novelty_power": 1.0,
    "disagreement": 2.0,
    "stretch": 0.0,
    "similar_length": 0.12,
    "novelty_limit": 2.5,
    "cell_to_cell_cc": 0.015,
    "cell_to_cell_cv": 0.04,
    "unseen_cells_cv": 0.0,
}
_SHAPE = {"windows": [[place - 0.02, place + 0.02] for place in _PLACES], "settling": 0.02, "shortest_cc": 0.1}


def from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    model = {"regressor": None, **document["model"]}
    if combined := model["combined"]:
        model["combined"] = combined | {"design": _DESIGN, "shape": combined["shape"] | _SHAPE, "line": None}
    validation = [{"constant_rmse": None, "line_rmse": None, **score} for score in document["validation"]]
    return document | {"model": model, "validation": validation}
