"""A protocol, given as text or as the path of a text file."""

import os

from workbench.core.simulation.protocol import is_protocol
from workbench.errors import ReadError
from workbench.io.file_names import without_endings
from workbench.io.loading import load, naming
from workbench.io.paths import FilePath, expanded
from workbench.io.read.formats.encoding import to_utf8

_LARGEST_BYTES = 2**20


def protocol_in(source: FilePath) -> str | None:
    """None for a file of another kind, or for what looks like the name of a missing one."""
    path, text = expanded(source), os.fspath(source)
    if not os.path.isfile(path):  # noqa: PTH113 - never raises
        is_name = "::" in text or without_endings(text) != text or (" " not in text and bool(text))
        return text if isinstance(source, str) and (is_protocol(text) or not is_name) else None
    if path.stat().st_size > _LARGEST_BYTES:
        return None
    with naming(path.name):
        data = load(path)
    try:
        content = to_utf8(data, None)[0].decode()
    except ReadError:
        return None
    return (
        content
        if any(map(is_protocol, content.splitlines()[:20])) and "," not in content[:4096].split("#")[0]
        else None
    )
