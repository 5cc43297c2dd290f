"""What every benchmark shares: timing, the check that both sides agree, and the table of results."""

import gc
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from _manual import markdown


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

    @property
    def cells(self) -> dict[str, str]:
        met = "" if self.met is None else "yes" if self.met else "**no**"
        names = ("Measure", "Ours", "Peer", "Ours ÷ peer", "Target", "Met")
        return dict(zip(names, (self.measure, self.ours, self.peer, self.ratio, self.target, met), strict=True))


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


def fraction(ratio: float) -> str:
    return f"1/{1 / ratio:,.0f}" if ratio < 0.1005 else f"{ratio:.3g}" if ratio >= 10 else f"{ratio:.2f}"


def against_peer(
    measure: str, ours: float, peer: float, at_most: float | None = None, shown: Callable[[float], str] = duration
) -> Row:
    """Every ratio is ours over the peer's, of a time, a size or an error. So less is always better."""
    ratio = ours / peer
    target, met = ("", None) if at_most is None else (f"≤ {fraction(at_most)}", bool(ratio <= at_most))
    return Row(measure, shown(ours), shown(peer), fraction(ratio), target, met)


def within(row: Row, seconds: float, target_s: float) -> Row:
    """For a target that is a time, and not a ratio."""
    return replace(row, target=f"≤ {duration(target_s)}", met=bool(seconds <= target_s))


def report(rows: Iterable[Row]) -> int:
    """Prints a table, and gives the exit status: 1 if a target was missed."""
    rows = list(rows)
    print(markdown(row.cells for row in rows))
    return int(any(row.met is not None and not row.met for row in rows))
