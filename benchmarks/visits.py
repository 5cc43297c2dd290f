"""The server's memory over 100 visits, to every page in turn. Linux only."""

import asyncio
import sys
from collections.abc import Iterator
from pathlib import Path

from _browser import Server, served
from _harness import Row, against_peer, report
from _visitor import Visitor

ROUTES = ("data", "cell", "bias", "soc", "sigma-delta", "population", "cv", "ica", "studies", "soc")
FREED_AFTER_S = 45


async def memory_mb(server: Server, visits: int) -> float:
    for number in range(visits):
        visitor = await Visitor().open(server.address, route := ROUTES[number % len(ROUTES)])
        if route == "soc":
            await visitor.change("First guess", value=0.5)
            await visitor.heard("ColumnDataChanged")
        visitor.close()
    await asyncio.sleep(FREED_AFTER_S)
    return int(Path(f"/proc/{server.pid}/statm").read_text().split()[1]) * 4096 / 1e6


def measure() -> Iterator[Row]:
    with served([]) as server:
        early, late = (asyncio.run(memory_mb(server, visits)) for visits in (40, 60))
    yield against_peer("Server's memory after 100 visits (after 40)", late, early, 1.1, "{:.0f} MB".format)


if __name__ == "__main__":
    sys.exit(report(measure()))
