"""A population as JSON. docs/saved-files.md describes the format."""

import os
from dataclasses import dataclass
from typing import Any

from workbench.core.bias.response_surface import ResponseSurface
from workbench.core.cell.spread import Spread
from workbench.core.soc.ekf import Ekf
from workbench.core.soc.population import PopulationModel, check_choices
from workbench.io.cell_file import CellRecord, cell_document, cell_record
from workbench.io.plain import from_plain
from workbench.io.saved import POPULATION


@dataclass(frozen=True, eq=False)
class PopulationRecord:
    """The mean cell's record holds the notes and the provenance."""

    model: PopulationModel
    mean_cell: CellRecord


def population_bytes(record: PopulationRecord) -> bytes:
    document = {
        "spread": record.model.spread,
        "filter_settings": record.model.settings,
        "surface": record.model.surface,
        "mean_cell": cell_document(record.mean_cell),
    }
    return POPULATION.dumps(document)


def read_population(path: str | os.PathLike[str]) -> PopulationRecord:
    return POPULATION.read(path, _record)


def _record(document: dict[str, Any]) -> PopulationRecord:
    cell, settings = cell_record(document["mean_cell"]), dict(document["filter_settings"])
    spread, surface = from_plain(Spread, document["spread"]), from_plain(ResponseSurface, document["surface"])
    Ekf.checked(settings)
    check_choices(len(spread.cells), cell.provenance["settings"]["model"], spread.distribution)
    return PopulationRecord(
        PopulationModel(cell.model, spread, surface, cell.calibration.settings["ekf"], settings), cell
    )
