"""Potentiostats' files, MATLAB's objects, HDF5 and zip archives."""

import h5py
import matio
import numpy as np
import pandas as pd
import pytest
import scipy.io
from measured import measured
from reader_samples import assert_is_cell_test, cell_test, frame, lines, mpr, read_content, text, warnings_of, zipped

import workbench as wb
from workbench.errors import FitError, ReadError
from workbench.io.read.formats.scripts import matlab_objects
from workbench.io.read.source import list_tests, read

TIME, CURRENT, VOLTAGE = cell_test()
ROWS = [line.replace(",", "\t") for line in lines()[1:]]
GAMRY = ["\tT\tIm\tVf\tOver", "\ts\tA\tV vs. Ref.\tbits"]


@pytest.mark.parametrize(
    "head",
    [
        ["Time (s)\tWE(1).Current (A)\tWE(1).Potential (V)"],
        ["Elapsed Time (s)\tCurrent (A)\tWorking Electrode (V)"],
        ["LabVIEW Measurement\t", "Y_Unit_Label\tAmps\tVolts", "***End_of_Header***", "X_Value\tUntitled\tUntitled 1"],
        ["Prog Time\tCurrent\tVoltage", "[ss.xxx]\t[A]\t[V]"],
        ["Programmdauer\tStrom\tSpannung"],
    ],
)
def test_instruments_names(tmp_path, head):
    assert_is_cell_test(recording := read_content(tmp_path, text([*head, *ROWS])))
    assert not warnings_of(recording)


def test_gamry_curves_are_joined_and_its_open_circuit_table_is_left_out(tmp_path):
    rest = ["OCVCURVE\tTABLE\t1", "\tT\tVf\tVm", "\ts\tV\tV", "\t1\t4\t4"]
    rows = [f"\t{row}\t..........." for row in ROWS]
    curves = ["CURVE1\tTABLE", *GAMRY, *rows[:50], "CURVE2\tTABLE", *GAMRY, *rows[50:], "EXPERIMENTABORTED\tTOGGLE\tT"]
    assert_is_cell_test(recording := read_content(tmp_path, text(["EXPLAIN", "TAG\tCV", *rest, *curves])))
    assert not warnings_of(recording)
    with pytest.raises(ReadError, match="no curve of time, current and voltage"):
        read_content(tmp_path, text(["EXPLAIN", "TAG\tCORPOT", *rest]))


def test_mpr_columns_that_galvani_lacks_are_stepped_over(tmp_path):
    columns = {4: TIME, 998: TIME, 6: VOLTAGE, 999: TIME, 11: 1e3 * CURRENT}
    table = read_content(tmp_path, mpr(columns)).table
    np.testing.assert_allclose(table, np.transpose([TIME, CURRENT, VOLTAGE]), rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_a_matlab_timetable_is_read(tmp_path, version):
    table = pd.DataFrame({"I": CURRENT, "V": VOLTAGE}, pd.to_timedelta(TIME, "s").rename("Time"))
    matio.save_to_mat(tmp_path / "a.mat", {"log": table}, version=version)
    assert_is_cell_test(recording := read(tmp_path / "a.mat"))
    assert not warnings_of(recording)


@pytest.mark.filterwarnings("ignore")
def test_a_timetable_at_10_hz_keeps_its_tenths(tmp_path):
    """mat-io before 1.0.2 cut durations to whole seconds."""
    tenths = np.arange(len(TIME)) / 10
    table = pd.DataFrame({"I": CURRENT, "V": VOLTAGE}, pd.to_timedelta(tenths, "s").rename("Time"))
    matio.save_to_mat(tmp_path / "a.mat", {"log": table}, version="v7")
    assert read(tmp_path / "a.mat").table["test_time_second"].to_numpy() == pytest.approx(tenths, abs=1e-6)


@pytest.mark.parametrize("key", ["VariableUnits", "varUnits"])
def test_a_matlab_tables_units_go_into_its_names(key):
    """mat-io reads units, but cannot write them."""
    table = pd.DataFrame({"I": [1.0], "V": [2.0]})
    table.attrs[key] = ["mA", ""]
    assert list(matlab_objects._plain(table)) == ["I (mA)", "V"]


def test_a_table_that_matlab_wrote_is_as_its_csv():
    ours, theirs = (read(measured(f"eve-lf280/OCV_25degC_0p05C.{ending}")).table for ending in ("mat", "csv"))
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)


def test_nasa_entries_are_one_life_and_each_can_still_be_named(tmp_path):
    def entry(kind, hour, amperes, volts):
        time = np.linspace(0, 3600, 61)
        data = {"Voltage_measured": np.linspace(*volts, 61), "Current_measured": np.full(61, amperes), "Time": time}
        return {"type": kind, "time": [2009, 2, 13, hour, 0, 0], "data": data | {"Temperature_measured": 24 + 0 * time}}

    entries = [
        entry("discharge", 2 * k, k / 10 - 2, (4, 2.7)) if k % 2 else entry("charge", 2 * k, 2.0, (3.3, 4.2))
        for k in range(4)
    ]
    scipy.io.savemat(path := tmp_path / "B1.mat", {"B1": {"cycle": np.array(entries, dtype=object)}})
    assert read(path).table["test_time_second"].iloc[-1] == 7 * 3600 and not list_tests(path)
    assert list(wb.cycle_table(path).table["capacity_ah"]) == pytest.approx([1.9, 1.7], rel=0.02)
    assert len(read(path, test="2")) == 61


def test_an_hdf5_table(tmp_path):
    with h5py.File(tmp_path / "a.hdf", "w") as file:
        file["raw_data"] = np.rec.fromarrays([TIME, CURRENT, VOLTAGE], names="test_time,current,voltage")
        file["cycle_stats"] = np.rec.fromarrays([[0, 1], [1.0, 1.0]], names="cycle_number,capacity")
    assert_is_cell_test(read(tmp_path / "a.hdf"))


def test_a_zip_holds_one_test_its_parts_or_several(tmp_path):
    early, late = text(lines()[:60]), text([lines()[0], *lines()[60:]])
    for files in ({"a/b.csv": text(), "README.txt": "hi", "__MACOSX/._b.csv": "x"}, {"a.csv": late, "b.csv": early}):
        assert_is_cell_test(read_content(tmp_path, zipped(files)))
    for names, contents in ((["a.csv", "b.csv"], [text(), text()]), (["cell1.csv", "cell2.csv"], [early, late])):
        (path := tmp_path / "several.zip").write_bytes(zipped(dict(zip(names, contents, strict=True))))
        assert list_tests(path) == names
    assert_is_cell_test(read(path, test="all"))


@pytest.mark.filterwarnings("ignore::workbench.WorkbenchWarning")
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a", b'cell,cycle,capacity_mah\na,1,"1,012"\na,"1,000","1,003"\n'),
        ("a", b"cell,cycle,capacity\na,1,1012\na,1000,1003\n"),
        ("电池1", "cell,cycle,capacity_ah\n电池1,1,1.012\n电池1,1000,1.003\n".encode("gbk")),
        ("样品1", "cell,cycle,capacity_ah\n样品1,1,1.012\n样品1,1000,1.003\n".encode("gbk")),
    ],
)
def test_capacities_are_brought_to_the_cells_own_scale_and_name(tmp_path, name, content):
    (path := tmp_path / "capacities.csv").write_bytes(content)
    test = wb.read_ageing(frame(Cycle=np.where(TIME < 850, 1, 1000)), path, name=name)
    assert list(test.life.capacity_ah) == pytest.approx([1.012, 1.003])


def test_capacities_that_are_labelled_and_far_off_are_refused():
    table = pd.DataFrame({"cell": ["a"], "cycle": 1, "capacity_ah": 1012})
    with pytest.raises(FitError, match="1,012 Ah, but its test moves at most"):
        wb.read_ageing(frame(Cycle=1), table, name="a")
