"""A population's Monte Carlo on two cores, against one."""

import sys
import warnings
from collections.abc import Iterator
from functools import partial

from _harness import Row, against_peer, report, require, timed, within

from workbench.core.progress import silent
from workbench.errors import WorkbenchWarning
from workbench.topics.population.cohort import cohort_of
from workbench.topics.population.population import population_of

RUNS, SAMPLES = 1000, 10_000


def measure() -> Iterator[Row]:
    warnings.simplefilter("ignore", WorkbenchWarning)
    cohort = cohort_of(None, None, silent)
    trial = cohort.trials[-1]
    population = population_of(cohort.members, silent, "circuit", "correlated").without(trial.left_out)
    drive = trial.entry.recording.table[:SAMPLES]
    for method in ("ekf", "joint"):
        run = partial(population.estimate_soc, drive, 0.7, method, settings={"runs": RUNS})
        require(run(workers=1).table.equals(run(workers=2).table), "the result depends on the number of workers")
        one_s, two_s = (timed(partial(run, workers=count), repeats=3, warm_up=False).best for count in (1, 2))
        row = against_peer(f"Monte Carlo, `{method}` (one core)", two_s, one_s)
        yield within(row, two_s, 3) if method == "ekf" else row


if __name__ == "__main__":
    sys.exit(report(measure()))
