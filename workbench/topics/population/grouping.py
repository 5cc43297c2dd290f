"""Telling from file names which tests are of which cell."""

import re
from collections.abc import Sequence

from workbench.errors import FitError
from workbench.io.file_names import without_endings


def cell_labels(files: Sequence[tuple[str, str]]) -> list[str]:
    """For each (file name, role), the label of its cell. A saved model's role is "cell".

    The label is a word at one place in every name, counted from either end, that gives each cell a saved model, or a
    slow test and another test. Two such places that disagree are refused.
    """
    stems, roles = [without_endings(name) for name, _ in files], [role for _, role in files]
    if set(roles) <= {"cell"}:
        return [f"{stem} ({k + 1})" if stems.count(stem) > 1 else stem for k, stem in enumerate(stems)]
    words = [re.findall(r"[^\W_]+", stem) for stem in stems]
    fewest = min(map(len, words))
    found: dict[tuple[int, ...], list[str]] = {}
    for place in (*range(fewest), *range(-fewest, 0)):
        spelling: dict[str, str] = {}
        labels = [spelling.setdefault(one[place].lower(), one[place]) for one in words]
        groups = [[role for role, own in zip(roles, labels, strict=True) if own == label] for label in set(labels)]
        if len(groups) > 1 and all(map(_is_a_cell, groups)):
            found.setdefault(tuple(map(labels.index, labels)), labels)
    if len(found) == 1:
        return [f"Cell {label}" if label.isdigit() else label for label in next(iter(found.values()))]
    raise FitError(
        "The file names do not show two or more cells, each with a saved model, or with a slow test and a pulse test "
        "or drive cycle. Start each name with its cell's label, as in A_slow.csv, A_pulse.csv and B_slow.csv."
    )


def _is_a_cell(roles: list[str]) -> bool:
    return roles.count("cell") == 1 or ("cell" not in roles and len(set(roles)) > 1)
