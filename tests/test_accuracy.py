"""The default model and estimator on the bundled cells, on a drive that their fit did not see.

The cells come from an electrochemical model, so no circuit matches them. The truth is that model's own count.
"""

from functools import cache

import numpy as np
import pytest

import workbench as wb
from workbench.io.datasets import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
MEASURED = ["test_time_second", "current_ampere", "voltage_volt"]
START_SOC, SETTLING_S = 0.9, 600


@cache
def fitted(chemistry):
    """The cell, its unseen drive, and the true SOC along that."""
    data = wb.dataset(f"simulated-{chemistry}")
    cell = wb.fit(data.path("slow"), data.path("pulse"), [data.path("urban"), data.path("stop")], drive_soc=START_SOC)
    drive = data.read("mixed").table
    truth = START_SOC + drive["net_capacity_ah"].to_numpy() / catalogue.dataset(data.name).capacity_ah
    return cell, drive[MEASURED], truth


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("chemistry", "most_mv"), [("nmc", 9), ("lfp", 6)])
def test_the_voltage_runs_free(chemistry, most_mv):
    cell, drive, truth = fitted(chemistry)
    error_v = cell.simulate(drive, START_SOC)["model_voltage_volt"] - drive["voltage_volt"]
    assert 1000 * rms(error_v[truth > 0.2]) < most_mv


@pytest.mark.parametrize(
    ("chemistry", "wakes_at", "guess", "most_rmse", "most_width"),
    [
        ("nmc", 1.0, 0.7, 0.15, 2.0),
        ("nmc", 0.6, 0.4, 0.15, 2.0),
        ("nmc", 0.6, 0.8, 0.15, 2.0),
        ("lfp", 1.0, 0.7, 0.55, 4.5),
        ("lfp", 0.8, 0.6, 0.55, 4.5),
        ("lfp", 0.6, 0.4, 2.5, 10.0),  # on the flat of the OCV
        ("lfp", 0.6, 0.8, 2.5, 10.0),
    ],
)
def test_from_a_bad_guess_the_soc_is_close_and_its_band_honest(chemistry, wakes_at, guess, most_rmse, most_width):
    """In points. At 1.0 it wakes in the opening rest, and otherwise under load."""
    cell, drive, truth = fitted(chemistry)
    first = np.argmax(truth < wakes_at)
    table = wb.estimate_soc(cell, drive[first:], guess).table
    time_s = table["test_time_second"].to_numpy()
    scored = time_s >= time_s[0] + SETTLING_S
    table, truth = table[scored], truth[first:][scored]
    assert 100 * rms(table["soc"] - truth) < most_rmse
    assert np.mean((table["soc_low"] <= truth) & (truth <= table["soc_high"])) > 0.95
    assert 100 * np.mean(table["soc_high"] - table["soc_low"]) < most_width
