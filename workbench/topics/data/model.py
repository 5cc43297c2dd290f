"""The Param model of how a file is read."""

from collections.abc import Mapping
from typing import Any, ClassVar

import param

from workbench.core.progress import Progress
from workbench.errors import ReadError
from workbench.io import columns
from workbench.io.read import source
from workbench.io.read.source import Preview
from workbench.io.recording import Recording
from workbench.topics.data.entries import Entry
from workbench.ui.knobs import Input, Output, choice
from workbench.ui.model import Model
from workbench.ui.plots.live import Drawing
from workbench.ui.stage import QUICK, SLOW, Pace

_DETECT: dict[Any, str] = {None: "Detect"}
_LEFT_OUT = ""
_FILE_OPTIONS: dict[str, dict[Any, str]] = {
    "current_sign": {"charge-positive": "Charges", "discharge-positive": "Discharges", "unsigned": "Has no sign"},
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Space"},
    "decimal": {".": "Point", ",": "Comma"},
    "encoding": {name: name for name in ("utf-8", "utf-16", "cp1252", "cp1251", "gb18030", "cp932")},
}


def _open_choice(label: str, doc: str) -> Any:
    """The reader checks the value, and its error lists those that would do."""
    return choice(label, doc, _DETECT, check_on_set=False)


def _column(label: str) -> Any:
    return _open_choice(label, "The column that holds it. None is detected, and an empty name leaves it out.")


def _unit(label: str, quantity: str) -> Any:
    units = {unit: unit for unit in columns.UNITS[quantity]}
    return choice(f"{label} unit", "The unit of that column. None is detected.", _DETECT | units)


class Data(Model):
    """How a cycler's file is read. `result` is the `Recording`.

    Parameters
    ----------
    data : path, list of paths or DataFrame
        One test, as for `read`.
    **values
        Any knobs: ``time_column``, ``current_column`` and so on for the quantities that `read` takes; ``time_unit``,
        ``current_unit`` and so on; ``test``, ``current_sign``, ``separator``, ``decimal`` and ``encoding``.

    Examples
    --------
    >>> reader = wb.models.Data(data=wb.dataset("simulated-nmc").path("urban"))
    >>> amperes = reader.result.table["current_ampere"].min()
    >>> reader.voltage_unit = "V"
    >>> bool(reader.result.table["current_ampere"].min() == amperes)
    True
    """

    data = Input("A path, a list of paths to join, or a DataFrame.")
    preview: Any = Output("The first rows under the file's own names, and what was detected.")

    test = _open_choice("Test in the file", "Which one, where the file holds several.")
    time_column, time_unit = _column("Time"), _unit("Time", columns.TIME)
    current_column, current_unit = _column("Current"), _unit("Current", columns.CURRENT)
    voltage_column, voltage_unit = _column("Voltage"), _unit("Voltage", columns.VOLTAGE)
    temperature_column = _column("Cell temperature")
    temperature_unit = _unit("Temperature", columns.SURFACE_TEMPERATURE)
    ambient_column, ambient_unit = _column("Ambient temperature"), _unit("Ambient", columns.AMBIENT_TEMPERATURE)
    capacity_column, capacity_unit = _column("Charge counter"), _unit("Counter", columns.NET_CAPACITY)
    step_column, cycle_column = _column("Step"), _column("Cycle")
    current_sign = _open_choice("Positive current", "What the file's positive current does. None is detected.")
    separator = _open_choice("Separator", "Of a text file. None is detected.")
    decimal = _open_choice("Decimal mark", "Of a text file. None is detected.")
    encoding = _open_choice("Encoding", "Of a text file. None is detected.")

    STAGES: ClassVar[Mapping[str, Pace]] = {"previewing": SLOW, "reading": QUICK}
    OPTIONAL = ("previewing",)

    @property
    def options(self) -> dict[str, Any]:
        """The knobs, as the keywords of `read`."""
        given = {name: value for name, value in self.given.items() if value is not None}
        found = {name: given[name] for name in ("test", *_FILE_OPTIONS) if name in given}
        for option, ending in (("columns", "column"), ("units", "unit")):
            knobs = {name: f"{short}_{ending}" for short, name in columns.SHORT_NAMES.items()}
            if chosen := {name: given[knob] or None for name, knob in knobs.items() if knob in given}:
                found[option] = chosen
        return found

    def open(self, entry: Entry | None) -> None:
        """Turn to a file of the workspace, with the options that it was read with."""
        options = entry.options if entry else {}
        self.given = {name: options[name] for name in ("test", *_FILE_OPTIONS) if name in options}
        for option, ending in (("columns", "column"), ("units", "unit")):
            for name, value in options.get(option, {}).items():
                self.given[f"{columns.SHORT_NAME_OF.get(name, name)}_{ending}"] = value or _LEFT_OUT
        self.data = entry

    def _changed(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events}
        for unit in {name.replace("_column", "_unit") for name in names} - names:
            if not self._updating:
                self.given.pop(unit, None)  # another column has its own unit
        super()._changed(*events)

    def _update(self) -> Recording | None:
        entry = self.data if isinstance(self.data, Entry) else None
        data = (entry.files or entry.recording) if entry else self.data
        if data is None:
            return None
        self._offer_choices(self._ask("previewing", _previewed, data, self.options))
        # The workspace reads its own files again, since the fit must follow.
        return entry.recording if entry else self._ask("reading", _read, data, self.options)

    def _offer_choices(self, preview: Any) -> None:
        if preview is not self.preview and not self.stages["previewing"].running:
            self.preview = preview
        preview = self.preview
        names = {str(name): str(name) for name in (preview.head.columns if preview else ())}
        for short, name in columns.SHORT_NAMES.items():
            found = preview.columns.get(name) if preview and self.given.get(f"{short}_column") is None else None
            left_out = {} if name in columns.REQUIRED else {_LEFT_OUT: "(none)"}
            self._offer_or_keep(f"{short}_column", {None: f"Detect: {found}" if found else "Detect"} | left_out | names)
            if name in columns.UNITS:
                found = preview.units.get(name) if preview and self.given.get(f"{short}_unit") is None else None
                units = {unit: unit for unit in columns.UNITS[name]}
                self._offer(f"{short}_unit", {None: f"Detect: {found}" if found else "Detect"} | units, None)
        for name, options in _FILE_OPTIONS.items():
            self._offer_or_keep(name, _DETECT | options)
        self._offer_or_keep("test", {None: "Choose one"} | {test: test for test in (preview.tests if preview else ())})
        self._show({"test": bool(preview and preview.tests)})

    def _offer_or_keep(self, name: str, options: dict[Any, str]) -> None:
        given = self.given.get(name)
        self._offer(name, options if given in options else options | {given: str(given)}, None)

    def _drawing(self) -> Drawing:
        return Drawing(lambda pipe: pipe.data.plot(), self.result, self.result)


def _previewed(data: Any, options: Mapping[str, Any], _: Progress) -> Preview | bool:
    try:
        return source.preview(data, **options)
    except ReadError:  # reading says why, and the options for text may still mend it
        return False


def _read(data: Any, options: Mapping[str, Any], _: Progress) -> Recording:
    return source.read(data, **options)
