"""The topics. Each has its public functions and results, its Param model, its plots, its page and its commands."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Any

TOPICS = (
    "data",
    "cell",
    "bias",
    "simulation",
    "soc",
    "sigma_delta",
    "population",
    "ageing",
    "health",
    "ica",
    "modes",
    "batch",
)


def collect(module: str, table: str) -> Iterator[Any]:
    """The entries of one table, from each topic that has this module: `PAGES` of `page`, say."""
    for topic in TOPICS:
        if find_spec(name := f"{__name__}.{topic}.{module}"):
            yield from getattr(import_module(name), table)
