"""Work on the bundled examples that every visitor shares, done before the first one asks for it."""

from workbench.app.routes import PAGES
from workbench.topics.cell.workspace import CellWorkspace, example_state

_kept: list[CellWorkspace] = []  # a result is shared for as long as some workspace holds it


def warm_up() -> None:
    _kept.append(workspace := CellWorkspace(example_state()))
    for page in PAGES.values():
        page.prepare(workspace)
