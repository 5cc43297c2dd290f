"""Paths as users write them."""

import os
from pathlib import Path
from typing import TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


def expanded(path: FilePath) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - Path.expanduser raises for a name like "~draft.csv"


def is_folder(source: object) -> bool:
    """Never raises, as Path.is_dir does for an overlong name or in a folder that cannot be searched."""
    return isinstance(source, str | os.PathLike) and os.path.isdir(expanded(source))  # noqa: PTH112
