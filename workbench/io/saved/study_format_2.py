"""Bringing a study saved in format 1 or 2 up to format 3, in which each page's choices are its model's knobs."""

from collections.abc import Mapping
from typing import Any


def upgraded(content: Mapping[str, Any]) -> dict[str, Any]:
    old = {name: dict(choices) for name, choices in content["choices"].items()}
    population, bias, cv, ica = (old.get(name, {}) for name in ("population", "bias", "cv", "ica"))
    cell_name = old.get("ageing", {}).get("cell_name")
    files = [one["$file"] for one in population.pop("files", [])]
    choices = {
        "soc": _estimation(old.get("soc", {}), "bank"),
        "sigma-delta": _estimation(old.get("sigma-delta", {}), None),
        "factor-map": _pair(old.get("factor-map", {}).get("axes"), "x", "y"),
        "bias": {"kind": bias.get("kind"), **_pair(bias.get("axes"), "x", "y"), **bias.get("held", {})},
        "bias-trials": {"test": bias.get("test_name")},
        "cv": {"cell_name": cell_name, "cycle": cv.pop("cycle_number", None), **cv},
        "ica": {
            "cell_name": cell_name,
            "tolerance_v": ica.get("tolerance_v"),
            **_pair(ica.get("point"), "p1", "p2"),
            **ica.get("given", {}),
        },
        "plane": {"view": ica.get("view")},
        "population": {"drive": population.pop("trial_label", None), **population.pop("settings", {}), **population},
    }
    given = {page: {name: value for name, value in one.items() if value is not None} for page, one in choices.items()}
    changed = {
        "choices": {page: one for page, one in given.items() if one},
        "fit_settings": {"circuit": "levels", "capacity_ah": None, **content["fit_settings"]},  # format 1 had no other
        "population_files": files,
        "half_cells": [],
        "revisions": content["teachings"],
    }
    return {name: value for name, value in content.items() if name != "teachings"} | changed


def _estimation(old: Mapping[str, Any], usual: str | None) -> dict[str, Any]:
    if not old:
        return {}
    methods = list(old.get("methods", ()))
    return {
        "recording": old.get("recording_name"),
        "soc0": old.get("soc0"),
        "method": usual if usual in methods else next(iter(methods), None),
        "compare": methods if usual else methods[1:],
        "bias": old.get("bias"),
        "settings_by_method": old.get("overrides"),
        "for_recording": old.get("guess_for"),
        "for_cell": old.get("overrides_for"),
        **old.get("faults", {}).get("$faults", {}),
    }


def _pair(values: Any, *names: str) -> dict[str, Any]:
    return dict(zip(names, values or (), strict=False))
