"""Bringing a cell saved in format 1 up to format 2, with the constants that format 1 left in the code."""

from typing import Any

import numpy as np

_FILTER_TAUS_S = [3.0, 15.0, 60.0, 250.0, 1000.0, 5.0, 50.0, 5.0, 50.0, 500.0]
_HYSTERESIS_RATES = [15.0, 100.0]
_NOISE_PER_C = 5.0
_SLOWEST_RATE_STATE = 4


def upgraded(document: dict[str, Any]) -> dict[str, Any]:
    """Its temperature law is left out, since that of a linear circuit follows from the tables."""
    biases, settings = dict(document["biases"]), dict(document["estimator_settings"])
    if "history" in biases:
        old, conditions = biases["history"]["model"], biases["history"]["conditions"]
        biases["history"] = {"conditions": conditions, "model": _history(old)}
        settings["bank"] = _bank_settings(old, conditions) | dict(settings.get("bank", {}))
    changed = {"hysteresis_easing": 1.0, "temperature_law": None, "biases": biases, "estimator_settings": settings}
    return document | changed


def _history(old: dict[str, Any]) -> dict[str, Any]:
    return {
        **{key: old[key] for key in ("inputs", "seen", "deviation", "covariance", "noise_v")},
        "scaling": old["scaling"] | {"filter_taus_s": _FILTER_TAUS_S, "hysteresis_rates": _HYSTERESIS_RATES},
        "noise_per_c": _NOISE_PER_C,
        "usual_states": old["wake_states"],
        "usual_std": np.linalg.norm(np.array(old["wake_spread"], dtype=float), axis=1),
        "usual_activity": old["wake_activity"],
        "own_circuit": old["circuit"],
    }


def _bank_settings(old: dict[str, Any], conditions: dict[str, Any]) -> dict[str, float]:
    """Format 1 kept the size of the voltage's error in the history model."""
    found = {
        "rest_error_v": float(np.median(old["noise_v"])),
        "load_error_share": 0.1,  # the largest that a fit gives
        "lasting_margin": 1.5,  # as from two drives
        "mean_load_c": max(-float(old["wake_states"][_SLOWEST_RATE_STATE]), 0.0),
        "rms_load_c": float(old["wake_activity"]),
    }
    if celsius := conditions["temperature_celsius"]:
        found["coldest_celsius"], found["warmest_celsius"] = celsius
    return found
