"""Run every benchmark of speed, or those named: `python benchmarks/run.py [--write] [ekf slider ...]`.

With --write, their rows replace those in the manual. A benchmark is a file here with a `measure()` that yields rows.
"""

import os
import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from _harness import Row, report
from _manual import WRITE, markdown, read_table, write_text

IN_THE_APP = ("slider", "startup", "visitors", "visits", "zoom")


def rows_of(name: str) -> list[Row]:
    return list(import_module(name).measure())


def write(name: str, measured: list[Row]) -> None:
    table, script = "waits" if name in IN_THE_APP else "numerics", f"`{name}`"
    rows = [row for row in read_table(table) if row["Script"] != script]
    rows += [{"Script": script, **row.cells} for row in measured]
    write_text(table, markdown(sorted(rows, key=lambda row: row["Script"])))


def machine() -> str:
    info = Path("/proc/cpuinfo")
    models = [line for line in info.read_text().splitlines() if "model name" in line] if info.exists() else []
    processor = models[0].partition(": ")[2] if models else platform.processor()
    software = f"{platform.system()} and Python {platform.python_version()}"
    return f"Measured on {os.cpu_count()} cores ({processor}), with {software}."


def main(wanted: list[str], writing: bool) -> int:
    scripts = Path(__file__).parent.glob("[!_]*.py")
    known = sorted(path.stem for path in scripts if "\ndef measure(" in path.read_text(encoding="utf-8"))
    if unknown := [name for name in wanted if name not in known]:
        raise SystemExit(f"No benchmark is named {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    rows = []
    for name in wanted or known:
        print(f"Running {name}", file=sys.stderr)
        # A process each, so that a figure does not depend on what ran before it.
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            try:
                measured = process.submit(rows_of, name).result()
            except (Exception, SystemExit) as error:
                measured = [Row(name, f"failed: {error}".splitlines()[0], met=False)]
            else:
                if writing:
                    write(name, measured)
        rows += measured
    if writing and not wanted:
        write_text("machine", machine())
    return report(rows)


if __name__ == "__main__":
    sys.exit(main([word for word in sys.argv[1:] if word != WRITE], WRITE in sys.argv))
