"""Fit the simulated sister cells ahead, so that the population page opens at once: `python datasets/fit_sisters.py`."""

import workbench as wb
from workbench.topics.population.cohort import SISTERS, saved_sister, sister_tests

if __name__ == "__main__":
    data = wb.dataset(SISTERS)
    for name, labels in sister_tests().items():
        cell = wb.fit(data.path(labels["ocv"]), data.path(labels["pulse"]), hysteresis=False, circuit="levels")
        cell.save(saved_sister(name))
