"""The files of one test in a folder, such as a cycler's weekly exports."""

import re
from pathlib import Path

from workbench.errors import ReadError
from workbench.io.read.tables.capacities import is_capacity_table

_NO_DATA = {".json", ".md", ".png", ".jpg", ".jpeg", ".pdf", ".svg", ".html", ".py", ".ipynb", ".docx", ".ini", ".db"}


def parts_in(folder: Path) -> list[Path]:
    """In the order of their names, with week2 before week10. Folders within it are not entered."""
    files = [
        path
        for path in folder.iterdir()
        if path.is_file()
        and not path.name.lower().startswith((".", "~$", "readme"))
        and path.suffix.lower() not in _NO_DATA
        and not ("capacit" in path.name.lower() and is_capacity_table(path))
    ]
    if not files:
        raise ReadError(f"The folder {folder.name} holds no test files. Give the folder that has one cell's files.")
    return sorted(files, key=in_natural_order)


def in_natural_order(path: Path | str) -> list[tuple[str, int]]:
    return [(words.lower(), int(digits or 0)) for words, digits in re.findall(r"(\D*)(\d*)", str(path))]
