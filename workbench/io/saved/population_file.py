"""A population as JSON. docs/saved-files.md describes the format."""

import os
from dataclasses import dataclass
from typing import Any

from workbench.core.bias.validation import Validation
from workbench.core.population.distribution import Variability
from workbench.core.population.learning import PopulationModel, check_choices
from workbench.core.population.response_surface import ResponseSurface
from workbench.core.soc.estimators.ekf import Ekf
from workbench.io.saved.cell_file import CellRecord, cell_document, cell_record
from workbench.io.saved.kinds import POPULATION
from workbench.io.saved.plain import from_plain


@dataclass(frozen=True, eq=False)
class PopulationRecord:
    """The mean cell's record holds the notes and the provenance."""

    model: PopulationModel
    mean_cell: CellRecord


def population_bytes(record: PopulationRecord) -> bytes:
    document = {
        "spread": record.model.variability,
        "filter_settings": record.model.settings,
        "surface": record.model.surface,
        "validation": record.model.validation,
        "mean_cell": cell_document(record.mean_cell),
    }
    return POPULATION.dumps(document)


def read_population(path: str | os.PathLike[str]) -> PopulationRecord:
    return POPULATION.read(path, _record)


def _record(document: dict[str, Any]) -> PopulationRecord:
    cell, settings = cell_record(document["mean_cell"]), dict(document["filter_settings"])
    variability, surface = from_plain(Variability, document["spread"]), from_plain(ResponseSurface, document["surface"])
    Ekf.checked(settings)
    check_choices(len(variability.cells), cell.provenance["settings"]["model"], variability.distribution)
    validation = from_plain(Validation | None, document.get("validation"))
    return PopulationRecord(
        PopulationModel(cell.model, variability, surface, cell.calibration.settings["ekf"], settings, validation), cell
    )
