"""The figures in the manual come from scripts, and the README's from the manual."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TABLE = re.compile(r"<!-- table: ([\w-]+) -->(.*?)<!-- end -->", re.DOTALL)


def test_the_readmes_figures_are_the_best_and_the_worst_in_the_benchmarks():
    """If not, run benchmarks/headline.py --write."""
    made = subprocess.check_output(
        [sys.executable, "-X", "utf8", ROOT / "benchmarks" / "headline.py"], encoding="utf-8"
    )
    assert dict(TABLE.findall((ROOT / "README.md").read_text("utf-8")))["headline"].strip() == made.strip()


def test_each_table_of_figures_is_written_by_a_script():
    page = (ROOT / "docs" / "benchmarks.md").read_text("utf-8")
    scripts = [path.read_text("utf-8") for path in (ROOT / "benchmarks").glob("[!_]*.py") if path.stem != "headline"]
    writers = [script for script in scripts if re.search(r"\b(publish|write_text)\(", script)]
    for name, text in TABLE.findall(page):
        assert text.strip(), name
        assert any(f'"{name}"' in script for script in writers), name
    headings = re.findall(r"^\| (.*?) \|.*\n\|---", TABLE.sub("", page), re.MULTILINE)
    assert headings == ["Script", "Folder"]  # the methods and the sources, which hold no results
