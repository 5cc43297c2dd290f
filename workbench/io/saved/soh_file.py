"""A health model as JSON. docs/saved-files.md describes the format."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workbench.core.health.training import Trained
from workbench.errors import Note
from workbench.io.saved.kinds import HEALTH
from workbench.io.saved.plain import from_plain
from workbench.io.saved.soh_format_1 import from_format_1
from workbench.io.saved.unprobed_regression import with_probe


@dataclass(frozen=True)
class CellScore:
    """On one cell that was left out. Errors and widths are shares of the nominal capacity."""

    cell: str
    cycles: float
    rmse: float
    coverage: float
    band_width: float
    constant_rmse: float | None = None  # of the training cells' mean health
    line_rmse: float | None = None  # of their least-squares line on the charge taken in


@dataclass(frozen=True, eq=False)
class SohRecord:
    model: Trained
    validation: tuple[CellScore, ...]
    notes: tuple[Note, ...]
    provenance: Mapping[str, Any]


def soh_bytes(record: SohRecord) -> bytes:
    return HEALTH.dumps(
        {"provenance": record.provenance, "validation": record.validation, "notes": record.notes, "model": record.model}
    )


def read_soh(path: str | os.PathLike[str]) -> SohRecord:
    return HEALTH.read(path, _record)


def _record(document: dict[str, Any]) -> SohRecord:
    document = from_format_1(document) if document["format_version"] == 1 else document
    model = dict(document["model"])
    if document["format_version"] == 2 and model["regressor"]:
        model["regressor"] = with_probe(model["regressor"])
    provenance = dict(document["provenance"])
    provenance["inputs"] = [
        {**entry, "name": str(entry["name"]), "sha256": str(entry["sha256"])} for entry in provenance["inputs"]
    ]
    return SohRecord(
        from_plain(Trained, model),
        from_plain(tuple[CellScore, ...], document["validation"]),
        tuple(Note.saved(note) for note in document["notes"]),
        provenance,
    )
