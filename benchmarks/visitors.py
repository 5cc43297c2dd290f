"""Five visitors on sliders while a sixth trains Gaussian processes and others open pages, against one visitor alone."""

import asyncio
import sys
import time
from collections.abc import Iterator
from itertools import cycle

import numpy as np
from _browser import served
from _harness import Row, against_peer, report, require
from _visitor import Visitor

MOVES, MEAN_PAUSE_S, ARRIVAL_S = 45, 1.0, 8.0
_VALIDATED = "Mean&lt;/td"


async def slide(visitor: Visitor, seed: int) -> list[float]:
    """Seconds from each move to its new data."""
    random, waits = np.random.default_rng(seed), []
    for move in range(MOVES + 1):
        await asyncio.sleep(random.uniform(0.2, 2 * MEAN_PAUSE_S - 0.2))
        sent = time.perf_counter()
        await visitor.change("First guess", value=0.3 + move / 100)
        waits.append((await visitor.heard("ColumnDataChanged"))[0] - sent)
    return waits[1:]


async def train(visitor: Visitor, trained: list[float]) -> None:
    while True:
        await visitor.change("Noise", value=-2 - len(trained) / 100)
        trained.append((await visitor.heard("Leaving out"))[0])  # it learns the model again, and validates it
        await visitor.heard(_VALIDATED)


async def arrive(address: str, opened: list[str]) -> None:
    """A new visitor, on another page, each time that `ARRIVAL_S` have passed."""
    for route in cycle(("data", "cell", "soc", "simulate", "ica")):
        visitor = await Visitor().open(address, route)
        opened.append(route)
        await asyncio.sleep(ARRIVAL_S)
        visitor.close()


async def waits(address: str) -> tuple[list[float], list[float]]:
    sliders = [await Visitor().open(address, "soc") for _ in range(5)]
    trainer, trained = await Visitor().open(address, "bias"), []
    await trainer.heard(_VALIDATED)
    await asyncio.sleep(5)
    alone = await slide(sliders[0], 0)
    training = asyncio.create_task(train(trainer, trained))
    arrivals = asyncio.create_task(arrive(address, opened := list[str]()))
    together = await asyncio.gather(*(slide(visitor, seed) for seed, visitor in enumerate(sliders, 1)))
    training.cancel()
    arrivals.cancel()
    require(len(opened) > 2, "too few pages were opened meanwhile")
    require(len(trained) > 1, "no Gaussian process was trained meanwhile")
    return alone, [wait for one in together for wait in one]


def measure() -> Iterator[Row]:
    with served([]) as server:
        alone, together = (float(np.quantile(one, 0.95)) for one in asyncio.run(waits(server.address)))
    what = "Five sliders, a GP training and pages opening, 95th percentile (one visitor)"
    yield against_peer(what, together, alone, at_most=3)


if __name__ == "__main__":
    sys.exit(report(measure()))
