"""Faults that depend on what finishes first, each with its order forced."""

import asyncio
import queue
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from types import SimpleNamespace

import bokeh.io.doc
import pytest
from bokeh.document import Document
from panel.io.application import Application

import workbench as wb
from workbench.topics.cell.cell import Cell
from workbench.topics.cell.page import CellPage
from workbench.topics.cell.workspace import CellWorkspace, example_state
from workbench.ui.panel_internals import threaded_applications
from workbench.ui.report import report_bytes

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def test_fits_that_arrive_after_their_cell_has_gone_are_not_drawn():
    event_loop, example = queue.Queue(), example_state()
    workspace = CellWorkspace(replace(example, cell=Cell(example.cell.record)), event_loop.put)
    page = CellPage(workspace)
    assert page._refit.running
    for entry in workspace.entries[:2]:  # the slow test and the pulses
        workspace.remove(entry)
    while page._refit.running or workspace.fitting.running:
        event_loop.get(timeout=120)()
    assert workspace.cell is None and page._refit.value is not None
    assert not page._fits.visible


def test_a_report_is_made_after_the_tab_that_was_busy_while_a_page_was_built_has_closed(monkeypatch):
    """Panel notes the current document as it begins a page, and makes that the default when it has finished."""
    began, other_tab, new_tab = threading.Event(), Document(), Document()
    monkeypatch.setattr(Application, "_set_session_prefix", lambda *_: None)
    (application,) = threaded_applications({"/": lambda: began.set() or "A page"}, "").values()

    async def build_while_another_tab_is_answered():
        with bokeh.io.doc.patch_curdoc(other_tab):
            building = asyncio.create_task(application.on_session_created(SimpleNamespace(id="", _document=new_tab)))
            assert await asyncio.to_thread(began.wait, 60)
        await building

    with ThreadPoolExecutor(1) as thread:  # this one may be running Playwright's loop
        thread.submit(asyncio.run, build_while_another_tab_is_answered()).result()
    other_tab.on_change_dispatch_to(session := object())
    other_tab.destroy(session)  # as the server does
    assert b"Lost lithium" in report_bytes([wb.view("modes").chapter()], "Modes")
