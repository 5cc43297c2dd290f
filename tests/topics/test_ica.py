import numpy as np
import pandas as pd
import pytest
from known_charges import charge, table
from measured import DATA, measured

import workbench as wb

pytestmark = pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")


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
