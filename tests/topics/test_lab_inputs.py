"""What a lab has: a folder of files, an OCV table, a pulse test alone, and profiles with no voltage."""

import numpy as np
import pandas as pd
import pytest
from made_cells import MadeCell, with_temperature
from measured import measured
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app

MADE = MadeCell()
SOC = np.linspace(0, 1, 41)
MIDDLE = SOC[6:-4]
PROFILE = pd.DataFrame({"test_time_second": [0, 10, 20, 30, 1830, 1840], "current_ampere": [0, -3, 0, 0, -3, 1.5]})


def command(*words):
    done = CliRunner().invoke(app, list(map(str, words)))
    assert done.exit_code == 0, done.exception
    return done.output


@pytest.fixture(scope="module")
def pulses():
    return wb.read(with_temperature(MADE.pulse_test(noise_v=3e-4)))


@pytest.fixture(scope="module")
def cell(pulses):
    return wb.fit(pd.DataFrame({"soc": SOC, "ocv": MADE.ocv(SOC)}), pulses, capacity_ah=3.0)


def test_an_ocv_table_with_a_capacity_stands_in_for_the_slow_test(cell):
    assert cell.capacity_ah == 3.0 and cell.ocv(MIDDLE) == pytest.approx(MADE.ocv(MIDDLE), abs=0.002)
    assert cell.provenance["inputs"][0]["name"] == "the OCV table" and {note.level for note in cell.notes} == {"info"}


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ({"SOC (%)": 100 * SOC[::-1], "OCV [mV]": 1000 * MADE.ocv(SOC[::-1])}, {"sep": ";", "decimal": ","}),
        ({"DoD": 1 - SOC, "Voltage / V": MADE.ocv(SOC)}, {"sep": "\t", "encoding": "utf-16"}),
        ({"soc": SOC, **{f"{way}_ocv_volt": MADE.ocv(SOC) for way in ("discharge", "mean", "charge")}}, {}),
    ],
)
def test_an_ocv_table_is_read_as_people_keep_it(pulses, table, options, tmp_path):
    pd.DataFrame(table).to_csv(tmp_path / "ocv.csv", index=False, **options)
    found = wb.fit(tmp_path / "ocv.csv", pulses, capacity_ah=3.0, circuit="levels", ocv_from_rests=False)
    assert found.ocv(MIDDLE) == pytest.approx(MADE.ocv(MIDDLE), abs=0.001)


@pytest.mark.parametrize(
    ("table", "capacity_ah", "told"),
    [
        ({"soc": SOC, "ocv": MADE.ocv(SOC)}, None, "but not the capacity"),
        ({"soc": SOC, "ocv": MADE.ocv(SOC)}, -1, "above 0"),
        ({"soc": SOC, "ocv": MADE.ocv(SOC)}, 0.003, "Check its starting SOC"),
        ({"soc": SOC, "ocv": MADE.ocv(1 - SOC)}, 3, 'name it "dod"'),
        ({"soc": 3000 * SOC, "ocv": MADE.ocv(SOC)}, 3, "leaves the range"),
        ({"soc": np.r_[SOC, SOC], "ocv": MADE.ocv(np.r_[SOC, SOC])}, 3, "more than once"),
        ({"soc": SOC, "ocv 0 C": MADE.ocv(SOC), "ocv 25 C": MADE.ocv(SOC)}, 3, "several voltages"),
        ({"soc": SOC[:3], "ocv": MADE.ocv(SOC[:3])}, 3, "5 or more values"),
    ],
)
def test_a_doubtful_ocv_table_is_refused_in_words(pulses, table, capacity_ah, told):
    with pytest.raises(wb.WorkbenchError, match=told):
        wb.fit(pd.DataFrame(table), pulses, capacity_ah=capacity_ah)


def test_a_pulse_test_that_stops_early_asks_for_the_capacity(pulses):
    half = pulses.table[pulses.charge_ah > -1.8]
    with pytest.warns(wb.WorkbenchWarning, match="If the cell was not empty, give the capacity"):
        assert wb.fit(pulse=half).capacity_ah == pytest.approx(1.8, abs=0.05)
    assert wb.fit(pulse=half, capacity_ah=3.0).ocv(SOC[20:-4]) == pytest.approx(MADE.ocv(SOC[20:-4]), abs=0.004)


def test_the_roles_in_a_folder_are_found(tmp_path):
    steps = MADE.steps([(0, 300, 10), *[(-0.8, 400, 2), (0, 1200, 10)] * 10], 1.0)[0]
    for name, samples in {"a": steps, "b": MADE.slow_test(), "c": MADE.drive(3000)[0]}.items():
        with_temperature(samples).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "README.txt").write_text("Cell 7, second shelf.")
    with pytest.warns(wb.WorkbenchWarning, match="one training drive|cover only"):
        said = command("fit", tmp_path, "--drive-soc", 0.95, "-o", tmp_path / "cell.json")
    roles = {one["name"]: one["role"] for one in wb.load(tmp_path / "cell.json").provenance["inputs"]}
    assert roles == {"a": "pulse", "b": "ocv", "c": "drive"} and "README.txt is left out" in said
    (tmp_path / "empty").mkdir()
    with pytest.raises(wb.FitError, match="holds no files"):
        wb.fit(tmp_path / "empty")


def test_a_healthy_measured_cell_fits_with_no_warning():
    files = [measured(f"lg-hg2/25degC_{name}*") for name in ("549_C20", "549_HPPC", "551_Mixed1", "551_Mixed2")]
    found = wb.fit(files)
    assert [note.text for note in found.notes if note.level == "warning"] == []
    assert [one["start_soc"] for one in found.provenance["inputs"][1:]] == pytest.approx([1, 1, 1], abs=0.01)
    changes = np.abs(np.diff(np.log(found.table["tau2_s"])))
    assert changes.max() < 0.15 and found.table["r0_discharge_ohm"].between(0.005, 0.05).all()


@pytest.mark.filterwarnings("error::workbench.WorkbenchWarning")
def test_a_profile_needs_no_voltage_and_its_long_steps_are_held(cell):
    run = cell.simulate(PROFILE, 0.9)
    expected, soc = MADE.run(*PROFILE.to_numpy().T, 0.9)
    assert list(run) == ["test_time_second", "current_ampere", "model_voltage_volt", "soc"]
    assert run["soc"].to_numpy() == pytest.approx(soc)
    assert run["model_voltage_volt"].to_numpy() == pytest.approx(expected.voltage_v, abs=0.004)


def test_a_power_profile_draws_that_power_or_is_refused(cell):
    power = pd.DataFrame({"test_time_second": np.arange(600.0), "power_watt": 25 * np.sin(np.arange(600) / 30) - 10})
    run = cell.simulate(power, 0.7)
    assert (run["current_ampere"] * run["model_voltage_volt"]).to_numpy() == pytest.approx(power["power_watt"])
    with pytest.raises(wb.WorkbenchError, match=r"cannot give 900 W at 0 s"):
        cell.simulate(power.assign(power_watt=-900), 0.7)
    with pytest.raises(wb.ReadError, match="neither a current nor a power"):
        cell.simulate(power.rename(columns={"power_watt": "speed"}), 0.7)


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
def test_the_command_gives_a_row_for_each_row_and_follows_temperature(cell, tmp_path):
    cell.save(tmp_path / "cell.json")
    runs = {}
    for celsius in (25, 5):
        profile = PROFILE.assign(current_ampere=[0, 3000, None, 0, 3000, -1500], ambient_temperature_celsius=celsius)
        profile.rename(columns={"current_ampere": "I (mA)"}).to_csv(tmp_path / "in.csv", index=False)
        files = (tmp_path / "cell.json", tmp_path / "in.csv", "-o", tmp_path / "out.csv")
        command("simulate", *files, "--soc0", 0.9, "--bias", "none", "--current-sign", "discharge-positive")
        runs[celsius] = pd.read_csv(tmp_path / "out.csv")
    assert len(runs[25]) == len(PROFILE) and runs[25]["current_ampere"][4] == -3
    assert runs[5]["model_voltage_volt"][4] < runs[25]["model_voltage_volt"][4] - 0.03
