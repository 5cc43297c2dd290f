"""The files of one test in a folder, such as a cycler's weekly exports."""

from pathlib import Path

from workbench.errors import ReadError
from workbench.io.file_names import holds_no_test, in_natural_order
from workbench.io.read.tables.capacities import is_capacity_table


def parts_in(folder: Path) -> list[Path]:
    """In the order of their names, with week2 before week10. Folders within it are not entered."""
    files = [
        path
        for path in folder.iterdir()
        if path.is_file()
        and not holds_no_test(path)
        and not ("capacit" in path.name.lower() and is_capacity_table(path))
    ]
    if not files:
        raise ReadError(f"The folder {folder.name} holds no test files. Give the folder that has one cell's files.")
    return sorted(files, key=in_natural_order)
