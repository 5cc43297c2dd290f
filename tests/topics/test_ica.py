import numpy as np
import pandas as pd
import pytest
from known_charges import charge, table
from measured import DATA, measured
from scipy.special import expit
from typer.testing import CliRunner

import workbench as wb
from workbench.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
PEAKS = ((3.22, 0.006, 0.15), (3.31, 0.003, 0.5), (3.35, 0.0015, 0.25))  # where, how wide, and what share


def test_peaks_are_found_and_tracked_where_the_closed_form_has_them():
    capacities = np.array([1.6, 1.55, 1.5, 1.45])
    peaks = wb.read_ageing(table([[charge(cc_ah=one)] for one in capacities], noise=0.001)).ica().peaks
    middle = peaks[peaks["voltage_v"].between(3.8, 3.9)]
    assert middle["peak"].nunique() == 1
    assert middle["voltage_v"].to_numpy() == pytest.approx(3.85, abs=0.01)
    assert middle["height_ah_per_v"].to_numpy() == pytest.approx(capacities / (0.7 - 0.12 * np.pi), rel=0.05)


def test_a_charge_that_does_not_start_from_empty_is_placed_on_the_grid():
    def raised(pieces):
        return pieces[0], np.where(pieces[1] < 4.2, np.minimum(pieces[1] + 0.01, 4.2), 4.2)

    ica = wb.read_ageing(table([[charge()], [charge(start=0.15)], [raised(charge(start=0.35))]], noise=0.001)).ica()
    assert ica.table["start_ah"].tolist() == pytest.approx([0, 0.15 * 1.6, 0.35 * 1.6], abs=0.025)
    assert ica.table["rmse_v"].max() < 0.002


def test_a_cycle_that_cannot_be_used_is_skipped_with_its_reason():
    current, voltage = charge()
    dipped = current, voltage - 0.1 * (np.abs(np.arange(len(voltage)) - 1000) < 100)
    ica = wb.read_ageing(table([[charge()], [dipped], [(current[2876:], voltage[2876:])], [charge()]])).ica()
    assert ica.table["cycle_count"].tolist() == [1, 4]
    assert [note.text for note in ica.notes] == [
        "Skipped cycle 2: the voltage is not monotone.",
        "Skipped cycle 3: too few CC points.",
    ]


def plateaus(soc):
    """Three peaks of dQ/dV like LFP's, the last only 3 mV wide, between steep ends."""
    voltage = np.linspace(2.6, 3.6, 20_001)
    shares = sum(share * expit((voltage - at) / width) for at, width, share in PEAKS) + 0.1 * (voltage - 2.6)
    return np.interp(soc, (shares - shares[0]) / np.ptp(shares), voltage)


def slow_sweep(sign=1, stages=(1,), noise_v=0.0, step_v=1e-6, dip_v=0.0):
    soc = np.linspace(0, 1, 6000)[::sign]
    current = sign * 0.1 * np.array(stages)[np.arange(6000) * len(stages) // 6000]
    voltage = plateaus(soc) + 0.1 * (current - sign * 0.1) + np.random.default_rng(0).normal(0, noise_v, 6000)
    voltage -= dip_v * np.exp(-(((soc - 0.04) / 0.01) ** 2))
    time_s = np.cumsum(2 / 6000 * 3600 / np.abs(current))
    return pd.DataFrame(
        {"test_time_second": time_s, "current_ampere": current, "voltage_volt": step_v * (voltage / step_v).round()}
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"sign": -1}, {"stages": (3, 2, 1, 1, 1)}, {"noise_v": 0.002}, {"step_v": 0.002}, {"dip_v": 0.02}],
    ids=str,
)
def test_every_peak_of_one_slow_sweep_is_found(options):
    ica = wb.read_ageing(slow_sweep(**options)).ica()
    assert sorted(ica.peaks["voltage_v"]) == pytest.approx([at for at, _, _ in PEAKS], abs=0.003)
    assert ica.direction == ("discharge" if "sign" in options else "charge")
    assert np.ptp(ica.curves["charge_ah"]) > 0.97 * 2
    assert ica.curves["dq_dv_ah_per_v"].corr(ica.curves["smoothed_dq_dv_ah_per_v"]) > 0.95


def test_the_command_takes_the_slow_sweeps_in_both_directions(tmp_path):
    path = wb.dataset("simulated-check-ups").path("NMC")
    assert CliRunner().invoke(app, ["ica", str(path), "-o", str(tmp_path / "peaks.csv")]).exit_code == 0
    peaks = pd.read_csv(tmp_path / "peaks.csv")
    assert peaks.groupby("direction")["cycle_count"].unique().map(list).tolist() == [list(range(2, 803, 100))] * 2
    tallest = peaks.sort_values("height_ah_per_v").groupby(["direction", "cycle_count"]).last()
    assert tallest["voltage_v"].between(4.05, 4.13).all()


@pytest.mark.parametrize("options", [{"sigma_ah": 0}, {"epsilon_v": -1}, {"weight": np.nan}], ids=str)
def test_settings_out_of_range_are_refused(options):
    with pytest.raises(wb.FitError, match="must be a positive number"):
        wb.fit_svr(np.arange(20), np.arange(20), **options)


def test_the_k2_cells_peak_fades_and_its_cv_phase_is_too_short_to_split():
    test = wb.read_ageing(measured("calce-k2-lfp/K2_016.csv.gz"))
    tallest = test.ica().peaks.sort_values("height_ah_per_v").groupby("cycle_count").last()
    assert len(tallest) >= 0.95 * len(test.table)
    assert tallest["voltage_v"].between(3.40, 3.50).all()
    assert tallest["height_ah_per_v"].corr(tallest["capacity_ah"]) > 0.6
    assert "too few CV points for two exponentials" in test.cv_fits().notes[0].text


def test_the_used_a123_cells_peaks_follow_their_capacity():
    measured("a123-lfp-71cells/cell01.csv.gz")
    tests = [wb.read_ageing(path) for path in sorted(DATA.glob("a123-lfp-71cells/cell*"))[::5]]
    rows = [(test.ica(weight=1000).peaks["height_ah_per_v"].max(), test.table["capacity_ah"].max()) for test in tests]
    found = pd.DataFrame(rows).dropna()
    assert len(found) >= 12
    assert found[0].corr(found[1], method="spearman") > 0.6


@pytest.mark.parametrize(("name", "tolerance"), [("calce-cs2/CS2_38", 1e-3), ("nasa-pcoe/B0005", 5e-3)])
def test_measured_capacities_agree_with_the_sources(name, tolerance):
    path = measured(f"{name}.csv.gz")
    own, listed = (wb.read_ageing(path, source).table for source in (None, path.with_name("capacity.csv")))
    assert own["capacity_ah"].to_numpy() == pytest.approx(listed["capacity_ah"], rel=tolerance)
    assert (own["protocol"] == "CC-CV").all()


def test_xjtus_capacity_column_is_its_label():
    found = wb.read_ageing(measured("xjtu/batch1_b1c0.csv")).table
    assert (len(found), found["capacity_ah"][0]) == (389, 1.863)
