"""A manual mapping, saved as JSON to be used again. docs/files.md describes the format."""

import json
import os
from collections.abc import Mapping
from typing import Any

from workbench.io.columns import REQUIRED, SHORT_NAME_OF
from workbench.io.saved.kinds import MAPPING

_BY_QUANTITY = ("columns", "units")
_WORDS = ("current_sign", "encoding", "separator", "decimal")


def mapping_bytes(columns: Mapping[str, str], given: Mapping[str, Any]) -> bytes:
    """What the user chose, and the three main columns, which tell the files that the mapping suits."""
    options = {name: given[name] for name in (*_BY_QUANTITY, *_WORDS) if name in given}
    options["columns"] = {name: columns[name] for name in REQUIRED} | options.get("columns", {})
    for option in set(_BY_QUANTITY) & set(options):
        options[option] = {SHORT_NAME_OF[name]: value for name, value in options[option].items()}
    return (json.dumps(MAPPING.document(options), indent=1, ensure_ascii=False) + "\n").encode()


def load_mapping(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The options of `read` that a mapping file holds."""
    return MAPPING.read(path, _options)


def _options(document: dict[str, Any]) -> dict[str, Any]:
    options = {name: value for name, value in document.items() if name not in MAPPING.document({})}
    for name, value in options.items():
        if not isinstance(value, dict if name in _BY_QUANTITY else str) or name not in (*_BY_QUANTITY, *_WORDS):
            raise ValueError(f'"{name[:40]}" is unknown, or has a value of the wrong kind')
    return options
