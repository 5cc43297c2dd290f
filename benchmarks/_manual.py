"""The tables of figures in the manual. Each stands between two comments that name it, and one script writes it."""

import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MANUAL = ROOT / "docs" / "benchmarks.md"
WRITE = "--write"

Table = list[dict[str, str]]


def markdown(rows: Iterable[Mapping[str, str]]) -> str:
    rows = list(rows)
    lines = [f"| {' | '.join(cells)} |" for cells in (rows[0].keys(), *(row.values() for row in rows))]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def read_table(name: str, page: Path = MANUAL) -> Table:
    lines = [line for line in _place(name, page)["text"].splitlines() if line.startswith("| ")]
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def write_text(name: str, text: str, page: Path = MANUAL) -> None:
    place = _place(name, page)
    start, end = place.span("text")
    page.write_text(f"{place.string[:start]}\n\n{text}\n\n{place.string[end:]}", encoding="utf-8")


def publish(name: str, rows: Table, page: Path = MANUAL) -> None:
    """Print a table and, if the script was given --write, put it in the manual."""
    print(markdown(rows), end="\n\n")
    if WRITE in sys.argv:
        write_text(name, markdown(rows), page)


def percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:.{digits}f} %"


def signed_percent(share: float, digits: int = 0) -> str:
    return f"{100 * share:+.{digits}f} %".replace("-", "−")


def degrees(celsius: float) -> str:
    return f"{celsius:g} °C".replace("-", "−")


def _place(name: str, page: Path) -> re.Match[str]:
    place = re.search(rf"<!-- table: {name} -->(?P<text>.*?)<!-- end -->", page.read_text(encoding="utf-8"), re.DOTALL)
    if place is None:
        raise SystemExit(f"{page.name} has no place for the table {name!r}.")
    return place
