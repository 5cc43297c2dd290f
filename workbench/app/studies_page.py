"""`/studies`: saving this work, and opening colleagues'."""

import io
from collections.abc import Callable, Sequence
from datetime import datetime
from html import escape
from pathlib import Path
from typing import Any

import panel_material_ui as mui

from workbench.app.standalone import study_report
from workbench.app.visits import Visit
from workbench.core.progress import Progress
from workbench.errors import Note
from workbench.io.saved.file_store import plain_name
from workbench.io.saved.project import Saved
from workbench.io.saved.study_file import ENDING
from workbench.ui import markup
from workbench.ui.controls import Menu
from workbench.ui.drop_zone import DropZone
from workbench.ui.page import Page
from workbench.ui.parts import WIDE, Text, card, job_status, row, slow_download, stack

_LEAD = "A study is your files, models and settings on every page. Save it, and colleagues can open it by its link."
_DISCARD = "Discard my changes"


class StudiesPage(Page):
    title = "Studies"

    def __init__(self, visit: Visit, reload: Callable[[], None]) -> None:
        super().__init__()
        self.workspace, self._is_confirming = visit.workspace, False
        self._visit, self._reload, self._job = visit, reload, self.workspace.new_job()
        self._status, self._list, self._shown_for = Text(), Text(), object()
        self._copy = Menu("Copy", "Choose a study", self._copy_study, width=240)
        listing = card("Saved in this project", job_status(self._job), self._list, actions=(self._copy.widget,))
        self.introduce(_LEAD)
        hint = Text(markup.small(f"A {ENDING} file from another project, with all its data."))
        zone = stack(
            Text(markup.section("Bring in a study")), DropZone(self.workspace.files, self._bring_in), hint, gap=8
        )
        self.lay_out([zone], [self._form(), listing])
        self.follow(visit, ["work"], self._draw)

    def resume(self) -> None:
        super().resume()
        self._ask_to_confirm(False)
        self._draw_list()

    def downloads(self) -> list[Any]:
        def whole() -> bytes:
            return study_report(self.workspace.state, self._title.value or "Study")

        return [slow_download("Report", whole, "study.html")]

    @property
    def _signed(self) -> str:
        return self._visit.author or _typed(self._author)

    def _form(self) -> object:
        visit, base = self._visit, self._visit.work.base
        title = self._title = mui.TextInput(label="Title", value=base.label.title if base else "", size="small", **WIDE)
        note = mui.TextInput(label="Note", value=base.label.note if base else "", size="small", **WIDE)
        author = self._author = mui.TextInput(label="Your name", value=visit.author, size="small", margin=0, width=220)
        author.visible = not visit.author

        def save(as_new: bool) -> None:
            visit.save(_typed(title), _typed(note), self._signed, as_new)

        def as_file() -> bytes:
            visit.write(stream := io.BytesIO(), _typed(title), _typed(note), self._signed)
            return stream.getvalue()

        def discard(_: object) -> None:
            if not self._is_confirming:
                self._ask_to_confirm(True)
                return
            visit.discard()
            self._reload()

        self._save = mui.Button(label="Save", margin=0, on_click=lambda _: save(as_new=False))
        self._save_new = mui.Button(
            label="Save as a new study", variant="outlined", margin=0, on_click=lambda _: save(True)
        )
        self._discard = mui.Button(label=_DISCARD, variant="text", margin=0, on_click=discard)
        self._file = slow_download("Study file", as_file, f"study{ENDING}")
        buttons = row(self._save, self._save_new, self._discard)
        fields = row(title, note, author, gap=12, margin=(8, 0, 4, 0))
        return card("This work", self._status, fields, buttons, job_status(visit.saving), actions=(self._file,))

    def _ask_to_confirm(self, asking: bool) -> None:
        self._is_confirming = asking
        self._discard.label = "Click again to discard them for good" if asking else _DISCARD
        self._discard.color = "error" if asking else "primary"

    def _draw(self) -> None:
        work = self._visit.work
        self._save_new.visible, self._discard.visible = work.base is not None, work.changed
        if work.base is not self._shown_for:
            self._shown_for = work.base
            self._file.filename = plain_name((work.base.label.title if work.base else "study") + ENDING)
            self._draw_list()
        if work.base is None:
            state = "It is not saved as a study, so only you can see it."
        else:
            state = f"It is revision {work.base.revision} of {_link(work.base)}"
            state += (
                ", with changes that only you can see." if work.changed else ", as saved. Copy that link to share it."
            )
        self._status.write(f"<p>{state}</p>")

    def _draw_list(self) -> None:
        studies, errors = self._visit.lab.project.studies()
        rows = "".join(
            f"<tr><td>{_link(one)}</td><td>{escape(one.label.note[:300])}</td><td>{escape(one.label.author)}</td>"
            f"<td>{escape(_when(one))}</td><td>{one.revision}</td></tr>"
            for one in studies
        )
        head = "".join(f"<th>{name}</th>" for name in ("Study", "Note", "By", "Saved", "Revision"))
        table = f'<table class="prose"><thead><tr>{head}</tr></thead><tbody>{rows}</tbody></table>'
        self._list.write((table if studies else markup.small("None yet.")) + markup.notes(map(Note.warning, errors)))
        self._copy.offer({one.id: f"{one.label.title} ({one.id[:4]})" for one in studies})

    def _copy_study(self, study: str) -> None:
        self._job.start(lambda _: self._visit.lab.copy(study, self._signed), lambda _: self._draw_list())

    def _bring_in(self, files: Sequence[tuple[str, Path]]) -> None:
        def work(progress: Progress) -> None:
            for k, (name, path) in enumerate(files):
                progress(k / len(files), f"Opening {name}")
                try:
                    self._visit.lab.bring_in(path, name)
                finally:
                    path.unlink()

        self._job.start(work, lambda _: self._draw_list())

    def script(self) -> str:
        opening = f"study = wb.open_study({self._file.filename!r})  # the study file, from this page"
        return f"import workbench as wb\n\n{opening}\nprint(study.table, study.cell)\nwb.view('soc', study=study)\n"


def _typed(box: mui.TextInput) -> str:
    return str(box.value_input or box.value)


def _link(saved: Saved) -> str:
    page = str(saved.content.get("page", ""))
    route = page if page.replace("-", "").isalpha() and page.isascii() else ""
    return f'<a href="./{route}?study={saved.id}">{escape(saved.label.title)}</a>'


def _when(saved: Saved) -> str:
    try:
        return f"{datetime.fromisoformat(saved.label.saved_at).astimezone():%Y-%m-%d %H:%M}"
    except ValueError:
        return saved.label.saved_at
