"""Plausible data that would mislead a fit or a score, and what the user is told."""

import numpy as np
import pytest
from known_cell import KnownCell, as_table
from measured import measured

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


def test_a_judged_training_start_widens_the_band_enough(nmc):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), nmc.path("urban"))
    scores = wb.compare_soc(cell, nmc.path("mixed"), 0.7, ["bank", "ekf-gp"], reference_soc0=0.9).scores
    assert scores["coverage"].min() > 0.9


def test_pulse_tests_that_disagree_are_not_pooled_in_silence():
    cold = KnownCell()
    cold.r0 = lambda soc, current: 0.06
    with pytest.warns(wb.WorkbenchWarning, match="give every test a temperature column"):
        wb.fit(as_table(KnownCell().slow_test()), [as_table(cell.pulse_test()) for cell in (KnownCell(), cold)])


def test_a_voltage_logged_ahead_of_the_current_spoils_neither_the_start_nor_r0():
    slow, pulses = measured("stanford-m50t/capacity*"), measured("warwick-m50-24cells/*Pulse*")
    cell = wb.fit(slow, f"{pulses}::T10/SoC7/Cell13")
    assert cell.provenance["inputs"][1]["start_soc"] == pytest.approx(0.7, abs=0.03)
    assert cell.quality["rmse_v"][0] < 0.001 and cell.table["r0_discharge_ohm"][0] == pytest.approx(0.036, abs=0.002)
    with pytest.raises(wb.FitError, match="Found no pulses"):
        wb.fit(slow, f"{pulses}::T10/SoC1/Cell13")


def test_a_gap_with_no_counter_cuts_a_training_drive_and_discredits_a_reference(nmc, nmc_cell):
    holed = nmc.read("urban").table.iloc[:, :3].drop(range(6000, 8000))
    with pytest.warns(wb.WorkbenchWarning, match="The reference is counted across a gap"):
        wb.compare_soc(nmc_cell, holed, 0.7, ["ekf"], reference_soc0=0.9)
    with pytest.warns(wb.WorkbenchWarning, match="Only the part before it is used"):
        cell = wb.learn_bias(nmc_cell, holed, "history", drive_soc=0.9)
    assert wb.estimate_soc(cell, nmc.path("mixed"), 0.7, reference_soc0=0.9).score.rmse < 0.005


def test_a_slow_test_that_stops_early_is_doubted(nmc):
    slow = nmc.read("slow").table
    with pytest.warns(wb.WorkbenchWarning, match="may have stopped before the cell was empty"):
        wb.fit(slow[: int(0.7 * slow["voltage_volt"].idxmin())], drive=nmc.read("urban").table[:3000], drive_soc=0.9)


def test_of_slow_tests_at_two_temperatures_the_order_does_not_choose():
    cells = {5: KnownCell(capacity_ah=1.9), 25: KnownCell()}
    slow = [as_table(cell.slow_test()).assign(ambient_temperature_celsius=celsius) for celsius, cell in cells.items()]
    assert wb.fit(slow, as_table(cells[25].pulse_test())).capacity_ah == pytest.approx(2.0)


def test_a_model_that_cannot_follow_its_own_data_is_refused():
    ageing = measured("nasa-pcoe/B0005*")
    with pytest.raises(wb.FitError):
        wb.fit(ageing, drive=ageing)


def test_simulating_past_empty_is_flagged(nmc, nmc_cell):
    with pytest.warns(wb.WorkbenchWarning, match="its voltage means nothing"):
        nmc_cell.simulate(nmc.path("mixed"), 0.2)


def test_arguments_of_the_wrong_kind_get_our_own_error(nmc, nmc_cell):
    drive, slow = nmc.read("mixed"), nmc.path("slow")
    for call in (
        lambda: wb.fit(slow, drive=drive, rc_pairs=2.0),
        lambda: wb.fit(slow, drive=drive, coulombic_efficiency="0.99"),
        lambda: wb.tune(nmc_cell, drive, faults={"voltage_noise_v": 0.1}),
        lambda: wb.estimate_soc(nmc_cell, drive, 0.7, ["ekf"]),
        lambda: wb.compare_soc(nmc_cell, drive, 0.7, ["ekf"], settings={"ekf": 0.1}),
        lambda: wb.compare_soc(nmc_cell, drive, 0.7, ["ekf"])["bank"],
        lambda: wb.learn_bias(nmc_cell, drive, None),
        lambda: wb.estimator(nmc_cell, 0.5).step(0, 0, 3.7, temperature_celsius=298.15),
        lambda: nmc_cell.bias().predict(soc=[0.1, 0.2], current_a=[1, 2, 3]),
        lambda: nmc_cell.ocv(np.array([50])),
    ):
        with pytest.raises(wb.WorkbenchError):
            call()
