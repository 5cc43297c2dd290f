import gzip
import hashlib
import re

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import csv
from reader_samples import HEADER, assert_is_cell_test, lines, read_content, text, warnings_of

from workbench.errors import ReadError
from workbench.io.read.source import list_tests, preview, read

pytestmark = pytest.mark.filterwarnings("error")


def european(content):
    return content.replace(",", ";").replace(".", ",")


def quoted(rows):
    return text([",".join(f'"{cell}"' for cell in row.split(",")) for row in rows])


SPELLINGS = {
    "plain": text(),
    "gzip": gzip.compress(text().encode(), mtime=0),
    "byte-order mark": text().encode("utf-8-sig"),
    "UTF-16": text().encode("utf-16"),
    "UTF-16 unmarked": text().encode("utf-16-be"),
    "code page": ("Prüfung bei 25 °C\n" + text()).encode("cp1252"),
    "Windows": text().replace("\n", "\r\n"),
    "old Mac": text().replace("\n", "\r"),
    "no last line end": text().rstrip(),
    "tabs": text().replace(",", "\t"),
    "bars": text().replace(",", "|"),
    "blanks": text().replace(",", "   "),
    "single blanks": text().replace(",", " "),
    "padded": text().replace(",", " , "),
    "decimal comma": european(text()),
    "separator line": "sep=;\n" + european(text()),
    "quoted": quoted(lines()),
    "quoted decimal comma": quoted(lines()).replace(".", ","),
    "trailing commas": text([HEADER, *(f"{row}," for row in lines()[1:])]),
    "blank lines": text().replace("\n", "\n\n,,\n"),
    "preamble": "Cell,A7\nLimits,2.5,4.2\n1,2,3\n\n" + text(),
    "units row": text(["Time,Current,Voltage", "[s],[A],[V]", *lines()[1:]]),
    "units row in words": text(["Time,Current,Voltage", "sec,Amps,Volts", *lines()[1:]]),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", text()),
    "typographic minus": text().replace("-", "−"),
    "thousands": re.sub(r"(?m)^(\d)(\d{3},)", r"\1.\2", european(text())),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_values_and_no_warning(tmp_path, spelling):
    recording = read_content(tmp_path, SPELLINGS[spelling])
    assert_is_cell_test(recording)
    assert recording.table.shape == (130, 3)
    assert recording.table.attrs == {"source_rows": 130, "dropped_times": ()}
    assert not warnings_of(recording)


def test_a_long_file_is_judged_by_stretches_and_gives_a_table_of_its_own(tmp_path):
    current = np.resize(np.repeat([-2.0, 0.0, 1.5, 0.5], 7), 600_000)
    columns = {"time_s": np.arange(600_000.0), "I_A": -current, "U_V": 3.7 + 0.04 * current, "Channel": current > 9}
    csv.write_csv(pa.table(columns | {"Extra": current}), tmp_path / "long.csv")
    table = read(tmp_path / "long.csv").table
    np.testing.assert_array_equal(table.current_ampere, current)
    for at in range(table.shape[1]):
        table.iloc[0, at] = table.iloc[7, at]
    assert table.iloc[0].equals(table.iloc[7])


def test_name_and_origin(tmp_path):
    recording = read_content(tmp_path, text(), "03-11-17_08.47 25degC.bdf.csv.gz", units={"current": "amps"})
    assert recording.name == "03-11-17_08.47 25degC"
    assert recording.origin.sha256 == hashlib.sha256(text().encode()).hexdigest()
    assert recording.origin.format == "text"
    assert recording.origin.columns["current_ampere"] == "Current (A)"
    assert recording.origin.options == {"units": {"current_ampere": "A"}}
    assert list_tests(tmp_path / recording.origin.file) == []


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([*lines(), "", "Total,130,rows", "End of test"], "footer of 2 lines, from line 133"),
        ([*lines()[:50], HEADER, *lines()[50:]], "1 line repeating the header, first at line 51"),
        ([*lines()[:50], "# paused", *lines()[50:]], "1 line of text among the data, first at line 51"),
    ],
)
def test_lines_that_are_not_data_are_skipped_and_reported(tmp_path, rows, told):
    recording = read_content(tmp_path, text(rows))
    assert_is_cell_test(recording)
    assert recording.table.attrs["source_rows"] == 130
    assert told in warnings_of(recording)


@pytest.mark.parametrize("lost", range(2, 19))
def test_a_half_written_last_line_is_dropped_wherever_it_ends(tmp_path, lost):
    recording = read_content(tmp_path, text()[:-lost])
    assert_is_cell_test(recording, slice(-1))
    assert "line 131" in warnings_of(recording)
    assert recording.table.attrs["source_rows"] == 130


def test_unusable_rows_are_dropped_and_accounted_for(tmp_path):
    rows = lines()
    rows[4], rows[21], rows[31], rows[41] = "130.0,,4.0", "oops,-2,3.9", "400.0,-2,9.9e37", "500.0,-2,3,8"
    recording = read_content(tmp_path, text(["Title", "", *rows]))
    kept = np.delete(np.arange(130), [3, 20, 30, 40])
    assert_is_cell_test(recording, kept)
    assert list(recording.table.index) == list(kept)
    np.testing.assert_array_equal(recording.table.attrs["dropped_times"], [130, np.nan, 400, np.nan])
    assert "3 rows with missing or unreadable time or current or voltage, first at line 7" in warnings_of(recording)
    assert "1 line whose cells do not fit the header, first at line 44" in warnings_of(recording)


def test_a_file_may_open_with_rows_that_lack_values(tmp_path):
    recording = read_content(tmp_path, text([HEADER, *(f"{t},," for t in range(8)), *lines()[1:]]))
    assert_is_cell_test(recording)
    assert recording.table.attrs["dropped_times"] == tuple(range(8))


def test_a_stray_quote_does_not_swallow_rows(tmp_path):
    rows = [f"{row},ok" for row in lines()]
    rows[5], rows[9] = rows[5].replace("ok", '"open'), rows[9].replace("ok", '"again')
    assert_is_cell_test(read_content(tmp_path, text(rows)))


def test_a_file_without_a_header_is_read_once_its_columns_are_chosen(tmp_path):
    with pytest.raises(ReadError, match=r'among "Column 1".*--column time=NAME'):
        read_content(tmp_path, text(lines()[1:]))
    assert list(preview(tmp_path / "test.csv").head["Column 1"][:2]) == [100, 110]
    columns = {"time": "Column 1", "current": "Column 2", "voltage": "Column 3"}
    assert_is_cell_test(read(tmp_path / "test.csv", columns=columns))


def test_a_comma_that_may_mean_thousands_is_a_warning(tmp_path):
    content = "Time (s)\tCurrent (mA)\tVoltage (mV)\n" + "".join(f"{t}\t1,500\t3,{700 + t}\n" for t in range(40))
    assert '"1,500" was read as a thousands separator' in warnings_of(read_content(tmp_path, content))
    in_volts = content.replace("(mV)", "(V)").replace("(mA)", "(A)")
    assert '"1,500" was read as a decimal mark' in warnings_of(read_content(tmp_path, in_volts))
    settled = read_content(tmp_path, content, decimal=".")
    assert list(settled.table.iloc[0]) == [0, 1.5, 3.7]
    assert not warnings_of(settled)


def test_encoding_and_separator_can_be_given(tmp_path):
    content = text(["时间(s),电流(A),电压(V)", *lines()[1:]]).replace(",", "^").encode("gbk")
    assert_is_cell_test(read_content(tmp_path, content, encoding="gbk", separator="^"))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Prüfstand °C", "cp1252"),
        ("Ячейка", "cp1251"),
        ("电池编码", "gbk"),
        ("セル温度", "cp932"),
        ("배터리 온도", "cp949"),
    ],
    ids=lambda value: value if value.isascii() else "",
)
def test_the_code_page_is_detected(tmp_path, name, encoding):
    content = text([f"{HEADER},{name}", *(f"{row},1" for row in lines()[1:])]).encode(encoding)
    assert list(read_content(tmp_path, content).table)[3:] == [name]


@pytest.mark.parametrize(
    ("content", "told"),
    [
        ("", "empty"),
        ("\n \n", "empty"),
        (HEADER + "\n", "no rows"),
        ("Dear colleague,\nhere is the data.\n", "no table"),
        (text().replace("Voltage (V)", "Other"), "no voltage column.*--column voltage=NAME"),
        (text().replace("(A)", "(mA/g)"), 'in "mA/g".*--unit current=A'),
        (text().replace("(A)", "(\ufffdA)"), "--unit current=A"),
        (text().replace(".", ","), "3 names.*6 cells"),
        (bytes(range(256)) * 9, "binary file"),
        (b"PK\x03\x04....xl/workbook.xml", "damaged or incomplete zip"),
        (b"\x00\x01\x00\x00Standard Jet DB", "Arbin .res.*CSV"),
        (gzip.compress(text().encode(), mtime=0)[:-20], "damaged or incomplete gzip"),
        (b"MATLAB 5.0 MAT-file", "damaged or incomplete MATLAB"),
        (b"PAR1\x00\x00\x00", "damaged or incomplete Parquet"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, content, told):
    with pytest.raises(ReadError, match=f"Cannot read test.csv: .*{told}"):
        read_content(tmp_path, content)


def test_a_folder_and_a_missing_file_are_refused(tmp_path):
    with pytest.raises(ReadError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(ReadError, match="no such file"):
        read(tmp_path / "absent.csv")
