"""`/data`: bringing files in, and seeing how they were read."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from workbench.io import catalogue
from workbench.io import download as downloads
from workbench.io.bdf import bdf_bytes
from workbench.io.checks import Check
from workbench.io.formats.limits import MAX_FILE_BYTES
from workbench.io.recording import Recording
from workbench.io.summary import duration
from workbench.io.tables import csv_bytes
from workbench.models.entries import ROLE_LABELS, Entry
from workbench.models.scripts import data_script
from workbench.models.session import Session
from workbench.views import markup
from workbench.views.controls import Choice, Percent
from workbench.views.drop_zone import DropZone
from workbench.views.mapping import MappingForm
from workbench.views.page import Page
from workbench.views.parts import WIDE, Chart, Tabs, Text, card, download, job_status, row, stack

_FILE_NAME = {
    "justifyContent": "flex-start",
    "textAlign": "left",
    "overflowWrap": "anywhere",
    "fontSize": 14,
    "px": 1.5,
}
_SELECTED = {"background": "rgba(86, 180, 233, 0.18)"}
_VERDICTS = {True: ("✓", "#009e73"), False: ("✗", "#d55e00"), None: ("–", "var(--line)")}
_STEP_HEADERS = {
    "step": "Step",
    "kind": "Kind",
    "cycle_count": "Cycle",
    "start_s": "Start (s)",
    "duration_s": "Duration (s)",
    "mean_current_a": "Mean current (A)",
    "charge_ah": "Charge (Ah)",
    "start_voltage_v": "From (V)",
    "end_voltage_v": "To (V)",
}


class DataPage(Page):
    title = "Data"

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._known: tuple[Entry, ...] = ()
        self._entry: Entry | None = None
        self._drawn: Recording | None = None
        self._rows: list[_FileRow] = []
        self._list, self._next = stack(gap=4), Text()
        self._title, self._facts, self._notes, self._steps, self._chart = Text(), Text(), Text(), Text(), Chart()
        self._mapping = MappingForm(self.workspace)
        self._tabs = Tabs({"Plot": self._chart, "Steps": self._steps, "Columns": self._mapping})
        self._as_bdf = download("BDF file", lambda: bdf_bytes(self._recording))
        self._step_table = download("Steps", lambda: csv_bytes(self._recording.steps.reset_index()), "steps.csv")
        self._checks = Text()
        self._join = Choice("Join with", {}, self._join_with, sizing_mode=None, width=170)
        actions = (self._join.widget, self._as_bdf, self._step_table)
        self._detail = card(self._title, self._facts, self._checks, self._notes, self._tabs, actions=actions)
        files = card("Files", self._list, self._next, hint="A test drive is kept out of the fit, to be scored on.")
        self.lay_out(
            [self._drop_zone(), self._dataset_picker()],
            [job_status(self.workspace.loading), files, self._detail],
            lambda: data_script(self._entry) if self._entry else "import workbench as wb\n",
        )
        self.follow(self.workspace, ["entries"], self._draw_list)
        self.follow(self.workspace, ["cell"], self._draw_next)
        self.follow(self.workspace.fitting, ["running", "error"], self._draw_next)

    @property
    def _recording(self) -> Recording:
        assert self._entry is not None and self._entry.recording is not None
        return self._entry.recording

    def _drop_zone(self) -> pn.Column:
        hint = (
            f"One cell's files as the cycler wrote them, up to {MAX_FILE_BYTES // 2**30} GiB each, or a saved model. "
            "Columns, units and signs are detected."
        )
        return stack(
            Text(markup.section("Your files")),
            DropZone(self.workspace, self.workspace.upload),
            Text(markup.small(hint)),
            gap=8,
        )

    def _dataset_picker(self) -> pn.Column:
        sets = catalogue.datasets()
        about, button = Text(), mui.Button(variant="outlined", **WIDE)
        chosen = next((entry.dataset for entry in self.workspace.entries if entry.dataset), next(iter(sets)))

        def describe(name: str) -> None:
            nonlocal chosen
            chosen, entry = name, sets[name]
            missing = [file for file in entry.starter() or entry.files if downloads.locate(entry, file) is None]
            size_mb = sum(file.size_bytes for file in missing) / 1e6
            button.label = f"Download ({size_mb:.0f} MB) and load" if missing else "Load"
            about.write(
                markup.small(entry.description) + markup.small(f"Credit: {entry.credit} Licence: {entry.licence}.")
            )

        picker = Choice("Data set", {name: entry.title for name, entry in sets.items()}, describe, margin=(6, 0, 0, 0))
        picker.display(chosen)
        self.follow(self.workspace, ["entries"], lambda: describe(chosen))
        button.on_click(lambda _: self.workspace.load_dataset(chosen))
        return stack(Text(markup.section("Or a data set")), picker, button, about, gap=8)

    def _draw_list(self) -> None:
        entries, before = self.workspace.entries, self._known
        self._known = entries
        self._rows += [_FileRow(self) for _ in entries[len(self._rows) :]]
        if len(self._list) != len(entries):
            self._list.objects = [file_row.layout for file_row in self._rows[: len(entries)]]
        lead = (
            "Check each file's role and notes. A fit needs a pulse test with long rests, or a slow test and any other."
        )
        simulated = any(entry.recording and entry.recording.simulated for entry in entries)
        self.heading.write(markup.heading(self.title, lead, simulated))
        self.select(_most_relevant(entries, before, self._entry))

    def _draw_next(self) -> None:
        job = self.workspace.fitting
        if self.workspace.cell is not None:
            saved = self.workspace.cell_file
            self._next.write(
                '<p>The <a href="cell">cell model</a> is ready. See the <a href="soc">SOC estimates</a>.</p>'
                + markup.small(f"It is {saved}, not a fit of these files. Drop a slow test to fit one." * bool(saved))
            )
        else:
            self._next.write(markup.small("Fitting the cell…") if job.running else markup.notes((), job.error))

    def select(self, entry: Entry | None) -> None:
        self._entry = entry
        for file_row, one in zip(self._rows, self._known, strict=False):
            file_row.show(one, one is entry)
        self._detail.visible = entry is not None
        if entry is None:
            return
        recording = entry.recording
        self._title.write(markup.subheading(entry.name, simulated=bool(recording and recording.simulated)))
        self._notes.write(markup.notes(recording.notes if recording else (), entry.error))
        self._checks.write(_check_list(recording.checks if recording else ()))
        self._offer_joins(entry)
        self._mapping.open(entry)
        self._as_bdf.visible = self._step_table.visible = recording is not None
        self._tabs.switch.disabled = recording is None
        if recording is None:
            self._facts.write("")
            self._tabs.switch.value = "Columns"
        elif recording is not self._drawn:
            self._as_bdf.filename = f"{recording.name.replace('::', '-').replace('/', '-')}.bdf.csv"
            self._facts.write(markup.facts(recording.facts(), quiet=True))
            self._steps.write(
                markup.table(recording.steps.reset_index()[list(_STEP_HEADERS)].rename(columns=_STEP_HEADERS))
            )
            self._chart.object = recording.plot()
            if self._drawn is None:
                self._tabs.switch.value = "Plot"
        self._drawn = recording

    def _offer_joins(self, entry: Entry) -> None:
        """For a test that the cycler split over several files."""
        own = [one for one in self._known if one.recording and one.path and one.dataset is None]
        self._join.offer({None: "Choose a file"} | {one: one.name for one in own if one is not entry}, None)
        self._join.widget.visible = entry in own and len(own) > 1

    def _join_with(self, other: Entry | None) -> None:
        if self._entry is not None and other is not None:
            self._join.display(None)
            self.workspace.join(self._entry, other)


class _FileRow:
    """One line of the list. Lines are reused, so that a change to one file does not rebuild the others."""

    def __init__(self, page: DataPage) -> None:
        workspace = page.workspace
        self._entry: Any = None
        self._name = mui.Button(variant="text", on_click=lambda _: page.select(self._entry), **WIDE)
        self._status = Text(sizing_mode=None, width=170, align="center")
        self._role = Choice(
            "Role", ROLE_LABELS, lambda role: workspace.assign(self._entry, role), sizing_mode=None, width=150
        )
        self._start = Percent(
            "Starts at (%)", lambda soc: workspace.set_start_soc(self._entry, soc), sizing_mode=None, width=120
        )
        remove = mui.IconButton(
            icon="close", size="small", color="default", description="Remove", margin=0, align="center"
        )
        remove.on_click(lambda _: workspace.remove(self._entry))
        self._name.align = "center"
        self.layout = row(
            self._name, self._status, self._role, self._start, remove, gap=10, margin=(4, 0), css_classes=["file"]
        )

    def show(self, entry: Entry, selected: bool) -> None:
        self._entry, recording = entry, entry.recording
        self._name.param.update(label=entry.name, sx=_FILE_NAME | (_SELECTED if selected else {}))
        if recording is None:
            self._status.write(markup.tag("Not read"))
        else:
            warnings = sum(note.level == "warning" for note in recording.notes)
            size = f"{len(recording):,} rows, {duration(recording.samples.duration_s)}"
            self._status.write(
                markup.small(size) + markup.tag(f"{warnings} warning{'s' * (warnings > 1)}") * bool(warnings)
            )
        self._role.display(entry.role, disabled=recording is None)
        self._start.display(entry.start_soc, disabled=recording is None or entry.role in ("ocv", "ageing"))


def _check_list(checks: tuple[Check, ...]) -> str:
    """The verdict is in words and a sign, not in colour alone."""
    cells = "".join(
        f'<div style="border-left: 3px solid {_VERDICTS[check.passed][1]}; padding: 2px 10px">'
        f"<b>{_VERDICTS[check.passed][0]} {check.name} check {check.verdict}</b>{markup.small(check.text)}</div>"
        for check in checks
    )
    grid = "display: grid; grid-template-columns: repeat(auto-fit, minmax(220px, 1fr)); gap: 10px; font-size: 13.5px"
    return f'<div style="{grid}">{cells}</div>' if checks else ""


def _most_relevant(entries: tuple[Entry, ...], before: tuple[Entry, ...], selected: Entry | None) -> Entry | None:
    """A new file that needs attention, else the one that was selected, else the one with most to see."""
    known_paths = {entry.path for entry in before}
    new = [entry for entry in entries if entry.path not in known_paths]
    if new:
        return min(new, key=lambda entry: (not entry.error, entry.role != "pulse", entry.role == "unused"))
    same_file = [entry for entry in entries if selected and selected.path in (entry.path, *entry.parts)]
    return next(
        (one for one in same_file if selected and one.name == selected.name), next(iter(same_file or entries), None)
    )
