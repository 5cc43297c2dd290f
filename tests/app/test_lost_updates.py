import asyncio
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from bokeh.document import Document
from panel.io import document as panel_document

from workbench.ui.panel_internals import mend_write_queue


class Connection:
    protocol = SimpleNamespace(create=lambda kind, events: events[0])

    def __init__(self):
        self._socket, self.sent, self.written = self, [], asyncio.Future()

    def write(self, msg):
        self.sent.append(msg)
        return [self.written]


@pytest.mark.skipif(not hasattr(panel_document, "_WRITE_MSGS"), reason="this Panel has another queue")
def test_an_update_queued_as_the_last_write_ends_is_sent(monkeypatch):
    monkeypatch.setitem(panel_document.extra_socket_handlers, Connection, Connection.write)
    mend_write_queue()

    async def two_updates():
        document, connection = Document(), Connection()
        panel_document.schedule_write_events(document, [connection], ["progress"])
        await asyncio.sleep(0)
        connection.written.set_result(None)
        panel_document.schedule_write_events(document, [connection], ["result"])
        await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})
        return connection.sent

    with ThreadPoolExecutor(1) as thread:  # this one may be running Playwright's loop
        assert thread.submit(asyncio.run, two_updates()).result() == ["progress", "result"]
