"""What-if runs, the thermal model and power limits."""

import runpy
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_cells import MadeCell, with_temperature
from measured import measured

import workbench as wb
from workbench.core.arrays import rms
from workbench.core.cell.drive import Drive
from workbench.core.cell.thermal import Thermal, fit_thermal
from workbench.core.samples import Samples

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

AH, R0, R1, TAU, SLOPE = 2.0, 0.03, 0.02, 20.0, 1.2
OCV = pd.DataFrame({"soc": np.linspace(0, 1, 11), "ocv": np.linspace(3.0, 4.2, 11)})
LINEAR = wb.cell_from_tables(OCV, {"r0_ohm": R0, "r1_ohm": R1, "tau1_s": TAU}, AH)
RESISTOR = wb.cell_from_tables(OCV, {"r0_ohm": R0}, AH)
CYCLE = [
    "Discharge at 2C until 3.2 V",
    "Rest for 10 minutes",
    "Charge at 1.5 A until 4.1 V",
    "Hold at 4.1 V until C/20",
    "Discharge at 6 W for 20 minutes or until 3.3 V",
]


def test_a_protocol_agrees_with_pybamm_within_2_mv(nmc, tmp_path, monkeypatch):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), circuit="levels", hysteresis=False)
    cell.export("pybamm", tmp_path)
    exported = runpy.run_path(str(tmp_path / "thevenin_cell.py"))
    steps = ["Discharge at 10 A until 3.2 V", *CYCLE[1:3], "Hold at 4.1 V until 250 mA", CYCLE[4]]
    experiment = pybamm.Experiment(steps, period="1 second")
    peer = pybamm.Simulation(
        exported["model"](), parameter_values=exported["parameter_values"](0.9), experiment=experiment
    )
    table = wb.simulate(cell, steps, 0.9).table[1:]
    for (_, ours), theirs in zip(table.groupby("step_count"), peer.solve().cycles, strict=True):
        time, their_time = (one - one[0] for one in (ours["test_time_second"].to_numpy(), theirs["Time [s]"].entries))
        assert time[-1] == pytest.approx(their_time[-1], rel=0.003)
        assert (
            np.abs(np.interp(time, their_time, theirs["Voltage [V]"].entries) - ours["model_voltage_volt"]).max()
            < 0.002
        )


def test_a_discharge_and_a_hold_last_as_their_closed_forms_say():
    run = wb.simulate(RESISTOR, "Discharge at 1C until 3.3 V; Hold at 3.3 V until 100 mA")
    hold_s = 3600 * AH * R0 / SLOPE * np.log(AH / 0.1)
    assert list(run.steps["duration_s"]) == pytest.approx([3600 * (4.2 - AH * R0 - 3.3) / SLOPE, hold_s], rel=0.005)
    assert run.steps["heat_wh"][1] == pytest.approx(AH**2 * R0 * run.steps["duration_s"][1] / 3600)


def test_over_a_closed_cycle_the_energy_that_is_lost_is_the_heat():
    run = wb.simulate(LINEAR, ["Discharge at 1 Ohm until 30 % SOC", "Charge at 8 W until 90 % SOC"], 0.9)
    assert run.discharge_ah == pytest.approx(0, abs=1e-6)
    assert -run.discharge_wh == pytest.approx(run.heat_wh, rel=0.01)


@given(st.integers(1, 20), st.integers(1, 20))
def test_a_pack_is_its_cell_scaled_up(series, parallel):
    cell = wb.simulate(LINEAR, ["Discharge at 5 W until 3.5 V", "Charge at 1 A for 5 min"])
    steps = [f"Discharge at {5 * series * parallel} W until {3.5 * series} V", f"Charge at {parallel} A for 5 min"]
    pack = wb.simulate(LINEAR, steps, series=series, parallel=parallel)
    expected = (cell.duration_s, parallel * cell.discharge_ah, series * parallel * cell.discharge_wh)
    assert (pack.duration_s, pack.discharge_ah, pack.discharge_wh) == pytest.approx(expected)


def test_a_profile_stops_within_the_row_in_which_it_reaches_the_limit():
    profile = pd.DataFrame({"test_time_second": [100, 700, 9000], "current_ampere": [0, -1, -2]})
    run = wb.simulate(RESISTOR, profile, min_voltage_v=3.3)
    assert run.table.iloc[-1][["soc", "model_voltage_volt"]].tolist() == pytest.approx([0.3, 3.3], abs=1e-5)
    assert run.duration_s == pytest.approx(600 + (0.7 * AH * 3600 - 600) / 2, abs=0.1) and "lowest" in run.ending


def test_a_cell_warms_as_a_first_order_lag_and_one_with_no_thermal_model_says_so():
    warming = wb.Cell(replace(RESISTOR.record, thermal=Thermal(10.0, 300.0)))
    table = wb.simulate(warming, "Discharge at 4 A for 10 minutes", celsius=20).table
    expected = 20 + 10 * 16 * R0 * (1 - np.exp(-table["test_time_second"] / 300))
    np.testing.assert_allclose(table["surface_temperature_celsius"], expected, atol=1e-6)
    assert any("isothermal" in note.text for note in wb.simulate(RESISTOR, "Rest for 1 hour").notes)


def test_the_thermal_model_is_recovered_and_a_chamber_that_moves_is_not_taken_for_one():
    time, random = np.arange(6000.0), np.random.default_rng(0)
    current = -2.0 * (time // 500 % 2)
    soc, rise = 0.95 + np.cumsum(current) / 3600 / AH, [1.5]
    for amperes in current[1:]:
        rise.append(rise[-1] + (12 * amperes**2 * R0 - rise[-1]) / 250)

    def fitted(celsius):
        voltage = 3 + SLOPE * soc + R0 * current
        return fit_thermal(RESISTOR.model, [Drive(Samples(time, current, voltage, celsius), soc)])

    assert fitted(23 + np.array(rise) + random.normal(0, 0.05, 6000)) == pytest.approx((12, 250), rel=0.1)
    assert fitted(np.where(time < 3300, 0.0, 25.0)) is None


@pytest.mark.parametrize(
    ("step", "told"),
    [
        ("Recharge at 1C for 1 hour", '"recharge" is not a known word'),
        ("Discharge at 1C", "never end"),
        ("Discharge at 0 A until 3 V", "never end"),
        ("Hold at 4.1 V until 0 A", "never end"),
        ("Hold at 3.7 V until 90 % SOC", "never end"),
        ("Discharge at 1C until 2 V", "never end"),
        ("Discharge at 1C until C/20", "does not fit"),
        ("Rest until 4 V", "a time and nothing else"),
        ("Rest for ever", "not a time"),
        ("Charge at 1C until 42 V", "out of reach"),
        ("Discharge at 500 W for 1 second", "cannot give"),
    ],
)
def test_a_step_that_cannot_be_is_named(step, told):
    with pytest.raises(wb.WorkbenchError, match=f'Step 2, "{step}".*{told}'):
        wb.simulate(LINEAR, ["Rest for 1 s", step], 0.5)


def test_a_run_beyond_the_tests_and_a_skipped_step_are_warned_of(nmc_cell):
    def warnings(step, **options):
        return " ".join(note.text for note in wb.simulate(nmc_cell, step, **options).notes if note.level == "warning")

    assert not warnings("Discharge at C/3 until 3.2 V")
    assert "current reaches" in warnings("Discharge at 8C for 5 seconds")
    assert "over five minutes" in warnings("Discharge at 1C for 20 minutes")
    assert "°C" in warnings("Discharge at C/3 for 1 minute", celsius=-10)
    assert "skipped" in warnings("Charge at 1C until 3.5 V")


@given(st.floats(0.1, 0.9), st.floats(0.5, 100))
def test_limits_are_their_closed_form(soc, seconds):
    ohms = R0 + R1 * -np.expm1(-seconds / TAU) + SLOPE * seconds / (3600 * AH)
    discharge, charge = (3 + SLOPE * soc - 3.05) / ohms, (4.15 - 3 - SLOPE * soc) / ohms
    found = wb.power_limits(LINEAR, soc, seconds, min_voltage_v=3.05, max_voltage_v=4.15).table.iloc[0, 2:]
    assert list(found) == pytest.approx([discharge, charge, 3.05 * discharge, 4.15 * charge], rel=1e-4)


def test_a_limit_is_the_current_that_just_reaches_the_voltage_and_is_lower_in_the_cold():
    made = MadeCell()
    cell = wb.fit(
        with_temperature(made.slow_test()), [with_temperature(made.pulse_test(celsius=one)) for one in (0, 25)]
    )
    table = wb.power_limits(cell, 0.5, 10, celsius=[0, 25], min_voltage_v=3.3, max_charge_a=1).table
    assert table["discharge_current_a"].is_monotonic_increasing and list(table["charge_current_a"]) == [1, 1]
    for celsius, amperes in table[["temperature_celsius", "discharge_current_a"]].to_numpy():
        truth, _ = made.run(np.arange(11.0), np.r_[0, np.full(10, -amperes)], 0.5, celsius)
        assert truth.voltage_v[-1] == pytest.approx(3.3, abs=0.015)


def test_limits_along_a_recording_see_no_future_and_the_cautious_ones_are_lower(nmc, nmc_cell):
    drive = nmc.read("mixed").table[:900]
    whole, half = (wb.power_limits(nmc_cell, wb.estimate_soc(nmc_cell, one, 0.7)).table for one in (drive, drive[:450]))
    pd.testing.assert_frame_equal(whole[:450], half)
    assert (whole["cautious_discharge_power_w"] < whole["discharge_power_w"]).all()


def test_the_power_of_a_measured_drive_gives_its_energy_and_temperature():
    files = [
        measured(f"lg-hg2/25degC_{name}*") for name in ("549_C20", "549_HPPC", "551_Mixed1", "551_Mixed2", "551_US06")
    ]
    cell, test = wb.fit(files[0], files[1], files[2:4], drive_soc=1.0), wb.read(files[4]).samples
    watts, end = test.current_a * test.voltage_v, np.argmax(test.voltage_v <= 3)
    profile = pd.DataFrame({"test_time_second": test.time_s, "power_watt": watts})
    run = wb.simulate(cell, profile, celsius=test.temperature_celsius[0], min_voltage_v=3)
    assert run.discharge_wh == pytest.approx(-watts[:end].sum() / 3600, rel=0.03)
    celsius = np.interp(run.table["test_time_second"], test.time_s, test.temperature_celsius)
    assert rms(run.table["surface_temperature_celsius"] - celsius) < rms(celsius - celsius[0]) / 3


def test_the_commands(tmp_path):
    LINEAR.save(tmp_path / "cell.json")
    (tmp_path / "steps.txt").write_text("# one cycle, from 90 %\n" + "\n".join(CYCLE))
    for words in (
        "simulate cell.json steps.txt --soc0 0.9 -o run.csv",
        "limits cell.json --soc 0.2 --soc 0.8 -o map.csv",
    ):
        subprocess.run([sys.executable, "-m", "workbench", *words.split()], cwd=tmp_path, check=True)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "run.csv"), wb.simulate(LINEAR, CYCLE, 0.9).table)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "map.csv"), wb.power_limits(LINEAR, [0.2, 0.8]).table)
