"""The Python that makes a workspace's cell."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from workbench.core.bias.interface import BiasSettings
from workbench.core.cell.fitting.result import FitSettings
from workbench.topics.cell.workspace import CellWorkspace, Edit, Retraining
from workbench.topics.data.entries import Entry
from workbench.topics.data.script import call, keywords, readings


def cell_code(workspace: CellWorkspace, unedited: bool = False) -> str:
    revisions, edit = workspace.revisions, workspace.edit
    revisions = revisions[: revisions.index(edit)] if unedited and edit else revisions
    return "\n".join([_fitted(workspace), *map(revision_code, revisions)])


def revision_code(revision: Retraining | Edit) -> str:
    if isinstance(revision, Edit):
        return f"cell = wb.models.Circuit({', '.join(['cell=cell', *keywords(revision.scales)])}).edited"
    return call("cell = wb.learn_bias", bias_arguments(revision.drives, revision.kind, revision.settings))


def bias_arguments(drives: Sequence[Entry], kind: object, settings: BiasSettings, cell: str = "cell") -> list[str]:
    starts = [entry.start_soc for entry in drives]
    return [cell, readings(drives), repr(kind), f"drive_soc={starts!r}", *changed_fields(settings)]


def changed_fields(record: Any) -> list[str]:
    """Those of a dataclass that differ from their defaults, as keywords."""
    return keywords({name: value for name, value in asdict(record).items() if value != getattr(type(record), name)})


def _fitted(workspace: CellWorkspace) -> str:
    if workspace.cell_file:
        return f"cell = wb.load({workspace.cell_file!r})"
    return fit_code(workspace, workspace.fit_choices.settings, "cell")


def fit_code(workspace: CellWorkspace, settings: FitSettings, name: str) -> str:
    arguments = []
    for role in ("ocv", "pulse", "drive"):
        entries = [entry for entry in workspace.entries if entry.role == role and entry.recording]
        if entries or role == "ocv":
            arguments.append(f"{role}={readings(entries)}")
        if role != "ocv" and any(entry.start_soc is not None for entry in entries):
            arguments.append(f"{role}_soc={[entry.start_soc for entry in entries]!r}")
    return call(f"{name} = wb.fit", [*arguments, *changed_fields(settings)])
