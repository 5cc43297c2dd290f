"""Which measured files each accuracy task trains and tests on."""

from dataclasses import dataclass

from workbench.io.datasets import catalogue
from workbench.io.datasets.catalogue import DatasetFile

PANASONIC, A123 = catalogue.dataset("panasonic-18650pf"), catalogue.dataset("uccs-a123-26650")


@dataclass(frozen=True)
class Task:
    name: str
    dataset: catalogue.Dataset
    pulses: list[DatasetFile]
    drives: list[DatasetFile]
    unseen: list[DatasetFile] | None = None  # None: each drive is left out in turn

    @property
    def folds(self) -> list[tuple[list[DatasetFile], list[DatasetFile]]]:
        if self.unseen:
            return [(self.drives, self.unseen)]
        return [([other for other in self.drives if other != drive], [drive]) for drive in self.drives]


def _panasonic(role: catalogue.Role, *temperatures: float) -> list[DatasetFile]:
    return [file for celsius in temperatures for file in PANASONIC.select(role, celsius)]


TASKS = [
    Task("NCA, 25 °C", PANASONIC, _panasonic("pulse", 25), _panasonic("drive", 25)),
    Task(
        "NCA, 10 °C from 0 and 25",
        PANASONIC,
        _panasonic("pulse", 0, 25),
        _panasonic("drive", 0, 25),
        _panasonic("drive", 10),
    ),
    Task("LFP, 25 °C", A123, [], A123.select("drive", 25, "A002")),
    Task("NCA, 0 °C", PANASONIC, _panasonic("pulse", 0), _panasonic("drive", 0)),
    Task("NCA, 10 °C", PANASONIC, _panasonic("pulse", 10), _panasonic("drive", 10)),
    Task("LFP, second cell", A123, [], A123.select("drive", cell="A004")),
]
