"""`/data`: bringing files in, and seeing how they were read."""

from typing import Any

import panel as pn
import panel_material_ui as mui

from workbench.io.bdf import bdf_bytes
from workbench.io.checks import Check
from workbench.io.datasets import catalogue
from workbench.io.datasets import download as downloads
from workbench.io.limits import MAX_FILE_BYTES
from workbench.io.recording import Recording
from workbench.topics.data.entries import Entry
from workbench.topics.data.file_row import FileRow
from workbench.topics.data.mapping_form import mapping_form
from workbench.topics.data.model import Data
from workbench.topics.data.script import reading, script
from workbench.topics.data.workspace import Workspace
from workbench.ui import markup
from workbench.ui.controls import Menu, text_button
from workbench.ui.drop_zone import DropZone
from workbench.ui.page import Page
from workbench.ui.parts import WIDE, Chart, Tabs, Text, card, csv_download, download, job_status, stack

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
    route, title, group = "data", "Data", "Model"
    teaser = (
        "Load your tests",
        "Drop cycler files, or load a public data set. Check what was read and repaired.",
        "Begin here",
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(Data(_host=workspace.host({}, self._read_again)))
        self.workspace = workspace
        self._known: tuple[Entry, ...] = ()
        self._drawn: Recording | None = None
        self._rows: list[FileRow] = []
        self._list, self._next, self._checks = stack(gap=4), Text(), Text()
        self._title, self._facts, self._notes, self._steps, self._chart = Text(), Text(), Text(), Text(), Chart()
        self._tabs = Tabs({"Plot": self._chart, "Steps": self._steps, "Columns": mapping_form(self, self.model)})
        self._as_bdf = download("BDF file", lambda: bdf_bytes(self.model.result))
        self._step_table = csv_download("Steps", lambda: self.model.result.steps.reset_index(), "steps.csv")
        self._join = Menu("Join with", "Choose a file", lambda other: workspace.join(self.model.data, other), width=170)
        self._split = text_button("Split into its files", lambda: workspace.split(self.model.data), sizing_mode=None)
        actions = (self._join.widget, self._split, self._as_bdf, self._step_table)
        self._detail = card(self._title, self._facts, self._checks, self._notes, self._tabs, actions=actions)
        files = card("Files", self._list, self._next, hint="A test drive is kept out of the fit, to be scored on.")
        self.lay_out([self._drop_zone(), self._dataset_picker()], [job_status(workspace.loading), files, self._detail])
        self.follow(workspace, ["entries"], self._draw_list)
        self.follow(workspace, ["cell_file"], self._draw_next)
        self.follow(workspace.fitting, ["running", "paused", "error"], self._draw_next)

    def script(self) -> str:
        entry = self.model.data
        return (
            script(f"recording = {reading(entry)}", "print(recording.steps)", "recording.plot()") if entry else script()
        )

    def inputs(self) -> list[dict[str, Any]]:
        return [one.recording.provenance(one.role) for one in self.workspace.entries if one.recording]

    def _read_again(self) -> None:
        if self.model.data is not None:
            self.workspace.reread(self.model.data, self.model.options)

    def _drop_zone(self) -> pn.Column:
        hint = (
            f"One cell's files as the cycler wrote them, up to {MAX_FILE_BYTES // 2**30} GiB each, or a saved model. "
            "Columns, units and signs are detected."
        )
        zone = DropZone(self.workspace.files, self.workspace.upload)
        return stack(Text(markup.section("Your files")), zone, Text(markup.small(hint)), gap=8)

    def _dataset_picker(self) -> pn.Column:
        sets, about = catalogue.datasets(), Text()
        chosen = next((entry.dataset for entry in self.workspace.entries if entry.dataset), next(iter(sets)))
        options = {entry.title: name for name, entry in sets.items()}
        picker = mui.Select(
            label="Data set", options=options, value=chosen, size="small", **WIDE | {"margin": (6, 0, 0, 0)}
        )
        button = mui.Button(variant="outlined", on_click=lambda _: self.workspace.load_dataset(picker.value), **WIDE)

        def describe() -> None:
            entry = sets[picker.value]
            missing = [file for file in entry.starter() or entry.files if downloads.locate(entry, file) is None]
            size_mb = sum(file.size_bytes for file in missing) / 1e6
            button.label = f"Download ({size_mb:.0f} MB) and load" if missing else "Load"
            about.write(
                markup.small(entry.description) + markup.small(f"Credit: {entry.credit} Licence: {entry.licence}.")
            )

        self.follow(picker, ["value"], describe)
        self.follow(self.workspace, ["entries"], describe)
        return stack(Text(markup.section("Or a data set")), picker, button, about, gap=8)

    def _draw_list(self) -> None:
        entries, before = self.workspace.entries, self._known
        self._known = entries
        self._rows += [FileRow(self.workspace, self.select) for _ in entries[len(self._rows) :]]
        if len(self._list) != len(entries):
            self._list.objects = [file_row.layout for file_row in self._rows[: len(entries)]]
        lead = (
            "Check each file's role and notes. A fit needs a pulse test with long rests, or a slow test and any other."
        )
        simulated = any(entry.recording and entry.recording.simulated for entry in entries)
        self.introduce(lead, simulated)
        self.select(_most_relevant(entries, before, self.model.data))

    def _draw_next(self) -> None:
        job, saved = self.workspace.fitting, self.workspace.cell_file
        if job.running or job.paused or job.error:
            self._next.write(markup.small("Fitting the cell…") if job.running else markup.notes((), job.error))
        else:
            self._next.write(
                '<p>The <a href="cell">cell model</a> is ready. See the <a href="soc">SOC estimates</a>.</p>'
                + markup.small(f"It is {saved}, not a fit of these files. Drop a slow test to fit one." * bool(saved))
            )

    def select(self, entry: Entry | None) -> None:
        is_being_mapped = bool(entry and self.model.data and entry.path == self.model.data.path)
        if entry is not self.model.data:
            self.model.open(entry)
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
            self._chart.follow(self.model.drawing())
            if self._drawn is None and not is_being_mapped:
                self._tabs.switch.value = "Plot"
        self._drawn = recording

    def _offer_joins(self, entry: Entry) -> None:
        """For a test that the cycler split over several files."""
        own = [one for one in self._known if one.recording and one.path and one.dataset is None]
        self._join.offer({one: one.name for one in own if one is not entry and entry in own})
        self._split.visible = bool(entry.parts)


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


PAGES = (DataPage,)
