"""Fit the bundled cells ahead, so that the app opens at once: `python datasets/fit_examples.py`."""

import workbench as wb
from workbench.topics.cell.workspace import SAVED_EXAMPLE, fitted_example
from workbench.topics.population.cohort import SISTERS, saved_sister, sister_tests

if __name__ == "__main__":
    fitted_example().save(SAVED_EXAMPLE)
    data = wb.dataset(SISTERS)
    for name, labels in sister_tests().items():
        cell = wb.fit(data.path(labels["ocv"]), data.path(labels["pulse"]), hysteresis=False, circuit="levels")
        cell.save(saved_sister(name))
