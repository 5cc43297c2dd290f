"""What every benchmark shares: timing, the check that both sides agree, and the table of results."""

import gc
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple


class Timing(NamedTuple):
    """Seconds. The best suits pure computation, which other load can only slow; the median suits what a user feels."""

    best: float
    median: float


@dataclass(frozen=True)
class Row:
    measure: str
    ours: str
    peer: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None  # None where there is no target


def timed(work: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> Timing:
    if warm_up:
        work()
    gc.collect()
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return Timing(min(seconds), statistics.median(seconds))


def require(holds: object, otherwise: str) -> None:
    """A time means nothing if the work was wrong, so that ends the benchmark."""
    if not holds:
        raise SystemExit(f"Check failed: {otherwise}")


def duration(seconds: float) -> str:
    unit, size = next(
        (pair for pair in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)) if seconds >= 0.9995 * pair[1]), ("ns", 1e-9)
    )
    return f"{seconds / size:.3g} {unit}"


def speed_up(measure: str, ours_s: float, peer_s: float, at_least: float | None = None) -> Row:
    ratio = peer_s / ours_s
    target, met = ("", None) if at_least is None else (f"≥ {at_least:g}×", ratio >= at_least)
    return Row(measure, duration(ours_s), duration(peer_s), f"{ratio:.{ratio < 10:d}f}×", target, met)


def report(rows: Iterable[Row]) -> int:
    """Prints a Markdown table, and gives the exit status: 1 if a target was missed."""
    rows = list(rows)
    print("| Measure | Ours | Peer | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for row in rows:
        met = "" if row.met is None else "yes" if row.met else "**no**"
        print(f"| {row.measure} | {row.ours} | {row.peer} | {row.ratio} | {row.target} | {met} |")
    return int(any(row.met is not None and not row.met for row in rows))
