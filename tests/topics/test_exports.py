import io
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_cell import KnownCell, as_table
from made_cells import MadeCell, with_temperature
from measured import measured

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")

COMPILER = shutil.which("cc") or shutil.which("gcc")
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]
COLUMNS = ["test_time_second", "current_ampere", "voltage_volt"]
MATHS = ["exp", "expm1", "log", "log1p", "sqrt", "cos", "acos", "asinh", "erfc"]
LOOPS = {"sigma-delta-1": "sigma_delta_1_soc", "sigma-delta-2": "sigma_delta_2_soc"}
BAND = ["soc", "soc_low", "soc_high"]
LIMITS_PROGRAM = """
#include <stdio.h>
#include "soc.h"
int main(void) {
    static soc_bank bank;
    const soc_pulse pulse = {10, 3.0f, 4.2f, 1000, 1000};
    float last_s = 0, time_s, amperes, volts;
    soc_bank_start(&bank, 0.6f);
    for (; scanf("%f,%f,%f", &time_s, &amperes, &volts) == 3; last_s = time_s)
        soc_bank_step(&bank, time_s - last_s, amperes, volts);
    soc_limits best = soc_bank_limits(&bank, &pulse), safe = soc_bank_cautious_limits(&bank, &pulse);
    printf("%f %f %f %f", best.discharge_w, best.charge_w, safe.discharge_w, safe.charge_w);
    return soc_self_check(&bank);
}
"""
needs_compiler = pytest.mark.skipif(COMPILER is None, reason="no C compiler is on the path")


@pytest.fixture(scope="module", params=["global", "levels"])
def two_temperatures(request):
    made = MadeCell("lto", entropic_v_per_k=2e-4)
    pulses = [with_temperature(made.pulse_test(celsius=celsius)) for celsius in (5, 30)]
    return made, wb.fit(with_temperature(made.slow_test()), pulses, circuit=request.param)


def c_and_python(cell, table, folder, *flags):
    cell.export("c", folder)
    subprocess.run([COMPILER, *STRICT, *flags, "soc.c", "example.c", "-lm", "-o", "example"], cwd=folder, check=True)
    command = [folder / "example", "0.6", *["--temperature"] * (table.shape[1] > 3)]
    printed = subprocess.check_output(command, input=table.to_csv(index=False), text=True)
    return pd.read_csv(io.StringIO(printed)), wb.compare_soc(cell, table, 0.6, [*LOOPS, "sigma-delta", "ekf"]).table


@needs_compiler
@pytest.mark.parametrize(("flags", "loop_slack", "ekf_slack"), [(["-DSOC_DOUBLE"], 1e-9, 1e-9), ([], 2e-3, 1e-5)])
def test_the_c_matches_python_on_a_drive_cycle(flags, loop_slack, ekf_slack, tmp_path):
    cell = wb.load(Path(__file__).parents[1] / "fixtures" / "cell-format-1.json")  # LFP, with hysteresis
    table = wb.dataset("simulated-lfp").read("mixed").table[COLUMNS]
    c, python = c_and_python(cell, table, tmp_path, *flags)
    # In floats, rounding flips a bit sooner or later. The streams then differ, and only their means agree.
    assert np.abs(c["sigma_delta_soc"] - python["sigma-delta_soc"]).mean() < loop_slack
    assert np.abs(c["ekf_soc"] - python["ekf_soc"]).max() < ekf_slack
    assert np.abs(c["ekf_band"] - (python["ekf_soc"] - python["ekf_soc_low"]))[600:].max() < ekf_slack


@needs_compiler
@pytest.mark.parametrize(("flags", "slack"), [(["-DSOC_DOUBLE"], 1e-9), ([], 0.01)])
def test_the_papers_loops_are_exported_as_they_were_tuned(nmc, nmc_cell, flags, slack, tmp_path):
    tuned = nmc_cell.with_settings("sigma-delta-1", {"alpha1": 0.1, "beta": 0.002})
    tuned = tuned.with_settings("sigma-delta-2", {"alpha2": 0.2, "beta": 0.01})
    table = nmc.read("mixed").table[COLUMNS]
    c, python = c_and_python(tuned, table, tmp_path, *flags)
    for method, column in LOOPS.items():
        assert np.abs(c[column] - python[f"{method}_soc"]).mean() < slack
        assert np.abs(c[column] - wb.estimate_soc(nmc_cell, table, 0.6, method).table["soc"]).mean() > 0.01


@needs_compiler
@pytest.mark.parametrize(
    ("rc_pairs", "off"), [(0, "feed_forward"), (1, "better_filter"), (2, "pi_delta"), (3, "slope_weight")]
)
def test_every_circuit_and_switch_compiles_and_matches_on_irregular_samples(rc_pairs, off, tmp_path):
    known = KnownCell(tilt=0.5)
    cell = wb.fit(as_table(known.slow_test()), as_table(known.pulse_test()), rc_pairs=rc_pairs)
    random = np.random.default_rng(0)
    table = as_table(known.run(np.cumsum(random.choice([0, 0.125, 1, 2.5], 2000)), random.normal(-1, 2, 2000), 0.9)[0])
    c, python = c_and_python(
        cell.with_settings("sigma-delta", {off: 0, "beta": 0.002}), table, tmp_path, "-DSOC_DOUBLE"
    )
    for method, column in (LOOPS | {"sigma-delta": "sigma_delta_soc", "ekf": "ekf_soc"}).items():
        assert np.abs(c[column] - python[f"{method}_soc"]).max() < 1e-9


@needs_compiler
@pytest.mark.parametrize(("flags", "slack"), [(["-DSOC_DOUBLE"], 1e-8), ([], 1e-4)])
def test_the_c_matches_python_at_every_temperature(two_temperatures, flags, slack, tmp_path):
    made, cell = two_temperatures
    table = with_temperature(made.drive(4000)[0]).assign(surface_temperature_celsius=np.linspace(-40, 70, 4000))
    c, python = c_and_python(cell, table, tmp_path, *flags)
    assert np.abs(c["ekf_soc"] - python["ekf_soc"]).max() < slack
    assert np.abs(c["sigma_delta_soc"] - python["sigma-delta_soc"]).mean() < max(slack, 2e-3 * (not flags))


BAD_SAMPLES_PROGRAM = """
#include <math.h>
#include <stdio.h>
#include "soc.h"
static soc_bank bank;
static soc_ekf ekf;
static soc_sigma_delta loop;
static void step(float dt_s, float amperes, float volts) {
    printf("%.9f ", soc_sigma_delta_step(&loop, dt_s, amperes, volts));
    printf("%.9f ", soc_ekf_step(&ekf, dt_s, amperes, volts));
    printf("%.9f %.9f\\n", soc_ekf_band(&ekf), soc_bank_step(&bank, dt_s, amperes, volts).soc);
}
int main(void) {
    soc_bank_start(&bank, NAN);
    soc_ekf_start(&ekf, NAN);
    soc_sigma_delta_start(&loop, NAN);
    for (float dt_s, amperes, volts; scanf("%f %f %f", &dt_s, &amperes, &volts) == 3;) step(dt_s, amperes, volts);
    return soc_rested_limits(NAN, 25, &(soc_pulse){10, 3.0f, 4.2f, 10, 10}).discharge_w != 0;
}
"""


@needs_compiler
def test_the_c_skips_a_bad_sample_and_goes_on_as_without_it(nmc, nmc_cell, tmp_path):
    nmc_cell.export("c", tmp_path)
    (tmp_path / "bad.c").write_text(BAD_SAMPLES_PROGRAM)
    subprocess.run([COMPILER, *STRICT, "soc.c", "bad.c", "-lm", "-o", "bad"], cwd=tmp_path, check=True)

    def estimates(samples):
        lines = "\n".join(" ".join(map(str, sample)) for sample in samples)
        return np.loadtxt(io.StringIO(subprocess.check_output([tmp_path / "bad"], input=lines, text=True)))

    good = nmc.read("mixed").table[COLUMNS][:1500].assign(test_time_second=1).to_numpy()
    nan, inf = np.nan, np.inf
    bad = [(1, -1, nan), (1, nan, 3.9), (nan, -1, 3.9), (-3600, -1, 3.9), (1, -1, inf), (1, -inf, 3.9), (inf, 0, 3.9)]
    bad += [(1, 1e30, 3.9), (1, -1, 65535)]
    clean, spoilt = estimates(good), estimates([bad[0], *good[:700], *bad, *good[700:]])
    assert (clean[-1, [0, 1, 3]] > 0.7).all() and clean[-1, 2] > 0
    assert (spoilt[0, [0, 1, 3]] == 0.5).all()
    assert (spoilt[1:] == np.vstack([clean[:700], [clean[699]] * len(bad), clean[700:]])).all()


@needs_compiler
def test_the_example_counts_no_charge_for_a_stray_time_or_a_clock_set_back(nmc_cell, tmp_path):
    nmc_cell.export("c", tmp_path)
    subprocess.run([COMPILER, *STRICT, "soc.c", "example.c", "-lm", "-o", "example"], cwd=tmp_path, check=True)

    def last_estimates(*times):
        lines = "".join(f"{time},-3,3.7\n" for time in times)
        return subprocess.check_output([tmp_path / "example"], input=lines, text=True).split()[-1].partition(",")[2]

    clean = last_estimates(1000, 1001, 1002, 1003)
    assert clean != last_estimates(1000, 1001, 1002)
    assert last_estimates(1000, 1001, 0, 1002, 1003) == last_estimates(1000, 1001, 0, 1, 2) == clean
    assert last_estimates("nan", 1000, 1001, "nan", 1002, 1003) == clean


@pytest.mark.skipif(not (COMPILER and shutil.which("nm")), reason="needs a C compiler and nm")
def test_the_c_allocates_nothing_and_needs_only_the_maths_library(nmc_cell, tmp_path):
    nmc_cell.export("c", tmp_path)
    subprocess.run([COMPILER, *STRICT, "-c", "soc.c"], cwd=tmp_path, check=True)
    needed = {
        line.split()[-1].lstrip("_")
        for line in subprocess.check_output(["nm", "-u", "soc.o"], cwd=tmp_path, text=True).splitlines()
    }
    assert needed <= {f"{name}f" for name in MATHS} | {"memcpy", "memset", "stack_chk_fail"}


def pybamm_error_v(cell, table, folder, monkeypatch, **options):
    monkeypatch.setenv("PYBAMM_DISABLE_TELEMETRY", "true")
    import pybamm

    cell.export("pybamm", folder)
    exported = runpy.run_path(str(folder / "thevenin_cell.py"))
    time, current = table["test_time_second"].to_numpy(), table["current_ampere"].to_numpy()
    # A sample's current flowed since the sample before, so each steps in just after that one.
    edges = np.c_[time[:-1] + 1e-3, time[1:]].ravel()
    parameters = exported["parameter_values"](0.8, **options)
    parameters["Current function [A]"] = pybamm.Interpolant(
        np.r_[0, edges], -np.r_[current[0], np.repeat(current[1:], 2)], pybamm.t
    )
    parameters.update({"Upper voltage cut-off [V]": 5, "Lower voltage cut-off [V]": 0})
    solution = pybamm.Simulation(exported["model"](), parameter_values=parameters).solve(np.r_[0, edges])
    return np.abs(solution["Voltage [V]"](time) - cell.simulate(table, 0.8)["model_voltage_volt"].to_numpy()).max()


@pytest.mark.parametrize(("circuit", "rc_pairs"), [("levels", 0), ("global", 3)])
def test_pybamm_simulates_the_export_within_2_mv(nmc, circuit, rc_pairs, tmp_path, monkeypatch):
    cell = wb.fit(nmc.path("slow"), nmc.path("pulse"), rc_pairs=rc_pairs, hysteresis=False, circuit=circuit)
    table = nmc.read("urban").table[COLUMNS][:800].assign(current_ampere=lambda rows: 2 * rows["current_ampere"])
    assert pybamm_error_v(cell, table, tmp_path, monkeypatch) < 0.002


@pytest.mark.parametrize("celsius", [-5, 18, 40])
def test_pybamm_agrees_below_between_and_above_the_tested_temperatures(
    two_temperatures, celsius, tmp_path, monkeypatch
):
    made, cell = two_temperatures
    samples, _ = made.steps([(0, 10, 10), (-2, 200, 10), (0, 100, 10), (-0.5, 300, 10)], 0.8, celsius=celsius)
    assert (
        pybamm_error_v(cell, with_temperature(samples), tmp_path, monkeypatch, branch="discharge", celsius=celsius)
        < 0.001
    )


def assert_the_bank_matches(cell, tables, folder, slack, *flags):
    """And that the export passes its own check."""
    cell.export("c", folder)
    subprocess.run([COMPILER, *STRICT, *flags, "-c", "soc.c"], cwd=folder, check=True)
    for name, source in (("example", ["example.c"]), ("check", ["-DSOC_CHECK_MAIN", "soc_check.c"])):
        subprocess.run([COMPILER, *STRICT, *flags, "soc.o", *source, "-lm", "-o", name], cwd=folder, check=True)
    subprocess.run([folder / "check"], check=True)
    for table in tables:
        command = [folder / "example", "0.6", *["--temperature"] * (table.shape[1] > 3)]
        c = pd.read_csv(io.StringIO(subprocess.check_output(command, input=table.to_csv(index=False), text=True)))
        python = wb.estimate_soc(cell, table, 0.6, settings={"filters": 24}).table
        assert np.abs(c[BAND].to_numpy() - python[BAND].to_numpy()).max() < slack


@needs_compiler
@pytest.mark.parametrize("version", [1, 3])
def test_the_bank_in_c_matches_python_with_and_without_a_bias_model_and_when_it_is_lost(version, tmp_path):
    cell = wb.load(Path(__file__).parents[1] / "fixtures" / f"cell-format-{version}.json")
    table = wb.dataset("simulated-lfp").read("mixed").table[COLUMNS]
    lost = table.assign(voltage_volt=table["voltage_volt"] - 0.15 * (table["test_time_second"] > 1500))
    assert_the_bank_matches(cell, [table, table[600::3], lost], tmp_path, 1e-6, "-DSOC_DOUBLE")


@needs_compiler
def test_the_bank_in_floats_matches_python_on_measured_drives_under_the_sanitizers(tmp_path):
    def files(name):
        return [measured(f"lg-hg2/{chamber}degC_*_{name}") for chamber in ("25", "0", "n20")]

    cell = wb.fit(measured("lg-hg2/*C20*"), files("HPPC*"))
    tables = [wb.read(path).table for path in files("US06.csv.gz")]
    assert_the_bank_matches(cell, tables, tmp_path, 1e-3, "-fsanitize=address,undefined", "-fno-sanitize-recover=all")


@needs_compiler
def test_the_banks_limits_in_c_are_pythons_and_the_self_check_can_fail(nmc, nmc_cell, tmp_path):
    nmc_cell.export("c", tmp_path)
    (tmp_path / "main.c").write_text(LIMITS_PROGRAM)
    header = tmp_path / "soc_vectors.h"
    header.write_text(header.read_text().replace("CHECK_DT_S ((soc_real)4.0)", "CHECK_DT_S ((soc_real)8.0)"))
    subprocess.run([COMPILER, "soc.c", "soc_check.c", "main.c", "-lm", "-o", "main"], cwd=tmp_path, check=True)
    table = nmc.read("mixed").table[COLUMNS][:2000]
    done = subprocess.run(
        [tmp_path / "main"], input=table.to_csv(index=False, header=False), text=True, capture_output=True
    )
    estimate = wb.estimate_soc(nmc_cell, table, 0.6, settings={"filters": 24})
    python = wb.power_limits(nmc_cell, estimate, min_voltage_v=3, max_voltage_v=4.2).table.iloc[-1]
    expected = python[["discharge_power_w", "charge_power_w", "cautious_discharge_power_w", "cautious_charge_power_w"]]
    assert list(map(float, done.stdout.split())) == pytest.approx(list(expected), rel=0.01)
    assert done.returncode & 1


def test_an_export_says_what_it_leaves_out(tmp_path):
    lfp = wb.load(Path(__file__).parents[1] / "fixtures" / "cell-format-1.json")
    left_out = lfp.export("pybamm", tmp_path)
    readme = (tmp_path / "README.txt").read_text()
    assert any(line.startswith("Hysteresis, about 12 mV") for line in left_out)
    assert all(line in readme for line in left_out) and "simulated cell" in readme
    with pytest.raises(wb.WorkbenchError, match="Choose from: c, pybamm"):
        lfp.export("fortran", tmp_path)
