import faulthandler
import gzip
import io
import sys
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from measured import SHARED
from reader_samples import cell_test, frame, lines, mpr, read_content, text, workbook
from scipy.io import savemat

from workbench.errors import ReadError
from workbench.io.read.source import read

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, max_examples=120, database=None)


def matlab_bytes(*, packed):
    stream = io.BytesIO()
    savemat(stream, {"meas": dict(zip("tIV", frame()[:9].to_numpy().T, strict=True))}, do_compression=packed)
    return b"MATLAB 5.0 MAT-file".ljust(116) + stream.getvalue()[116:]  # without the date of writing


TIME, CURRENT, VOLTAGE = cell_test()
SHORT = text(lines()[:14])
RICH = frame(Date=pd.date_range("2024-01-02", periods=130, freq="10s"), Step=1, Ah=0.0, Temp=25.5, Mode="a b")[:14]
FILES = [
    SHORT.encode(),
    SHORT.encode("utf-16"),
    SHORT.replace(",", " ").encode(),
    RICH.to_csv(index=False, sep=";", decimal=",").encode(),
    RICH.drop(columns="Time (s)").to_csv(index=False, date_format="%d/%m/%Y %H:%M:%S").encode(),
    gzip.compress(SHORT.encode(), mtime=0),
    frame().to_parquet(),
    matlab_bytes(packed=True),
    matlab_bytes(packed=False),
    text(
        ["Cycle,Q,E", ",Step,Mode,End", ",,N,Time,I,V", "1,2,3,1,D,3", *(f",,1,{row}" for row in lines()[9:20])]
    ).encode(),
    (SHORT + RICH.to_csv(index=False)).encode(),
    mpr({4: TIME, 6: VOLTAGE, 7: CURRENT}),
]
junk = st.binary(max_size=6) | st.text('",;\t\n\r .-:e019x', max_size=6).map(str.encode)
damage = st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 5, 40, 10**6]), junk), min_size=1, max_size=4)


def assert_keeps_its_promises(recording):
    table = recording.table
    assert np.isfinite(table.iloc[:, :3].to_numpy()).all()
    assert table.test_time_second.is_monotonic_increasing
    assert table.index.is_unique
    assert len(table) + len(table.attrs["dropped_times"]) == table.attrs["source_rows"]


def damaged(content, edits):
    for share, lost, inserted in edits:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + lost :]
    return content


def damaged_within(archive, member, edits):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as sound, zipfile.ZipFile(stream, "w") as copy:
        for name in sound.namelist():
            copy.writestr(name, damaged(sound.read(name), edits * (name == member)))
    return stream.getvalue()


def assert_is_read_or_refused(folder, content):
    faulthandler.dump_traceback_later(300, exit=True, file=sys.__stderr__)  # a hang fails, and shows where
    try:
        with suppress(ReadError):
            assert_keeps_its_promises(read_content(folder, content))
    finally:
        faulthandler.cancel_dump_traceback_later()


@settings(seeded, max_examples=400)
@given(st.sampled_from(range(len(FILES))), damage)
def test_a_damaged_file_is_read_or_refused_in_our_own_words(tmp_path_factory, which, edits):
    assert_is_read_or_refused(tmp_path_factory.getbasetemp(), damaged(FILES[which], edits))


@settings(seeded, max_examples=25)
@given(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]), damage)
def test_a_workbook_that_is_damaged_within_is_read_or_refused(tmp_path_factory, member, edits):
    book = workbook(Data=[list(RICH), *RICH.to_numpy().tolist()])
    assert_is_read_or_refused(tmp_path_factory.getbasetemp(), damaged_within(book, member, edits))


@settings(seeded, max_examples=3)
@given(st.integers(0, 10**6))
def test_a_damaged_neware_file_is_read_or_refused(tmp_path_factory, seed):
    if not (path := SHARED / "cycler-files" / "neware" / "test.ndax").exists():
        pytest.skip("needs a measured .ndax file")
    random = np.random.default_rng(seed)
    edits = [(random.random(), 40, random.bytes(40)) for _ in range(4)]
    assert_is_read_or_refused(tmp_path_factory.getbasetemp(), damaged_within(path.read_bytes(), "data.ndc", edits))


cells = st.floats() | st.integers(-3, 9).map(float)


@seeded
@given(st.lists(st.tuples(*[cells] * 6), max_size=30))
def test_any_numbers_are_read_or_refused_and_no_row_is_invented(rows):
    source = pd.DataFrame(rows, columns=["Time", "Current (A)", "Voltage (V)", "Ah", "Step", "Temp"], dtype=float)
    try:
        recording = read(source)
    except ReadError:
        return
    assert_keeps_its_promises(recording)
    assert recording.table.attrs["source_rows"] == len(source)
    np.testing.assert_array_equal(recording.table.voltage_volt, source["Voltage (V)"][recording.table.index])


@settings(seeded, max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([1, -1]), st.integers(0, 2), st.floats(1e-4, 30))
def test_the_sign_is_recovered_from_any_stepped_load(seed, sign, lag, amperes):
    random = np.random.default_rng(seed)
    current = np.repeat(random.uniform(-1, 0.5, 30), random.integers(4, 20, 30))
    voltage = 3.7 + 0.08 * np.roll(current, lag) + 1e-4 * np.cumsum(current) + random.normal(0, 5e-4, len(current))
    source = pd.DataFrame({"t": np.arange(len(current)), "I (A)": sign * amperes * current, "V": voltage})
    np.testing.assert_allclose(read(source).table.current_ampere, amperes * current)
