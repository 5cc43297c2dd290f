"""Where the data sets and notebooks that come with the package are."""

from pathlib import Path

from workbench.io.atomic import atomic_write

_PACKAGE = Path(__file__).resolve().parents[2]


def shipped(folder: str) -> Path:
    """A wheel carries the folder inside the package; a checkout keeps it beside the package."""
    inside = _PACKAGE / "_shipped" / folder
    return inside if inside.is_dir() else _PACKAGE.parent / folder


def copy_notebooks(folder: Path) -> list[tuple[Path, bool]]:
    """Each notebook's place in the folder, and whether it was copied. One that is there already is kept."""
    placed = []
    for source in sorted(shipped("notebooks").glob("*.ipynb")):
        target = folder / source.name
        placed.append((target, not target.exists()))
        if not target.exists():
            with atomic_write(target) as stream:
                stream.write(source.read_bytes())
    return placed
