"""What the pages on ageing cells share: which cells are loaded, and which is on show."""

from functools import cache, partial
from typing import Any, TypeVar

import panel as pn

from workbench.core.progress import silent
from workbench.io.datasets import catalogue
from workbench.topics.data.entries import Entry, entries_of_dataset
from workbench.topics.data.script import reading
from workbench.topics.data.workspace import Workspace
from workbench.topics.health.ageing import AgeingTest
from workbench.topics.health.base_model import OnAgeing
from workbench.ui import markup
from workbench.ui.controls import Menu, text_button
from workbench.ui.drop_zone import DropZone
from workbench.ui.page import Page
from workbench.ui.parts import Text, job_status, row, stack

EXAMPLE = "simulated-nmc-ageing"
_HINT = (
    "One file for each cell. Add a table of cell, cycle_count and capacity_ah if they hold no full discharges, "
    "or a saved health model to use. The Data page lists and removes the cells."
)

_Model = TypeVar("_Model", bound=OnAgeing)


def ageing_model(workspace: Workspace, key: str, kind: type[_Model], example: str = EXAMPLE, **values: Any) -> _Model:
    """Until the workspace has ageing files, it is on a bundled set. Such models all show the same cell."""
    if key in workspace.models:
        return workspace.model(key, kind)
    others = [one for one in workspace.models.values() if isinstance(one, OnAgeing)]
    on_show = next((one.given["cell_name"] for one in others if "cell_name" in one.given), None)
    cells = partial(_cells_of, workspace, example, with_slow_tests="direction" in kind.param)
    model = workspace.model(key, kind, cell_name=on_show, **cells(), **values)
    workspace.param.watch(lambda *_: model.param.update(cells()), ["entries", "capacities"])
    for other in others:
        for source, target in ((model, other), (other, model)):
            source.param.watch(partial(_show_the_same, source, target), "cell_name", precedence=1)
    return model


def _show_the_same(source: OnAgeing, target: OnAgeing, _: object) -> None:
    if (chosen := source.given.get("cell_name")) and chosen in target.param["cell_name"].objects:
        target.cell_name = chosen


def _cells_of(workspace: Workspace, example: str, with_slow_tests: bool) -> dict[str, Any]:
    own = tuple(entry for entry in workspace.entries if entry.role == "ageing" and entry.recording)
    slow = tuple(entry for entry in workspace.entries if with_slow_tests and entry.role == "ocv" and entry.recording)
    is_slow_test_first = not own and any(not (one.dataset or "").startswith("simulated") for one in slow)
    ageing = own or _example_entries(example)
    return {
        "data": slow + ageing if is_slow_test_first else ageing + slow,
        "capacities": workspace.capacities if own else None,
    }


@cache
def _example_entries(name: str) -> tuple[Entry, ...]:
    return tuple(entries_of_dataset(catalogue.dataset(name), silent))


class AgeingPage(Page):
    def __init__(self, workspace: Workspace, model: OnAgeing) -> None:
        super().__init__(model)
        self.workspace = workspace

    @property
    def _dataset(self) -> Any:
        return next(entry.dataset for entry in self.model.data if entry.role == "ageing")

    def choosers(self) -> pn.Column:
        sets = {name: entry.title for name, entry in catalogue.datasets().items() if entry.select("ageing")}
        menu = Menu("Cells", "", self.workspace.load_dataset, sizing_mode="stretch_width")

        def draw() -> None:
            loaded = self._dataset
            menu.offer({name: title for name, title in sets.items() if name != loaded}, sets.get(loaded, "Your files"))

        self.follow(self.model, ["data"], draw)
        return stack(menu.widget, self.control("cell_name"), gap=18)

    def own_files(self) -> pn.Column:
        about, zone = Text(), DropZone(self.workspace.files, partial(self.workspace.upload, role="ageing"))

        def draw() -> None:
            loaded = self._dataset
            about.write(
                markup.small(_HINT) + markup.small(f"Credit: {catalogue.dataset(loaded).credit}" if loaded else "")
            )

        self.follow(self.model, ["data"], draw)
        in_use = (self._in_use("capacities", "capacities"), self._in_use("health_model", "health model"))
        return stack(Text(markup.section("Your own cells")), zone, *in_use, about, gap=8)

    def status(self) -> pn.Column:
        notes, workspace = Text(), self.workspace

        def draw() -> None:
            unread = " ".join(entry.error for entry in workspace.entries if entry.error and entry.role == "ageing")
            notes.write(
                markup.notes(self.model.cells.notes, unread and f"{unread} The Data page can map a file's columns.")
            )

        self.follow(workspace, ["entries"], draw)
        self.follow(self.model, ["result", "busy"], draw)
        return stack(job_status(workspace.loading, *self.model.required_jobs), notes, gap=6)

    def test_code(self, test: AgeingTest) -> str:
        entry, table = next(one for one in self.model.data if one.recording is test.recording), self.model.capacities
        return f"wb.read_ageing({reading(entry)}{f', {table.name!r}' if table else ''})"

    def _in_use(self, name: str, what: str) -> pn.Row:
        """The file that the workspace holds under this name, and the way to do without it."""
        file, workspace = Text(), self.workspace
        slot = row(file, text_button(f"Remove {what}", lambda: setattr(workspace, name, None), sizing_mode=None))

        def draw() -> None:
            path = getattr(workspace, name)
            slot.visible = path is not None
            file.write(markup.small(path.name if path else ""))

        self.follow(workspace, [name], draw)
        return slot
