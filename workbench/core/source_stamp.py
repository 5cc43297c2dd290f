"""A fingerprint of a module of the numerics, and of all the source that it imports."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

# Parsing the files would add a twentieth of a second to every command. A test holds this to a real import graph.
_IMPORT = re.compile(r"^\s*from (workbench[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def _sources_in(folder: Traversable, package: str) -> Iterator[tuple[str, str]]:
    for entry in folder.iterdir():
        if entry.name.endswith(".py") and not entry.name.startswith("."):
            module = package if entry.name == "__init__.py" else f"{package}.{entry.name.removesuffix('.py')}"
            yield module, entry.read_text(encoding="utf-8")
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources_in(entry, f"{package}.{entry.name}")


# Read once, so that a server that is upgraded as it runs does not keep its old loops under the new stamps.
_SOURCES = dict(_sources_in(files("workbench.core"), "workbench.core"))


@cache
def source_stamp(module: str) -> str:
    """It changes whenever the module does, or any that it depends on."""
    sources = "\0".join(_SOURCES[name] for name in sorted(dependencies(module)))
    return hashlib.sha256(sources.encode()).hexdigest()[:12]


def dependencies(module: str) -> set[str]:
    """The module, and those of the numerics that it imports, directly or not."""
    reached: set[str] = set()
    waiting = {module} & _SOURCES.keys()
    while waiting:
        reached |= waiting
        waiting = {imported for name in waiting for imported in _imported_by(name)} - reached
    return reached


@cache
def _imported_by(module: str) -> frozenset[str]:
    candidates = set()
    for origin, names in _IMPORT.findall(_SOURCES[module]):
        candidates |= {origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(candidates & _SOURCES.keys())
